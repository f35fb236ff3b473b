"""The k for an estimator that is named without one: well inside the range that looks Pareto.

A test for a trend in the spacings finds that range. By the time it rejects, the bias is several
standard errors, so k leans on n as well, which is free of noise.
"""

from typing import Any

import numpy as np
from jax import Array

from jaxtail._choice import Choice
from jaxtail._choice.counting import FEWEST_IN_TAIL, k_holding, usable_claims
from jaxtail._estimators.base import Estimator
from jaxtail._numerics.order import namespace, take
from jaxtail._schemes.base import SortedSample

_CRITICAL = 1.645
_STEPS = 256
# Hill's estimate over the largest log-excess. At one half the truncated Pareto fit has no maximum.
_MOST_EVEN = 0.38
# k = factor * sqrt(straight) * n^(1/4). A fit with no parameter for the bias must stay higher up.
_FACTOR, _PLAIN_FACTOR = 1.2, 0.3


def choose(sample: SortedSample, estimator: Estimator) -> Choice:
    xp, (positive, usable) = namespace(sample.amounts, sample.n), usable_claims(sample)
    most = int(_ceiling(sample.amounts.size)) + 1 if sample.closed_flags is None else None
    if estimator.fades:
        # The test would take the fading for a reason to stop, and leave no power to compare it to.
        k = k_holding(sample, _beyond_the_fading(sample, usable), _ceiling(usable))
        return Choice(k, estimator, "chosen to reach below where the tail fades", most)
    factor = _FACTOR if estimator.allows_for_bias else _PLAIN_FACTOR
    straight = straight_count(sample, sample.closed_among(xp.maximum(positive - 1, 0)))
    wanted = xp.round(factor * xp.sqrt(straight * xp.sqrt(usable)))
    return Choice(
        k_holding(sample, wanted, _ceiling(usable)),
        estimator,
        "chosen for coverage, from how far the tail looks Pareto",
        most,
    )


def _beyond_the_fading(sample: SortedSample, usable: Array) -> Array:
    """n^(2/3) closed claims, or more if those are spread too evenly to show a power."""
    xp = namespace(sample.amounts, usable)
    least = xp.round(usable ** (2 / 3))
    most = xp.maximum(xp.minimum(_ceiling(usable), usable // 2), least)
    counts = xp.round(least + (most - least) * np.linspace(0, 1, 16))
    rows = sample.rows_holding(counts)
    enough = sample.exposure(rows) <= _MOST_EVEN * counts * -take(sample.logs, rows)
    return take(counts, xp.argmax(enough | (counts == counts[-1])))


def straight_count(sample: SortedSample, deepest: Array) -> Array:
    """At how many k from 1 to ``deepest`` a 10% test finds no trend in the local index.

    Under a Pareto tail the exposures between closed claims are exponential with one mean, and the
    score test weights them by the root of their rank. Counting the k that pass is steadier
    than stopping at the first that fails. Truncated claims are judged as they were seen.
    """
    xp = namespace(sample.amounts, deepest)
    k = xp.round(xp.maximum(deepest, 1.0) ** np.linspace(0, 1, _STEPS))
    exposed = sample.exposure(sample.rows_holding(k))
    width, gained = (xp.diff(sums, prepend=0.0) for sums in (k, exposed))
    weight = xp.sqrt(k - width / 2)
    mean = xp.cumsum(width * weight) / k
    variance = k / 2 - mean**2
    score = xp.cumsum(gained * weight) - mean * exposed
    passes = k * score**2 <= _CRITICAL**2 * variance * exposed**2
    return xp.sum(width * (passes | (k <= FEWEST_IN_TAIL)))


def _ceiling(claims: Any) -> Any:
    """Only ties push k this far; the bound lets a traced fit skip the rows beyond it."""
    return 1.5 * claims**0.75 + FEWEST_IN_TAIL
