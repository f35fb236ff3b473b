"""The Kaplan-Meier index less its estimated bias; with nothing censored, the corrected Hill.

The censored version is this library's own construction. It carries the bend found at a low
threshold up to the threshold of k along the Kaplan-Meier probabilities.
"""

from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._base.status import Status
from jaxtail._estimators.base import Estimate
from jaxtail._estimators.kaplan_meier import KaplanMeier
from jaxtail._estimators.second_order import (
    BendRegression,
    as_second_order,
    regress,
    spacings_of,
    stable_order,
)
from jaxtail._numerics.faults import first_status
from jaxtail._schemes.base import SortedSample, Split
from jaxtail._tails.pareto import ParetoExcess


@pytree
class CorrectedKaplanMeier(KaplanMeier):
    """Intervals count the error of the estimated scale, and one as large as the correction itself.

    Both vanish as k / n does, which leaves the variance of the plain index.
    """

    order: Any
    regression: BendRegression | None = None
    log_probability: Any = None  # at the low threshold of the regression

    name: ClassVar[str] = "reduced-bias"
    allows_for_bias: ClassVar[bool] = True

    @property
    def needs_every_row(self) -> bool:
        return True

    @property
    def second_order(self) -> Array:
        return self.order

    def prepare(self, sample: SortedSample) -> Self:
        spacings = spacings_of(sample)
        order = stable_order(spacings) if self.order is None else self.order
        return type(self)(order, regress(spacings, order), spacings.log_probability)

    def fit(self, split: Split) -> Estimate:
        plain, regression = super().fit(split), self.regression
        assert regression is not None, "prepare comes first"
        power = self._mean_power(plain.probability, self.log_probability)
        factor = 1 - regression.slope * power
        status = first_status(
            [(plain.status != Status.OK, plain.status), (factor <= 0, Status.UNDEFINED)]
        )
        factor = jnp.where(status == Status.OK, factor, 1.0)
        # Beyond the low threshold, the added claims no longer move the slope.
        covariance = regression.response * jnp.minimum(power - regression.mean_power, 0.0)
        weight = power / factor
        variance = plain.details - 2 * weight * covariance + weight**2 * regression.variance
        # The order and the scale come from far below the tail, and are biased there: what the
        # correction leaves behind is often as large as the correction.
        variance += jnp.log(factor) ** 2
        return Estimate(status, plain.probability, ParetoExcess(plain.law.gamma * factor), variance)

    def refit(self, split: Split, estimate: Estimate, weights: Array) -> tuple[Array, ParetoExcess]:
        probability, plain = super().refit(split, estimate, weights)
        spacings = spacings_of(split.sample, weights)
        power = self._mean_power(probability, spacings.log_probability)
        gamma = plain.gamma * (1 - regress(spacings, self.order).slope * power)
        return probability, ParetoExcess(gamma)

    def _mean_power(self, probability: Array, log_low_probability: Array) -> Array:
        """The mean of the regression's covariate over the top k."""
        log_share = jnp.log(probability) - log_low_probability
        return jnp.exp(-self.order * log_share) / (1 - self.order)


def build(second_order: Any = None) -> CorrectedKaplanMeier:
    return CorrectedKaplanMeier(as_second_order(second_order))
