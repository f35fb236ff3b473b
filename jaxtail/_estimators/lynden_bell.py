"""The Lynden-Bell integral: the mean log-excess under the product-limit law of the amounts.

With the strength s = gamma / (gamma of the bounds) below 1, k times its variance tends to
gamma^2 (1 + s^2) / ((1 + s)(1 - s)^3), and its correlation with the tail probability to
s / sqrt(1 + s^2). From s = 1 on, the variance is infinite.
"""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._base.status import Status
from jaxtail._estimators.base import Estimate
from jaxtail._estimators.truncated_base import (
    ExplicitEstimator,
    bound_decay,
    explicit_estimate,
    product_limit,
)
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.order import namespace
from jaxtail._schemes.base import Split
from jaxtail._tails.pareto import Pareto

# Here the standard error is already 20 times Hill's, and it soon overflows a log-normal interval.
_STRONGEST = 0.87


@pytree
class LyndenBellIntegral(ExplicitEstimator):
    name: ClassVar[str] = "lynden-bell"

    def fit(self, split: Split) -> Estimate:
        top = product_limit(split)
        xp = namespace(top.mean_excess)
        strength = xp.clip(top.mean_excess * bound_decay(split), 0.0, _STRONGEST)
        variance = (1 + strength**2) / ((1 + strength) * (1 - strength) ** 3)
        error = xp.sqrt(variance / xp.maximum(split.k, 1))
        correlation = strength / xp.sqrt(1 + strength**2)
        return explicit_estimate(split, top, [], top.mean_excess, error, correlation)

    def interval_status(self, split: Split, estimate: Estimate) -> Array:
        too_strong = estimate.law.gamma * bound_decay(split) > _STRONGEST
        status = estimate.status
        return first_status([(status != Status.OK, status), (too_strong, Status.NO_VARIANCE)])

    def refit(self, split: Any, estimate: Estimate, weights: Array) -> tuple[Array, Pareto]:
        mass = split.lynden_bell(weights)
        return mass.sum(), Pareto(jnp.sum(mass * split.excess) / mass.sum())


def build() -> LyndenBellIntegral:
    return LyndenBellIntegral()
