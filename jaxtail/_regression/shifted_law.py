"""A law of excesses, seen from a threshold that lies further along it."""

import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._tails.base import ExcessLaw


@pytree
class ShiftedLaw(ExcessLaw):
    """The excesses of ``law`` over the log-excess ``start``, whose cumulative hazard is ``spent``.

    Both may be negative, where the law goes on as a power. Pareto's law would be unchanged.
    """

    law: ExcessLaw
    start: Array
    spent: Array

    @property
    def gamma(self) -> Array:  # type: ignore[override]
        return self.law.gamma

    @property
    def parameters(self) -> dict[str, Array]:
        """The others are those of the law at another threshold."""
        return {"gamma": self.gamma}

    @property
    def far_index(self) -> Array:
        return self.law.far_index

    @property
    def endpoint(self) -> Array | float:
        return self.law.endpoint - self.start

    def cumulative_hazard(self, excess: Array) -> Array:
        return self.law.signed_cum_hazard(self.start + excess) - self.spent

    def hazard(self, excess: Array) -> Array:
        return self.law.hazard(jnp.maximum(self.start + excess, 0.0))

    def inverse(self, cum_hazard: Array) -> Array:
        return self.law.excess(self.spent + cum_hazard) - self.start

    signed_cum_hazard = cumulative_hazard
    excess = inverse

    def power_integral(self, start: Array, width: Array, order: Array, power: Array) -> Array:
        return self.law.power_integral(self.start + start, width, order, power)
