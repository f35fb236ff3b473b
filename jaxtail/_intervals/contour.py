"""Intervals from a statistic: the least and greatest target where it is at most chi-square.

Derivatives come from the envelope theorem: at a solution the point may be held fixed, and the
Lagrangian differentiated in everything else.
"""

from dataclasses import replace

import jax.numpy as jnp
from jax import Array, lax

from jaxtail._intervals.multistart import Starts, find_starts
from jaxtail._intervals.quadratic_model import QuadraticModel
from jaxtail._intervals.region import Ends, Point, Problem, normal_quantile
from jaxtail._intervals.solver import (
    Outcome,
    Products,
    Search,
    Solution,
    StepControl,
    StepRule,
    advance,
    solve,
)
from jaxtail._numerics.control import once_differentiable, select

# The statistics at which to look for the edge of a plateau; beyond the last it counts as endless.
_WIDENING = (1.0, 4.0, 16.0, 64.0, 256.0)


def _flat(problem: Problem, local: QuadraticModel, products: Products) -> Array:
    """Whether one standard error moves the target by no more than rounding."""
    spread = local.scale * jnp.sqrt(products.objective)
    rounding = jnp.where(problem.rough, 1e-9, 1e-13) * jnp.abs(local.value)
    return jnp.isfinite(local.value) & (spread <= rounding + 1e-300)


def contour_ends(problem: Problem, level: Array) -> Ends:
    below, above = problem.distances(level)
    same = problem.calibration is None
    starts = _starts(problem, (below if same else jnp.minimum(below, above))[None] ** 2)
    boundary_start = problem.region.boundary_start
    searches = 2 if boundary_start is None else 3

    def end(search: Array) -> tuple[Array, Array]:
        sign, again = jnp.where(search > 0, 1.0, -1.0), search == 2
        critical = (below if same else jnp.where(search > 0, above, below)) ** 2
        rule = _to_contour(critical, sign, problem)
        start = _start(problem, starts, sign)
        if boundary_start is not None:
            start = select(again, boundary_start, start)
        solution = solve(problem, rule, start)
        found = _end(problem, critical, sign, solution, *problem.measure(solution.point)[:2])
        return found, solution.error

    # One after the other: the search compiles once, and each side takes only its own steps.
    (low, high, *others), errors = lax.map(end, jnp.arange(searches))
    high = jnp.fmax(high, others[0]) if others else high
    return Ends(once_differentiable(low), once_differentiable(high), errors[0])


def contour_step(
    problem: Problem, level: Array, sign: Array, search: Search
) -> tuple[Search, Array]:
    """The search one step on, for a caller that runs the loop; or its end, if it has stopped.

    The target is read at the search's point alone.
    """
    critical, local = normal_quantile(level) ** 2, search.model_of(problem)
    end = _end(problem, critical, sign, search.solution, local.statistic, local.value)
    return advance(problem, _to_contour(critical, sign, problem), search, local), end


def _to_contour(critical: Array, sign: Array, problem: Problem) -> StepRule:
    fixed, negligible = lax.stop_gradient(critical), problem.negligible
    # A bound may only just meet the contour, and leave next to no room on it.
    least = (0.01 if problem.region.boundary_start is None else 1e-8) * fixed

    def rule(local: QuadraticModel, products: Products, far: Array, _: Array) -> StepControl:
        # The multiplier that puts the step on the contour of the quadratic model.
        room = jnp.maximum(2 * (fixed - local.statistic) + products.constraint, least)
        inside, flat = local.statistic <= fixed, _flat(problem, local, products)
        if negligible is not None:
            flat |= (sign < 0) & (local.value <= lax.stop_gradient(negligible))
        settled = inside & (flat | (sign * local.value == jnp.inf))
        usable = ~flat & (~far | (local.statistic <= 1.01 * fixed))
        return StepControl(sign * jnp.sqrt(room / products.objective), usable, settled)

    return rule


