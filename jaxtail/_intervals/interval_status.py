"""An interval's ends together with the status that says how to read them."""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.status import Status
from jaxtail._base.validation import is_probability
from jaxtail._intervals import interval_method
from jaxtail._intervals.region import Ends, Problem
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.order import namespace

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
    active = is_active(status, jnp.asarray(level))
    ends = interval_method(method)(replace(problem, active=active), level)
    return ends_with_status(ends, estimate, status, level, method, allowed, ceiling)


def is_active(status: Array, level: Array) -> Array:
    """Whether there is an interval to look for."""
    return is_probability(level) & (status < Status.NOT_CONVERGED)


@np.errstate(invalid="ignore", over="ignore")
def ends_with_status(
    ends: Ends,
    estimate: Array,
    status: Array,
    level: Array,
    method: str,
    allowed: tuple[float, float],
    ceiling: Any,
) -> tuple[Array, Array, Array, Array]:
    """What ``solve_ends`` makes of the ends that a method has found; traced, or on the host."""
    xp, (low, high) = namespace(*ends, estimate), ends
    missing = Status.UNDEFINED
    if method in SOLVED_METHODS:
        missing = Status.NOT_CONVERGED
        # An end on the wrong side has jumped a pole that the target does not declare.
        slack = 1e-9 * xp.abs(xp.where(xp.isinf(estimate), 0.0, estimate))
        low = xp.where(low > estimate + slack, np.nan, low)
        high = xp.where(high < estimate - slack, np.nan, high)
        high = xp.where(high == np.inf, ceiling, high)
    active = is_active(status, xp.asarray(level))
    status = first_status(
        [
            (status >= Status.NOT_CONVERGED, status),
            (~active, Status.INVALID_ARGUMENT),
            (xp.isnan(low) | xp.isnan(high), missing),
            (status != Status.OK, status),
            (xp.isinf(high), Status.INFINITE_UPPER),
            (high - low <= 1e-12 * xp.abs(estimate), Status.DEGENERATE),
            ((low < allowed[0]) | (high > allowed[1] + 1e-12), Status.OUT_OF_RANGE),
        ]
    )
    return estimate, xp.where(active, low, np.nan), xp.where(active, high, np.nan), status
