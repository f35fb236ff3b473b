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
from jaxtail._schemes.clusters import Clusters

_EXACT = 1e12


class Dependence(NamedTuple):
    """The design effect, and the degrees of freedom with which it is known."""

    effect: Array
    freedom: Array

    @classmethod
    def of(cls, influence: Array, clusters: Clusters) -> Self:
        """Clusters of one row, or of copies of one, leave no doubt about the effect. One below 1
        is far likelier to be noise than claims that offset one another."""
        influence /= jnp.maximum(jnp.abs(influence).max(), 1e-300)
        joint, apart = clusters.totals(influence) ** 2, clusters.totals(influence**2)
        total, plain = jnp.maximum(joint.sum(), 1e-30), jnp.maximum(apart.sum(), 1e-30)
        # Satterthwaite's degrees of freedom, from the delta method's variance of log(effect).
        variance = jnp.sum((joint / total - apart / plain) ** 2)
        return cls(jnp.maximum(total / plain, 1.0), 2 / jnp.maximum(variance, 2 / _EXACT))

    def widening(self, level: Array | float) -> Array:
        return student_widening(level, self.freedom)


@pytree
class Widened(Region):
    """A region whose statistic is divided by ``factor``."""

    inner: Region
    factor: Array

    @property
    def origin(self) -> Point:
        return self.inner.origin

    @property
    def start(self) -> Point:
        return self.inner.start

    @property
    def outpost(self) -> Point | None:
        return self.inner.outpost

    def evaluate(self, point: Point) -> tuple[Array, Any]:
        statistic, model = self.inner.evaluate(point)
        return statistic / self.factor, model

    def row_curvature(self, rows: Array) -> Array:
        return self.inner.row_curvature(rows) / self.factor
