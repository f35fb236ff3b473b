"""Running a function of one k over a whole path, as one compiled program."""

import math
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxtail._base.boundary import is_traced, padded_size, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import map_varying, varying, with_varying
from jaxtail._numerics.control import map_lanes
from jaxtail._numerics.order import namespace

# Lanes run in batches of about this many numbers, which keeps them in the processor's cache.
_BATCH_CELLS = 1 << 16
_LARGEST_BATCH = 2048


def common_shape(tree: Any) -> tuple[int, ...]:
    shapes = {getattr(leaf, "shape", ()) for leaf in varying(tree)}
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise ArgumentError(
            f"k and the other arguments have shapes {sorted(shapes - {()})}, which do not "
            "broadcast; for every pair, give one of them an extra axis, as in values[:, None]"
        ) from None


def spread(tree: Any, shape: tuple[int, ...]) -> Any:
    """Broadcast every leaf that is not a scalar."""
    return map_varying(
        lambda leaf: namespace(leaf).broadcast_to(leaf, shape) if np.ndim(leaf) else leaf, tree
    )


def over_lanes(
    function: Callable[..., Any], shared: Any, lanes: Any, cost: int, *options: Any
) -> Any:
    """``function(shared, lane, *options)`` for every element of the lanes' common shape.

    ``cost`` is how many rows one lane reads. The function and the options are compilation keys.
    """
    shape = common_shape(lanes)
    if not shape:
        return run(_each_lane, shared, lanes, function=function, options=options, batch=0)
    count = math.prod(shape)
    size = count if is_traced(shared, lanes) else _lane_bucket(count)

    def flatten(leaf: Any) -> Any:
        if not np.ndim(leaf):
            return leaf
        return namespace(leaf).pad(leaf.ravel(), (0, size - count), "edge")

    batch = min(max(_BATCH_CELLS // cost, 1), _LARGEST_BATCH)
    flat = map_varying(flatten, spread(lanes, shape))
    results = run(_each_lane, shared, flat, function=function, options=options, batch=batch)
    return map_varying(lambda leaf: leaf[:count].reshape(shape), results)


def _lane_bucket(count: int) -> int:
    size = padded_size(count, least=16)
    return size * 3 // 4 if 64 < count <= size * 3 // 4 else size


@compiled
def _each_lane(
    shared: Any, lanes: Any, *, function: Callable[..., Any], options: tuple[Any, ...], batch: int
) -> Any:
    if not batch:
        return function(shared, lanes, *options)
    results = map_lanes(
        lambda own: function(shared, with_varying(lanes, own), *options),
        [leaf if leaf.ndim else None for leaf in varying(lanes)],
        batch,
    )
    # Every lane has returned its own copy of what is whole.
    return with_varying(jax.tree.map(lambda leaf: leaf[0], results), varying(results))
