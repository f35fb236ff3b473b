"""Intervals from an estimate and its standard error, by the library's own methods."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.compilation import compiled
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Interval, Table
from jaxtail._base.types import Method
from jaxtail._base.validation import as_method
from jaxtail._compare.margins import over_points
from jaxtail._intervals.interval_status import solve_ends
from jaxtail._intervals.region import Point, Problem, Region
from jaxtail._targets.base import Target
from jaxtail._targets.function import Function

Range = tuple[float, float]
ANY_NUMBER: Range = (-np.inf, np.inf)
POSITIVE: Range = (0.0, np.inf)


def range_of(target: Target) -> Range:
    """The values that a target can take; Hill's index is never negative."""
    return ANY_NUMBER if isinstance(target, Function) else (0.0, target._range[1])


def per_row(target: Target) -> str | None:
    """What a column's probabilities and premiums are per, or None if the target has no basis."""
    return "row, zeros included" if target._per_claim else None


def read_method(method: Method | None, allowed: Range, likelihood: bool = False) -> Method:
    every: tuple[Method, ...] = ("likelihood", "log-normal", "normal")
    methods = every if likelihood else every[1:]
    if method is None and not likelihood and allowed[0] < 0:
        return "normal"
    return as_method(method, methods, "this result")


@pytree
class _Gaussian(Region):
    """One coordinate: the distance from the estimate, in standard errors."""

    estimate: Array
    error: Array

    @property
    def origin(self) -> Point:
        return Point((jnp.zeros(()),))

    def evaluate(self, point: Point) -> tuple[Array, Array]:
        return point.dense[0] ** 2, self.estimate + self.error * point.dense[0]


@compiled
def ends(
    estimate: Array, error: Array, status: Array, level: Array, *, method: str, allowed: Range
) -> tuple[Array, Array, Array, Array]:
    """The estimate, the two ends and the status, in the arguments' common shape."""

    def one(point: tuple[Array, ...]) -> tuple[Array, Array, Array, Array]:
        estimate, error, status, level = point
        problem = Problem(
            _Gaussian(estimate, error), jax.tree_util.Partial(jnp.asarray), None, jnp.array(True)
        )
        return solve_ends(problem, estimate, status, level, method, allowed)

    return over_points(one, (estimate, error, status, level))


@pytree
class NamedInterval(Interval):
    """Intervals whose last axis runs over ``names``."""

    names: tuple[str, ...] = static()

    def table(self) -> Table:
        """One row a result."""
        names = np.broadcast_to(np.array(self.names), np.shape(self.estimate))
        return Table({"name": names.ravel(), **super().table()})

    __repr__ = Interval.__repr__
