"""How a question is put to a fitted path: which rows it reads, and by which strategy it runs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import lax

from jaxtail._base.boundary import is_traced, require_single, require_x64, to_host
from jaxtail._base.compilation import is_plain
from jaxtail._base.pytree import common_shape, map_varying, with_trailing_axes
from jaxtail._base.status import Status
from jaxtail._base.strategy import Strategy, strategy_for
from jaxtail._estimators.base import Estimate, Estimator
from jaxtail._execution.resampling import for_resampling
from jaxtail._execution.stepwise import stepwise_interval
from jaxtail._intervals.interval_status import REWEIGHTING_METHODS, SOLVED_METHODS
from jaxtail._intervals.multistart import is_stuck, with_multistart
from jaxtail._numerics.batching import broadcast_varying, map_batch, map_in_loop
from jaxtail._numerics.control import any_in_batch
from jaxtail._numerics.order import namespace
from jaxtail._pricing.counts import Rate
from jaxtail._questions.bootstrap import (
    bootstrap_interval_kernel,
    bootstrap_statistic_kernel,
)
from jaxtail._questions.given_parameters import moved_estimate_kernel, moved_kernel
from jaxtail._questions.kernels import (
    Query,
    Shared,
    dependence_kernel,
    estimate_kernel,
    interval_kernel,
    likelihood_kernel,
    split_at,
    statistic_kernel,
)
from jaxtail._questions.path import FittedPath
from jaxtail._questions.regions import FitAtK, TailMultistart, reweights
from jaxtail._questions.resampling import Resampling
from jaxtail._schemes.base import Cut, SortedSample
from jaxtail._schemes.complete import CompleteSample
from jaxtail._schemes.upper_rows import UpperRows
from jaxtail._tails.tail import Tail, YearsNeededError
from jaxtail._targets.base import Target
from jaxtail._targets.function import Function

Kernel = Callable[..., Any]
# Series pay for themselves over this many k, and hold about 40 numbers a row.
_LONG_PATH = 16
_MOST_SERIES_ROWS = 1 << 18
_LEAST_BODY_ROWS = 4096


def ask_estimate(path: FittedPath, target: Target) -> tuple[Any, Any]:
    """The target's value and its status."""
    return _ask(path, estimate_kernel, _query(path, target), None)


def ask_estimate_at(path: FittedPath, target: Target, parameters: dict[str, Any]) -> Any:
    """The same, with every one of the parameters given."""
    require_single(np.ndim(path.sample.n))
    moved = replace(
        path, estimate=map_batch(moved_kernel, path.estimator, (path.estimate, parameters), 1)
    )
    return _ask(moved, moved_estimate_kernel, _query(moved, target, path.estimate), None)


def ask_interval(
    path: FittedPath, target: Target, level: Any, method: str, resampling: Resampling | None = None
) -> Any:
    """The target's value, the two ends, the status and the standard error.

    With ``resampling``, the bootstrap calibrates the method.
    """
    query = _query(path, target, level, resampling)
    kernel = interval_kernel if resampling is None else bootstrap_interval_kernel

    def stuck(found: Any) -> Any:
        return is_stuck(found) | (path.estimator.fades & (found[0] == 0))

    return _ask_with_multistart(path, kernel, query, method, stuck)


def ask_statistic(
    path: FittedPath, target: Target, values: Any, method: str, resampling: Resampling | None = None
) -> tuple[Any, Any]:
    """The statistic and its status, with trailing axes for the values."""
    parts = path.k, path.threshold, path.estimate, target
    k, threshold, estimate, target = with_trailing_axes(parts, values)
    path = replace(path, k=k, threshold=threshold, estimate=estimate)
    query = _query(path, target, values, resampling)
    kernel = statistic_kernel if resampling is None else bootstrap_statistic_kernel
    return _ask_with_multistart(path, kernel, query, method, is_stuck)


def ask_log_likelihood(path: FittedPath, parameters: dict[str, Any]) -> Any:
    require_single(np.ndim(path.sample.n))
    shared, query = (path.sample.lean(), path.estimator), (path.cut, path.estimate, parameters)
    return map_batch(likelihood_kernel, shared, query, path.sample.amounts.size)


