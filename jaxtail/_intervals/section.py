"""The part of a region on which one target has a given value.

A second target's profile over it is the joint profile of the two, and that target's ends over it
are two points on the boundary of their confidence region.
"""

from collections.abc import Callable
from typing import Any, Self

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxtail._base.pytree import pytree
from jaxtail._intervals.quadratic_model import combine, inner, quadratic_model
from jaxtail._intervals.region import Point, Problem, Region
from jaxtail._numerics.roots import implicit_root

# In standard errors.
_STRIDE, _TOLERANCE = 1.0, 1e-13
_MOST_STEPS = 70


@pytree
class Section(Region):
    """Each point slides along ``direction``, which is one standard error long, until the target
    has the value ``wanted``. A penalty holds the idle coordinate, ``across @ point``, at zero."""

    whole: Region
    target: Callable[[Any], Array]
    wanted: Array
    direction: Point
    across: Point

    @classmethod
    def of(cls, problem: Problem, wanted: Array) -> Self:
        local = quadratic_model(lax.stop_gradient(problem), problem.region.origin)
        slope, step = local.objective_gradient, local.solve(local.objective_gradient)
        length = jnp.sqrt(2 * inner(slope, step))
        direction = jax.tree.map(lambda leaf: 2 * leaf / length, step)
        across = jax.tree.map(lambda leaf: leaf / length, slope)
        return cls(problem.region, problem.target, wanted, direction, across)

    @property
    def origin(self) -> Point:
        return self.whole.origin

    def evaluate(self, point: Point) -> tuple[Array, Any]:
        """NaN if no slide reaches the value."""

        def moved(distance: Array) -> tuple[Array, Any]:
            return self.whole.evaluate(combine(distance, self.direction, point))

        def miss(distance: Array) -> Array:
            return self.target(moved(distance)[1]) - self.wanted

        distance = implicit_root(miss, jnp.zeros(()), _nearest_root)
        statistic, model = moved(distance)
        reached = jnp.isclose(self.target(model), self.wanted, rtol=1e-6, atol=1e-12)
        return jnp.where(reached, statistic + inner(self.across, point) ** 2, jnp.nan), model

    def row_curvature(self, rows: Array) -> Array:
        return self.whole.row_curvature(rows)


def _nearest_root(miss: Callable[[Array], Array], start: Array) -> Array:
    """Walk until the sign changes, and then halve. Far away the target need not be monotone."""

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, low, high = state
        middle = jnp.where(
            jnp.isinf(low), high - _STRIDE, jnp.minimum(low + _STRIDE, (low + high) / 2)
        )
        middle = jnp.where(count == 0, start, middle)
        gap = miss(middle)
        below = jnp.where(jnp.isnan(gap), middle < start, gap <= 0)
        return count + 1, jnp.where(below, middle, low), jnp.where(below, high, middle)

    def running(state: tuple[Array, Array, Array]) -> Array:
        return (state[0] < _MOST_STEPS) & (state[2] - state[1] > _TOLERANCE)

    far = jnp.full((), jnp.inf)
    _, low, high = lax.while_loop(running, step, (jnp.zeros((), int), -far, far))
    return jnp.where(jnp.isinf(low), high, low)
