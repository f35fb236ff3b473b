"""The errors and warnings of an eager regression, each naming the covariate that it concerns."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, DataError, DataWarning, TheoryWarning, warn
from jaxtail._base.status import Status
from jaxtail._base.text import exact, listing, number
from jaxtail._checks.censoring import warn_of_censoring
from jaxtail._checks.clusters import warn_of_few_clusters
from jaxtail._checks.outliers import count_outliers
from jaxtail._checks.settings import FEWEST
from jaxtail._checks.ties import warn_of_pile, warn_of_repeats
from jaxtail._estimators.likelihood import Links, MaximumLikelihood
from jaxtail._pricing.experience import Experience
from jaxtail._regression.design import Coding, Covariate
from jaxtail._regression.model import Model
from jaxtail._regression.rows import DesignRows
from jaxtail._regression.tails import ThresholdFit

# A column with less than this share of its variance left, beside earlier ones, adds nothing.
_COLLINEAR = 1e-9
_MOST_SKEWNESS = 3.0
_FEWEST_AT_RISK = 5
_BY_CHANCE = 1e-3


def review_design(coding: Coding, design: np.ndarray) -> None:
    count = design[0].sum()
    gram = design @ design.T / count
    owners = {column: one for one in coding.covariates for column in one.columns}
    for column, covariate in owners.items():
        if coding.low[column] == coding.high[column] and covariate.levels is None:
            raise DataError(
                f"{covariate.mention} is {exact(coding.low[column])} for every claim; leave it out"
            )
    for covariate, label, members in _groups(coding, design):
        if not members.any():
            raise DataError(f"{covariate.mention} has no claim {label}; leave that category out")
    for column, covariate in owners.items():
        weights = np.linalg.solve(gram[:column, :column], gram[:column, column])
        if (
            gram[column, column] - weights @ gram[:column, column]
            <= _COLLINEAR * gram[column, column]
        ):
            sharing = [owners[i].name for i in range(1, column) if abs(weights[i]) > 1e-6]
            others = [repr(name) for name in dict.fromkeys(sharing) if name != covariate.name]
            raise DataError(
                f"{covariate.mention} is collinear with {listing(others)}, so their effects cannot "
                "be told apart; leave one out, or merge categories"
            )
        values = design[column]
        skewed = covariate.levels is None and values @ (values * values) > _MOST_SKEWNESS * count
        if skewed and coding.low[column] > 0 and _two_values(coding, design, column) is None:
            warn(
                f"{covariate.mention} is very skewed, so its few largest values settle its effect; "
                "claims grow exponentially with a covariate, so give its logarithm",
                DataWarning,
            )


def _two_values(coding: Coding, design: np.ndarray, column: int) -> np.ndarray | None:
    """Which rows have the greater value, if a number takes only two."""
    ends = (np.array([coding.low[column], coding.high[column]]) - coding.centre[column])[:, None]
    low, high = design[column] == ends / coding.scale[column]
    return high if np.all(low | high | (design[0] == 0)) else None


def _groups(coding: Coding, design: np.ndarray) -> Iterator[tuple[Covariate, str, np.ndarray]]:
    """The rows of each category, and of each value of a number that has only two."""
    for covariate in coding.covariates:
        first, rest = covariate.first, design[0] > 0
        if covariate.levels is not None:
            for level, column in zip(covariate.levels[1:], covariate.columns, strict=True):
                members = rest & (design[column] + coding.centre[column] > 0.5)
                rest = rest & ~members
                yield covariate, f"in the category {level!r}", members
            yield covariate, f"in the category {covariate.levels[0]!r}", rest
        elif (high := _two_values(coding, design, first)) is not None:
            yield covariate, f"at the value {exact(coding.high[first])}", rest & high
            yield covariate, f"at the value {exact(coding.low[first])}", rest & ~high


def warn_of_short_lived_categories(coding: Coding, design: np.ndarray, years: Experience) -> None:
    """A category's claims are spread over every year, even if it was written in only a few."""
    if years.claims.place is None:
        return
    places = np.asarray(years.claims.place)[years.fitted]
    for covariate, label, members in _groups(coding, design):
        own = places[members[: places.size]]
        share = np.mean((places >= own.min()) & (places <= own.max()))
        if covariate.levels is not None and years.year.size * share**own.size < _BY_CHANCE:
            first, last = years.year[own.min()], years.year[own.max()]
            warn(
                f"{covariate.mention} has claims {label} only in {first}"
                f"{f' to {last}' * bool(last > first)}, but their number is averaged over all the "
                f"years from {years.year[0]} to {years.year[-1]}, so its yearly figures are too "
                "low; fit its own years alone, or give time as a number for a trend",
                DataWarning,
            )
            return


def require_index(estimator: MaximumLikelihood, links: Links) -> None:
    if links.gamma is None:
        raise ArgumentError(
            f"covariates cannot move the index of {estimator}; give it a parameter named gamma, "
            "with no bounds= or with (-inf, inf), or leave index= out"
        )


def require_room(rows: DesignRows, k: int | None) -> None:
    positive = np.count_nonzero(rows.amounts)
    if positive < 2:
        raise DataError(
            f"only {positive} of the claims is above zero; check that this is the column of amounts"
        )
    if k is not None and k >= positive:
        raise ArgumentError(
            f"the threshold is zero at k = {k:,}, as only {positive:,} claims are above zero; "
            "choose a smaller k"
        )