def _starts(problem: Problem, contours: Array) -> Starts | None:
    """Points just inside the contours, where a search that reaches another plateau may rest."""
    if problem.multistart is None:
        return None

    def extreme(auxiliary: Problem, contour: Array, sign: Array) -> Point:
        rule = _to_contour(contour * (1 - 1e-9), sign, replace(auxiliary, negligible=None))
        return solve(auxiliary, rule, auxiliary.region.start).point

    return find_starts(problem, contours, extreme)


def _start(problem: Problem, found: Starts | None, sign: Array) -> Point:
    return problem.region.start if found is None else select(sign > 0, found.highest, found.lowest)


def _end(
    problem: Problem,
    critical: Array,
    sign: Array,
    solution: Solution,
    statistic: Array,
    value: Array,
) -> Array:
    """Past a pole the search follows the surrogate, so an end is infinite exactly when the
    surrogate's own interval reaches the pole."""
    miss = critical - statistic
    on_contour = (solution.outcome == Outcome.CONVERGED) & (jnp.abs(miss) < 1e-6)
    movable = on_contour & jnp.isfinite(value) & ~(problem.rough & (value == 0))
    end = value + jnp.where(movable, miss, 0.0) / jnp.where(movable, solution.sensitivity, 1.0)
    # At the edge of the parameter space the target has either levelled off or has no bound.
    escaped = solution.outcome == Outcome.ESCAPED
    unbounded = escaped & (jnp.abs(solution.drift) > 1e-3 * jnp.abs(value))
    end = jnp.where(unbounded, jnp.where(sign * value < 0, 0.0, sign * jnp.inf), end)
    if problem.negligible is not None:
        end = jnp.where((sign < 0) & (end < problem.negligible), 0.0, end)
    return jnp.where(on_contour | escaped | (solution.outcome == Outcome.SETTLED), end, jnp.nan)


def profile_statistic(problem: Problem, wanted: Array) -> Array:
    """The least statistic at which the target is ``wanted``; ``inf`` if it cannot be."""
    fixed = lax.stop_gradient(wanted)

    def rule(local: QuadraticModel, products: Products, far: Array, previous: Array) -> StepControl:
        value, infinite = local.value, jnp.isinf(local.value)
        change = jnp.where(infinite, -0.2 * jnp.abs(local.surrogate), _change(value, fixed))
        multiplier = (change / local.scale + products.mixed) / products.objective
        flat = _flat(problem, local, products)
        # A step over the wanted value and on to a plateau is taken back.
        overshot = flat & jnp.isfinite(previous) & ((value - fixed) * (previous - fixed) < 0)
        settled = (infinite & (value == fixed) & jnp.isinf(previous)) | (flat & ~overshot)
        return StepControl(multiplier, (~infinite | jnp.isinf(previous)) & ~overshot, settled)

    centre = lax.stop_gradient(problem).measure(problem.region.origin)[1]
    start = _start(problem, _starts(problem, jnp.array(_WIDENING)), fixed - centre)
    solution = solve(problem, rule, select(fixed == centre, problem.region.origin, start))
    statistic, value, _ = problem.measure(solution.point)
    movable = (solution.outcome == Outcome.CONVERGED) & jnp.isfinite(value - wanted)
    gap = jnp.where(movable, wanted - value, 0.0)
    statistic += jnp.where(movable, solution.sensitivity, 0.0) * (gap - lax.stop_gradient(gap))
    met = jnp.isclose(value, wanted, rtol=1e-9, atol=0)
    found = (solution.outcome == Outcome.CONVERGED) | ((solution.outcome != Outcome.RUNNING) & met)
    lost = (solution.outcome == Outcome.RUNNING) & jnp.isfinite(wanted)
    statistic = jnp.where(statistic < 0, 0.0, statistic)
    return once_differentiable(jnp.where(found, statistic, jnp.where(lost, jnp.nan, jnp.inf)))


def _change(value: Array, wanted: Array) -> Array:
    """The first-order change to ask for. Growth is held back, so as not to jump over a pole."""
    ratio = wanted / value
    relative = jnp.where(ratio > 1, jnp.minimum(1 - 1 / ratio, 0.75), jnp.log(ratio))
    return jnp.where((ratio > 0) & (value != 0), value * relative, wanted - value)
