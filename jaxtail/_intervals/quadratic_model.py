"""The quadratic model of a problem at one point, from automatic differentiation.

A step d solves H d = multiplier * objective_gradient - constraint_gradient, where H is the Hessian
of the Lagrangian. This is sequential quadratic programming (Nocedal and Wright, 2006, chapter 18).
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxtail._intervals.region import Point, Problem
from jaxtail._numerics.control import select
from jaxtail._numerics.order import namespace
from jaxtail._numerics.small import Matrix, Vector, dot, expand, factor


class QuadraticModel(NamedTuple):
    """The constraint is on the statistic, and the objective is the target or its surrogate.

    The objective's gradient has been divided by ``scale``, its largest entry.

    ``solve`` applies the inverse of the metric: the Hessian of the Lagrangian, or as much of it
    as is cheap and positive definite.
    """

    statistic: Array
    value: Array
    surrogate: Array
    constraint_gradient: Point
    objective_gradient: Point
    scale: Array
    solve: Callable[[Point], Point]

    def standard_error(self, square: Array) -> Array:
        """At the estimate, from the objective gradient's ``square`` in the inverse metric.

        The statistic's curvature there is twice the information.
        """
        error = self.scale * jnp.sqrt(jnp.where(square == 0, 1.0, 2 * square))
        return jnp.where(error <= 1e-13 * jnp.abs(self.value), 0.0, error)


def inner(left: Point, right: Point) -> Array:
    products = jax.tree.map(lambda a, b: jnp.sum(a * b), left, right)
    return reduce(operator.add, jax.tree.leaves(products))


def longest(point: Point) -> Array:
    return reduce(jnp.maximum, [jnp.max(jnp.abs(leaf)) for leaf in jax.tree.leaves(point)])


def combine(weight: Array | float, scaled: Point, added: Point) -> Point:
    return jax.tree.map(lambda a, b: weight * a + b, scaled, added)


def quadratic_model(problem: Problem, point: Point, damping: Array | float = 0.0) -> QuadraticModel:
    """``damping`` is Levenberg's, for a problem with a coordinate for every row."""
    if point.rows is not None:
        return _by_row(problem, point, damping)
    return _costly(problem, point) if problem.costly else _dense(problem, point)


def _unit(slope: Point) -> tuple[Point, Array, Array]:
    """Only the direction of the target's gradient matters, and its square could overflow."""
    scale = jax.lax.stop_gradient(longest(slope))
    shrink = 1 / jnp.where(scale > 1e-300, scale, 1.0)
    return jax.tree.map(lambda leaf: leaf * shrink, slope), scale, shrink


def _dense(problem: Problem, point: Point) -> QuadraticModel:
    statistic, target, surrogate = expand(lambda dense: problem.measure(Point(dense)), point.dense)
    followed = select(jnp.isinf(target.value), surrogate, target)
    slope, scale, shrink = _unit(Point(followed.gradient))
    bend = _level_set_curvature(jax.tree.map(lambda e: e * shrink, followed.hessian), slope.dense)
    length = jnp.maximum(inner(slope, slope), 1.0)
    multiplier = dot(statistic.gradient, slope.dense) / length
    lagrangian = jax.tree.map(lambda a, b: a - multiplier * b, statistic.hessian, bend)
    usable = factor(lagrangian)[1] & (True if problem.curved is None else problem.curved)
    solve, _ = factor(select(usable, lagrangian, statistic.hessian))
    return QuadraticModel(
        statistic.value,
        target.value,
        surrogate.value,
        Point(statistic.gradient),
        slope,
        scale,
        lambda right: Point(solve(right.dense)),
    )


def _level_set_curvature(hessian: Matrix, slope: Vector) -> Matrix:
    """The Hessian without its part along the gradient.

    What is left is the same for every increasing function of the target, so a pole does no harm.
    """
    length = jnp.maximum(dot(slope, slope), 1.0)
    along = dot([dot(row, slope) for row in hessian], slope) / length**2
    return tuple(
        tuple(entry - along * a * b for entry, b in zip(row, slope, strict=True))
        for row, a in zip(hessian, slope, strict=True)
    )


def _costly(problem: Problem, point: Point) -> QuadraticModel:
    """The target's curvature would cost more than the few steps that it saves."""
    (statistic,) = expand(lambda dense: (problem.region.evaluate(Point(dense))[0],), point.dense)

    def followed(stacked: Array) -> tuple[Array, tuple[Array, Array]]:
        _, value, surrogate = problem.measure(Point(tuple(stacked)))
        return jnp.where(jnp.isinf(value), surrogate, value), (value, surrogate)

    gradient, (value, surrogate) = jax.jacfwd(followed, has_aux=True)(jnp.stack(point.dense))
    slope, scale, _ = _unit(Point(tuple(gradient)))
    solve, constraint_gradient = factor(statistic.hessian)[0], Point(statistic.gradient)
    return QuadraticModel(
        statistic.value,
        value,
        surrogate,
        constraint_gradient,
        slope,
        scale,
        lambda right: Point(solve(right.dense)),
    )


def _by_row(problem: Problem, point: Point, damping: Array | float) -> QuadraticModel:
    """With a coordinate for every row, the target's curvature is left out, and steps cost O(n)."""
    (statistic, model), pull = jax.vjp(problem.region.evaluate, point)
    (value, surrogate), pull_target = jax.vjp(problem.read, model)
    infinite = jnp.isinf(value).astype(float)
    (moved,) = pull_target((1 - infinite, infinite))
    still = jax.tree.map(lambda leaf: namespace(leaf).zeros_like(leaf), moved)
    (constraint_gradient,) = pull((jnp.ones(()), still))
    slope, scale, _ = _unit(pull((jnp.zeros(()), moved))[0])
    solve_rows = problem.region.row_solver(point.rows)

    def dense_statistic(dense: Vector) -> Vector:
        return (problem.region.evaluate(Point(dense, point.rows))[0] + damping * dot(dense, dense),)

    solve = factor(expand(dense_statistic, point.dense)[0].hessian)[0] if point.dense else tuple
    return QuadraticModel(
        statistic,
        value,
        surrogate,
        constraint_gradient,
        slope,
        scale,
        lambda right: Point(solve(right.dense), solve_rows(right.rows)),
    )
