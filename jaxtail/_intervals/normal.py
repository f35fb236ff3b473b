"""Intervals by the delta method, on the target or on its logarithm.

With g the target's gradient and H the statistic's Hessian, the variance is 2 g' H^-1 g.
"""

import jax.numpy as jnp
from jax import Array

from jaxtail._intervals.quadratic_model import inner, quadratic_model
from jaxtail._intervals.region import Ends, Problem


def standard_error(problem: Problem) -> tuple[Array, Array]:
    """The estimate and its standard error."""
    local = quadratic_model(problem, problem.region.origin)
    slope = local.objective_gradient
    return local.value, local.standard_error(inner(slope, local.solve(slope)))


def normal_ends(problem: Problem, level: Array) -> Ends:
    (value, error), (below, above) = standard_error(problem), problem.distances(level)
    return _unless_infinite(problem, value, value - below * error, value + above * error, error)


def log_normal_ends(problem: Problem, level: Array) -> Ends:
    (value, error), (below, above) = standard_error(problem), problem.distances(level)
    safe = jnp.where((value > 0) & (value < jnp.inf), value, 1.0)
    ends = safe / jnp.exp(below * error / safe), safe * jnp.exp(above * error / safe)
    low, high = (jnp.where(value > 0, end, jnp.where(error == 0, value, jnp.nan)) for end in ends)
    return _unless_infinite(problem, value, low, high, error)


def _unless_infinite(problem: Problem, value: Array, low: Array, high: Array, error: Array) -> Ends:
    """As an estimate nears a pole its interval grows to the whole half-line; past it, it stays."""
    infinite, error = value == jnp.inf, error / problem.region.widening**0.5
    return Ends(jnp.where(infinite, 0.0, low), jnp.where(infinite, jnp.inf, high), error)


def wald_statistic(problem: Problem, wanted: Array, logarithmic: bool) -> Array:
    """The squared distance of ``wanted`` from the estimate, in standard errors."""
    value, error = standard_error(problem)
    distance = wanted - value
    if logarithmic:
        distance = jnp.where(value > 0, value * jnp.log(jnp.maximum(wanted / value, 0)), jnp.nan)
    statistic = jnp.where(wanted == value, 0.0, (distance / error) ** 2)
    return jnp.where(value == jnp.inf, jnp.where(wanted >= 0, 0.0, jnp.inf), statistic)
