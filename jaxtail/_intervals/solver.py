"""Newton's method on the Lagrange condition: grad(statistic) = multiplier * grad(target).

An interval's end and a point of the profile curve both meet that condition. They differ in what
fixes the multiplier, which is the ``StepRule``.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxtail._intervals.quadratic_model import (
    QuadraticModel,
    combine,
    inner,
    longest,
    quadratic_model,
)
from jaxtail._intervals.region import Point, Problem
from jaxtail._numerics.control import select

_MOST_STEPS = 200
# On a step's squared length, in units of the statistic. What is left after it is far smaller.
_TOLERANCE = 1e-12
# Rounding in a rough target's slope, or a contour that nearly follows the target's level set, may
# keep a search from that. After so many steps a looser one will do.
_LOOSE_TOLERANCE, _ROUGH_STEPS, _SLOW_STEPS = 1e-7, 15, 150
# Along a ridge the statistic has no curvature, and without the target's, steps overshoot for ever.
# A search that is still near the estimate after so many steps is damped.
_UNDAMPED_STEPS, _NEAR, _DAMPING = 30, 3.0, 2.0
_FARTHEST_DENSE = 20.0
_FARTHEST_ROW = 200.0
_MOST_SURROGATE_GROWTH = 100.0


class Outcome(IntEnum):
    RUNNING = 0
    CONVERGED = 1
    SETTLED = 2  # the step rule knew the answer without reaching the contour
    ESCAPED = 3  # the search ran to the edge of the parameter space


class Products(NamedTuple):
    """Inner products in the inverse metric: of each gradient with itself, and of the two."""

    objective: Array
    mixed: Array
    constraint: Array


class StepControl(NamedTuple):
    multiplier: Array
    usable: Array  # if not, the search steps back
    settled: Array


# From the quadratic model, whether the search has diverged, and the last usable value.
StepRule = Callable[[QuadraticModel, Products, Array, Array], StepControl]


class Solution(NamedTuple):
    """``sensitivity`` is d statistic / d target along the profile; ``drift`` tells, after an
    escape, how much the target was still changing. ``error`` is the standard error, which the first
    step shows if the search starts at the estimate; otherwise it is NaN."""

    point: Point
    outcome: Array
    sensitivity: Array
    drift: Array
    error: Array


class Search(NamedTuple):
    anchor: Point
    step: Point
    fraction: Array
    value: Array
    steps: Array
    outcome: Array
    sensitivity: Array
    drift: Array
    first_surrogate: Array
    error: Array

    @property
    def point(self) -> Point:
        return combine(self.fraction, self.step, self.anchor)

    @property
    def running(self) -> Array:
        return (self.outcome == Outcome.RUNNING) & (self.steps < _MOST_STEPS)

    def model_of(self, problem: Problem) -> QuadraticModel:
        point = self.point
        if point.rows is None or not point.dense:
            return quadratic_model(problem, point)
        circling = (self.steps >= _UNDAMPED_STEPS) & (longest(Point(point.dense)) < _NEAR)
        return quadratic_model(problem, point, _DAMPING * circling)

    @property
    def solution(self) -> Solution:
        return Solution(self.point, self.outcome, self.sensitivity, self.drift, self.error)


def solve(problem: Problem, rule: StepRule, start: Point) -> Solution:
    """Search from a point near the estimate. Nothing is differentiated through the iterations."""
    problem, start = lax.stop_gradient((problem, start))
    origin = problem.region.origin
    last = lax.while_loop(
        lambda search: problem.active & search.running,
        lambda search: advance(problem, rule, search, search.model_of(problem)),
        first_search(origin, start),
    )
    found = lax.stop_gradient(last).solution
    # A failure falls back on the origin, so that its NaN cannot spoil the batch's gradients.
    return found._replace(point=select(found.outcome == Outcome.RUNNING, origin, found.point))


def first_search(origin: Point, start: Point) -> Search:
    one, none = jnp.ones(()), jnp.zeros((), int)
    return Search(origin, start, one, jnp.inf * one, none, none, one, one, one, jnp.nan * one)


def advance(problem: Problem, rule: StepRule, search: Search, local: QuadraticModel) -> Search:
    """One step, from the quadratic model at the search's point."""
    point = search.point
    objective, constraint = local.objective_gradient, local.constraint_gradient
    objective_step, constraint_step = local.solve(objective), local.solve(constraint)
    products = Products(
        objective=inner(objective, objective_step),
        mixed=inner(constraint, objective_step),
        constraint=inner(constraint, constraint_step),
    )
    far = _has_diverged(point)
    first_surrogate = search.first_surrogate
    if point.rows is not None and problem.surrogate is not None:
        # A refitted model can reach its own edge while the weights are still moderate.
        first_surrogate = jnp.where(search.steps == 0, local.surrogate, first_surrogate)
        far |= local.surrogate > _MOST_SURROGATE_GROWTH * jnp.maximum(first_surrogate, 0.1)
    control = rule(local, products, far, search.value)
    multiplier = control.multiplier
    step = jax.tree.map(lambda a, b: multiplier * a - b, objective_step, constraint_step)
    length = multiplier * inner(objective, step) - inner(constraint, step)
    stalled = search.steps >= jnp.where(problem.rough, _ROUGH_STEPS, _SLOW_STEPS)
    stop = control.settled | (length < jnp.where(stalled, _LOOSE_TOLERANCE, _TOLERANCE))
    outcome = jnp.where(stop, Outcome.CONVERGED + control.settled, far * Outcome.ESCAPED)
    moving = ~control.settled & (outcome != Outcome.ESCAPED)
    at_estimate = (search.steps == 0) & (longest(point) == 0)
    error = local.standard_error(products.objective / problem.region.widening)
    taken = Search(
        point,
        jax.tree.map(lambda leaf: jnp.where(moving, leaf, 0.0), step),
        jnp.where(outcome == Outcome.RUNNING, _fraction(search, point, step), 1.0),
        local.value,
        search.steps + 1,
        outcome.astype(int),
        multiplier / local.scale,
        local.scale * inner(objective, point),
        first_surrogate,
        jnp.where(at_estimate, error, search.error),
    )
    retreat = search._replace(fraction=0.4 * search.fraction, steps=search.steps + 1)
    sound = control.usable & jnp.isfinite(length + local.statistic) & ~jnp.isnan(local.value)
    return select(sound | control.settled, taken, retreat)


def _has_diverged(point: Point) -> Array:
    far = longest(Point(point.dense)) > _FARTHEST_DENSE if point.dense else jnp.array(False)
    return far if point.rows is None else far | (jnp.abs(point.rows).max() > _FARTHEST_ROW)


def _fraction(search: Search, point: Point, step: Point) -> Array:
    """How much of a step to take: Aitken's relaxation, within a trust radius."""
    ratio = inner(search.step, step) / jnp.maximum(inner(search.step, search.step), 1e-300)
    relaxed = jnp.clip(search.fraction / jnp.maximum(1 - ratio, 1e-3), 0.05, 1.3)
    if point.rows is None:
        # Full steps keep Newton's convergence quadratic.
        relaxed = jnp.where(relaxed > 0.75, 1.0, relaxed)
    return jnp.minimum(relaxed, jnp.maximum(1.0, 0.3 * longest(point)) / longest(step))
