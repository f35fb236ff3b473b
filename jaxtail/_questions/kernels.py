"""The traced work of a fit at one k: where schemes, estimators, targets and methods meet."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxtail._base.status import Status
from jaxtail._estimators.base import Estimate, Estimator
from jaxtail._intervals.calibration import Calibration
from jaxtail._intervals.interval_status import near_zero, solve_ends, solve_statistic
from jaxtail._intervals.region import Multistart, Point, Problem, Region
from jaxtail._numerics.control import select
from jaxtail._numerics.faults import first_status, with_status
from jaxtail._numerics.order import namespace, take
from jaxtail._pricing.counts import Rate
from jaxtail._questions.dependence import Dependence
from jaxtail._questions.regions import FarIndex, FitAtK, Reweighting
from jaxtail._questions.resampling import Resampling
from jaxtail._schemes.base import Cut, SortedSample, Split
from jaxtail._tails.tail import Body, Tail
from jaxtail._targets.base import Target

Shared = tuple[SortedSample, Estimator]


class Query(NamedTuple):
    """``argument`` is an interval's level, or the value at which a statistic is wanted."""

    cut: Cut
    estimate: Estimate
    target: Target
    rate: Rate | None
    argument: Any = None
    multistart: Multistart | None = None
    dependence: Dependence | None = None
    resampling: Resampling | None = None
    calibration: Calibration | None = None


def split_at(shared: Shared, cut: Cut) -> Split:
    sample, estimator = shared
    return estimator.split(sample, cut.k).moved_to(cut.threshold)


def fit_kernel(shared: Shared, cut: Cut) -> Estimate:
    return shared[1].fit(split_at(shared, cut))


def likelihood_kernel(shared: Shared, query: tuple[Cut, Estimate, dict[str, Array]]) -> Array:
    """The log-likelihood, with densities of amounts in units of the threshold."""
    cut, estimate, given = query
    split, parameters = split_at(shared, cut), dict(given)
    probability = parameters.pop("tail_probability")
    possible = (probability > 0) & (probability <= 1) & shared[1].allows(parameters)
    log_probability = jnp.log(jnp.where(possible, probability, estimate.probability))
    law = estimate.law.with_parameters(select(possible, parameters, estimate.law.parameters))
    value = split.log_likelihood(log_probability, law) + split.tail_log_likelihood(log_probability)
    value -= jnp.sum(split.top_weights() * split.closed * split.excess)
    value = jnp.where(possible & (value > -1e29), value, -jnp.inf)
    return jnp.where(split.status == Status.OK, value, jnp.nan)


def fitted_at(shared: Shared, query: Query, with_body: bool, with_top: bool) -> FitAtK:
    parts = shared[1], split_at(shared, query.cut), query.estimate, with_body, with_top
    sandwich = query.resampling is not None and query.resampling.by_rows
    return FitAtK(*parts, query.rate, query.dependence, sandwich)


class FitStatus(NamedTuple):
    """What a target's status needs of the fit: its own status, the least amount that the claims
    tell of, and the row at which the body collapses."""

    status: Array
    least: Array | None
    collapse: Array | None

    @classmethod
    def of(cls, fitted: FitAtK) -> Self:
        own, valid = fitted.estimate.status, fitted.split.sample.valid
        status = first_status([(own != Status.OK, own), (~valid, Status.INVALID_DATA)])
        collapse = fitted.split.collapse() if fitted.with_body else None
        return cls(status, fitted.rate and fitted.rate.least, collapse)


def estimate_with_status(
    target: Target, tail: Tail, value: Array, fit_status: FitStatus
) -> tuple[Array, Array]:
    """The estimate and its status, from the target's value at the fitted tail."""
    valid = target._valid() & jnp.logical_not(_below_the_listed(target, fit_status.least))
    collapses = _reaches_collapse(fit_status.collapse, target, tail._body)
    return with_status(value, fit_status.status, valid, (collapses, Status.COLLAPSED_BODY))


def negligible_of(estimate: Array) -> Array:
    """For a costly target, the value below which its slope is lost in rounding."""
    xp = namespace(estimate)
    return 1e-6 * xp.where(xp.isfinite(estimate), estimate, 0.0)


