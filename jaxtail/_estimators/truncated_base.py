"""What the explicit estimators for truncated data share.

Each pairs its own index with the Lynden-Bell tail probability, and knows their joint normal law.
After one pass over the rows, everything here costs O(1) a k, in NumPy or JAX.
"""

from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxtail._base.status import Status
from jaxtail._estimators.base import Estimate, Estimator, Move
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.order import namespace, sums_before, take
from jaxtail._numerics.small import Vector
from jaxtail._schemes.base import SortedSample, Split
from jaxtail._tails.pareto import ParetoExcess


class ProductLimit(NamedTuple):
    """The Lynden-Bell law above the threshold. After a collapse the numbers mean nothing."""

    probability: Array
    mean_excess: Array
    logit_variance: Array  # of the probability, by Greenwood's formula
    collapsed: Array


class Errors(NamedTuple):
    """The standard errors of logit(tail probability) and log(gamma), and their correlation."""

    probability: Array
    gamma: Array
    correlation: Array


def product_limit(split: Split) -> ProductLimit:
    sample, k = split.sample, split.k
    risk, logs = sample.risk[: sample.window], sample.logs[: sample.window]
    xp = namespace(risk, logs, k)
    alone = risk <= 1
    risk = xp.where(alone, 2.0, risk)
    log_cdf = sums_before(xp.log1p(-1 / risk))
    probability = -xp.expm1(take(log_cdf, xp.maximum(k, 1)))
    mean_log = take(sums_before(xp.exp(log_cdf[:-1]) / risk * logs), k) / probability
    return ProductLimit(
        probability,
        mean_log - split.log_threshold,
        take(sums_before(1 / (risk * (risk - 1))), k) / probability**2,
        take(sums_before(1 * alone), k) > 0,
    )


def seen_hill(split: Split) -> Array:
    """Hill's estimate from the amounts as they were seen."""
    sample, k = split.sample, split.k
    return take(sample.log_sums, k) / namespace(k).maximum(k, 1) - split.log_threshold


def explicit_estimate(
    split: Split,
    top: ProductLimit,
    faults: list[tuple[Any, Status]],
    gamma: Array,
    error: Array,
    correlation: Array,
) -> Estimate:
    """From an index, its relative standard error, and its correlation with the probability."""
    own = split.status
    status = first_status([(own != 0, own), *faults, (top.collapsed, Status.EMPTY_RISK_SET)])
    xp = namespace(status, gamma, error)

    def sound(value: Array) -> Array:
        return xp.where(status == Status.OK, value, 0.5)

    errors = Errors(xp.sqrt(sound(top.logit_variance)), sound(error), sound(correlation))
    return Estimate(status, sound(top.probability), ParetoExcess(sound(gamma)), errors)


class ExplicitEstimator(Estimator):
    """``fit`` ends in ``explicit_estimate``."""

    dimension: ClassVar[int] = 2

    def closed_form(self, sample: SortedSample) -> bool:
        return True

    def move(self, split: Split, estimate: Estimate, coordinates: Vector) -> Move:
        (offset, growth), errors = coordinates, estimate.details
        first = offset / errors.probability
        second = growth / errors.gamma - errors.correlation * first
        deviance = first**2 + second**2 / (1 - errors.correlation**2)
        return Move(offset, ParetoExcess(estimate.law.gamma * jnp.exp(growth)), deviance)
