"""Running a function of one k over a whole path, as one compiled program or lane by lane."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxtail._base.boundary import is_traced, padded_size, run, to_host
from jaxtail._base.compilation import compiled, is_plain
from jaxtail._base.errors import ArgumentError
from jaxtail._base.progress import working
from jaxtail._base.pytree import map_varying, varying, with_varying
from jaxtail._numerics.control import map_lanes
from jaxtail._numerics.order import namespace

# Lanes run in batches of about this many numbers, which keeps them in the processor's cache.
_BATCH_CELLS = 1 << 16
_LARGEST_BATCH = 2048
# One lane of so few rows takes about as long to call as to run, optimised or not.
_MOST_HASTY_ROWS = 1024
# So few lanes take turns on the programs of a single one, sooner than wait for their own.
_MOST_IN_TURN, _MOST_ASKED_ONCE = 8, 256
is_asked_once = ContextVar("is_asked_once", default=False)


@contextmanager
def asked_once() -> Iterator[None]:
    """For work such as a plot, where a path too is quicker in turns than it would compile."""
    token = is_asked_once.set(True)
    try:
        yield
    finally:
        is_asked_once.reset(token)


def common_shape(tree: Any) -> tuple[int, ...]:
    shapes = {getattr(leaf, "shape", ()) for leaf in varying(tree)}
    if len(shapes) == 1:
        return shapes.pop()
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise ArgumentError(
            f"k and the other arguments have shapes {sorted(shapes - {()})}, which do not "
            "broadcast; for every pair, give one of them an extra axis, as in values[:, None]"
        ) from None


def spread(tree: Any, shape: tuple[int, ...]) -> Any:
    """Broadcast every leaf that is not a scalar."""
    if not shape:
        return tree
    return map_varying(
        lambda leaf: namespace(leaf).broadcast_to(leaf, shape) if np.ndim(leaf) else leaf, tree
    )


def takes_turns(shared: Any, lanes: Any) -> bool:
    most = _MOST_ASKED_ONCE if is_asked_once.get() else _MOST_IN_TURN
    return 0 < math.prod(common_shape(lanes)) <= most and is_plain(shared, lanes)


def in_turn(function: Callable[[Any], Any], lanes: Any) -> Any:
    """``function(lane)`` for every element of concrete lanes, in a loop on the host."""
    shape = common_shape(lanes)
    if not shape:
        return run(function, lanes)
    lanes = spread(map_varying(np.asarray, lanes), shape)
    with working("computing"):
        results = [run(function, _lane_at(lanes, place)) for place in np.ndindex(shape)]
    columns = zip(*map(varying, results), strict=True)
    return with_varying(results[0], [to_host(np.reshape(column, shape)) for column in columns])


def _lane_at(lanes: Any, place: tuple[int, ...]) -> Any:
    return map_varying(lambda leaf: leaf[place if leaf.ndim else ()], lanes)


def over_lanes(
    function: Callable[..., Any],
    shared: Any,
    lanes: Any,
    cost: int,
    *options: Any,
    hasty: bool = True,
) -> Any:
    """``function(shared, lane, *options)`` for every element of the lanes' common shape.

    ``cost`` is how many rows one lane reads. The function and the options are compilation keys.
    Unless ``hasty``, even the program for one small lane is optimised.
    """
    shape = common_shape(lanes)
    single = partial(
        compiled(_each_lane, hasty and cost <= _MOST_HASTY_ROWS),
        function=function,
        options=options,
        batch=0,
    )
    if not shape:
        return run(single, shared, lanes)
    if takes_turns(shared, lanes):
        return in_turn(partial(single, shared), lanes)
    count = math.prod(shape)
    size = count if is_traced(shared, lanes) else _lane_bucket(count)

    def flatten(leaf: Any) -> Any:
        if not np.ndim(leaf):
            return leaf
        return namespace(leaf).pad(leaf.ravel(), (0, size - count), "edge")

    batch = min(max(_BATCH_CELLS // cost, 1), _LARGEST_BATCH)
    flat = map_varying(flatten, spread(lanes, shape))
    results = run(
        compiled(_each_lane), shared, flat, function=function, options=options, batch=batch
    )
    return map_varying(lambda leaf: leaf[:count].reshape(shape), results)


def _lane_bucket(count: int) -> int:
    size = padded_size(count, least=16)
    return size * 3 // 4 if 64 < count <= size * 3 // 4 else size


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
