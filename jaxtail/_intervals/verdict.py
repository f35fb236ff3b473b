"""An interval's ends together with the status that says how to read them."""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxtail._base.status import Status
from jaxtail._base.validation import is_probability
from jaxtail._intervals import interval_method
from jaxtail._intervals.region import Problem
from jaxtail._numerics.faults import first_status

SOLVED_METHODS = ("likelihood", "tilting")


def solve_ends(
    problem: Problem,
    estimate: Array,
    status: Array,
    level: Array,
    method: str,
    allowed: tuple[float, float],
    ceiling: Any = jnp.inf,
) -> tuple[Array, Array, Array, Array]:
    """The estimate, its two ends and the status.

    ``status`` is what is known beforehand, ``allowed`` the values that the target can take, and
    ``ceiling`` its upper end over a region with no bound.
    """
    failed, usable = status >= Status.NOT_CONVERGED, is_probability(jnp.asarray(level))
    active = usable & ~failed
    low, high = interval_method(method)(replace(problem, active=active), level)
    missing = Status.UNDEFINED
    if method in SOLVED_METHODS:
        missing = Status.NOT_CONVERGED
        # An end on the wrong side has jumped a pole that the target does not declare.
        slack = 1e-9 * jnp.abs(jnp.where(jnp.isinf(estimate), 0.0, estimate))
        low = jnp.where(low > estimate + slack, jnp.nan, low)
        high = jnp.where(high < estimate - slack, jnp.nan, high)
        high = jnp.where(high == jnp.inf, ceiling, high)
    status = first_status(
        [
            (failed, status),
            (~usable, Status.INVALID_ARGUMENT),
            (jnp.isnan(low) | jnp.isnan(high), missing),
            (status != Status.OK, status),
            (jnp.isinf(high), Status.INFINITE_UPPER),
            (high - low <= 1e-12 * jnp.abs(estimate), Status.DEGENERATE),
            ((low < allowed[0]) | (high > allowed[1] + 1e-12), Status.OUT_OF_RANGE),
        ]
    )
    return estimate, jnp.where(active, low, jnp.nan), jnp.where(active, high, jnp.nan), status
