"""Order statistics, on the host for NumPy input and traced otherwise."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax


def namespace(*arrays: Any) -> Any:
    """NumPy, unless one of the arrays is JAX's: host code needs no compilation."""
    return jnp if any(isinstance(array, jax.Array) for array in arrays) else np


@jax.custom_jvp
def sort_descending(values: Array) -> Array:
    """Sort non-negative doubles downwards along the last axis.

    Their bit patterns order as they do, and XLA sorts integers several times faster.
    """
    bits = lax.bitcast_convert_type(jnp.abs(values), jnp.int64)
    return lax.bitcast_convert_type(-lax.sort(-bits, is_stable=False), jnp.float64)


@sort_descending.defjvp
def _sort_descending_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    order = jnp.argsort(-primals[0], axis=-1)
    return (
        jnp.take_along_axis(primals[0], order, axis=-1),
        jnp.take_along_axis(tangents[0], order, axis=-1),
    )


def split_largest(values: Any, count: int) -> tuple[Any, Any]:
    """The ``count`` largest of non-negative values, sorted downwards, and the rest in any order.

    On the host, zeros make up the count if there are too few values.
    """
    if isinstance(values, jax.Array):
        ordered = sort_descending(values)
        return ordered[:count], ordered[count:]
    # One buffer serves throughout: on long samples a copy costs a quarter as much as the sort.
    buffer = np.zeros(max(count, values.size))
    negated = np.negative(values, out=buffer[: values.size])
    if 2 * count < values.size:
        negated.partition(count)
        negated[:count].sort()
    else:
        negated.sort()
    np.abs(negated, out=negated)
    return buffer[:count], buffer[count:]


def order_descending(*keys: Any) -> Any:
    """The row order that sorts non-negative keys downwards; later keys break ties."""
    if namespace(*keys) is np:
        return np.lexsort(keys[::-1])[::-1]
    bits = [
        -lax.bitcast_convert_type(jnp.abs(lax.stop_gradient(key).astype(float)), jnp.int64)
        for key in map(jnp.asarray, keys)
    ]
    rows = jnp.arange(bits[0].size, dtype=jnp.int32)
    return lax.sort((*bits, rows), num_keys=len(bits), is_stable=False)[-1]


def count_above(descending: Any, values: Any, inclusive: bool = False) -> Any:
    """How many entries of a downward-sorted array exceed (or also equal) each value."""
    xp = namespace(descending, values)
    return xp.searchsorted(-descending, -values, side="right" if inclusive else "left")


def sums_before(values: Any) -> Any:
    """Entry j is the sum of ``values[:j]``; there is one more entry than there are values."""
    if namespace(values) is jnp:
        return jnp.concatenate([jnp.zeros(1, values.dtype), jnp.cumsum(values)])
    sums = np.zeros(values.size + 1, values.dtype)
    np.cumsum(values, out=sums[1:])
    return sums


def sums_from(values: Any) -> Any:
    """Entry j is the sum of ``values[j:]``; there is one more entry than there are values."""
    return sums_before(values[::-1])[::-1]


class _Run(np.ndarray):
    """Consecutive indices, which remember the slice that they equal. Derived arrays do not."""

    rows: slice | None = None


def mark_run(index: Any) -> Any:
    """Let ``take`` return a view in place of a copy, if a long host index is consecutive."""
    if namespace(index) is jnp or np.ndim(index) != 1 or index.size < 4096:
        return index
    if index[-1] - index[0] != index.size - 1 or not (index[1:] > index[:-1]).all():
        return index
    run = index.view(_Run)
    run.rows = slice(index[0], index[-1] + 1)
    return run


def take(values: Any, index: Any) -> Any:
    """``values[index]`` for an index in range, where either may be traced."""
    if namespace(values, index) is np:
        return values[getattr(index, "rows", None) or index]
    return jnp.asarray(values).at[index].get(mode="clip", wrap_negative_indices=False)


def pad_to(values: Any, size: int, fill: Any = 0) -> Any:
    """Lengthen a vector to ``size``."""
    if values.size >= size:
        return values
    xp = namespace(values)
    return xp.concatenate([values, xp.full(size - values.size, fill, values.dtype)])
