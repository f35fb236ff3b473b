"""How a question is put to a fitted path: which rows it reads, and how many k run together."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import lax

from jaxtail._base.boundary import is_traced, require_x64, to_host
from jaxtail._base.compilation import is_plain
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import map_varying
from jaxtail._base.status import Status
from jaxtail._estimators.base import Estimate
from jaxtail._estimators.kernels import (
    Lane,
    Shared,
    dependence_kernel,
    estimate_kernel,
    interval_kernel,
    likelihood_kernel,
    split_at,
    statistic_kernel,
)
from jaxtail._estimators.path import FittedPath
from jaxtail._estimators.regions import Fitted, TailScouts, reweights
from jaxtail._estimators.relay import is_routine, relay_interval
from jaxtail._intervals.plateau import scouting
from jaxtail._intervals.verdict import SOLVED_METHODS
from jaxtail._numerics.control import any_lane
from jaxtail._numerics.lanes import (
    common_shape,
    in_turn,
    is_asked_once,
    over_lanes,
    spread,
    takes_turns,
)
from jaxtail._numerics.order import namespace
from jaxtail._pricing.counts import Rate
from jaxtail._schemes.base import Cut, Sample
from jaxtail._schemes.complete import Complete
from jaxtail._schemes.upper_rows import UpperRows
from jaxtail._tails.tail import Tail, YearsNeededError
from jaxtail._targets.base import Target

Kernel = Callable[..., Any]
# Series pay for themselves over this many k, and hold about 40 numbers a row.
_LONG_PATH = 16
_MOST_SERIES_ROWS = 1 << 18
_LEAST_BODY_ROWS = 4096


def ask_estimate(path: FittedPath, target: Target) -> tuple[Any, Any]:
    """The target's value and its status."""
    return _ask(path, estimate_kernel, _lane(path, target), None)


def ask_interval(path: FittedPath, target: Target, level: Any, method: str) -> tuple[Any, ...]:
    """The target's value, the two ends and the status."""
    lane = _lane(path, target, level)

    def stuck(found: Any) -> Any:
        return (found[3] == Status.DEGENERATE) | (path.estimator.fades & (found[0] == 0))

    return _ask_widely(path, interval_kernel, lane, method, stuck)


def ask_statistic(path: FittedPath, target: Target, values: Any, method: str) -> tuple[Any, Any]:
    """The statistic and its status, with trailing axes for the values."""
    grow = (..., *[None] * np.ndim(values))
    k, threshold, estimate, target = map_varying(
        lambda leaf: leaf[grow] if np.ndim(leaf) else leaf,
        (path.k, path.threshold, path.estimate, target),
    )
    path = replace(path, k=k, threshold=threshold, estimate=estimate)
    lane = _lane(path, target, values)
    return _ask_widely(path, statistic_kernel, lane, method, lambda found: np.isinf(found[0]))


def ask_log_likelihood(path: FittedPath, parameters: dict[str, Any]) -> Any:
    _require_single(path)
    shared, lane = (path.sample.lean(), path.estimator), (path.cut, path.estimate, parameters)
    return over_lanes(likelihood_kernel, shared, lane, path.sample.amounts.size)


def _for_question(sample: Sample) -> Sample:
    """Once complete claims are fitted, only their window is read."""
    return sample.resized(sample.window) if isinstance(sample, Complete) else sample.lean()


