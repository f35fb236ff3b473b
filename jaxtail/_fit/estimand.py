"""One target of a ``Fit``: what is refused, what is run, and what is warned of."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import common_shape
from jaxtail._base.results import Interval
from jaxtail._base.types import Floats, Method, Statuses
from jaxtail._checks.clusters import reasons_for_clusters
from jaxtail._checks.ends import reasons_for_fit, refuse_endless
from jaxtail._checks.review import advise
from jaxtail._checks.statuses import reasons_for, warn_of_statuses
from jaxtail._checks.truncation import refuse_uncounted
from jaxtail._checks.years import advise_on_years, refuse_unlisted
from jaxtail._execution.dispatch import ask_estimate, ask_interval, ask_statistic, reaches_body
from jaxtail._fit.base import EndsWithStatus, Estimand, WithStatus
from jaxtail._fit.yearly import population
from jaxtail._intervals.calibration import FEWEST_BEYOND
from jaxtail._intervals.interval_status import REWEIGHTING_METHODS
from jaxtail._questions.bootstrap import calibrated_method
from jaxtail._questions.path import FittedPath
from jaxtail._questions.resampling import Resampling
from jaxtail._schemes.combinations import combines, require_scheme
from jaxtail._targets.base import Target
from jaxtail.laws._law import Seed


def methods_for(path: FittedPath, target: Target) -> tuple[Method, ...]:
    scheme, clustered = path.sample.scheme, path.sample.is_clustered
    methods = path.estimator.methods(target)
    if "tilting" in methods:
        methods += ("empirical-likelihood",)
    # Resamples cannot calibrate an estimate on a bound, or repeat a fraction of a row.
    whole = is_traced(fractions := path.sample.has_fractions) or not fractions
    if "normal" in methods and whole:
        methods += ("bootstrap",)
    # A year's count has no pivot, and weights of mean 1 cannot move a count of clusters.
    barred = ("pivotal", *REWEIGHTING_METHODS * clustered) if target._needs_years else ()
    return tuple(one for one in methods if combines(one, scheme, clustered) and one not in barred)


def resampling_for(method: object, resamples: int | None, seed: Seed | None) -> Resampling | None:
    if method == "bootstrap":
        return Resampling.of(resamples, seed)
    if resamples is not None or seed is not None:
        raise ArgumentError(
            "resamples and seed belong to method='bootstrap'; name it, or omit them"
        )
    return None


@dataclass(frozen=True)
class FitEstimand(Estimand):
    path: FittedPath
    target: Target
    resampling: Resampling | None = None

    def __post_init__(self) -> None:
        path, target = self.path, self.target
        refuse_unlisted(path.years, target)
        refuse_endless(path.estimator, target)
        refuse_uncounted(path, target)
        if target._needs_top:
            require_scheme("empirical", path.sample.scheme, target)

    def methods(self) -> tuple[Method, ...]:
        return methods_for(self.path, self.target)

    def subject(self) -> str:
        estimator, kind = self.path.estimator.name, self.path.sample.kind
        return f"{self.target} with the {estimator} estimator on {kind} data"

    def value(self) -> WithStatus:
        return ask_estimate(self.path, self.target)

    def ends(self, level: Floats, method: Method) -> EndsWithStatus:
        if method == "pivotal":
            self._require_pivot()
        method, resampling = self._calibrated(method)
        if resampling is not None and not is_traced(level):
            _require_enough(resampling.count, float(np.max(level)))
        *found, error = ask_interval(self.path, self.target, level, method, resampling)
        return *found, error if "normal" in self.methods() else None  # type: ignore[return-value]

    def curve(self, values: Floats, method: Method) -> WithStatus:
        return ask_statistic(self.path, self.target, values, *self._calibrated(method))

    def _calibrated(self, method: Method) -> tuple[Method, Resampling | None]:
        """The method that is run, and the resamples that calibrate it."""
        if method != "bootstrap":
            return method, None
        method = calibrated_method(self.path.sample, self.path.estimator, self.target)
        resampling = self.resampling or Resampling.of(None, None)
        return method, replace(resampling, by_rows=method != "likelihood")

    def warn(self, figure: str, status: Statuses, trailing_axes: int = 0) -> None:
        path = self.path
        # Under grad a status is concrete, though the numbers that it concerns are not.
        if is_traced(status, path.k) or not np.any(status):
            return
        reasons = reasons_for(self.target)
        if not is_traced(path):
            reasons = reasons | reasons_for_clusters(path.sample, path.k) | reasons_for_fit(path)
        k = np.reshape(path.k, np.shape(path.k) + (1,) * trailing_axes)
        warn_of_statuses(f"the {figure} of {self.target}", status, k, reasons)

    def advise(self, status: Statuses, ends: tuple[Floats, Floats] | None) -> None:
        if not is_traced(status, self.path, self.target):
            advise(self.path, self.target)
            if self.target._needs_years and not is_traced(ends):
                advise_on_years(self.path, self.target, ends)

    def arguments(self) -> dict[str, Any]:
        """Those that have several values."""
        several = self.path.threshold_given and np.ndim(self.path.k)
        return self.target._arrays() | ({"threshold": self.path.threshold} if several else {})

    def per(self) -> str | None:
        return population(self.path, self.target) if self.target._per_claim else None

    def labelled(self, *fields: Any, method: Method) -> Interval:
        labels: Any = {"k": self.path.k, "_arguments": self.arguments(), "per": self.per()}
        return Interval(*fields, method=method, **labels)  # type: ignore[misc]

    def _require_pivot(self) -> None:
        deep = reaches_body(self.path, self.target, common_shape((self.path.k, self.target)))
        if not is_traced(deep) and np.any(deep):
            others = ", ".join(name for name in self.methods() if name != "pivotal")
            raise ArgumentError(
                f"method 'pivotal' does not apply to {self.target}, which reaches below the "
                f"threshold, where there is no pivot; choose a larger k, or from {others}"
            )


def _require_enough(resamples: int, level: float) -> None:
    needed = math.ceil(2 * FEWEST_BEYOND / (1 - level) - 1 - 1e-6)
    if resamples < needed:
        raise ArgumentError(
            f"resamples={resamples:,} is too few for a level of {level:.4g}, as each end needs "
            f"{FEWEST_BEYOND} of them beyond it; give {needed:,} or more"
        )
