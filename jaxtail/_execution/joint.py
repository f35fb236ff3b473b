"""The rows and coordinates with which several targets are asked about together."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import common_shape
from jaxtail._execution.dispatch import bound, reaches_body
from jaxtail._numerics.batching import map_batch
from jaxtail._questions.correlation import Coordinates, correlation, parameter_correlation
from jaxtail._questions.kernels import (
    Query,
    Shared,
)
from jaxtail._questions.path import FittedPath
from jaxtail._questions.regions import reweights
from jaxtail._targets.base import Target

_MOST_INFLUENCES = 1 << 28


def ask_correlation(path: FittedPath, targets: Sequence[Target]) -> Any:
    """Of every element of every target, in order."""
    shared, queries, common = _together(path, targets, "normal")
    return run(correlation, shared, queries, common=common)


def ask_pair(
    kernel: Callable[..., Any], path: FittedPath, targets: Sequence[Target], given: Any, method: str
) -> Any:
    """A kernel of ``two_targets``, for every element of what is ``given``."""
    shared, queries, common = _together(path, targets, method)
    cost = max(shared[0].amounts.size, *(target._cost for target in targets))
    return map_batch(kernel, (shared, queries), given, cost, common, method, iterates=True)


def _together(
    path: FittedPath, targets: Sequence[Target], method: str
) -> tuple[Shared, tuple[Query, ...], Coordinates]:
    sample, rate = path.sample, path.rate if any(one._needs_years for one in targets) else None
    shapes = [common_shape((path.k, target)) for target in targets]
    in_body = [reaches_body(path, *pair) for pair in zip(targets, shapes, strict=True)]
    with_body = is_traced(in_body) or any(map(np.any, in_body))
    with_body |= rate is not None and sample.hides_losses
    with_top = any(target._needs_top for target in targets)
    common = Coordinates(with_body, with_top, sample.is_clustered or np.size(path.k) > 1)
    shared = _rows_for(path, common, sum(map(math.prod, shapes)), method)
    queries = [Query(path.cut, path.estimate, target, rate) for target in targets]
    frozen = tuple(bound(shared, query, with_body, with_top) for query in queries)
    return shared, frozen, common


def ask_parameter_correlation(path: FittedPath) -> Any:
    """At each k."""
    common = Coordinates(False, False, path.sample.is_clustered)
    query = Query(path.cut, path.estimate, None, None)  # type: ignore[arg-type]
    return run(parameter_correlation, _rows_for(path, common, 1, "normal"), query, common=common)


def _rows_for(path: FittedPath, common: Coordinates, count: int, method: str) -> Shared:
    sample, estimator = path.sample, path.estimator
    if not (any(common) or reweights(estimator, sample, method, False)):
        return sample.resized(sample.window), estimator
    if count * (sample := sample.whole()).amounts.size > _MOST_INFLUENCES:
        raise ArgumentError(
            f"the influence of every claim on each of {count:,} estimates would not fit in memory; "
            "thin out k or the target's arguments"
        )
    return sample, estimator
