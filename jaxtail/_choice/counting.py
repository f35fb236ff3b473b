"""From a wanted number of closed claims above zero to a k, which counts rows and meets ties."""

import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import DataError
from jaxtail._numerics.order import count_above, namespace, take
from jaxtail._schemes.base import SortedSample

_FEWEST_CLAIMS = 20
FEWEST_IN_TAIL = 10


def usable_claims(sample: SortedSample) -> tuple[Array, Array]:
    """How many claims are above zero, and how many of those are closed."""
    positive = namespace(sample.amounts, sample.n).count_nonzero(sample.amounts)
    usable = sample.closed_among(positive)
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
    k = xp.minimum(k, sample.rows_holding(xp.floor(ceiling) + 1) - 1)
    return xp.where(usable >= _FEWEST_CLAIMS, k, 0)


def _clear_of_ties(sample: SortedSample, wanted: Array, positive: Array) -> Array:
    """The k nearest to holding ``wanted`` closed claims at which ties do not bias the fit."""
    xp, amounts = namespace(sample.amounts, wanted), sample.amounts

    def rows_down_to(row: Array, inclusive: bool) -> Array:
        return count_above(amounts, take(amounts, xp.minimum(row, amounts.size - 1)), inclusive)

    # A pile at the maximum says nothing of the slope, so it counts once.
    wanted += xp.maximum(sample.closed_among(rows_down_to(xp.zeros((), int), True)) - 1, 0)
    least = rows_down_to(sample.rows_holding(xp.asarray(FEWEST_IN_TAIL)) - 1, True)
    row = xp.minimum(xp.maximum(sample.rows_holding(wanted), least), positive - 1)
    above, through = rows_down_to(row, False), rows_down_to(row, True)
    # Of the claims rounded to the threshold, half were above it. A true atom is told apart by
    # the gap to the next amount, which is too narrow to have held so many.
    closed, exposed = sample.closed_among(above), sample.exposure(above)
    gap = take(sample.logs, xp.maximum(above - 1, 0)) - take(sample.logs, row)
    rate = closed / xp.where(exposed > 0, exposed, np.inf)
    room = xp.round(above * xp.expm1(xp.minimum(rate * gap / 2, 1.0)))
    rounded_down = xp.minimum((sample.closed_among(through) - closed) // 2, room)
    k = xp.maximum(above, sample.rows_holding(closed + rounded_down))
    return xp.where(closed >= FEWEST_IN_TAIL, k, 0)