def review_threshold(coding: Coding, threshold_fit: ThresholdFit, found: bool) -> None:
    ratios, split = threshold_fit.ratios, threshold_fit.split
    tail = ratios.amounts > split.threshold
    closed = tail if ratios.censored is None else tail & ~ratios.censored
    below = ~tail & (threshold_fit.is_flat | (ratios.amounts > 0))
    for covariate, label, members in _groups(coding, ratios.design):
        count = np.count_nonzero(members)
        if not np.any(members & closed):
            above = np.count_nonzero(members & tail)
            why = f"all {above:,} there are open" if above else f"it has {count:,} claims in all"
            raise DataError(
                f"{covariate.mention} has no closed claim {label} in the tail of k = {split.k:,} "
                f"({why}); merge it with another category, or choose a larger k"
            )
        if not np.any(members & below) and split.k < split.sample.n:
            raise DataError(
                f"{covariate.mention} has no claim {label} between zero and its threshold, so "
                "nothing says where its tail starts; merge it with another category, or choose a "
                "smaller k"
            )
    if not found:
        raise DataError(
            f"no threshold can be fitted along {_foremost(coding, threshold_fit.curve)}, as "
            "nearly all claims are nil at some of its values; leave those risks out, or choose a "
            "smaller k"
        )
    if split.status != Status.OK:
        raise DataError(f"no fit at k = {split.k:,}: {Status(int(split.status)).explanation}")


def review_model(model: Model) -> None:
    coding, k, pooled = model.coding, int(model.k), model.tails.split.sample
    closed = int(model.tails.split.closed_count)
    coefficients = int(coding.marks(coding.names).sum() + coding.marks(model.index).sum())
    if model.tails.status in (Status.UNDEFINED, Status.INCONSISTENT_MODEL):
        raise ArgumentError(
            f"at its maximum {model.estimator} is no survival function, or its quantile is not its "
            "inverse; keep its parameters in range with bounds="
        )
    if model.tails.status != Status.OK:
        raise DataError(
            f"no fit at k = {k:,}: the {closed:,} closed claims in the tail do not determine the "
            f"effect of {_least_determined(model)}; choose a larger k, or fewer covariates"
        )
    if closed < FEWEST * coefficients:
        warn(
            f"the tail has {closed:,} closed claims for {coefficients} coefficients, so intervals "
            f"and tests may not hold their level; allow {FEWEST} for each, with a larger k or "
            "fewer covariates",
            TheoryWarning,
        )
    warn_of_few_clusters(model.tails.clustering and model.tails.clustering.clusters, k)
    moved = np.any(model.tails.excesses.likelihood.free, axis=0)
    idle = [one.mention for one in coding.covariates if not moved[one.first]]
    if k == model.n and idle:
        warn(
            f"every claim exceeds the threshold, so {listing(idle)} cannot move the size of "
            "claims; name covariates in index=, choose gpd, or raise the threshold",
            DataWarning,
        )
    sample = model.sample
    assert sample is not None
    flags = None if sample.closed_flags is None else np.asarray(sample.closed_flags)
    warn_of_pile(np.asarray(sample.amounts)[: k + 1], flags)
    warn_of_repeats(pooled.amounts, pooled.closed, k, "use unrounded ones if you have them")
    warn_of_censoring(pooled.closed, int(model.n), k)
    _warn_of_outliers(model)
    if pooled.entries is not None and pooled.least_closed_risk[k] < _FEWEST_AT_RISK:
        warn(
            "so few claims have the smallest deductibles that every probability and premium is "
            "rougher than its interval shows; drop the smallest claims, and raise smaller "
            "deductibles to where the rest begin",
            DataWarning,
        )


def _warn_of_outliers(model: Model) -> None:
    pooled = model.tails.split.sample
    if not (count := count_outliers(pooled)):
        return
    least, following = pooled.amounts[count - 1 : count + 1]
    outlying = np.flatnonzero(model.threshold_fit.ratios.amounts >= least)
    found = [f"{exact(model.rows.amounts[i])} at position {model.positions[i]}" for i in outlying]
    warn(
        f"against its own risk's threshold, {listing(found)} (counting from 0) stands at least "
        f"{number(least / following, 2)} times as high as any other claim, which they make "
        "unlikely; check the amount and its covariates for a code, a total or a wrong unit",
        DataWarning,
    )


def _least_determined(model: Model) -> str:
    """The covariate with the largest part in the direction of least information."""
    coding, tails = model.coding, model.tails
    maximum = tails.excesses if tails.counts.found else tails.counts
    return _foremost(coding, np.linalg.eigh(np.nan_to_num(maximum.covariance))[1][:, -1])


def _foremost(coding: Coding, coefficients: np.ndarray) -> str:
    sizes = np.abs(coefficients).reshape(-1, coding.centre.size)
    return max(coding.covariates, key=lambda one: sizes[:, one.columns].max()).mention


def warn_outside_range(coding: Coding, values: Mapping[str, Any]) -> None:
    for covariate in (one for one in coding.covariates if one.levels is None):
        (asked,) = covariate.code(values[covariate.name])
        if is_traced(coding, asked):
            continue
        low, high = coding.low[covariate.first], coding.high[covariate.first]
        slack = 1e-9 * (high - low)
        outside = np.unique(asked[(asked < low - slack) | (asked > high + slack)])
        if outside.size:
            warn(
                f"{covariate.mention} runs from {number(low)} to {number(high)} among the claims, "
                f"so the answer at {listing([number(one) for one in outside], 3)} rests on the "
                "curve going on where no claim shows it",
                TheoryWarning,
            )
