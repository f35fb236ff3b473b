"""The empirical tail copula."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import common_shape
from jaxtail._base.types import Floats, Numbers
from jaxtail._base.validation import as_argument, as_counts
from jaxtail._compare.columns import Columns, padded, read_table
from jaxtail._compare.margins import are_amounts, membership, overlap
from jaxtail._numerics.batching import over_points
from jaxtail._numerics.order import sort_descending


def tail_copula(table: Columns, x: Numbers = 1.0, y: Numbers = 1.0, *, k: Numbers) -> Floats:
    """How often two columns are extreme together.

    Entry ``[j, l]`` is the number of rows among both the ``k x`` largest of column j and the
    ``k y`` largest of column l, divided by k. It estimates the tail copula R(x, y), which lies
    between 0 and min(x, y). R(1, 1) is the chance that one column is extreme given that the other
    is. Independent columns give about ``x y k / n``, not zero.

    Parameters
    ----------
    table : array, data frame or mapping
        As for `compare`.
    x, y : float or array
        Zero or more. Tied rows share the last places of a top, and a fractional ``k x`` counts
        the last row in part, so the result is continuous and ignores row order.
    k : int or array

    Returns
    -------
    array
        The broadcast shape of ``x``, ``y`` and ``k``, followed by (d, d). Under ``jit`` or
        ``vmap``, an entry is NaN if its column is invalid or has too few positive values.

    Examples
    --------
    >>> import jaxtail as jt
    >>> table = {"building": [9, 7, 5, 3, 1], "contents": [8, 1, 6, 0, 2]}
    >>> print(jt.tail_copula(table, k=2))
    [[1.  0.5]
     [0.5 1. ]]
    """
    names, columns = read_table(table)
    x, y = (
        as_argument(value, name, lambda v: (v >= 0) & (v < np.inf), "finite and zero or more")
        for name, value in [("x", x), ("y", y)]
    )
    k = as_counts(k, columns.shape[1] - 1)
    common_shape((x, y, k))
    if not is_traced(columns, x, y, k):
        most = np.max(k * np.maximum(x, y))
        for name, count in zip(names, np.sum(columns > 0, axis=1), strict=True):
            if most > count:
                raise ArgumentError(
                    f"k times x or y reaches {most:g}, but column {name!r} has only {count:,} "
                    "positive values; choose a smaller k"
                )
    return run(_tail_copula, padded(columns), x, y, k)


@compiled
def _tail_copula(columns: Array, x: Array, y: Array, k: Array) -> Array:
    ordered = sort_descending(columns)
    positive = jnp.where(are_amounts(columns), jnp.sum(columns > 0, axis=1), -1)

    def tops(count: Array) -> Array:
        member = jax.vmap(membership, (0, 0, None))(columns, ordered, count)
        return jnp.where(((count >= 0) & (count <= positive))[:, None], member, jnp.nan)

    def at(point: tuple[Array, ...]) -> Array:
        x, y, k = point
        return overlap(tops(k * x), tops(k * y)) / jnp.where(k > 0, k, jnp.nan)

    return over_points(at, (x, y, k))
