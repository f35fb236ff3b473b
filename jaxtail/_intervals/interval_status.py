"""An interval's ends together with the status that says how to read them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.status import Status
from jaxtail._base.validation import is_probability
from jaxtail._intervals import interval_method
from jaxtail._intervals.contour import profile_statistic
from jaxtail._intervals.normal import wald_statistic
from jaxtail._intervals.region import Ends, Problem
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.order import namespace

REWEIGHTING_METHODS = ("tilting", "empirical-likelihood")
SOLVED_METHODS = ("likelihood", *REWEIGHTING_METHODS)
# ``solve_ends`` or ``solve_statistic``.
Solver = Callable[..., tuple[Array, ...]]


def solve_ends(
    problem: Problem,
    estimate: Array,
    status: Array,
    level: Array,
    method: str,
    allowed: tuple[float, float],
    ceiling: Any = jnp.inf,
) -> tuple[Array, Array, Array, Array, Array]:
    """The estimate, its two ends, the status and the standard error.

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
) -> tuple[Array, Array, Array, Array, Array]:
    """What ``solve_ends`` makes of the ends that a method has found; traced, or on the host."""
    xp, (low, high, error) = namespace(*ends, estimate), ends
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
    error = xp.where(xp.isinf(estimate), np.inf, error)
    low, high, error = (xp.where(active, figure, np.nan) for figure in (low, high, error))
    return estimate, low, high, status, error


def solve_statistic(
    problem: Problem,
    estimate: Array,
    status: Array,
    wanted: Array,
    method: str,
    allowed: tuple[float, float],
    ceiling: Any = jnp.inf,
) -> tuple[Array, Array]:
    """The statistic at a value of the target and its status, from what ``solve_ends`` takes."""
    wanted, failed = jnp.asarray(wanted, float), status >= Status.NOT_CONVERGED
    impossible = ((wanted <= allowed[0]) | (wanted > ceiling)) & (wanted != estimate)
    active = ~failed & ~jnp.isnan(wanted)
    problem = replace(problem, active=active & ~impossible)
    if method in SOLVED_METHODS:
        missing = Status.NOT_CONVERGED
        statistic = jnp.where(impossible, jnp.inf, profile_statistic(problem, wanted))
    else:
        missing = Status.UNDEFINED
        statistic = wald_statistic(problem, wanted, logarithmic=method == "log-normal")
    if problem.calibration is not None:
        statistic = problem.calibration.statistic(statistic, estimate > wanted)
    faults = [(failed, status), (~active, Status.INVALID_ARGUMENT), (jnp.isnan(statistic), missing)]
    return jnp.where(active, statistic, jnp.nan), first_status(faults)  # type: ignore[arg-type]


def near_zero(wanted: Array, estimate: Array, method: str, least: float) -> Array:
    """A tail that ends can make a probability or a premium vanish: go as near as matters."""
    vanishes = (wanted == 0) & (least == 0) & (estimate < jnp.inf) & (method in SOLVED_METHODS)
    return jnp.where(vanishes, 1e-18 * estimate, wanted)
