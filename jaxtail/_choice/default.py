"""The default: the few dozen largest claims, and an estimator whose intervals allow for bending.

k follows from the number of claims and not from how they look. A tail that looks straight far down
may still change among its largest claims, and by the time a test sees that, an interval has
missed. Smaller claims add little to what is known of the far end, so a small k costs little.
"""

from typing import Any

import numpy as np
from jax import Array

from jaxtail._choice import Choice, straight
from jaxtail._choice.counting import k_holding, usable_claims
from jaxtail._estimators.base import Estimator
from jaxtail._estimators.penalised_gpd import PenalisedGeneralisedPareto
from jaxtail._numerics.order import namespace, take
from jaxtail._schemes.base import SortedSample

# Ties may push k to this many times its aim. The bound lets a traced fit skip the rows beyond.
_TIE_ROOM = 6


def choose(sample: SortedSample, estimator: Estimator | None) -> Choice:
    observed, sample = sample, sample.as_points()
    if estimator is not None and not isinstance(estimator, PenalisedGeneralisedPareto):
        return straight.choose(sample, estimator)
    usable = usable_claims(sample)[1]
    wanted = wanted_in_tail(usable)
    if (bound := observed.greatest_bound(sample.rows_holding(wanted))) is not None:
        wanted = _clear_of_bounds(sample, bound, wanted, usable)
    most = _TIE_ROOM * int(wanted_in_tail(sample.amounts.size)) + 1
    # Room for a pile at a limit that nobody marked, so that there is a fit to warn about.
    ceiling = _TIE_ROOM * wanted + (sample.amounts == sample.amounts[0]).sum() - 1
    return Choice(
        k_holding(sample, wanted, ceiling),
        PenalisedGeneralisedPareto(),
        "chosen for coverage; the estimator allows for a tail that bends",
        most if sample.is_complete else None,
    )


def wanted_in_tail(claims: Any) -> Any:
    """Three times the cube root of the closed claims above zero, and at most half of them."""
    xp = namespace(claims)
    return xp.minimum(xp.round(3 * xp.cbrt(1.0 * claims)), claims // 2)


def _clear_of_bounds(sample: SortedSample, bound: Array, wanted: Array, usable: Array) -> Array:
    """How many truncated claims say as much of the slope as ``wanted`` complete ones.

    Just under a bound, claims are spread evenly whatever the tail, and the bound lies two mean
    log-excesses above the threshold. Their information grows as it recedes from there. The curve
    is a cautious fit to that of a truncated exponential law. The top claims' furthest bound is
    taken, so that only a wall common to them all sends k deep, where another population may begin.
    """
    xp, counts = namespace(sample.amounts, wanted), np.arange(1, sample.amounts.size // 2 + 1)
    rows, finite = sample.rows_holding(xp.asarray(counts)), (bound > 0) & (bound < np.inf)
    largest = xp.where(finite, sample.amounts[0], 1.0)
    log_bound = xp.where(finite, xp.log(xp.where(finite, bound, 1.0) / largest), 1e9)
    hill = sample.exposure(rows) / counts
    room = (log_bound - take(sample.logs, rows) + 1e-9) / xp.maximum(hill, 1e-9)
    information = -xp.expm1(-(xp.maximum(room - 2, 0) ** 2) / 4)
    return 1 + xp.argmax((counts * information >= wanted - 0.5) | (counts >= usable // 2))
