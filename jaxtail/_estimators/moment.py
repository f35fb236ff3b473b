"""The moment estimator of Dekkers, Einmahl and de Haan (1989), whose index may have either sign.

With M1 and M2 the first two moments of the log-excesses, gamma = M1 + 1 - 1 / (2 (1 - M1^2 / M2)).
"""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._base.status import Status
from jaxtail._base.types import Method
from jaxtail._estimators.base import Estimate, Estimator, Move
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.order import namespace, sums_before, take
from jaxtail._numerics.small import Vector
from jaxtail._schemes.base import SortedSample, Split
from jaxtail._tails.generalised_pareto import GeneralisedParetoExcess
from jaxtail._targets.base import Target


@pytree
class Moment(Estimator):
    """A generalised Pareto tail from the mean and the variance of the log-excesses.

    The index is Hill's plus a shape, which estimates min(gamma, 0). The estimate's details hold
    Hill's index.
    """

    name: ClassVar[str] = "moment"
    allows_for_bias: ClassVar[bool] = True
    dimension: ClassVar[int] = 3
    may_end: ClassVar[bool] = True

    def closed_form(self, sample: SortedSample) -> bool:
        return True

    def methods(self, target: Target) -> tuple[Method, ...]:
        signed = target._range[0] < 0
        return ("normal", "log-normal") if signed else ("log-normal", "normal")

    def fit(self, split: Split) -> Estimate:
        sample, k = split.sample, split.k
        probability, hill = split.pareto()
        count = namespace(k).maximum(k, 1)  # A rule that finds no k gives zero.
        square = take(sums_before(sample.logs**2), k) / count
        variance = square - (take(sample.log_sums, k) / count) ** 2
        # Equal excesses, or a single one, leave only rounding in the variance.
        flat = (variance <= 0) | (take(sample.amounts, k - 1) == sample.amounts[0])
        status = first_status([(split.status != Status.OK, split.status), (flat, Status.UNDEFINED)])
        xp = namespace(status, variance)
        hill, variance = (xp.where(status == Status.OK, part, 1.0) for part in (hill, variance))
        return Estimate(status, probability, _law(hill, _shape(hill, variance)), hill)

    def refit(
        self, split: Split, estimate: Estimate, weights: Array
    ) -> tuple[Array, GeneralisedParetoExcess]:
        probability, hill = split.pareto(weights)
        variance = split.top(weights).mean(lambda excess: (excess - hill) ** 2)
        return probability, _law(hill, _shape(hill, variance))

    def move(self, split: Any, estimate: Estimate, coordinates: Vector) -> Move:
        """The limiting normal law of log(Hill) and the shape, in independent coordinates."""
        offset, growth, rest = coordinates
        hill, gamma = estimate.details, estimate.law.gamma
        g = jnp.minimum(gamma, 0.0)
        # k times the variance of log(Hill), its covariance with the shape, and the shape's.
        own = 1 / (1 - 2 * g)
        shared = 2 * g * (1 - g) / (1 - 3 * g)
        other = (1 - g) ** 2 * (1 - 2 * g) * (1 - g + 6 * g**2) / ((1 - 3 * g) * (1 - 4 * g))
        shape = gamma - hill + shared / own * growth + jnp.sqrt(other - shared**2 / own) * rest
        deviance = split.k * (growth**2 / own + rest**2)
        return Move(offset, _law(hill * jnp.exp(growth), shape), deviance)


def _shape(hill: Array, variance: Array) -> Array:
    return (1 - hill**2 / variance) / 2


def _law(hill: Array, shape: Array) -> GeneralisedParetoExcess:
    return GeneralisedParetoExcess(hill + shape, hill * (1 - shape))


def build() -> Moment:
    return Moment()