def _for_body(sample: SortedSample, query: Query) -> SortedSample:
    """Every row; or of many complete claims, at least twice as many as the target reaches."""
    alike = sample.clusters is None and sample.weights is None and sample.signed is None
    if isinstance(sample, CompleteSample) and alike and is_plain(sample, query):
        target, rows = jax.tree.map(np.asarray, query.target), _LEAST_BODY_ROWS
        while rows < sample.n:
            if rows >= 2 * sample.window:
                upper = UpperRows.of(sample, rows)
                in_body = target._reaches_body(upper.amounts[rows // 2], rows // 2 / sample.n)
                if in_body is None:
                    break
                if not np.any(in_body):
                    return upper
            rows *= 4
    return sample.whole()


def _query(
    path: FittedPath, target: Target, argument: Any = None, resampling: Resampling | None = None
) -> Query:
    if target._needs_years and path.rate is None:
        raise YearsNeededError(target)
    rate = path.rate if target._needs_years else None
    resampling = resampling and resampling.for_cut(path.sample, path.k)
    return Query(path.cut, path.estimate, target, rate, argument, resampling=resampling)


def _ask_with_multistart(
    path: FittedPath, kernel: Kernel, query: Query, method: str, stuck: Callable[[Any], Any]
) -> Any:
    """From several starts, if the target may have a plateau and one search is ``stuck`` on it."""
    ends = path.estimator.may_end and query.target._vanishes_beyond_an_end
    if method not in SOLVED_METHODS or not (ends or query.target._has_plateaus):
        return _ask(path, kernel, query, method)
    return with_multistart(
        lambda multistart: _ask(path, kernel, query._replace(multistart=multistart), method),
        TailMultistart(),
        stuck,
        # A resample may be stuck where the sample is not.
        is_traced(query) or query.resampling is not None,
    )


def _ask(path: FittedPath, kernel: Kernel, query: Query, method: str | None) -> Any:
    """Run a kernel on every element. The body costs O(n), so only those that need it get it."""
    if is_traced(query):
        require_x64()
    require_single(np.ndim(path.sample.n))
    answer = partial(_answer, path, kernel, method)
    in_body = reaches_body(path, query.target, common_shape(query))
    if is_traced(in_body):
        without_body = answer(query, False)
        including_body = lax.cond(
            any_in_batch(in_body), lambda: answer(query, True), lambda: without_body
        )
    elif np.all(in_body) or not np.any(in_body):
        return answer(query, bool(np.all(in_body)))
    else:
        without_body = answer(query, False)
        if strategy_for(path, query) is Strategy.LOOP:
            # An element that has failed takes no steps.
            status = np.where(in_body, query.estimate.status, np.int8(Status.INVALID_ARGUMENT))
            query = query._replace(estimate=query.estimate._replace(status=status))  # type: ignore[arg-type]
        including_body = answer(query, True)
    merged = jax.tree.map(
        lambda a, b: namespace(in_body, a).where(in_body, a, b), including_body, without_body
    )
    return merged if is_traced(merged) else jax.tree.map(to_host, merged)


def _answer(
    path: FittedPath, kernel: Kernel, method: str | None, query: Query, with_body: bool
) -> Any:
    if query.resampling is not None:
        return _resampled_answer(path, kernel, method or "", query, with_body)
    estimator, target = path.estimator, query.target
    weighted = method is not None and reweights(estimator, path.sample, method, target._needs_top)
    sample = _rows_read(path.sample, query, method, with_body, weighted)
    from_sums = not with_body and _reads_only_sums(sample, estimator, target, method)
    query = bound((sample, estimator), query, with_body, target._needs_top)
    if method is not None:
        query = with_dependence(path, query, with_body)
    solved = method in SOLVED_METHODS
    # A statistic from sums is next to nothing to compile again, so it is never split into steps.
    has_steps = kernel is interval_kernel and query.multistart is None and not from_sums
    if method and solved and has_steps:
        # A loop over a user's own function keeps to the programs of its first pass.
        counted_as = None if isinstance(target, Function) else method
        if strategy_for((sample, estimator), query, has_steps, counted_as) is Strategy.STEPWISE:
            one = partial(
                stepwise_interval, (sample, estimator), with_body=with_body, method=method
            )
            return map_in_loop(one, query)
    if not (with_body or weighted) and _suits_series(path, sample, query):
        sample = sample.for_path(method)
    cost = max(1 if from_sums else sample.amounts.size, target._cost)
    return map_batch(kernel, (sample, estimator), query, cost, with_body, method, iterates=solved)


def _resampled_answer(
    path: FittedPath, kernel: Kernel, method: str, query: Query, with_body: bool
) -> Any:
    target, resampling = query.target, query.resampling
    assert resampling is not None
    tail_only = not (with_body or resampling.by_rows)
    shared = for_resampling(path, resampling, tail_only)
    query = bound(shared, query, with_body, target._needs_top)
    if query.rate is not None and path.sample.is_clustered:  # Clusters widen the count as well.
        query = with_dependence(
            replace(path, sample=shared[0], estimator=shared[1]), query, with_body
        )
    # Levels and values share their resamples, and so are cheap to run together.
    cost = resampling.count * resampling.window if common_shape(query[:3]) else 1
    return map_batch(kernel, shared, query, cost, with_body, method, iterates=True)


def _rows_read(
    sample: SortedSample, query: Query, method: str | None, with_body: bool, weighted: bool
) -> SortedSample:
    if weighted or (with_body and (query.target._needs_top or method == "tilting")):
        return sample.whole()
    return _for_body(sample, query) if with_body else sample.resized(sample.window)


def _reads_only_sums(
    sample: SortedSample, estimator: Estimator, target: Target, method: str | None
) -> bool:
    """Whether the sample's running sums answer the question, so that no row is read."""
    summary = method is None or (sample.is_complete and method not in REWEIGHTING_METHODS)
    return summary and estimator.closed_form(sample) and not target._needs_top


def _suits_series(path: FittedPath, sample: SortedSample, query: Query) -> bool:
    if path.k.size < _LONG_PATH or sample.amounts.size > _MOST_SERIES_ROWS:
        return False
    return strategy_for((sample, path.estimator), query) is Strategy.BATCH


def has_dependence(path: FittedPath) -> bool:
    """Whether each target's statistic is divided by a factor of its own."""
    return path.sample.is_clustered or path.estimator.studentises


def with_dependence(path: FittedPath, query: Query, with_body: bool) -> Query:
    """The query with the design effect of its target, if the claims come in clusters; or with the
    degrees of freedom of its variance."""
    if not has_dependence(path):
        return query
    shared, own = (
        (path.sample.whole(), path.estimator),
        query._replace(argument=None, multistart=None, resampling=None),
    )
    cost = max(shared[0].amounts.size, query.target._cost)
    return query._replace(dependence=map_batch(dependence_kernel, shared, own, cost, with_body))


def reaches_body(path: FittedPath, target: Target, shape: tuple[int, ...]) -> Any:
    if target._needs_years and path.sample.counts_by_body:
        return np.ones(shape, bool)
    parts = (target, path.threshold, path.estimate.probability, path.estimate.status)
    # Concrete JAX arrays would compare in float32 outside an x64 context.
    parts = jax.tree.map(lambda leaf: leaf if is_traced(leaf) else np.asarray(leaf), parts)
    wide, threshold, probability, status = broadcast_varying(parts, shape)
    in_body = wide._reaches_body(threshold, probability)
    if in_body is None:
        status = _answer(path, estimate_kernel, None, _query(path, target), False)[1]
        return broadcast_varying(status == Status.UNDEFINED, shape)
    return in_body & (status == Status.OK) if is_traced(in_body) else in_body


def bound(shared: Shared, query: Query, with_body: bool, with_top: bool) -> Query:
    """With a user's function frozen for the tails that a kernel will pass it."""

    def example() -> Tail:
        parts = query.cut, query.estimate, query.rate
        single = map_varying(lambda leaf: jax.ShapeDtypeStruct((), leaf.dtype), parts)
        with jax.enable_x64(True):
            return _centre.eval_shape(shared, *single, with_body, with_top)

    return query._replace(target=query.target._bound(example))


@partial(jax.jit, static_argnums=(4, 5))
def _centre(
    shared: Shared, cut: Cut, estimate: Estimate, rate: Rate | None, with_body: bool, with_top: bool
) -> Tail:
    return FitAtK(shared[1], split_at(shared, cut), estimate, with_body, with_top, rate).centre
