"""Which rows may depend on one another: from the user's labels to numbers in the sample's order."""

from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import DataError
from jaxtail._base.frames import as_array, is_missing
from jaxtail._base.validation import as_column
from jaxtail._numerics.order import namespace, order_descending, pad_to, sums_before, take

# With fewer clusters in the tail than this, there is no interval.
FEWEST_CLUSTERS = 5


class Clusters(NamedTuple):
    """``labels`` has a number below the count of rows for each. The others are indexed by k: how
    many clusters the top k fall in, and the sum of the squares of their sizes there."""

    labels: Array
    distinct: Array
    squares: Array

    @classmethod
    def of(cls, codes: Any, keys: list[Any], size: int) -> Self:
        """From codes that are NaN for a row on its own; ``keys`` sort the rows as a sample does."""
        xp = namespace(codes, *keys)
        alone = xp.isnan(codes)
        codes = xp.where(alone, np.inf, codes)
        labels = xp.searchsorted(xp.sort(codes), codes) + alone * (xp.cumsum(alone) - 1)
        labels = take(labels, order_descending(*keys, labels)).astype(int)
        order = xp.argsort(labels, stable=True)
        earlier = xp.arange(labels.size) - xp.searchsorted(labels[order], labels[order])
        earlier = pad_to(earlier[xp.argsort(order)], size)
        return cls(
            pad_to(labels, size), sums_before(1.0 * (earlier == 0)), sums_before(2.0 * earlier + 1)
        )

    def totals(self, values: Array) -> Array:
        """The sum of the rows' values in each cluster; zero for a number that labels none."""
        return jnp.zeros(values.size).at[self.labels].add(values)

    def mean_cluster_size(self, k: Any) -> Any:
        """How many of the top k share a cluster with a typical one of them, itself included."""
        return take(self.squares, k) / namespace(k).maximum(k, 1)


def as_codes(labels: Any, length: int) -> Any:
    """A number for each distinct label, of whatever type, and NaN where a row has none."""
    if isinstance(labels, str) or not hasattr(labels, "__len__") or getattr(labels, "ndim", 1) == 0:
        raise DataError(
            "cluster needs one label a claim, but a single value was given; for blocks of 50 "
            "consecutive rows give np.arange(n) // 50"
        )
    if not isinstance(labels, list | tuple) and is_traced(labels):
        return as_column(labels, "cluster", length)
    values = np.asarray(labels, object) if isinstance(labels, list | tuple) else as_array(labels)
    if values.dtype.kind == "O":
        blank = [is_missing(label) or label == "" for label in values.ravel()]
        missing, values = np.reshape(blank, values.shape), values.astype(str)
    else:
        missing = values == values.dtype.type() if values.dtype.kind in "US" else values != values
    codes = np.unique(values, return_inverse=True)[1].reshape(values.shape)
    return as_column(np.where(missing, np.nan, codes), "cluster", length)


def shares_a_label(codes: np.ndarray) -> bool:
    named = codes[~np.isnan(codes)]
    return np.unique(named).size < named.size
