"""Each row's influence on a column's tail moment or target.

The sum of squares of these is a variance, and the sum of their products for two columns is a
covariance, whatever the dependence between the columns.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxtail._base.compilation import compiled
from jaxtail._base.status import Status
from jaxtail._compare.margins import (
    Margin,
    centred_gram,
    log_excess,
    root,
    with_length,
)
from jaxtail._numerics.batching import over_points
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.order import count_above, sums_before, sums_from
from jaxtail._tails.pareto import ParetoExcess
from jaxtail._tails.tail import ROUNDING, Body, Tail, Top
from jaxtail._targets.base import Target
from jaxtail._targets.moment import TailMoment


def moment_influence(
    margin: Margin, n: Array, order: Array, exceedance: Array
) -> tuple[Array, Array, Array]:
    """The extrapolated empirical tail moment, each row's influence on it, and its status.

    The first term of the influence is Corollary 2 of the paper, and alone it gives Theorem 6. The
    second is the index's, and alone it gives Corollary 6. At a finite distance both matter.
    """
    growth = jnp.expm1(order * log_excess(margin.values, margin.threshold))
    ratio = 1 + growth.sum() / margin.k
    stretch = order * margin.gamma * jnp.log(margin.k / (n * exceedance))
    value = margin.threshold**order * ratio * jnp.exp(stretch)
    in_range = (order > 0) & (exceedance > 0) & (exceedance <= margin.k / n * ROUNDING)
    status = first_status(
        [
            (margin.status != Status.OK, margin.status),
            (~in_range, Status.INVALID_ARGUMENT),
            (2 * order * margin.gamma >= 1, Status.NO_VARIANCE),
            (~jnp.isfinite(value), Status.UNDEFINED),
        ]
    )
    influence = value * (growth / (margin.k * ratio) + stretch * margin.score)
    return jnp.where(in_range, value, jnp.nan), influence, status


class Linearised(NamedTuple):
    """A target near its estimate. Influences are in the order of the sorted column."""

    value: Array
    slope: Array  # the derivative in gamma
    others: Array  # the influence through everything but gamma
    score: Array  # the influence on the logarithm of the column's own Hill estimate
    status: Array


def column_tail(margin: Margin, n: Array, gamma: Array, moves: tuple[Any, ...] = (0, 0, 0)) -> Tail:
    """The column's tail with this index; ``moves`` shift the three parts that count rows."""
    rank = jnp.arange(margin.ordered.size)
    survival = jnp.minimum((rank + 1) / n, 1.0)
    probability = margin.k / n
    return Tail(
        margin.threshold,
        jnp.log(probability) + moves[0],
        ParetoExcess(gamma),
        probability,
        Body(margin.ordered, survival + moves[1], survival, margin.k, margin.threshold),
        Top(log_excess(margin.ordered, margin.threshold), (rank < margin.k) / margin.k + moves[2]),
    )


def linearise(margin: Margin, n: Array, gamma: Array, target: Target) -> Linearised:
    """Differentiate a target of one column's tail, which has the index ``gamma``."""
    rank = jnp.arange(margin.ordered.size)
    top, real = rank < margin.k, rank < n
    still = (jnp.zeros(()), jnp.zeros(rank.shape), jnp.zeros(rank.shape))
    value, (slope, (by_probability, by_survival, by_mass)) = jax.value_and_grad(
        lambda gamma, moves: target(column_tail(margin, n, gamma, moves)), (0, 1)
    )(gamma, still)
    in_top = (by_probability + by_mass - jnp.mean(by_mass, where=top)) / margin.k
    # A row raises the survival function at every step below it.
    others = jnp.where(top, in_top, 0.0) + sums_from(by_survival)[:-1] / n
    others = jnp.where(real, others - jnp.mean(others, where=real), 0.0)
    excess = log_excess(margin.ordered, margin.threshold)
    score = with_length(jnp.where(top, excess - margin.gamma, 0.0), margin.k**-0.5)
    order = target.order if isinstance(target, TailMoment) and target.empirical else 0
    status = first_status(
        [
            (margin.status != Status.OK, margin.status),
            (~target._valid(), Status.INVALID_ARGUMENT),
            (jnp.isinf(value), Status.INFINITE_ESTIMATE),
            (~jnp.isfinite(value + slope + others.sum()), Status.UNDEFINED),
            (2 * order * gamma >= 1, Status.NO_VARIANCE),
        ]
    )
    meaningless = (margin.status != Status.OK) | ~target._valid()
    return Linearised(jnp.where(meaningless, jnp.nan, value), slope, others, score, status)


def by_row(margin: Margin, n: Array, influence: Array) -> Array:
    """Put an influence back in the table's order, with its variance unchanged.

    Tied rows take their mean, so row order does not matter.
    """
    first = count_above(margin.ordered, margin.values)
    last = jnp.minimum(count_above(margin.ordered, margin.values, inclusive=True), n)
    sums = sums_before(influence)
    shared = (sums[last] - sums[first]) / jnp.maximum(last - first, 1)
    real = jnp.arange(shared.size) < n
    return with_length(jnp.where(real, shared, 0.0), root(influence @ influence))


@compiled
def joint_moments(
    margins: Margin, n: Array, order: Array, exceedance: Array, positions: Array
) -> tuple[Array, Array, Array]:
    """Estimates, their covariance and their statuses."""

    def one(point: tuple[Array, ...]) -> tuple[Array, Array, Array]:
        return moment_influence(margins.select(point[0]), n, *point[1:])

    return _with_covariance(over_points(one, (positions, order, exceedance)), n)


def for_columns(target: Target, margins: Margin) -> Target:
    """The target, ready for the tails of these columns."""

    def example(margins: Margin) -> Tail:
        return column_tail(margins.select(jnp.array(0)), jnp.array(2), jnp.ones(()))

    with jax.enable_x64(True):
        return target._bound(lambda: jax.eval_shape(example, margins))


def joint_targets(
    margins: Margin, n: Array, target: Target, positions: Array
) -> tuple[Array, Array, Array]:
    """Estimates, their covariance and their statuses."""
    return _joint_targets(margins, n, for_columns(target, margins), positions)


@compiled
def _joint_targets(
    margins: Margin, n: Array, target: Target, positions: Array
) -> tuple[Array, Array, Array]:
    def one(point: tuple[Target, Array]) -> tuple[Array, Array, Array]:
        margin = margins.select(point[1])
        local = linearise(margin, n, margin.gamma, point[0])
        influence = local.others + local.slope * margin.gamma * local.score
        return local.value, by_row(margin, n, influence), local.status

    return _with_covariance(over_points(one, (target, positions)), n)


def _with_covariance(parts: tuple[Array, ...], n: Array) -> tuple[Array, Array, Array]:
    value, influence, status = parts
    influence = jnp.where((status == Status.OK)[:, None], influence, jnp.nan)
    return value, centred_gram(influence, n), status
