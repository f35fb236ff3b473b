"""The truncated Pareto tail: P(X/u > y) = (y^(-1/gamma) - cut) / (1 - cut), up to its end."""

import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._tails.base import ExcessLaw

# Deeper than this, a cut that is not zero has long since ended the tail.
_DEEPEST = 100.0


@pytree
class TruncatedParetoExcess(ExcessLaw):
    """``cut`` is the share of Pareto's tail that is missing; the tail ends at u cut^-gamma."""

    gamma: Array
    cut: Array

    def _missing(self, excess: Array) -> Array:
        """The share that is missing of the Pareto tail beyond a log-excess."""
        return self.cut * jnp.exp(jnp.minimum(excess / self.gamma, _DEEPEST))

    def cumulative_hazard(self, excess: Array) -> Array:
        missing = self._missing(excess)
        beyond = missing >= 1
        kept = jnp.log1p(-jnp.where(beyond, 0.0, missing)) - jnp.log1p(-self.cut)
        return jnp.where(beyond, 1e30, excess / self.gamma - kept)

    def hazard(self, excess: Array) -> Array:
        return 1 / (self.gamma * jnp.maximum(1 - self._missing(excess), 1e-30))

    def inverse(self, cum_hazard: Array) -> Array:
        near = jnp.minimum(cum_hazard, _DEEPEST)
        further = jnp.where(self.cut > 0, 0.0, cum_hazard - near)
        return self.gamma * (further - jnp.log(self.cut + (1 - self.cut) * jnp.exp(-near)))

    @property
    def endpoint(self) -> Array:
        ends = self.cut > 0
        return jnp.where(ends, -self.gamma * jnp.log(jnp.where(ends, self.cut, 1.0)), jnp.inf)

    @property
    def far_index(self) -> Array:
        return jnp.where(self.cut > 0, 0.0, self.gamma)