def _for_body(sample: Sample, lane: Lane) -> Sample:
    """Every row; or of many complete claims, at least twice as many as the target reaches."""
    if isinstance(sample, Complete) and sample.clusters is None and is_plain(sample, lane):
        target, rows = jax.tree.map(np.asarray, lane.target), _LEAST_BODY_ROWS
        while rows < sample.n:
            if rows >= 2 * sample.window:
                upper = UpperRows.of(sample, rows)
                deep = target._reaches_body(upper.amounts[rows // 2], rows // 2 / sample.n)
                if deep is None:
                    break
                if not np.any(deep):
                    return upper
            rows *= 4
    return sample.whole()


def _lane(path: FittedPath, target: Target, argument: Any = None) -> Lane:
    if not target._needs_years:
        return Lane(path.cut, path.estimate, target, None, argument)
    if path.rate is None:
        raise YearsNeededError(target)
    return Lane(path.cut, path.estimate, target, path.rate, argument)


def _require_single(path: FittedPath) -> None:
    if np.ndim(path.sample.n) or path.sample.amounts.ndim > 1:
        raise ArgumentError("this is a batch of fits from vmap; ask it inside the same vmap")


def _ask_widely(
    path: FittedPath, kernel: Kernel, lane: Lane, method: str, stuck: Callable[[Any], Any]
) -> Any:
    """With scouts, if the target may have a plateau and the plain search is ``stuck`` on one."""
    ends = path.estimate.law.may_end and lane.target._vanishes_beyond_an_end
    if method not in SOLVED_METHODS or not (ends or lane.target._has_plateaus):
        return _ask(path, kernel, lane, method)
    return scouting(
        lambda scouts: _ask(path, kernel, lane._replace(scouts=scouts), method),
        TailScouts(),
        stuck,
        is_traced(lane),
    )


def _ask(path: FittedPath, kernel: Kernel, lane: Lane, method: str | None) -> Any:
    """Run a kernel on every lane. The body costs O(n), so only lanes that need it get it."""
    if is_traced(lane):
        require_x64()
    _require_single(path)
    answer = partial(_answer, path, kernel, method)
    deep = reaches_body(path, lane.target, common_shape(lane))
    if is_traced(deep):
        shallow = answer(lane, False)
        detailed = lax.cond(any_lane(deep), lambda: answer(lane, True), lambda: shallow)
    elif np.all(deep) or not np.any(deep):
        return answer(lane, bool(np.all(deep)))
    else:
        shallow = answer(lane, False)
        if takes_turns(path, lane):
            # A lane that has failed takes no steps.
            status = np.where(deep, lane.estimate.status, np.int8(Status.INVALID_ARGUMENT))
            lane = lane._replace(estimate=lane.estimate._replace(status=status))  # type: ignore[arg-type]
        detailed = answer(lane, True)
    merged = jax.tree.map(lambda a, b: namespace(deep, a).where(deep, a, b), detailed, shallow)
    return merged if is_traced(merged) else jax.tree.map(to_host, merged)


def _answer(
    path: FittedPath, kernel: Kernel, method: str | None, lane: Lane, with_body: bool
) -> Any:
    sample, estimator, with_top = path.sample, path.estimator, lane.target._needs_top
    weighted = method is not None and reweights(estimator, sample, method, with_top)
    if weighted or (with_body and (with_top or method == "tilting")):
        sample = sample.whole()
    else:
        sample = _for_body(sample, lane) if with_body else _for_question(sample)
    summary = method is None or (sample.scheme == "complete" and method != "tilting")
    light = summary and estimator.closed_form(sample) and not (with_body or with_top)
    lane = _bound((sample, estimator), lane, with_body)
    if method is not None:
        lane = with_dependence(path, lane, with_body)
    few = partial(takes_turns, (sample, estimator), lane)
    solved = kernel is interval_kernel and method in SOLVED_METHODS and lane.scouts is None
    # A light statistic is next to nothing to compile again, and one program runs it soonest.
    relayed = solved and not light and few()
    if method and relayed and not is_routine((sample, estimator), lane, method):
        relay = partial(relay_interval, (sample, estimator), with_body=with_body, method=method)
        return in_turn(relay, lane)
    long_path = path.k.size >= _LONG_PATH and sample.amounts.size <= _MOST_SERIES_ROWS
    if long_path and not (with_body or weighted or few()):
        sample = sample.for_path(method)
    cost = max(1 if light else sample.amounts.size, lane.target._cost)
    hasty = method not in SOLVED_METHODS or is_asked_once.get()
    return over_lanes(kernel, (sample, estimator), lane, cost, with_body, method, hasty=hasty)


def with_dependence(path: FittedPath, lane: Lane, with_body: bool) -> Lane:
    """The lane with the design effect of its target, if the claims come in clusters."""
    if path.sample.clusters is None:
        return lane
    shared, own = (path.sample.whole(), path.estimator), lane._replace(argument=None, scouts=None)
    cost = max(shared[0].amounts.size, lane.target._cost)
    return lane._replace(dependence=over_lanes(dependence_kernel, shared, own, cost, with_body))


def reaches_body(path: FittedPath, target: Target, shape: tuple[int, ...]) -> Any:
    parts = (target, path.threshold, path.estimate.probability, path.estimate.status)
    # Concrete JAX arrays would compare in float32 outside an x64 context.
    parts = jax.tree.map(lambda leaf: leaf if is_traced(leaf) else np.asarray(leaf), parts)
    wide, threshold, probability, status = spread(parts, shape)
    deep = wide._reaches_body(threshold, probability)
    if deep is None:
        status = _answer(path, estimate_kernel, None, _lane(path, target), False)[1]
        return spread(status == Status.UNDEFINED, shape)
    return deep & (status == Status.OK) if is_traced(deep) else deep


def _bound(shared: Shared, lane: Lane, with_body: bool) -> Lane:
    def example() -> Tail:
        parts = lane.cut, lane.estimate, lane.rate
        single = map_varying(lambda leaf: jax.ShapeDtypeStruct((), leaf.dtype), parts)
        with jax.enable_x64(True):
            return _centre.eval_shape(shared, *single, with_body, lane.target._needs_top)

    return lane._replace(target=lane.target._bound(example))


@partial(jax.jit, static_argnums=(4, 5))
def _centre(
    shared: Shared, cut: Cut, estimate: Estimate, rate: Rate | None, with_body: bool, with_top: bool
) -> Tail:
    return Fitted(shared[1], split_at(shared, cut), estimate, with_body, with_top, rate).centre