def range_of(target: Target, sample: SortedSample) -> tuple[float, float]:
    return target._range_for(sample.signed is not None)


def open_question(
    shared: Shared, query: Query, with_body: bool
) -> tuple[FitAtK, Target, Array, Array]:
    """The fit, the prepared target, its estimate and that estimate's status."""
    target = query.target._prepared()
    fitted = fitted_at(shared, query, with_body, target._needs_top)
    tail = fitted.centre
    return fitted, target, *estimate_with_status(target, tail, target(tail), FitStatus.of(fitted))


def _below_the_listed(target: Target, least: Array | None) -> Any:
    reaches = None if least is None else target._reaches_body(least, 1.0)
    return False if reaches is None else reaches


def _reaches_collapse(row: Array | None, target: Target, body: Body | None) -> Any:
    if body is None or row is None:
        return False
    reaches = target._reaches_body(take(body.amounts, row), take(body.fitted, row - 1))
    return (row > 0) & (True if reaches is None else reaches)


def _failed(status: Array) -> Array:
    return status >= Status.NOT_CONVERGED


def estimate_kernel(shared: Shared, query: Query, with_body: bool, _: None) -> tuple[Array, Array]:
    return open_question(shared, query, with_body)[2:]


def dependence_kernel(shared: Shared, query: Query, with_body: bool) -> Dependence:
    """From each row's influence on the target; if that is flat or infinite, on a far quantile."""
    target, sample = query.target._prepared(), shared[0]
    fitted = fitted_at(shared, query, with_body, target._needs_top)

    def tail_at(rows: Array) -> Tail:
        tail = Reweighting(fitted, False).evaluate(Point((), rows))[1]
        growth = rows @ sample.exists / sample.n
        return tail if query.rate is None else fitted.counting.attach(tail, growth)

    def far(tail: Tail) -> Array:
        log_claims = 0.0 if tail._year is None else tail._year.log_claims
        return tail._law.excess(tail._log_probability + log_claims + cum_hazard)

    rows, centre = jnp.zeros(sample.amounts.size), fitted.centre
    cum_hazard = 3 - centre._log_probability - (centre._year.log_claims if centre._year else 0.0)
    moving, pull = jax.vjp(lambda rows: tail_at(rows)._moving, rows)
    value, slopes = jax.value_and_grad(lambda at: target(centre._moved_to(at)))(moving)
    size = sum(jnp.abs(slope).sum() for slope in slopes)
    usable = jnp.isfinite(value + size) & (size > 1e-300)
    others = jax.grad(lambda at: far(centre._moved_to(at)))(moving)
    (influence,) = pull(select(usable, slopes, others))
    if sample.clusters is None:
        return Dependence.of_rows(influence, sample.weights)
    return Dependence.of(influence, sample.clusters, fitted.split.k)


def _problem(region: Region, target: Target, query: Query) -> Problem:
    parts = region, target, FarIndex(), jnp.array(True), query.multistart
    return Problem(*parts, calibration=query.calibration)


def interval_kernel(
    shared: Shared, query: Query, with_body: bool, method: str
) -> tuple[Array, ...]:
    fitted, target, value, status = open_question(shared, query, with_body)
    own = fitted.interval_status
    status = jnp.where(_failed(own) & ~_failed(status), own, status)
    # A calibration is of one statistic, which must then be the same at every level.
    region = fitted.region(method, query.argument if query.calibration is None else 0.95)
    problem = _problem(region, target, query)
    if target._cost > 1:
        problem = replace(problem, costly=True, negligible=negligible_of(value))
    return solve_ends(
        problem, value, status, query.argument, method, range_of(target, shared[0]), target._ceiling
    )


def statistic_kernel(
    shared: Shared, query: Query, with_body: bool, method: str
) -> tuple[Array, Array]:
    fitted, target, value, status = open_question(shared, query, with_body)
    wanted = query.argument
    if shared[1].may_end:
        wanted = near_zero(wanted, value, method, target._range[0])
    problem = _problem(fitted.region(method), target, query)
    return solve_statistic(
        problem, value, status, wanted, method, range_of(target, shared[0]), target._ceiling
    )
