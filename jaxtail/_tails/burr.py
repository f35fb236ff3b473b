"""The Burr tail: P(X/u > y) = (1 + exp(bend) (y^(1/(2 gamma)) - 1))^-2."""

import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._tails.base import ExcessLaw

# Minus the second-order parameter. A slow approach to the power tail covers the fast ones too.
RATE = 0.5


@pytree
class BurrExcess(ExcessLaw):
    """The local index moves from gamma exp(-bend) at the threshold to gamma far above it.

    A bend of zero is Pareto's law. Unlike the extended Pareto law, the family is closed under
    powers of X, so a fit behaves alike for every gamma, and its quantiles have a closed form.
    """

    gamma: Array
    bend: Array

    def cumulative_hazard(self, excess: Array) -> Array:
        return bent(RATE / self.gamma * excess, self.bend) / RATE

    def hazard(self, excess: Array) -> Array:
        # Written as in `bent`, so that a likelihood computes the exponential once.
        fading = jnp.expm1(-(RATE / self.gamma * excess))
        return jnp.exp(self.bend) / self.gamma / (1 - jnp.expm1(self.bend) * fading)

    def inverse(self, cum_hazard: Array) -> Array:
        return bent(RATE * cum_hazard, -self.bend) * self.gamma / RATE


def bent(value: Array, bend: Array) -> Array:
    """log(1 + exp(bend) (exp(value) - 1)), in a form that cannot overflow."""
    return value + jnp.log1p(-jnp.expm1(bend) * jnp.expm1(-value))
