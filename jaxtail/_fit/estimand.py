"""One target of a ``Fit``: what is refused, what is run, and what is warned of."""

from dataclasses import dataclass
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
from jaxtail._questions.path import FittedPath
from jaxtail._schemes.combinations import combines, require_scheme
from jaxtail._targets.base import Target


def methods_for(path: FittedPath, target: Target) -> tuple[Method, ...]:
    scheme, clustered = path.sample.scheme, path.sample.is_clustered
    # A year's count has no pivot, and weights of mean 1 cannot move a count of clusters.
    barred = ("pivotal", *["tilting"] * clustered) if target._needs_years else ()
    methods = path.estimator.methods(target)
    return tuple(one for one in methods if combines(one, scheme, clustered) and one not in barred)


@dataclass(frozen=True)
class FitEstimand(Estimand):
    path: FittedPath
    target: Target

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
        return ask_interval(self.path, self.target, level, method)

    def curve(self, values: Floats, method: Method) -> WithStatus:
        return ask_statistic(self.path, self.target, values, method)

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

    def labelled(self, *fields: Any, method: Method) -> Interval:
        path, arrays = self.path, self.target._arrays()
        if path.threshold_given and np.ndim(path.k):
            arrays["threshold"] = path.threshold
        per = population(path, self.target) if self.target._per_claim else None
        return Interval(*fields, k=path.k, method=method, _arguments=arrays, per=per)  # type: ignore[misc]

    def _require_pivot(self) -> None:
        deep = reaches_body(self.path, self.target, common_shape((self.path.k, self.target)))
        if not is_traced(deep) and np.any(deep):
            others = ", ".join(name for name in self.methods() if name != "pivotal")
            raise ArgumentError(
                f"method 'pivotal' does not apply to {self.target}, which reaches below the "
                f"threshold, where there is no pivot; choose a larger k, or from {others}"
            )
