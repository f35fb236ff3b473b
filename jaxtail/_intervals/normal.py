"""Intervals by the delta method, on the target or on its logarithm.

With g the target's gradient and H the statistic's Hessian, the variance is 2 g' H^-1 g.
"""

import jax.numpy as jnp
from jax import Array

from jaxtail._intervals.quadratic_model import inner, quadratic_model
from jaxtail._intervals.region import Ends, Problem, normal_quantile


def standard_error(problem: Problem) -> tuple[Array, Array]:
    """The estimate and its standard error; the statistic's curvature is twice the information."""
    local = quadratic_model(problem, problem.region.origin)
    variance = 2 * inner(local.objective_gradient, local.solve(local.objective_gradient))
    error = local.scale * jnp.sqrt(jnp.where(variance == 0, 1.0, variance))
    return local.value, jnp.where(error <= 1e-13 * jnp.abs(local.value), 0.0, error)


def normal_ends(problem: Problem, level: Array) -> Ends:
    value, error = standard_error(problem)
    margin = normal_quantile(level) * error
    return _unless_infinite(value, value - margin, value + margin)


def log_normal_ends(problem: Problem, level: Array) -> Ends:
    value, error = standard_error(problem)
    safe = jnp.where((value > 0) & (value < jnp.inf), value, 1.0)
    factor = jnp.exp(normal_quantile(level) * error / safe)
    other = jnp.where(error == 0, value, jnp.nan)
    low, high = (jnp.where(value > 0, end, other) for end in (safe / factor, safe * factor))
    return _unless_infinite(value, low, high)


def _unless_infinite(value: Array, low: Array, high: Array) -> Ends:
    """As an estimate nears a pole its interval grows to the whole half-line; past it, it stays."""
    infinite = value == jnp.inf
    return Ends(jnp.where(infinite, 0.0, low), jnp.where(infinite, jnp.inf, high))


def wald_statistic(problem: Problem, wanted: Array, logarithmic: bool) -> Array:
    """The squared distance of ``wanted`` from the estimate, in standard errors."""
    value, error = standard_error(problem)
    distance = wanted - value
    if logarithmic:
        distance = jnp.where(value > 0, value * jnp.log(jnp.maximum(wanted / value, 0)), jnp.nan)
    statistic = jnp.where(wanted == value, 0.0, (distance / error) ** 2)
    return jnp.where(value == jnp.inf, jnp.where(wanted >= 0, 0.0, jnp.inf), statistic)
