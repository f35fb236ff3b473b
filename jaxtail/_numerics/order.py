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
    """The ``count`` largest of non-negative values, sorted downwards, and the rest in any order."""
    if isinstance(values, jax.Array):
        ordered = sort_descending(values)
        return ordered[:count], ordered[count:]
    cut = max(values.size - count, 0)
    if cut < count:
        ordered = np.sort(values)
        return ordered[cut:][::-1], ordered[:cut]
    parted = np.partition(values, cut)
    return np.sort(parted[cut:])[::-1], parted[:cut]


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
    xp = namespace(values)
    return xp.concatenate([xp.zeros(1, values.dtype), xp.cumsum(values)])


def sums_from(values: Any) -> Any:
    """Entry j is the sum of ``values[j:]``; there is one more entry than there are values."""
    return sums_before(values[::-1])[::-1]


def take(values: Any, index: Any) -> Any:
    """``values[index]`` for an index in range, where either may be traced."""
    if namespace(values, index) is np:
        return values[index]
    return jnp.asarray(values).at[index].get(mode="clip", wrap_negative_indices=False)


def pad_to(values: Any, size: int, fill: Any = 0) -> Any:
    """Lengthen a vector to ``size``."""
    if values.size >= size:
        return values
    xp = namespace(values)
    return xp.concatenate([values, xp.full(size - values.size, fill, values.dtype)])
