"""How much less the claims say of a target because they come in clusters.

The design effect is the variance of the target's influence summed by cluster, over its variance
by row. Dividing a region's statistic by it gives the sandwich variance to a normal interval, and
Rao and Scott's (1981) correction to a likelihood ratio.
"""

from typing import Any, NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._intervals.region import Point, Region
from jaxtail._intervals.student import student_widening
from jaxtail._numerics.order import take
from jaxtail._schemes.clusters import Clusters

_EXACT = 1e12
# The worst case weighs as much as this many clusters of the tail.
_CAUTION = 3.0


class Dependence(NamedTuple):
    """The design effect to use, the one that the claims show, and its degrees of freedom."""

    effect: Array
    shown: Array
    freedom: Array

    @classmethod
    def of(cls, influence: Array, clusters: Clusters, k: Array) -> Self:
        """A few large clusters carry most of the variance, and a sample usually lacks them.

        Each allowance for that vanishes for clusters of one row, or of equally many copies of one.
        """
        influence /= jnp.maximum(jnp.abs(influence).max(), 1e-300)
        joint, apart = clusters.totals(influence) ** 2, clusters.totals(influence**2)
        plain, mean_cluster_size = jnp.maximum(apart.sum(), 1e-30), clusters.mean_cluster_size(k)
        shown = jnp.maximum(joint.sum() / plain, 0.05)
        # A cluster with more than its share of the tail draws the fit towards itself.
        even = 1 / jnp.maximum(take(clusters.distinct, k), 1)
        shares = clusters.totals(1.0 * (jnp.arange(influence.size) < k)) / jnp.maximum(k, 1)
        joint /= (1 - jnp.maximum(shares - even, 0.0)) ** 2
        total, unevenness = jnp.maximum(joint.sum(), 1e-30), shares @ shares - even
        # Below 1 is far likelier to be noise than claims that offset one another. At worst, the
        # claims that share a cluster in the tail are copies, and the effect is their mean number.
        effect = jnp.maximum(total / plain, 1.0)
        doubt = _CAUTION * mean_cluster_size / (_CAUTION * mean_cluster_size + k)
        effect *= jnp.maximum(mean_cluster_size / effect, 1.0) ** doubt
        # Satterthwaite's degrees of freedom, from the variance of log(effect).
        variance = jnp.sum((joint / total - apart / plain) ** 2) + 4 * unevenness
        return cls(effect, shown, 2 / jnp.maximum(variance, 2 / _EXACT))

    @classmethod
    def of_rows(cls, influence: Array, weights: Array | None) -> Self:
        """Independent rows have no effect, but a few large ones may carry most of the variance."""
        weights = jnp.ones(influence.size) if weights is None else weights
        each = influence / jnp.where(weights > 0, weights, 1.0)
        squares = (each / jnp.maximum(jnp.abs(each).max(), 1e-300)) ** 2
        variance = weights @ squares**2 / jnp.maximum(weights @ squares, 1e-30) ** 2
        return cls(jnp.ones(()), jnp.ones(()), 2 / jnp.maximum(variance, 2 / _EXACT))

    def allowance(self, level: Array | float) -> Array:
        return student_widening(level, self.freedom)

    def factor(self, level: Array | float) -> Array:
        """What divides the statistic of independent claims."""
        return self.effect * self.allowance(level)


@pytree
class Widened(Region):
    """A region whose statistic is divided by ``factor``, of which ``student`` is Student's part."""

    inner: Region
    factor: Array
    student: Array

    @property
    def widening(self) -> Array:
        return self.student

    @property
    def origin(self) -> Point:
        return self.inner.origin

    @property
    def start(self) -> Point:
        return self.inner.start

    @property
    def boundary_start(self) -> Point | None:
        return self.inner.boundary_start

    def evaluate(self, point: Point) -> tuple[Array, Any]:
        statistic, model = self.inner.evaluate(point)
        return statistic / self.factor, model

    def row_curvature(self, rows: Array) -> Array:
        return self.inner.row_curvature(rows) / self.factor
