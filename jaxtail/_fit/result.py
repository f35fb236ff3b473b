"""A fitted tail, and the questions that can be put to it."""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import map_varying, pytree, static
from jaxtail._base.results import Interval, Table, as_status, status_names
from jaxtail._base.status import Status
from jaxtail._base.text import number
from jaxtail._base.validation import as_argument, as_level
from jaxtail._checks.review import advise
from jaxtail._checks.statuses import warn_of_statuses
from jaxtail._estimators.kernels import estimate_kernel, interval_kernel, statistic_kernel
from jaxtail._estimators.path import FittedPath
from jaxtail._estimators.plan import ask, reaches_body
from jaxtail._goodness import GoodnessOfFit, goodness_of_fit
from jaxtail._numerics.lanes import common_shape
from jaxtail._targets.base import Target
from jaxtail._targets.function import as_target


@pytree
class Fit:
    """A tail fitted at one k or along a path; ``jaxtail.fit`` makes it.

    Attributes
    ----------
    k, threshold, gamma, alpha, tail_probability, status
        Each has the shape of k. Where the status is a failure, the estimates are NaN.
    n
        The number of claims, zeros included.
    scheme, estimator, reason
        In words: the kind of data, the estimator, and how k was chosen.
    second_order
        The second-order parameter that the estimator assumed or estimated, or None.
    """

    _path: FittedPath
    reason: str = static()

    @property
    def k(self) -> Any:
        return self._path.k

    @property
    def threshold(self) -> Any:
        return self._path.threshold

    @property
    def n(self) -> Any:
        n = self._path.sample.n
        return n if is_traced(n) or np.ndim(n) else int(n)

    @property
    def scheme(self) -> str:
        return self._path.sample.scheme

    @property
    def estimator(self) -> str:
        return self._path.estimator.name

    @property
    def second_order(self) -> Any:
        return self._path.estimator.second_order

    @property
    def status(self) -> Any:
        return as_status(self._path.estimate.status)

    @property
    def gamma(self) -> Any:
        return self._path.gamma

    @property
    def alpha(self) -> Any:
        return 1 / self.gamma

    @property
    def tail_probability(self) -> Any:
        return self._path.unless_failed(self._path.estimate.probability)

    def estimate(self, target: Any) -> Any:
        """The value of a target, such as ``Quantile(exceedance=0.001)``, in the shape of k."""
        target = as_target(target)
        value, status = ask(self._path, estimate_kernel, target, None, None)
        self._advise(target, f"the estimate of {target}", status)
        return value

    def methods(self, target: Any) -> tuple[str, ...]:
        """The interval methods that apply to a target; the first is the default."""
        return self._path.estimator.methods(self.scheme, as_target(target))

    def interval(self, target: Any, method: str | None = None, level: Any = 0.95) -> Interval:
        """A two-sided confidence interval for a target.

        Parameters
        ----------
        target
            A built-in target, or a traceable function of a ``Tail``.
        method : {"likelihood", "tilting", "log-normal", "normal", "pivotal"}, optional
            The default is the best one that applies, and the result names it.
        level : float
            The confidence level.

        Examples
        --------
        >>> import numpy as np, jaxtail as jt
        >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100)
        >>> fit.interval(jt.TailIndex(), level=0.9)
        0.4889, 90% likelihood interval 0.4165 to 0.5789
        """
        target, level = as_target(target), as_level(level)
        method = self._method(target, method, self.methods(target))
        if method == "pivotal":
            self._require_pivot(target)
        value, low, high, status = ask(self._path, interval_kernel, target, level, method)
        self._advise(target, f"the {method} interval of {target}", status)
        return Interval(value, low, high, level, status, self.k, method)

    def statistic(self, target: Any, values: Any, method: str | None = None) -> Any:
        """The curve behind an interval, which holds the values where it is at most chi-square(1).

        The result has the shape of k followed by that of ``values``, and is ``inf`` for a value
        that the target cannot take.
        """
        target = as_target(target)
        values = as_argument(values, "values", lambda value: ~np.isnan(value), "numbers")
        with_curve = tuple(name for name in self.methods(target) if name != "pivotal")
        method = self._method(target, method, with_curve)
        # Trailing axes for the values, on everything that varies with k.
        grow = (..., *[None] * np.ndim(values))
        path = self._path
        k, threshold, estimate, grown = map_varying(
            lambda leaf: leaf[grow] if np.ndim(leaf) else leaf,
            (path.k, path.threshold, path.estimate, target),
        )
        path = replace(path, k=k, threshold=threshold, estimate=estimate)
        statistic, status = ask(path, statistic_kernel, grown, values, method)
        warn_of_statuses(f"the {method} statistic of {target}", status, k)
        return statistic

    def goodness_of_fit(self) -> GoodnessOfFit:
        """The Kolmogorov-Smirnov test that the k excesses are Pareto, with its p-value."""
        return goodness_of_fit(self._path.sample, self.k)

    def table(self) -> Table:
        """One row a k."""
        names = ("k", "threshold", "gamma", "alpha", "tail_probability")
        columns = {name: getattr(self, name) for name in names}
        return Table({**columns, "status": status_names(self._path.estimate.status)})

    def __repr__(self) -> str:
        if is_traced(self) or np.ndim(self.n):
            return f"<traced or batched {self.estimator} fit to {self.scheme} data>"
        title = f"Tail of {self.n:,} claims ({self.scheme} data, {self.estimator} estimator)"
        if np.ndim(self.k):
            return f"{title}\n{self.table()}"
        state = "" if self.status == Status.OK else f" ({self.status})"
        return (
            f"{title}\nk = {self.k:,} ({self.reason}), threshold {number(self.threshold)}, "
            f"tail probability {number(self.tail_probability)}\n"
            f"gamma = {number(self.gamma)}, alpha = {number(self.alpha)}{state}"
        )

    def _method(self, target: Target, method: Any, methods: tuple[str, ...]) -> str:
        if isinstance(method, float | int):
            raise ArgumentError(
                f"the method must be a name, but it is {method}; give a confidence level as level="
            )
        if method is not None and (not isinstance(method, str) or method not in methods):
            raise ArgumentError(
                f"method {method!r} does not apply to {target} with the {self.estimator} "
                f"estimator on {self.scheme} data; choose from {', '.join(methods)}"
            )
        return method or methods[0]

    def _require_pivot(self, target: Target) -> None:
        deep = reaches_body(self._path, target, common_shape((self.k, target)))
        if not is_traced(deep) and np.any(deep):
            others = ", ".join(name for name in self.methods(target) if name != "pivotal")
            raise ArgumentError(
                f"method 'pivotal' does not apply to {target}, which reaches below the threshold, "
                f"where there is no pivot; choose a larger k, or from {others}"
            )

    def _advise(self, target: Target, subject: str, status: Any) -> None:
        if not is_traced(status):
            warn_of_statuses(subject, status, self.k)
            advise(self._path, target)
