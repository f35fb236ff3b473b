"""The tempered Pareto tail: P(X/u > y) = y^(-1/gamma) exp(-rate (y^power - 1))."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.pytree import pytree
from jaxtail._tails.base import ExcessLaw

# The log of y^power is held here, where any rate but zero has left nothing of the tail.
_STEEPEST = 100.0
_CUM_HAZARDS = np.array([0, 0.5, 1.5, 3.5, 7, 13, 24, 48, 128, 384, 1024])


@pytree
class TemperedParetoExcess(ExcessLaw):
    """Gamma is the index of the power before it fades. With a rate of zero it never does."""

    gamma: Array
    rate: Array
    power: Array

    def _growth(self, excess: Array) -> Array:
        return jnp.expm1(jnp.minimum(self.power * excess, _STEEPEST))

    def cumulative_hazard(self, excess: Array) -> Array:
        return excess / self.gamma + self.rate * self._growth(excess)

    def hazard(self, excess: Array) -> Array:
        return 1 / self.gamma + self.rate * self.power * (1 + self._growth(excess))

    def inverse(self, cum_hazard: Array) -> Array:
        law, goal = lax.stop_gradient((self, cum_hazard))
        # Either term alone overshoots, and from above Newton's steps descend a convex curve safely.
        faded = jnp.where(law.rate > 0, jnp.log1p(goal / law.rate) / law.power, jnp.inf)
        start = jnp.minimum(goal * law.gamma, faded)
        root = lax.fori_loop(0, 10, lambda _, excess: law._improved(excess, goal), start)
        # Two more steps make the derivatives exact up to the third order.
        return self._improved(self._improved(root, cum_hazard), cum_hazard)

    def _improved(self, excess: Array, cum_hazard: Array) -> Array:
        return excess - (self.cumulative_hazard(excess) - cum_hazard) / self.hazard(excess)

    @property
    def far_index(self) -> Array:
        return jnp.where(self.rate > 0, 0.0, self.gamma)

    def _panels(self, start: Array) -> Array:
        """At fixed cumulative hazards, as the start says nothing of where the tail fades."""
        edges = self.inverse(self.signed_cum_hazard(jnp.maximum(start, 0.0)) + _CUM_HAZARDS[1:])
        return jnp.append(0.0, jnp.maximum(edges - start, 0.0))
