"""A warning of one or a few claims far above the rest, such as a code or a slip of the unit."""

from typing import Any

import numpy as np

from jaxtail._base.errors import DataWarning, warn
from jaxtail._base.status import Status
from jaxtail._base.text import listing, number, rounded
from jaxtail._execution.fitting import estimates_at
from jaxtail._questions.path import FittedPath
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.claims import ClaimColumns

# How rare, under a power tail, the gap below the largest claim must be; then below the next ones.
_RARITY = np.array([0.008, *[0.0005] * 5])
_LEAST_RATIO = 3.0
# A tenfold gap below the largest claim may be a slipped decimal point, and need be less rare.
_SLIP, _SLIP_RARITY = 10.0, 0.03
_FEWEST_BELOW, _MOST_BELOW = 8, 60


def count_outliers(sample: SortedSample) -> int:
    """How many of the largest claims stand apart, judged by the spacings of the claims below them.

    Under a power tail the exposures between claims are exponential, so their ratio has an F law.
    """
    positive = int(np.count_nonzero(sample.amounts[: 2 * _MOST_BELOW]))
    below = min(positive // 2, _MOST_BELOW)
    count: Any = np.arange(1, min(_RARITY.size, positive // 4) + 1)
    apart = sample.amounts[count - 1] / _LEAST_RATIO > sample.amounts[count]
    if below < _FEWEST_BELOW or not apart.any():
        return 0
    before, through, after = (sample.exposure(rows) for rows in (count - 1, count, count + below))
    closed = sample.closed_among(count + below) - sample.closed_among(count)
    with np.errstate(all="ignore"):
        gap = through - np.where(count > 1, before, 0.0)
        rarity = (1 + gap / (after - through)) ** -closed
    rare = rarity < _RARITY[: count.size]
    rare[0] |= rarity[0] < _SLIP_RARITY and sample.amounts[0] / _SLIP > sample.amounts[1]
    return int(count[apart & rare].max(initial=0))


def warn_of_outliers(fit: FittedPath, claims: ClaimColumns, file_rows: np.ndarray | None) -> bool:
    """Whether there are any. ``file_rows`` numbers the caller's rows as their file does."""
    count = count_outliers(fit.sample.as_points())
    if not count:
        return False
    least, following = fit.sample.amounts[count - 1 : count + 1]
    if least / _LEAST_RATIO <= following:  # Turnbull's places stood apart, and the bands do not.
        return False
    outlying = claims.amounts >= least
    rows = np.flatnonzero(outlying)
    rows = np.unique(rows if claims.positions is None else claims.positions[rows])
    plural = "s" * (rows.size > 1)
    where = f"position{plural} {listing(rows.tolist())} (counting from 0)"
    if file_rows is not None:
        where = f"row{plural} {listing(file_rows[rows].tolist())}"
    subject = f"the largest claim, {rounded(least)} at {where}, is"
    if count > 1:
        subject = f"the {count} largest claims, from {rounded(least)}, at {where}, are at least"
    warn(
        f"{subject} {number(least / following, 2)} times the next, which the other claims make "
        f"unlikely; {_without(fit, claims, outlying)}check for a code, a total or a wrong unit, "
        "and leave out only what is not a true claim",
        DataWarning,
    )
    return True


def _without(fit: FittedPath, claims: ClaimColumns, outlying: np.ndarray) -> str:
    """The index without the outliers, at the same threshold; a path has no one index to give."""
    k, threshold, gamma, count = fit.k, fit.threshold, fit.gamma, np.count_nonzero(outlying)
    if np.ndim(k) or k - count < 2:
        return ""
    rest = ClaimColumns(*(None if column is None else column[~outlying] for column in claims))
    sample = rest.sample(fit.sample.amounts.size).windowed(fit.sample.window)
    sample, cut = sample.cut_at(k - count, threshold if fit.threshold_given else None)
    estimate = estimates_at(sample, fit.estimator, cut)
    if estimate.status != Status.OK:
        return ""
    them = "them" if count > 1 else "it"
    return f"gamma is {number(gamma, 3)} with {them} and {number(estimate.law.gamma, 3)} without; "
