"""The errors and warnings of an eager fit that depend on k."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError, DataWarning, TheoryWarning, warn
from jaxtail._base.status import Status
from jaxtail._base.text import number, rounded
from jaxtail._base.types import Floats
from jaxtail._checks.bands import refuse_too_few_bands, review_bands, warn_within_bands
from jaxtail._checks.censoring import isolated_claims, review_censoring, warn_beyond_closed
from jaxtail._checks.clusters import warn_of_few_clusters
from jaxtail._checks.ends import reasons_for_fit
from jaxtail._checks.integrals import advise_on_index, advise_on_integral
from jaxtail._checks.outliers import warn_of_outliers
from jaxtail._checks.reach import warn_below_least, warn_of_clipped_values
from jaxtail._checks.settings import FEWEST, refuse_inconsistent_model, review_settings
from jaxtail._checks.statuses import warn_of_statuses
from jaxtail._checks.tail_shape import check_tail
from jaxtail._checks.ties import warn_of_pile, warn_of_repeats, warn_of_tied_threshold
from jaxtail._checks.truncation import review_truncation, review_windows
from jaxtail._estimators.moment import Moment
from jaxtail._questions.path import FittedPath
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.censored import CensoredSample
from jaxtail._schemes.claims import ClaimColumns
from jaxtail._tails.generalised_pareto import GeneralisedParetoExcess
from jaxtail._targets.base import Target
from jaxtail._targets.expectile import Expectile

# Above this, the user has probably given a value at risk's level, such as 0.995.
_LARGEST_EXCEEDANCE = 0.9


def _nothing(*_: object) -> None:
    pass


class _OwnChecks(NamedTuple):
    """The warnings of one scheme: of its sample at k, of a fit, and of what a target reaches."""

    of_sample: Callable[[Any, int], None] = _nothing
    of_fit: Callable[[FittedPath, Target | None], None] = _nothing
    of_target: Callable[[Any, Floats, Target], None] = _nothing


_BY_SCHEME = {
    "censored": _OwnChecks(review_censoring, of_target=warn_beyond_closed),
    "truncated": _OwnChecks(of_fit=review_truncation),
    "banded": _OwnChecks(review_bands, of_target=warn_within_bands),
    "mixed": _OwnChecks(review_bands, review_windows, warn_within_bands),
}


def _own_checks(sample: SortedSample) -> _OwnChecks:
    return _BY_SCHEME.get(sample.scheme, _OwnChecks())


def warn_of_claims_above_limits(claims: ClaimColumns) -> None:
    if above := np.count_nonzero(claims.amounts > claims.policy_limit * (1 + 1e-6)):
        warn(
            f"{above:,} of the claims exceed their policy limit, and are taken as censored at "
            "their amounts; if they are final, flag only the capped claims, with censored=",
            DataWarning,
        )


def review(
    fit: FittedPath, claims: ClaimColumns, by_default: bool, file_rows: np.ndarray | None = None
) -> None:
    """Along a path the warnings concern its largest k, since every path has a rough start.

    ``by_default`` says that the default rule chose k.
    """
    k = int(np.max(fit.k))
    if fit.sample.weights is not None:
        _warn_of_light_tail(fit.sample.weights[:k].sum(), k)
    fit = _by_rows(fit)
    refuse_too_few_bands(fit)
    refuse_inconsistent_model(fit)
    _refuse(fit, k)
    warn_of_statuses("the fit", fit.status, fit.k, reasons_for_fit(fit))
    if k < FEWEST:
        warn(
            f"k = {k} is very small, so intervals may not hold their level; use at least {FEWEST}",
            TheoryWarning,
        )
    warn_of_few_clusters(fit.sample.clusters, k)
    sample, ordered = fit.sample, np.asarray(fit.sample.amounts)
    # Ties are no fault of bands, and the shape of their tail is judged from Turnbull's curve.
    if sample.has_bands:
        claims_seen = ClaimColumns(**sample.as_points().columns())
    else:
        claims_seen, flags = claims, sample.closed_flags
        closed = None if flags is None else np.asarray(flags)
        warn_of_pile(ordered[: k + 1], closed)
        # Without k, a group of rounded amounts is split on purpose, which removes their bias.
        threshold = float(np.min(fit.threshold))
        if by_default or not warn_of_tied_threshold(ordered, closed, k, threshold):
            warn_of_repeats(ordered, closed, k)
    _own_checks(sample).of_sample(sample, k)
    advise(fit, None)
    review_settings(fit)
    if not warn_of_outliers(fit, claims, file_rows):
        columns = (claims_seen.amounts, claims_seen.censored, claims_seen.deductible)
        top = ordered if sample.is_complete else None
        # The points of mixed claims have lost their bounds, and truncation looks like an end.
        if not (sample.has_bands and sample.windows.bound is not None):
            check_tail(*columns, claims_seen.truncated_at, ordered=top, **_allowed(fit))


def _by_rows(fit: FittedPath) -> FittedPath:
    """The checks count rows, as if every weight were whole."""
    return fit if fit.sample.weights is None else replace(fit, sample=fit.sample.unweighted())


def _warn_of_light_tail(weight: Any, k: int) -> None:
    if weight < FEWEST <= k:
        warn(
            f"the weights of the k = {k:,} largest add up to {number(weight)}, and intervals are "
            "those of so many claims; a weight counts claims, so if these are shares, multiply "
            "them by the number of claims",
            TheoryWarning,
        )


def _allowed(fit: FittedPath) -> dict[str, Any]:
    """The shapes of tail that the estimator allows for, and that need no warning."""
    return {"any_shape": fit.estimator.may_end, "may_fade": fit.estimator.fades}


def advise(fit: FittedPath, target: Target | None) -> None:
    """Warn where the theory of the scheme or the estimator does not reach."""
    fit = _by_rows(fit)
    if target is None and fit.estimator.integrates:
        advise_on_index(fit)
    if target is None and isinstance(fit.estimator, Moment):
        _warn_of_early_end(fit)
    _own_checks(fit.sample).of_fit(fit, target)
    if target is not None and target._needs_top:
        advise_on_integral(fit, target)
    if target is not None:
        advise_on_reach(fit.sample, fit.threshold, target)


def advise_on_reach(sample: SortedSample, threshold: Floats, target: Target) -> None:
    """Warn of a target that lies where the claims say nothing."""
    warn_below_least(sample, threshold, target)
    _own_checks(sample).of_target(sample, threshold, target)
    if isinstance(target, Expectile) and not sample.has_bands and sample.signed is None:
        warn_of_clipped_values(sample.columns()["amounts"], target)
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
        if sample.closed_flags is None or sample.closed_flags[pile].any():
            hint += (
                f"; if {rounded(fit.threshold)} is a policy limit, mark those claims as censored"
            )
    elif fit.status == Status.NO_CLOSED_CLAIM:
        hint = ", or check that the flag is not inverted (censored is True for an open claim)"
    elif fit.status == Status.EMPTY_RISK_SET:
        hint = isolated_claims(cast(CensoredSample, sample.as_points()), k)
    raise DataError(f"no fit at k = {k:,}: {Status(fit.status).explanation}{hint}")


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
