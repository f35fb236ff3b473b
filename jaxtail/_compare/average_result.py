"""The result of `average_excess` and `average_shortfall`."""

from functools import partial
from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ResultWarning, warn
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Interval, Table, as_status, status_names
from jaxtail._base.status import Status
from jaxtail._base.text import listing, number
from jaxtail._base.types import Counts, Floats, Method, Numbers, Statuses
from jaxtail._fit.base import Result
from jaxtail._fit.joint.delta import ANY_NUMBER, NamedInterval, NormalEstimand
from jaxtail._fit.joint.result import standard_errors

_REASONS = {
    Status.NO_VARIANCE: (
        "the variance is infinite, because f grows like x^a with a times Hill's estimate at 1/2 "
        "or more (from 1 on, so is the true average), so there is no standard error; use an f "
        "that is capped or grows more slowly, or a model-based target of jt.fit"
    ),
    Status.UNDEFINED: (
        "fewer than two claims lie above the threshold, f is not finite there, or a log-normal "
        "interval was asked of an average that is not positive; change the threshold, f or method"
    ),
}


@pytree
class Average(Result):
    """An average over the claims above a threshold.

    Attributes
    ----------
    estimate, standard_error, status
        In the shape of k or of the threshold, with a last axis if f was a sequence. Where the
        variance is infinite the estimate stays, and its standard error is NaN.
    covariance
        Between the functions, on two last axes; for a single function, its variance.
    threshold, k
        The amount, and the number of claims that were averaged.
    """

    estimate: Floats
    covariance: Floats
    threshold: Floats
    k: Counts
    _status: Statuses
    _names: tuple[str, ...] = static()
    _quantity: str = static()

    @property
    def standard_error(self) -> Floats:
        return standard_errors(self.covariance) if self._names else self.covariance**0.5

    @property
    def status(self) -> Statuses:
        return as_status(self._status)

    def interval(self, method: Method | None = None, level: Numbers = 0.95) -> Interval:
        """A ``"normal"`` interval, or for a positive average a ``"log-normal"`` one."""
        return self._estimand().interval(method, level)

    def statistic(self, values: Numbers, method: Method | None = None) -> Floats:
        """The curve behind each interval, with trailing axes for the values."""
        return self._estimand().statistic(values, method)

    def _estimand(self) -> NormalEstimand:
        def report(figure: str, codes: Statuses) -> None:
            self._warn(f"{figure} of the {self._quantity}", codes)

        kind = partial(NamedInterval, names=self._names) if self._names else Interval
        own = self.estimate, self.standard_error, self._status, ANY_NUMBER
        return NormalEstimand(*own, report, partial(kind, k=self._by_function(self.k)))

    def table(self) -> Table:
        """One row an average."""
        return Table(
            ({"name": self._names} if self._names else {})
            | {name: self._by_function(getattr(self, name)) for name in ("k", "threshold")}
            | {"estimate": self.estimate, "standard_error": self.standard_error}
            | {"status": status_names(self._status)}
        )

    def __repr__(self) -> str:
        if is_traced(self):
            return f"<traced {self._quantity}>"
        if np.ndim(self.estimate):
            return f"{self._quantity.capitalize()}\n{self.table()}"
        state = "" if self.status == Status.OK else f" ({self.status})"
        return (
            f"{self._quantity.capitalize()} {number(self.estimate)}, standard error "
            f"{number(self.standard_error)}, from the {self.k:,} claims above "
            f"{number(self.threshold)}{state}"
        )

    def _by_function(self, values: Any) -> Any:
        return values[..., None] if self._names else values

    def _warn(self, subject: str, codes: Any) -> None:
        if is_traced(codes):
            return
        codes, k, names = np.broadcast_arrays(codes, self._by_function(self.k), self._names or "f")
        for status in map(Status, np.unique(codes[codes != 0])):
            which, where = (listing(list(np.unique(part[codes == status]))) for part in (names, k))
            reason = _REASONS.get(status, status.explanation)
            warn(f"{subject} of {which} at k = {where}: {reason} ({status})", ResultWarning)
