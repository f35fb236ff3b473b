"""The default: a k chosen for coverage, and an estimator whose intervals allow for bias.

A test for a trend in the spacings finds how far the tail looks Pareto. By the time it rejects,
the bias is several standard errors, so k stays well inside that range, and leans on n as well,
which is free of noise. Everything is counted in closed claims above zero.
"""

from typing import Any

import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import DataError
from jaxtail._choice import Choice
from jaxtail._estimators.base import Estimator
from jaxtail._estimators.penalised_burr import PenalisedBurr
from jaxtail._numerics.order import count_above, namespace, take
from jaxtail._schemes.base import Sample
from jaxtail._schemes.censored import Censored

_FEWEST_CLAIMS = 20
_FEWEST_IN_TAIL = 10
_CRITICAL = 1.645
_STEPS = 256
# k = factor * sqrt(straight) * n^(1/4). A fit with no parameter for the bias must stay higher up.
_FACTOR, _PLAIN_FACTOR = 1.2, 0.3
_PLAIN = ("likelihood", "kaplan-meier", "hill-ratio", "lynden-bell")


def choose(sample: Sample, estimator: Estimator | None) -> Choice:
    xp = namespace(sample.amounts, sample.n)
    positive = xp.count_nonzero(sample.amounts)
    usable = _closed_among(sample, positive)
    if not is_traced(usable) and usable < _FEWEST_CLAIMS:
        kind = "closed claims" if usable < positive else "claims"
        raise DataError(
            f"choosing k takes at least {_FEWEST_CLAIMS} {kind} above zero, but there are "
            f"{int(usable)}; give k as a number, and expect a rough answer"
        )
    plain = estimator is not None and estimator.name in _PLAIN
    straight = straight_count(sample, _closed_among(sample, xp.maximum(positive - 1, 0)))
    wanted = xp.round((_PLAIN_FACTOR if plain else _FACTOR) * xp.sqrt(straight * xp.sqrt(usable)))
    k = _clear_of_ties(sample, xp.maximum(wanted, _FEWEST_IN_TAIL), positive)
    k = xp.minimum(k, _rows_holding(sample, xp.floor(_ceiling(usable)) + 1) - 1)
    reason = "chosen for coverage, from how far the tail looks Pareto"
    return Choice(
        xp.where(usable >= _FEWEST_CLAIMS, k, 0),
        estimator or PenalisedBurr(),
        reason if estimator else f"{reason}; the estimator allows for the bias that is left",
        None if isinstance(sample, Censored) else int(_ceiling(sample.amounts.size)) + 1,
    )


def straight_count(sample: Sample, deepest: Array) -> Array:
    """At how many of the depths 1 to ``deepest`` a 10% test finds no trend in the local index.

    Under a Pareto tail the exposures between closed claims are exponential with one mean, and the
    score test weights them by the root of their rank. Counting the depths that pass is steadier
    than stopping at the first that fails. Truncated claims are judged as they were seen.
    """
    xp = namespace(sample.amounts, deepest)
    depth = xp.round(xp.maximum(deepest, 1.0) ** np.linspace(0, 1, _STEPS))
    exposure = _exposure(sample, _rows_holding(sample, depth))
    width, gained = (xp.diff(sums, prepend=0.0) for sums in (depth, exposure))
    weight = xp.sqrt(depth - width / 2)
    mean = xp.cumsum(width * weight) / depth
    variance = depth / 2 - mean**2
    score = xp.cumsum(gained * weight) - mean * exposure
    passes = depth * score**2 <= _CRITICAL**2 * variance * exposure**2
    return xp.sum(width * (passes | (depth <= _FEWEST_IN_TAIL)))


def _clear_of_ties(sample: Sample, wanted: Array, positive: Array) -> Array:
    """The k nearest to holding ``wanted`` closed claims at which ties do not bias the fit."""
    xp, amounts = namespace(sample.amounts, wanted), sample.amounts

    def rows_down_to(row: Array, inclusive: bool) -> Array:
        return count_above(amounts, take(amounts, xp.minimum(row, amounts.size - 1)), inclusive)

    # A pile at the maximum says nothing of the slope, so it counts once.
    wanted += xp.maximum(_closed_among(sample, rows_down_to(xp.zeros((), int), True)) - 1, 0)
    least = rows_down_to(_rows_holding(sample, xp.asarray(_FEWEST_IN_TAIL)) - 1, True)
    row = xp.minimum(xp.maximum(_rows_holding(sample, wanted), least), positive - 1)
    above, through = rows_down_to(row, False), rows_down_to(row, True)
    # Of the claims rounded to the threshold, half were above it. A true atom is told apart by
    # the gap to the next amount, which is too narrow to have held so many.
    closed, exposure = _closed_among(sample, above), _exposure(sample, above)
    gap = take(sample.logs, xp.maximum(above - 1, 0)) - take(sample.logs, row)
    rate = closed / xp.where(exposure > 0, exposure, np.inf)
    room = xp.round(above * xp.expm1(xp.minimum(rate * gap / 2, 1.0)))
    rounded_down = xp.minimum((_closed_among(sample, through) - closed) // 2, room)
    k = xp.maximum(above, _rows_holding(sample, closed + rounded_down))
    return xp.where(closed >= _FEWEST_IN_TAIL, k, 0)


def _ceiling(claims: Any) -> Any:
    """Only ties push k this far; the bound lets a traced fit skip the rows beyond it."""
    return 1.5 * claims**0.75 + _FEWEST_IN_TAIL


def _closed_among(sample: Sample, rows: Array) -> Array:
    return take(sample.closed_sums, rows) if isinstance(sample, Censored) else 1.0 * rows


def _rows_holding(sample: Sample, closed: Array) -> Array:
    """The fewest top rows with that many closed claims; the last row if there are too few."""
    xp = namespace(sample.amounts, closed)
    if isinstance(sample, Censored):
        closed = xp.searchsorted(sample.closed_sums, closed)
    return xp.minimum(closed, sample.amounts.size - 1).astype(int)


def _exposure(sample: Any, k: Array) -> Array:
    """The sum of the top k log-excesses, each counted from where it came under observation."""
    if isinstance(sample, Censored):
        split = sample.at(k)
        return split.pareto()[1] * split.closed_count
    return take(sample.log_sums, k) - k * take(sample.logs, k)
