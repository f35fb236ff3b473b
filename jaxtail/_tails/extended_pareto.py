"""The extended Pareto tail: P(X/u > y) = (y (1 + kappa - kappa y^tau))^(-1/gamma)."""

import jax.numpy as jnp
from jax import Array, lax

from jaxtail._base.pytree import pytree
from jaxtail._tails.base import ExcessLaw


@pytree
class ExtendedParetoExcess(ExcessLaw):
    """Needs tau < 0 and kappa > max(-1, 1/tau)."""

    gamma: Array
    kappa: Array
    tau: Array

    def _stretched(self, excess: Array) -> Array:
        return excess + jnp.log1p(-self.kappa * jnp.expm1(self.tau * excess))

    def _slope(self, excess: Array) -> Array:
        fading = jnp.expm1(self.tau * excess)
        return 1 - self.kappa * self.tau * (1 + fading) / (1 - self.kappa * fading)

    def cumulative_hazard(self, excess: Array) -> Array:
        return self._stretched(excess) / self.gamma

    def hazard(self, excess: Array) -> Array:
        return self._slope(excess) / self.gamma

    def inverse(self, cum_hazard: Array) -> Array:
        goal = cum_hazard * self.gamma
        law, fixed_goal = lax.stop_gradient((self, goal))
        # The asymptote lies on the side from which Newton's method converges monotonically.
        start = jnp.maximum(fixed_goal - jnp.log1p(jnp.maximum(law.kappa, -1 + 1e-12)), 0.0)
        root = lax.fori_loop(0, 14, lambda _, excess: law._improved(excess, fixed_goal), start)
        # Two more steps make the derivatives exact up to the third order.
        return self._improved(self._improved(root, goal), goal)

    def _improved(self, excess: Array, goal: Array) -> Array:
        return excess - (self._stretched(excess) - goal) / jnp.maximum(self._slope(excess), 1e-12)
