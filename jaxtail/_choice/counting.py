"""From a wanted number of closed claims above zero to a k, which counts rows and meets ties."""

import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import DataError
from jaxtail._estimators.local_index import closed_among, exposure
from jaxtail._numerics.order import count_above, namespace, take
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.censored import CensoredSample

_FEWEST_CLAIMS = 20
FEWEST_IN_TAIL = 10


def usable_claims(sample: SortedSample) -> tuple[Array, Array]:
    """How many claims are above zero, and how many of those are closed."""
    positive = namespace(sample.amounts, sample.n).count_nonzero(sample.amounts)
    usable = closed_among(sample, positive)
    if not is_traced(usable) and usable < _FEWEST_CLAIMS:
        kind = "closed claims" if usable < positive else "claims"
        raise DataError(
            f"choosing k takes at least {_FEWEST_CLAIMS} {kind} above zero, but there are "
            f"{int(usable)}; give k as a number, and expect a rough answer"
        )
    return positive, usable


def k_holding(sample: SortedSample, wanted: Array, ceiling: Array) -> Array:
    """The k for ``wanted`` closed claims, which ties may push to ``ceiling``; zero if none."""
    xp, (positive, usable) = namespace(sample.amounts, wanted), usable_claims(sample)
    k = _clear_of_ties(sample, xp.maximum(wanted, FEWEST_IN_TAIL), positive)
    k = xp.minimum(k, rows_holding(sample, xp.floor(ceiling) + 1) - 1)
    return xp.where(usable >= _FEWEST_CLAIMS, k, 0)


def _clear_of_ties(sample: SortedSample, wanted: Array, positive: Array) -> Array:
    """The k nearest to holding ``wanted`` closed claims at which ties do not bias the fit."""
    xp, amounts = namespace(sample.amounts, wanted), sample.amounts

    def rows_down_to(row: Array, inclusive: bool) -> Array:
        return count_above(amounts, take(amounts, xp.minimum(row, amounts.size - 1)), inclusive)

    # A pile at the maximum says nothing of the slope, so it counts once.
    wanted += xp.maximum(closed_among(sample, rows_down_to(xp.zeros((), int), True)) - 1, 0)
    least = rows_down_to(rows_holding(sample, xp.asarray(FEWEST_IN_TAIL)) - 1, True)
    row = xp.minimum(xp.maximum(rows_holding(sample, wanted), least), positive - 1)
    above, through = rows_down_to(row, False), rows_down_to(row, True)
    # Of the claims rounded to the threshold, half were above it. A true atom is told apart by
    # the gap to the next amount, which is too narrow to have held so many.
    closed, exposed = closed_among(sample, above), exposure(sample, above)
    gap = take(sample.logs, xp.maximum(above - 1, 0)) - take(sample.logs, row)
    rate = closed / xp.where(exposed > 0, exposed, np.inf)
    room = xp.round(above * xp.expm1(xp.minimum(rate * gap / 2, 1.0)))
    rounded_down = xp.minimum((closed_among(sample, through) - closed) // 2, room)
    k = xp.maximum(above, rows_holding(sample, closed + rounded_down))
    return xp.where(closed >= FEWEST_IN_TAIL, k, 0)


def rows_holding(sample: SortedSample, closed: Array) -> Array:
    """The fewest top rows with that many closed claims; the last row if there are too few."""
    xp = namespace(sample.amounts, closed)
    if isinstance(sample, CensoredSample):
        closed = xp.searchsorted(sample.closed_sums, closed)
    return xp.minimum(closed, sample.amounts.size - 1).astype(int)
