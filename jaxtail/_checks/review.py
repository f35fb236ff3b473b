"""The errors and warnings of an eager fit that depend on k."""

from typing import Any

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError, DataWarning, TheoryWarning, warn
from jaxtail._base.status import Status
from jaxtail._base.text import number, rounded
from jaxtail._checks.bands import refuse_too_few_bands, warn_if_unsettled
from jaxtail._checks.clusters import warn_of_few_clusters
from jaxtail._checks.ends import reasons_for_fit
from jaxtail._checks.integrals import advise_on_index, advise_on_integral
from jaxtail._checks.outliers import warn_of_outliers
from jaxtail._checks.reach import (
    all_amounts,
    warn_below_least,
    warn_beyond_closed,
    warn_of_clipped_values,
    warn_within_bands,
)
from jaxtail._checks.settings import refuse_inconsistent_model, review_settings
from jaxtail._checks.statuses import warn_of_statuses
from jaxtail._checks.tail_shape import check_tail
from jaxtail._checks.ties import warn_of_pile, warn_of_repeats, warn_of_tied_threshold
from jaxtail._checks.truncation import review_truncation
from jaxtail._estimators.moment import Moment
from jaxtail._questions.path import FittedPath
from jaxtail._schemes.banded import BandedSample
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.censored import CensoredSample
from jaxtail._schemes.claims import ClaimColumns
from jaxtail._tails.generalised_pareto import GeneralisedParetoExcess
from jaxtail._targets.base import Target
from jaxtail._targets.expectile import Expectile

FEWEST = 10
# Above this, the user has probably given a value at risk's level, such as 0.995.
_LARGEST_EXCEEDANCE = 0.9


def warn_of_claims_above_limits(claims: ClaimColumns) -> None:
    if above := np.count_nonzero(claims.amounts > claims.policy_limit * (1 + 1e-6)):
        warn(
            f"{above:,} of the claims exceed their policy limit, and are taken as censored at "
            "their amounts; if they are final, flag only the capped claims, with censored=",
            DataWarning,
        )


def review(
    fit: FittedPath, claims: ClaimColumns, rule: str | None, file_rows: np.ndarray | None = None
) -> None:
    """Along a path the warnings concern its largest k, since every path has a rough start.

    ``rule`` is what chose k: None for the default, and empty where k was given.
    """
    k = int(np.max(fit.k))
    refuse_too_few_bands(fit)
    refuse_inconsistent_model(fit)
    _refuse(fit, k)
    warn_of_statuses("the fit", fit.status, fit.k, reasons_for_fit(fit))
    if k < FEWEST:
        warn(
            f"k = {k} is very small, so intervals may not hold their level; use at least {FEWEST}",
            TheoryWarning,
        )
    warn_of_few_clusters(fit.sample, k)
    if isinstance(fit.sample, BandedSample):
        _review_bands(fit, fit.sample, claims, file_rows)
        return
    closed = np.asarray(fit.sample.closed) if isinstance(fit.sample, CensoredSample) else None
    ordered, threshold = np.asarray(fit.sample.amounts), float(np.min(fit.threshold))
    warn_of_pile(ordered[: k + 1], closed)
    # Without k, a group of rounded amounts is split on purpose, which removes their bias.
    if rule is None or not warn_of_tied_threshold(ordered, closed, k, threshold):
        warn_of_repeats(ordered, closed, k)
    if closed is not None:
        warn_of_censoring(closed, int(fit.sample.n), k)
        _warn_of_thin_risk_set(fit.sample, k)
    advise(fit, None)
    review_settings(fit)
    if not warn_of_outliers(fit, claims, file_rows):
        top = ordered if claims.scheme == "complete" else None
        check_tail(*claims[:4], ordered=top, **_allowed(fit))


def _review_bands(
    fit: FittedPath, sample: BandedSample, claims: ClaimColumns, file_rows: np.ndarray | None
) -> None:
    """Ties are no fault here, and the shape of the tail is judged from Turnbull's curve."""
    n, points = int(sample.n), sample.as_points()
    warn_if_unsettled(sample)
    warn_of_pile(np.asarray(sample.amounts), np.asarray(sample.amounts == sample.at_most))
    warn_of_censoring(np.asarray(sample.at_most[:n] < np.inf), n, int(np.max(fit.k)))
    review_settings(fit)
    if not warn_of_outliers(fit, claims, file_rows):
        amounts, closed = np.asarray(points.amounts[:n]), np.asarray(points.closed[:n])
        check_tail(amounts, ~closed, **_allowed(fit))


