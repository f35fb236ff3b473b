"""How a question is put to a fitted path: which rows it reads, and how many k run together."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array, lax

from jaxtail._base.boundary import is_traced, require_x64, to_host
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import map_varying
from jaxtail._base.status import Status
from jaxtail._estimators.base import Estimate
from jaxtail._estimators.kernels import Lane, Shared, estimate_kernel
from jaxtail._estimators.path import FittedPath
from jaxtail._estimators.regions import Fitted, reweights
from jaxtail._numerics.control import any_lane
from jaxtail._numerics.lanes import common_shape, over_lanes, spread
from jaxtail._numerics.order import namespace
from jaxtail._tails.tail import Tail
from jaxtail._targets.base import Target

# Series pay for themselves over this many k, and hold about 40 numbers a row.
_LONG_PATH = 16
_MOST_SERIES_ROWS = 1 << 18


def ask(
    path: FittedPath, kernel: Callable[..., Any], target: Target, argument: Any, method: Any
) -> Any:
    """Run a kernel on every lane. The body costs O(n), so only lanes that need it get it."""
    if is_traced(path.k, path.estimate, target, argument):
        require_x64()
    if np.ndim(path.sample.n) or path.sample.amounts.ndim > 1:
        raise ArgumentError("this is a batch of fits from vmap; ask it inside the same vmap")
    lane = Lane(path.k, path.estimate, target, argument)

    def answer(with_body: bool) -> Any:
        sample, estimator = path.sample, path.estimator
        weighted = method is not None and reweights(estimator, sample, method, target._needs_top)
        sample = sample.whole() if with_body or weighted else sample.lean()
        long_path = path.k.size >= _LONG_PATH and sample.amounts.size <= _MOST_SERIES_ROWS
        if long_path and not (with_body or weighted):
            sample = sample.for_path(method)
        summary = method is None or (sample.scheme == "complete" and method != "tilting")
        light = summary and estimator.closed_form(sample) and not (with_body or target._needs_top)
        cost = 1 if light else sample.amounts.size
        return _over_lanes(kernel, (sample, estimator), lane, cost, with_body, method)

    deep = reaches_body(path, target, common_shape(lane))
    if is_traced(deep):
        shallow = answer(False)
        detailed = lax.cond(any_lane(deep), lambda: answer(True), lambda: shallow)
    elif np.all(deep) or not np.any(deep):
        return answer(bool(np.all(deep)))
    else:
        shallow, detailed = answer(False), answer(True)
    merged = jax.tree.map(lambda a, b: namespace(deep, a).where(deep, a, b), detailed, shallow)
    return merged if is_traced(merged) else jax.tree.map(to_host, merged)


def reaches_body(path: FittedPath, target: Target, shape: tuple[int, ...]) -> Any:
    parts = (target, path.threshold, path.estimate.probability, path.estimate.status)
    # Concrete JAX arrays would compare in float32 outside an x64 context.
    parts = jax.tree.map(lambda leaf: leaf if is_traced(leaf) else np.asarray(leaf), parts)
    wide, threshold, probability, status = spread(parts, shape)
    deep = wide._reaches_body(threshold, probability)
    if deep is None:
        lane = Lane(path.k, path.estimate, target)
        shared, cost = (path.sample.lean(), path.estimator), path.sample.window
        status = _over_lanes(estimate_kernel, shared, lane, cost, False, None)[1]
        return spread(status == Status.UNDEFINED, shape)
    return deep & (status == Status.OK) if is_traced(deep) else deep


def _over_lanes(
    kernel: Callable[..., Any], shared: Shared, lane: Lane, cost: int, with_body: bool, method: Any
) -> Any:
    def example() -> Tail:
        single = map_varying(lambda leaf: jax.ShapeDtypeStruct((), leaf.dtype), lane[:2])
        with jax.enable_x64(True):
            return _centre.eval_shape(shared, *single, with_body, lane.target._needs_top)

    bound = lane._replace(target=lane.target._bound(example))
    return over_lanes(kernel, shared, bound, cost, with_body, method)


@partial(jax.jit, static_argnums=(3, 4))
def _centre(shared: Shared, k: Array, estimate: Estimate, with_body: bool, with_top: bool) -> Tail:
    sample, estimator = shared
    return Fitted(estimator, estimator.split(sample, k), estimate, with_body, with_top).centre
