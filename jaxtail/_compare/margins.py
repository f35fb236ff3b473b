"""The top of each column, and how the tops of two columns depend on each other.

Arrays have one variable along each row here, and may end in padding zeros beyond the first n.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxtail._base.pytree import pytree
from jaxtail._base.status import Status
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.order import sort_descending
from jaxtail._schemes.base import Cut


def membership(column: Array, ordered: Array, count: Array) -> Array:
    """How far each row is among the ``count`` largest: 0 or 1, or a fraction at the threshold.

    Rows tied there share the places that are left, so row order does not matter.
    """
    threshold = ordered[jnp.clip(count.astype(int), 0, column.size - 1)]
    above, tied = column > threshold, column == threshold
    return jnp.where(tied, (count - above.sum()) / tied.sum(), above)


def overlap(first: Array, second: Array) -> Array:
    """The number of rows in both tops, for every pair of variables.

    The lesser membership is the chance that one random draw a row puts it in both. Like a product
    it gives a positive semi-definite matrix, and unlike a product it leaves k on the diagonal.
    """
    return lax.map(lambda top: jnp.minimum(top[None, :], second).sum(axis=1), first)


def are_amounts(column: Array) -> Array:
    return jnp.all((column >= 0) & (column < jnp.inf), axis=-1)


def root(variance: Array) -> Array:
    """A square root whose derivative stays finite at zero."""
    return jnp.where(variance == 0, 0.0, jnp.sqrt(jnp.where(variance == 0, 1.0, variance)))


def with_length(vector: Array, length: Array) -> Array:
    """Rescale a vector, unless it is zero."""
    square = vector @ vector
    return vector * length * lax.rsqrt(jnp.where(square > 0, square, 1.0))


def centred_gram(influence: Array, n: Array) -> Array:
    """The covariance of sums over n independent rows, given each row's terms."""
    total = influence.sum(axis=1)
    return influence @ influence.T - jnp.outer(total, total) / n


@pytree
class Margin:
    """One column, or a stack of them.

    ``score`` is each row's influence on the logarithm of Hill's estimate, scaled to the variance
    1/k that the Pareto model gives it.
    """

    values: Array
    ordered: Array
    k: Array
    threshold: Array
    gamma: Array
    member: Array
    score: Array
    status: Array

    def select(self, column: Array) -> "Margin":
        return jax.tree.map(lambda leaf: leaf[column], self)


def log_excess(values: Array, threshold: Array) -> Array:
    """log(value / threshold) above the threshold, and zero elsewhere."""
    return jnp.log(jnp.where(values > threshold, values / threshold, 1.0))


def fit_margin(values: Array, cut: Cut, n: Array) -> Margin:
    ordered, (k, given) = sort_descending(values), cut
    threshold = ordered[jnp.clip(k, 0, n - 1)] if given is None else given
    status = first_status(
        [
            (~are_amounts(values), Status.INVALID_DATA),
            ((k < 2) | (k + (given is None) > n) | ~(threshold >= 0), Status.INVALID_ARGUMENT),
            (threshold == 0, Status.ZERO_THRESHOLD),
            (ordered[0] == ordered[k - 1], Status.CONSTANT_TAIL),
        ]
    )
    excess = log_excess(values, threshold)
    gamma = jnp.where(status == Status.OK, excess.sum() / k, jnp.nan)
    member = jnp.where(status == Status.OK, membership(values, ordered, k), jnp.nan)
    score = with_length((excess - gamma) * member, k**-0.5)
    return Margin(values, ordered, k, threshold, gamma, member, score, status)