def _allowed(fit: FittedPath) -> dict[str, Any]:
    """The shapes of tail that the estimator allows for, and that need no warning."""
    return {"any_shape": fit.estimate.law.may_end, "may_fade": fit.estimator.fades}


def advise(fit: FittedPath, target: Target | None) -> None:
    """Warn where the theory of the scheme or the estimator does not reach."""
    if target is None and fit.estimator.integrates:
        advise_on_index(fit)
    if target is None and isinstance(fit.estimator, Moment):
        _warn_of_early_end(fit)
    if fit.sample.scheme == "truncated":
        review_truncation(fit, target)
    if target is not None and target._needs_top:
        advise_on_integral(fit, target)
    if target is not None:
        advise_on_reach(fit.sample, fit.threshold, target)


def advise_on_reach(sample: SortedSample, threshold: Any, target: Target) -> None:
    """Warn of a target that lies where the claims say nothing."""
    warn_below_least(sample, threshold, target)
    warn_beyond_closed(sample, target)
    if isinstance(target, Expectile) and not isinstance(sample, BandedSample):
        warn_of_clipped_values(all_amounts(sample), target)
    warn_within_bands(sample, threshold, target)
    warn_of_inverted_exceedance(target)


def warn_of_inverted_exceedance(target: Target) -> None:
    least = float(np.min(getattr(getattr(target, "retention", target), "exceedance", 0.0)))
    if least > _LARGEST_EXCEEDANCE:
        warn(
            f"an exceedance of {least:g} points to the smallest claims; for the upper "
            f"{100 * least:g}% quantile give {1 - least:g}",
            DataWarning,
        )


def _refuse(fit: FittedPath, k: int) -> None:
    sample = fit.sample
    if k < 1:
        raise DataError(
            "no usable k was found: too few claims are positive, closed and unequal; give k as a "
            "number"
        )
    if not fit.threshold_given and sample.amounts[k] == 0:
        positive = np.count_nonzero(sample.amounts)
        if positive < 2:
            raise DataError(
                f"the threshold is zero at every k, as only {positive} of the claims is above "
                "zero; check that this is the column of amounts"
            )
        raise ArgumentError(
            f"the threshold is zero at k = {k:,}, as only {positive:,} claims are above zero; "
            f"choose k from 1 to {positive - 1:,}"
        )
    if np.ndim(fit.k) or fit.status not in sample.fatal:
        return
    hint = ""
    if fit.status == Status.CONSTANT_TAIL:
        pile = sample.amounts == fit.threshold
        hint = (
            f", at least {np.count_nonzero(pile):,}" if sample.amounts[-1] < fit.threshold else ""
        )
        if not isinstance(sample, CensoredSample) or sample.closed[pile].any():
            hint += (
                f"; if {rounded(fit.threshold)} is a policy limit, mark those claims as censored"
            )
    elif fit.status == Status.NO_CLOSED_CLAIM:
        hint = ", or check that the flag is not inverted (censored is True for an open claim)"
    elif fit.status == Status.EMPTY_RISK_SET and isinstance(sample, CensoredSample):
        alone = np.flatnonzero(sample.risk[k : int(fit.sample.n)] <= 1)
        if alone.size:
            hint = (
                f"; every claim above {rounded(sample.amounts[k + alone[0]])} has a deductible "
                "above it too, so drop the claims up to that amount"
            )
    raise DataError(f"no fit at k = {k:,}: {Status(fit.status).explanation}{hint}")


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


def _warn_of_thin_risk_set(sample: Any, k: int) -> None:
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


def _warn_of_early_end(fit: FittedPath) -> None:
    last = np.argmax(fit.k)
    law = fit.estimate.law
    assert isinstance(law, GeneralisedParetoExcess)
    k, threshold, gamma, scale = (
        np.ravel(part)[last] for part in (fit.k, fit.threshold, fit.gamma, law.scale)
    )
    largest = float(fit.sample.amounts[0])
    if gamma < 0 and (end := threshold * (1 - scale / gamma)) < largest:
        warn(
            f"at k = {k:,} the moment estimator's tail ends at {number(end)}, below the "
            f"largest claim, {number(largest)}, so it understates what lies far out; "
            "estimator='gpd' always reaches the claims",
            TheoryWarning,
        )
