"""Errors and warnings about open claims and deductibles."""

import numpy as np

from jaxtail._base.errors import DataWarning, TheoryWarning, warn
from jaxtail._base.text import rounded
from jaxtail._base.types import Floats
from jaxtail._checks.reach import amounts_of
from jaxtail._checks.settings import FEWEST
from jaxtail._schemes.censored import CensoredSample
from jaxtail._targets.base import Target

# So many open claims above every closed one, or so many claims' worth of probability.
_OPEN_ABOVE, _EXPECTED_ABOVE = 5, 25


def review_censoring(sample: CensoredSample, k: int) -> None:
    warn_of_censoring(np.asarray(sample.closed), int(sample.n), k)
    _warn_of_thin_risk_set(sample, k)


def isolated_claims(sample: CensoredSample, k: int) -> str:
    """Which claims to drop for an empty risk set, as the end of a message."""
    alone = np.flatnonzero(sample.risk[k : int(sample.n)] <= 1)
    if not alone.size:
        return ""
    return (
        f"; every claim above {rounded(sample.amounts[k + alone[0]])} has a deductible above it "
        "too, so drop the claims up to that amount"
    )


def warn_of_censoring(closed: np.ndarray, n: int, k: int) -> None:
    total, in_top = int(np.count_nonzero(closed)), int(np.count_nonzero(closed[:k]))
    if total <= 0.2 * n:
        warn(
            f"{n - total:,} of {n:,} claims are flagged as censored, so the flag is probably "
            "inverted; censored is True for a claim that is still open or capped",
            DataWarning,
        )
    if 0 < in_top < FEWEST <= k:
        warn(
            f"only {in_top} of the top {k:,} claims are closed, so intervals may not hold their "
            "level; choose a larger k",
            TheoryWarning,
        )


def _warn_of_thin_risk_set(sample: CensoredSample, k: int) -> None:
    if sample.entries is None:
        return
    risk = np.asarray(sample.risk)[k:]
    thin = k + np.flatnonzero(sample.closed[k:] & (risk > 1) & (risk < min(5, k / 2)))
    if thin.size:
        warn(
            f"only {int(sample.risk[thin[0]])} claims are at risk at "
            f"{rounded(sample.amounts[thin[0]])}, as the other larger claims have larger "
            "deductibles, so every probability and premium is rough; drop the claims up to that "
            "amount, and raise smaller deductibles to it",
            DataWarning,
        )


def warn_beyond_closed(sample: CensoredSample, threshold: Floats, target: Target) -> None:
    if sample.closed[0] or not target._per_claim:
        return
    above = int(np.argmax(sample.closed))
    largest, share = sample.amounts[above], np.exp(sample.log_survival[above])
    if above < _OPEN_ABOVE and share * sample.n < _EXPECTED_ABOVE:
        return
    if (span := amounts_of(target)) is not None:
        beyond = span[1] > sample.amounts[above - 1]
    else:
        within = target._reaches_body(largest, share)
        beyond = within is not None and ~np.asarray(within)
    if np.any(beyond):
        warn(
            f"{target} reaches beyond every closed claim: the largest is {rounded(largest)}, and "
            f"about {100 * share:.2g}% of claims exceed it, so the answer rests on the tail "
            "keeping its shape where no claim shows it",
            TheoryWarning,
        )
