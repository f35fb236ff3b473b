"""The errors and warnings on several columns, each naming the column that it concerns."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, Protocol

import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import (
    ArgumentError,
    DataError,
    DataWarning,
    ResultWarning,
    TheoryWarning,
    collect_warnings,
    warn,
)
from jaxtail._base.status import Status
from jaxtail._base.text import exact, listing
from jaxtail._checks.reach import warn_of_clipped_values
from jaxtail._checks.review import warn_of_inverted_exceedance
from jaxtail._checks.settings import FEWEST
from jaxtail._checks.tail_shape import check_tail
from jaxtail._checks.ties import warn_of_pile, warn_of_repeats, warn_of_tied_threshold
from jaxtail._targets.base import Target
from jaxtail._targets.expectile import Expectile
from jaxtail._targets.function import TargetLike, as_target
from jaxtail._targets.simple import Endpoint

_REASONS = {
    Status.NO_VARIANCE: (
        "the variance is infinite, because the order times Hill's estimate is 1/2 or more, so "
        "there is no standard error, interval or test; lower the order, or use a model-based "
        "target such as jt.ExpectedShortfall"
    ),
    Status.OUT_OF_RANGE: (
        "the interval reaches values that the target cannot take, so the normal approximation is "
        "poor here; use a larger k, or the log-normal method"
    ),
}


class FittedColumns(Protocol):
    """Several columns, each sorted and fitted at its own k."""

    @property
    def values(self) -> Array: ...
    @property
    def ordered(self) -> Array: ...
    @property
    def k(self) -> Array: ...
    @property
    def threshold(self) -> Array: ...
    @property
    def status(self) -> Array: ...


def column_target(given: TargetLike, margins: FittedColumns, n: Any) -> Target:
    """A target that each column's Pareto tail can answer, with the warnings that a fit gives."""
    target = as_target(given)
    if target._needs_years:
        raise ArgumentError(
            f"{target} is a yearly figure, and a comparison has no years; ask for a jt.Probability "
            "or a jt.Premium, which are per row, or give one column to jt.fit with years="
        )
    if isinstance(target, Endpoint):
        raise ArgumentError(
            "a comparison's tails are Pareto, and have no end whatever the claims; give one column "
            "to jt.fit, with the estimator truncated-pareto, or gpd for a light tail"
        )
    if not is_traced(target, margins, n) and not np.ndim(n):
        warn_of_inverted_exceedance(target)
        if isinstance(target, Expectile):
            warn_of_clipped_values(np.asarray(margins.values)[:, :n], target)
    return target


def warn_by_name(subject: str, codes: Any, names: Any) -> None:
    """One warning for each status other than ``OK``; the names broadcast against the codes."""
    if is_traced(codes):
        return
    codes, names = np.broadcast_arrays(codes, names)
    for status in map(Status, np.unique(codes[codes != 0])):
        where = listing([repr(str(name)) for name in dict.fromkeys(names[codes == status])])
        reason = _REASONS.get(status, status.explanation)
        warn(f"{subject} of {where}: {reason} ({status})", ResultWarning)


def review(names: Sequence[str], margins: FittedColumns, overlap: np.ndarray, n: int) -> None:
    values, k = np.asarray(margins.values)[:, :n], np.asarray(margins.k)
    for name, status, ordered, count in zip(names, margins.status, margins.ordered, k, strict=True):
        if status == Status.CONSTANT_TAIL:
            raise DataError(
                f"the {count:,} largest values of column {name!r} all equal {exact(ordered[0])}; "
                "choose a larger k, or if that is a policy limit use jt.fit with censored="
            )
    for first, second in combinations(range(len(names)), 2):
        pair = f"columns {names[first]!r} and {names[second]!r}"
        if overlap[first, second] < min(k[first], k[second]) - 1e-6:
            continue
        if np.array_equal(values[first], values[second]):
            raise DataError(f"{pair} are identical, so there is nothing to compare; drop one")
        if n in (k[first], k[second]):
            continue
        shapes = [values[column] / values[column].max() for column in (first, second)]
        if k[first] == k[second] or np.allclose(shapes[0], shapes[1], rtol=1e-9, atol=0):
            warn(
                f"{pair} have their largest values in the same rows, as if one were a function "
                "of the other, so a test of their indices means nothing; drop one",
                DataWarning,
            )
    columns = zip(names, values, margins.ordered, k, margins.threshold, strict=True)
    for name, column, ordered, count, threshold in columns:
        if count < FEWEST:
            warn(
                f"column {name!r}: k = {count} is very small, so tests and intervals may not hold "
                f"their level; use at least {FEWEST}",
                TheoryWarning,
            )
        with collect_warnings() as messages:
            warn_of_pile(ordered[: count + 1], None)
            middle = (np.sum(ordered > threshold) + np.sum(ordered >= threshold)) // 2
            remedy = f"k = {middle:,} counts half of them"
            if not warn_of_tied_threshold(ordered, None, int(count), threshold, remedy):
                warn_of_repeats(ordered, None, int(count), "use unrounded ones if you have them")
            check_tail(column)
        for message in messages:
            warn(f"column {name!r}: {message}", DataWarning)
