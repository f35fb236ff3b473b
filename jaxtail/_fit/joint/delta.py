"""Intervals from an estimate and its standard error, by the library's own methods."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.compilation import compiled
from jaxtail._base.pytree import common_shape, pytree, static, with_trailing_axes
from jaxtail._base.results import Interval, Table
from jaxtail._base.types import Floats, Method, Statuses
from jaxtail._fit.base import (
    EndsWithStatus,
    Estimand,
    WithStatus,
)
from jaxtail._intervals.interval_status import Solver, solve_ends, solve_statistic
from jaxtail._intervals.region import Point, Problem, Region
from jaxtail._numerics.batching import over_points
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


def delta_methods(allowed: Range) -> tuple[Method, ...]:
    return ("normal", "log-normal") if allowed[0] < 0 else ("log-normal", "normal")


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
def _solve(points: tuple[Array, ...], *, solver: Solver, method: str, allowed: Range) -> Any:
    def one(point: tuple[Array, ...]) -> tuple[Array, ...]:
        estimate, error, status, argument = point
        problem = Problem(
            _Gaussian(estimate, error), jax.tree_util.Partial(jnp.asarray), None, jnp.array(True)
        )
        return solver(problem, estimate, status, argument, method, allowed)

    return over_points(one, points)


@dataclass(frozen=True)
class NormalEstimand(Estimand):
    """Estimates with standard errors. ``report`` warns of statuses that they did not have."""

    estimates: Floats
    errors: Floats
    status: Statuses
    allowed: Range
    report: Callable[[str, Any], None]
    label: Callable[..., Interval]

    def margin(self, place: int) -> "NormalEstimand":
        """One estimate alone. Its failures are the whole's, which has warned of them."""
        parts: Any = self.estimates, self.errors, self.status
        own = (part[place] for part in parts)
        return NormalEstimand(*own, self.allowed, lambda *_: None, self.label)  # type: ignore[call-arg]

    def methods(self) -> tuple[Method, ...]:
        return delta_methods(self.allowed)

    def subject(self) -> str:
        return "this result"

    def value(self) -> WithStatus:
        return self.estimates, self.status

    def ends(self, level: Floats, method: Method) -> EndsWithStatus:
        return self._solved(solve_ends, (self.estimates, self.errors, self.status, level), method)

    def curve(self, values: Floats, method: Method) -> WithStatus:
        own = with_trailing_axes((self.estimates, self.errors, self.status), values)
        return self._solved(solve_statistic, (*own, values), method)

    def _solved(self, solver: Solver, points: tuple[Any, ...], method: Method) -> Any:
        common_shape(points)
        return run(_solve, points, solver=solver, method=method, allowed=self.allowed)

    def warn(self, figure: str, status: Statuses, trailing_axes: int = 0) -> None:
        if not is_traced(status):
            worst = np.max(status, axis=tuple(range(-trailing_axes, 0)))
            self.report(f"the {figure}", np.where(worst == self.status, 0, worst))

    def labelled(self, *fields: Any, method: Method) -> Interval:
        return self.label(*fields, method=method)


@pytree
class NamedInterval(Interval):
    """Intervals whose last axis runs over ``names``."""

    names: tuple[str, ...] = static(kw_only=True)

    def table(self) -> Table:
        """One row a result."""
        names = np.broadcast_to(np.array(self.names), np.shape(self.estimate))
        return Table({"name": names.ravel(), **super().table()})

    __repr__ = Interval.__repr__
