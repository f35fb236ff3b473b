"""The Pareto tail: log-excesses are exponential with mean gamma."""

import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._numerics.quadrature import decay_integral
from jaxtail._tails.base import ExcessLaw


@pytree
class ParetoExcess(ExcessLaw):
    gamma: Array

    def cumulative_hazard(self, excess: Array) -> Array:
        return excess * (1 / self.gamma)

    def hazard(self, excess: Array) -> Array:
        return jnp.full_like(excess, 1 / self.gamma)

    def inverse(self, cum_hazard: Array) -> Array:
        return cum_hazard * self.gamma

    signed_cum_hazard = cumulative_hazard
    excess = inverse

    def power_integral(self, start: Array, width: Array, order: Array, power: Array) -> Array:
        return decay_integral(power / self.gamma - order, width)
