"""A fitted tail, and the questions that can be put to it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from jax import lax

from jaxtail._advice import advise
from jaxtail._boundary import is_traced, require_x64, to_host
from jaxtail._errors import ArgumentError
from jaxtail._estimators.base import Estimate, Estimator
from jaxtail._estimators.regions import reweights
from jaxtail._kernels import Lane, estimate_kernel, interval_kernel, statistic_kernel
from jaxtail._lanes import common_shape, over_lanes, spread
from jaxtail._numerics.control import any_lane
from jaxtail._numerics.order import namespace
from jaxtail._pytree import pytree, static
from jaxtail._results import Interval, Table, as_status, status_names, warn_of_statuses
from jaxtail._schemes.base import Sample
from jaxtail._status import Status
from jaxtail._targets.base import Target
from jaxtail._targets.function import as_target
from jaxtail._text import number
from jaxtail._validation import as_argument, as_level

if TYPE_CHECKING:
    from jaxtail._goodness import GoodnessOfFit

# Series pay for themselves over this many k, and hold about 40 numbers a row.
_LONG_PATH = 16
_MOST_SERIES_ROWS = 1 << 18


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

    k: Any
    threshold: Any
    _sample: Sample
    _estimator: Estimator
    _estimate: Estimate
    reason: str = static()

    @property
    def n(self) -> Any:
        n = self._sample.n
        return n if is_traced(n) or np.ndim(n) else int(n)

    @property
    def scheme(self) -> str:
        return self._sample.scheme

    @property
    def estimator(self) -> str:
        return self._estimator.name

    @property
    def second_order(self) -> Any:
        return self._estimator.second_order

    @property
    def status(self) -> Any:
        return as_status(self._estimate.status)

    @property
    def gamma(self) -> Any:
        return self._unless_failed(self._estimate.law.gamma)

    @property
    def alpha(self) -> Any:
        return 1 / self.gamma

    @property
    def tail_probability(self) -> Any:
        return self._unless_failed(self._estimate.probability)

    def _unless_failed(self, values: Any) -> Any:
        status = self._estimate.status
        if is_traced(values, status):
            return jax.numpy.where(status == Status.OK, values, np.nan)
        return to_host(
            np.where(np.asarray(status) == 0, values, np.nan) if np.any(status) else values
        )

    def estimate(self, target: Any) -> Any:
        """The value of a target, such as ``Quantile(exceedance=0.001)``, in the shape of k."""
        target = as_target(target)
        value, status = self._ask(estimate_kernel, target, None, None)
        self._advise(target, f"the estimate of {target}", status)
        return value

    def methods(self, target: Any) -> tuple[str, ...]:
        """The interval methods that apply to a target; the first is the default."""
        return self._estimator.methods(self.scheme, as_target(target))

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
        value, low, high, status = self._ask(interval_kernel, target, level, method)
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
        k, threshold, estimate, grown = jax.tree.map(
            lambda leaf: leaf[grow] if np.ndim(leaf) else leaf,
            (self.k, self.threshold, self._estimate, target),
        )
        fit = Fit(k, threshold, self._sample, self._estimator, estimate, self.reason)
        statistic, status = fit._ask(statistic_kernel, grown, values, method)
        warn_of_statuses(f"the {method} statistic of {target}", status, k)
        return statistic

    def goodness_of_fit(self) -> "GoodnessOfFit":
        """The Kolmogorov-Smirnov test that the k excesses are Pareto, with its p-value."""
        from jaxtail._goodness import goodness_of_fit

        return goodness_of_fit(self)

    def table(self) -> Table:
        """One row a k."""
        names = ("k", "threshold", "gamma", "alpha", "tail_probability")
        columns = {name: getattr(self, name) for name in names}
        return Table({**columns, "status": status_names(self._estimate.status)})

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
        deep = self._reaches_body(target, common_shape((self.k, target)))
        if not is_traced(deep) and np.any(deep):
            others = ", ".join(name for name in self.methods(target) if name != "pivotal")
            raise ArgumentError(
                f"method 'pivotal' does not apply to {target}, which reaches below the threshold, "
                f"where there is no pivot; choose a larger k, or from {others}"
            )

    def _advise(self, target: Target, subject: str, status: Any) -> None:
        if not is_traced(status):
            warn_of_statuses(subject, status, self.k)
            advise(self, target)

    def _ask(self, kernel: Callable[..., Any], target: Target, argument: Any, method: Any) -> Any:
        """Run a kernel on every lane. The body costs O(n), so only lanes that need it get it."""
        if is_traced(self.k, self._estimate, target, argument):
            require_x64()
        if np.ndim(self._sample.n) or self._sample.amounts.ndim > 1:
            raise ArgumentError("this is a batch of fits from vmap; ask it inside the same vmap")
        lane = Lane(self.k, self._estimate, target, argument)

        def answer(with_body: bool) -> Any:
            sample, estimator = self._sample, self._estimator
            weighted = method is not None and reweights(
                estimator, sample, method, target._needs_top
            )
            sample = sample.whole() if with_body or weighted else sample.lean()
            long_path = self.k.size >= _LONG_PATH and sample.amounts.size <= _MOST_SERIES_ROWS
            if long_path and not (with_body or weighted):
                sample = sample.for_path(method)
            summary = method is None or (sample.scheme == "complete" and method != "tilting")
            light = (
                summary and estimator.closed_form(sample) and not (with_body or target._needs_top)
            )
            cost = 1 if light else sample.amounts.size
            return over_lanes(kernel, (sample, estimator), lane, cost, with_body, method)

        deep = self._reaches_body(target, common_shape(lane))
        if is_traced(deep):
            shallow = answer(False)
            detailed = lax.cond(any_lane(deep), lambda: answer(True), lambda: shallow)
        elif np.all(deep) or not np.any(deep):
            return answer(bool(np.all(deep)))
        else:
            shallow, detailed = answer(False), answer(True)
        merged = jax.tree.map(lambda a, b: namespace(deep, a).where(deep, a, b), detailed, shallow)
        return merged if is_traced(merged) else jax.tree.map(to_host, merged)

    def _reaches_body(self, target: Target, shape: tuple[int, ...]) -> Any:
        parts = (target, self.threshold, self._estimate.probability, self._estimate.status)
        # Concrete JAX arrays would compare in float32 outside an x64 context.
        parts = jax.tree.map(lambda leaf: leaf if is_traced(leaf) else np.asarray(leaf), parts)
        wide, threshold, probability, status = spread(parts, shape)
        deep = wide._reaches_body(threshold, probability)
        if deep is None:
            lane = Lane(self.k, self._estimate, target)
            shared, cost = (self._sample.lean(), self._estimator), self._sample.window
            status = over_lanes(estimate_kernel, shared, lane, cost, False, None)[1]
            return spread(status == Status.UNDEFINED, shape)
        return deep & (status == Status.OK) if is_traced(deep) else deep
