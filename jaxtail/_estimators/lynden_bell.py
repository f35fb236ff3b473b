"""The Lynden-Bell integral: the mean log-excess under the product-limit law of the amounts.

With the strength s = gamma / (gamma of the bounds) below 1, k times its variance tends to
gamma^2 (1 + s^2) / ((1 + s)(1 - s)^3), and its correlation with the tail probability to
s / sqrt(1 + s^2). From s = 1 on, the variance is infinite.
"""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._estimators.base import Estimate
from jaxtail._estimators.truncated_base import (
    ExplicitEstimator,
    explicit_estimate,
    product_limit,
)
from jaxtail._numerics.order import namespace
from jaxtail._schemes.truncated import STRONGEST
from jaxtail._tails.pareto import ParetoExcess


@pytree
class LyndenBellIntegral(ExplicitEstimator):
    name: ClassVar[str] = "lynden-bell"
    integrates: ClassVar[bool] = True

    def fit(self, split: Any) -> Estimate:
        top = product_limit(split)
        xp = namespace(top.mean_excess)
        strength = xp.clip(top.mean_excess * split.bound_decay, 0.0, STRONGEST)
        variance = (1 + strength**2) / ((1 + strength) * (1 - strength) ** 3)
        error = xp.sqrt(variance / xp.maximum(split.k, 1))
        correlation = strength / xp.sqrt(1 + strength**2)
        return explicit_estimate(split, top, [], top.mean_excess, error, correlation)

    def refit(self, split: Any, estimate: Estimate, weights: Array) -> tuple[Array, ParetoExcess]:
        mass = split.lynden_bell(weights)
        return mass.sum(), ParetoExcess(jnp.sum(mass * split.excess) / mass.sum())


def build() -> LyndenBellIntegral:
    return LyndenBellIntegral()
