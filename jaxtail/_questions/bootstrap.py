"""The bootstrap: an interval from a statistic whose two critical values are resampled.

Each resample is fitted again, and gives the signed root of its statistic at the first fit's value
of the target. Samples from the fit calibrate the likelihood ratio. Resampled rows need a statistic
that finds their own variance, which is the estimate's distance in sandwich standard errors.
"""

from dataclasses import replace

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtri

from jaxtail._base.status import Status
from jaxtail._base.types import Method
from jaxtail._estimators.base import Estimator
from jaxtail._intervals.calibration import Calibration, signed_root
from jaxtail._intervals.interval_status import solve_statistic
from jaxtail._intervals.region import Problem
from jaxtail._numerics.control import vmap_in_chunks
from jaxtail._numerics.faults import first_status
from jaxtail._questions.kernels import (
    Query,
    Shared,
    fit_kernel,
    interval_kernel,
    open_question,
    range_of,
    statistic_kernel,
)
from jaxtail._questions.regions import FarIndex
from jaxtail._questions.resampling import chunk_of, from_fit, from_rows, rate_ratio
from jaxtail._schemes.base import Fault, SortedSample
from jaxtail._targets import TailIndex
from jaxtail._targets.base import Target


def calibrated_method(sample: SortedSample, estimator: Estimator, target: Target) -> Method:
    """A fit says nothing of bands, or of how the claims in a cluster depend on one another."""
    is_drawn = not (target._needs_top or sample.has_bands or sample.is_clustered)
    if is_drawn and "likelihood" in estimator.methods(target):
        return "likelihood"
    if isinstance(target, TailIndex):
        return "normal" if estimator.may_end else "log-normal"
    return "normal" if range_of(target, sample)[0] < 0 else "log-normal"


def bootstrap_interval_kernel(
    shared: Shared, query: Query, with_body: bool, method: str
) -> tuple[Array, ...]:
    calibration = _calibration(shared, query, with_body, method)
    query = query._replace(calibration=calibration)
    value, low, high, status, error = interval_kernel(shared, query, with_body, method)
    status = _status(status, shared[0], query, calibration.reaches(query.argument))
    low, high = (jnp.where(status >= Status.NOT_CONVERGED, jnp.nan, end) for end in (low, high))
    return value, low, high, status, error


def bootstrap_statistic_kernel(
    shared: Shared, query: Query, with_body: bool, method: str
) -> tuple[Array, Array]:
    query = query._replace(calibration=_calibration(shared, query, with_body, method))
    statistic, status = statistic_kernel(shared, query, with_body, method)
    status = _status(status, shared[0], query, jnp.array(True))
    return jnp.where(status == Status.OK, statistic, jnp.nan), status


def _status(status: Array, sample: SortedSample, query: Query, enough: Array) -> Array:
    assert query.calibration is not None and query.resampling is not None
    enough &= 2 * query.calibration.successes >= query.resampling.count
    faults: list[Fault] = [
        (status > Status.NOT_CONVERGED, status),
        (sample.has_fractions, Status.INVALID_ARGUMENT),
        (~enough, Status.TOO_FEW_RESAMPLES),
    ]
    return first_status([*faults, (True, status)])


def _calibration(shared: Shared, query: Query, with_body: bool, method: str) -> Calibration:
    fitted, target, value, status = open_question(shared, query, with_body)
    (sample, estimator), resampling = shared, query.resampling
    assert resampling is not None
    # A target on a pole or on a plateau has no root to resample, and keeps the normal law.
    extreme = jnp.isinf(value) | (value == 0) | (value == target._ceiling)
    idle = extreme | (status >= Status.NOT_CONVERGED)
    draw = from_rows if resampling.by_rows else from_fit

    def root(number: Array) -> Array:
        key = resampling.key(number)
        drawn, cut = draw(fitted, key, resampling.window)
        own = replace(drawn, valid=drawn.valid & ~idle), estimator
        asked = query._replace(cut=cut, estimate=fit_kernel(own, cut), target=target)
        if query.rate is not None:
            ratio = rate_ratio(fitted.counting.widened_variance(0.95), key) * sample.n / drawn.n
            asked = asked._replace(rate=query.rate._replace(exposure=query.rate.exposure / ratio))
        return _root(own, asked, with_body, method, jnp.where(idle, 1.0, value))

    numbers = jnp.arange(resampling.count)
    roots = vmap_in_chunks(root, numbers, chunk_of(sample, resampling, target._cost))
    return Calibration.of(jnp.where(idle, ndtri((numbers + 1.0) / (numbers.size + 1)), roots))


def _root(shared: Shared, query: Query, with_body: bool, method: str, wanted: Array) -> Array:
    fitted, target, value, status = open_question(shared, query, with_body)
    own = fitted.interval_status
    status = jnp.where(own >= Status.NOT_CONVERGED, own, status)
    problem = Problem(fitted.region(method), target, FarIndex(), jnp.array(True), query.multistart)
    problem = replace(problem, costly=target._cost > 1)
    statistic, _ = solve_statistic(problem, value, status, wanted, method, (-jnp.inf, jnp.inf))
    return signed_root(statistic, value > wanted)
