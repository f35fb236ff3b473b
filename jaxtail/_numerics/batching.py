"""Mapping a function of one element, such as one k, over a batch whose leaves broadcast."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxtail._base.boundary import is_traced, padded_size, run, to_host
from jaxtail._base.compilation import compiled
from jaxtail._base.progress import working
from jaxtail._base.pytree import common_shape, map_varying, varying, with_varying
from jaxtail._base.strategy import Strategy, is_worth_optimising, strategy_for
from jaxtail._numerics.control import vmap_in_chunks
from jaxtail._numerics.order import namespace

# A chunk of elements holds about this many numbers, which keeps it in the processor's cache.
_CHUNK_CELLS = 1 << 16
_LARGEST_CHUNK = 2048


def broadcast_varying(tree: Any, shape: tuple[int, ...]) -> Any:
    """Broadcast every leaf that is not a scalar."""
    if not shape:
        return tree
    return map_varying(
        lambda leaf: namespace(leaf).broadcast_to(leaf, shape) if np.ndim(leaf) else leaf, tree
    )


def map_in_loop(function: Callable[[Any], Any], batch: Any) -> Any:
    """``function(element)`` for every element of a concrete batch, in a loop on the host."""
    shape = common_shape(batch)
    if not shape:
        return run(function, batch)
    batch = broadcast_varying(map_varying(np.asarray, batch), shape)
    with working("computing"):
        results = [run(function, _element_at(batch, place)) for place in np.ndindex(shape)]
    columns = zip(*map(varying, results), strict=True)
    return with_varying(results[0], [to_host(np.reshape(column, shape)) for column in columns])


def _element_at(batch: Any, place: tuple[int, ...]) -> Any:
    return map_varying(lambda leaf: leaf[place if leaf.ndim else ()], batch)


def over_points(function: Callable[[Any], Any], points: Any) -> Any:
    """Apply a function at every element of the leaves' common shape, one at a time.

    Each reads whole columns, so a loop bounds the memory at no cost in speed.
    """
    shape = common_shape(points)
    flat = [jax.numpy.broadcast_to(leaf, shape).ravel() for leaf in varying(points)]
    results = jax.lax.map(lambda own: function(with_varying(points, own)), flat)
    return jax.tree.map(lambda leaf: leaf.reshape(shape + leaf.shape[1:]), results)


def map_batch(
    function: Callable[..., Any],
    shared: Any,
    batch: Any,
    cost: int,
    *options: Any,
    iterates: bool = False,
) -> Any:
    """``function(shared, element, *options)`` for every element of the batch.

    ``cost`` is how many rows one element reads, and ``iterates`` whether the function runs a
    solver's loop. The function and the options are compilation keys.
    """
    shape = common_shape(batch)
    program = compiled(_each_element, is_worth_optimising("element", cost, iterates))
    single = partial(program, function=function, options=options, chunk=0)
    if not shape:
        return run(single, shared, batch)
    if strategy_for(shared, batch) is Strategy.LOOP:
        return map_in_loop(partial(single, shared), batch)
    count = math.prod(shape)
    size = count if is_traced(shared, batch) else _padded_count(count)

    def flatten(leaf: Any) -> Any:
        if not np.ndim(leaf):
            return leaf
        return namespace(leaf).pad(leaf.ravel(), (0, size - count), "edge")

    chunk = min(max(_CHUNK_CELLS // cost, 1), _LARGEST_CHUNK)
    flat = map_varying(flatten, broadcast_varying(batch, shape))
    results = run(
        compiled(_each_element), shared, flat, function=function, options=options, chunk=chunk
    )
    return map_varying(lambda leaf: leaf[:count].reshape(shape), results)


def _padded_count(count: int) -> int:
    size = padded_size(count, least=16)
    return size * 3 // 4 if 64 < count <= size * 3 // 4 else size


def _each_element(
    shared: Any, batch: Any, *, function: Callable[..., Any], options: tuple[Any, ...], chunk: int
) -> Any:
    if not chunk:
        return function(shared, batch, *options)
    results = vmap_in_chunks(
        lambda own: function(shared, with_varying(batch, own), *options),
        [leaf if leaf.ndim else None for leaf in varying(batch)],
        chunk,
    )
    # Every element has returned its own copy of what is unbatched.
    return with_varying(jax.tree.map(lambda leaf: leaf[0], results), varying(results))
