"""How fast, and from how far, the tail approaches Pareto's law.

Where a share s of the claims lies above, the local index is gamma (1 + scale * s^-order); the
literature writes beta for the scale and rho for the order. Both are estimated once, from nearly all
the claims: the order as in Fraga Alves, Gomes and de Haan (2003), the scale as in Gomes and Martins
(2002). Under censoring, ranks give way to Kaplan-Meier probabilities and counts to closed claims,
so that with nothing censored the estimates are the published ones.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.errors import ArgumentError
from jaxtail._base.validation import as_argument
from jaxtail._numerics.order import sums_before, sums_from, take
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.censored import CensoredSample

FALLBACK = -1.0
# Near zero the scale cannot be told from gamma, and a correction would explode.
_ORDERS = (-4.0, -0.25)
# The order's standard error is about 5 / |trend score|, so a weaker trend says next to nothing.
_LEAST_TREND = 10.0
# Where the local index falls as k grows, the regression's denominator can pass through zero.
_LEAST_SLOPE = -4.0
_HIGH_POWER = 0.999


class SecondOrder(NamedTuple):
    """The order (rho, negative) and the scale (beta)."""

    order: Array
    scale: Array

    def bend(self, probability: Array) -> Array:
        """How far the local index exceeds gamma, relatively, at this tail probability."""
        return self.scale * probability**-self.order

    def relative_bias(self, probability: Array) -> Array:
        """That of the mean log-excess: the corrected index is Hill's times one minus this."""
        return self.bend(probability) / (1 - self.order)


class Spacings(NamedTuple):
    """The claims above a low threshold, one entry a row, with nothing in the rows below it."""

    excess: Array  # the log-excess over that threshold
    exposure: Array  # the claims at risk, times the log-spacing down to the next row
    events: Array  # the weight of a closed claim
    log_share: Array  # log P(X >= this row), less log_probability
    mass: Array  # the product-limit law of the excesses; a censored maximum leaves some over
    log_probability: Array  # log P(X > threshold)


class BendRegression(NamedTuple):
    """The bend at the low threshold, and the index that is left once it is taken out.

    A relative error e in one exposure moves the slope by e * response * (its power - mean_power).
    """

    slope: Array
    gamma: Array
    variance: Array
    response: Array
    mean_power: Array


def second_order_of(sample: SortedSample, assumed: Any = None) -> SecondOrder:
    """The estimates for a sample with every row sorted; truncated amounts count as seen."""
    return estimate_second_order(spacings_of(sample), assumed)


def estimate_second_order(spacings: Spacings, assumed: Any = None) -> SecondOrder:
    """Both parameters, or the scale that goes with an assumed order. They are always finite."""
    order = stable_order(spacings) if assumed is None else jnp.asarray(assumed, float)
    return SecondOrder(order, scale_at(spacings, order))


def spacings_of(sample: SortedSample, weights: Array | None = None) -> Spacings:
    """Weights, one a row, need a censored sample: ``whole()`` makes one of complete data."""
    positive = jnp.count_nonzero(sample.amounts)
    if not isinstance(sample, CensoredSample):
        assert weights is None, "reweighting needs the whole sample"
        return complete_spacings(sample.logs, positive, sample.n)
    events, risk, log_survival = 1.0 * sample.closed, sample.risk, sample.log_survival
    hazards = sample.hazards(weights)
    if weights is not None:
        events, risk = weights * sample.closed, weighted_risk(sample, weights)
        log_survival = sums_from(jnp.log1p(-jnp.where(sample.risk > 1, hazards, 0.0)))
    hazards = jnp.where((sample.risk > 1) | (jnp.arange(risk.size) == 0), hazards, 0.0)
    exposure = _exposures(sample, risk, weights)
    # Counted in closed claims, or a few tiny open ones would drag the threshold far below them.
    high_k = _high_k(take(sample.closed_sums, positive))
    k = jnp.clip(
        jnp.searchsorted(sample.closed_sums, high_k + 1) - 1, 1, jnp.maximum(positive - 1, 1)
    )
    return _above(k, sample.logs, exposure, events, hazards, log_survival[1:])


def complete_spacings(logs: Array, positive: Array, n: Array) -> Spacings:
    """From log-amounts sorted downwards, of which the first ``positive`` count, among n claims."""
    rank = jnp.arange(1.0, logs.size + 1)
    log_survival = jnp.log(rank / jnp.maximum(n, 1))
    exposure = rank * _gaps(logs)
    return _above(_high_k(positive), logs, exposure, jnp.ones(logs.size), 1 / rank, log_survival)


def weighted_risk(sample: CensoredSample, weights: Array) -> Array:
    """The weight at risk at each row."""
    risk = jnp.cumsum(weights)
    if sample.entries is None:
        return risk
    return risk - take(sums_before(take(weights, sample.entries.order)), sample.entries.late)


def stable_order(spacings: Spacings) -> Array:
    """The estimated order within safe bounds, or -1 where the claims show no clear bend."""
    order = raw_order(spacings)
    informative = jnp.isfinite(order) & (jnp.abs(trend_score(spacings)) >= _LEAST_TREND)
    return jnp.where(informative, jnp.clip(order, *_ORDERS), FALLBACK)


def raw_order(spacings: Spacings) -> Array:
    """The estimate from three moments of the log-excesses, with logarithms for powers."""
    # Mass beyond a censored maximum is spread as a Pareto tail would spread it.
    gamma = regress(spacings, FALLBACK).gamma
    beyond, last = 1 - spacings.mass.sum(), spacings.excess[0]
    outer, power, logs = jnp.ones(()), jnp.ones(()), []
    for degree in (1, 2, 3):
        power = power * spacings.excess / degree
        outer = gamma * outer + last**degree / (1, 2, 6)[degree - 1]
        moment = jnp.sum(spacings.mass * power) + beyond * outer
        logs.append(jnp.log(jnp.where(moment > 0, moment, 1.0)) / degree)
    upper, lower = logs[0] - logs[1], logs[1] - logs[2]
    return -jnp.abs(3 * _ratio(upper - lower, upper - 3 * lower, FALLBACK))


def trend_score(spacings: Spacings) -> Array:
    """The score test that the local index is constant; standard normal under Pareto's law."""
    count, share = spacings.events.sum(), jnp.exp(spacings.log_share)
    centred = share - _ratio(jnp.sum(spacings.events * share), count)
    variance = jnp.sum(spacings.events * centred**2) * _mean_exposure(spacings) ** 2
    error = jnp.sqrt(jnp.where(variance > 0, variance, jnp.inf))
    return jnp.sum(centred * spacings.exposure) / error


def scale_at(spacings: Spacings, order: Array) -> Array:
    """The scale that goes with an order."""
    return regress(spacings, order).slope * jnp.exp(order * spacings.log_probability)


def regress(spacings: Spacings, order: Any) -> BendRegression:
    """Solve for the slope that leaves no trend in exposure * (1 - slope * share^-order)."""
    power, count = jnp.exp(-order * spacings.log_share), spacings.events.sum()
    mean = _ratio(jnp.sum(spacings.events * power), count)
    contrast = (power - mean) * spacings.exposure
    trend, leverage = contrast.sum(), jnp.sum(contrast * power)
    leverage = jnp.maximum(leverage, trend / _LEAST_SLOPE)
    slope = _ratio(trend, leverage)
    gamma = jnp.maximum(_ratio(jnp.sum(spacings.exposure * (1 - slope * power)), count), 0.0)
    response = _ratio(gamma, leverage)
    variance = response**2 * jnp.sum(spacings.events * (power - mean) ** 2)
    return BendRegression(slope, gamma, variance, response, mean)


def as_second_order(value: Any) -> Any:
    """Check the argument ``second_order``; None asks for the estimate."""
    if value is None:
        return None
    rule = "one negative number, such as -1"
    value = as_argument(value, "second_order", lambda v: (v < 0) & (v > -np.inf), rule)
    if np.ndim(value):
        raise ArgumentError(f"second_order must be {rule}, but it is an array")
    return value


def _high_k(positive: Array) -> Array:
    return jnp.maximum(jnp.minimum(jnp.floor(positive**_HIGH_POWER), positive - 1), 1).astype(int)


def _above(
    k: Array, logs: Array, exposure: Array, events: Array, hazards: Array, log_survival: Array
) -> Spacings:
    inside, log_probability = jnp.arange(logs.size) < k, take(log_survival, k - 1)
    log_share = jnp.where(inside, log_survival - log_probability, 0.0)
    columns = (logs - take(logs, k), exposure, events, log_share, hazards * jnp.exp(log_share))
    excess, exposure, events, log_share, mass = (jnp.where(inside, one, 0.0) for one in columns)
    return Spacings(excess, exposure, events, log_share, mass, log_probability)


def _exposures(sample: CensoredSample, risk: Array, weights: Array | None) -> Array:
    """A claim whose deductible falls inside a spacing is at risk for only the part above it."""
    exposure, entries = risk * _gaps(sample.logs), sample.entries
    if entries is None:
        return exposure
    weights = take(1.0 * sample.exists if weights is None else weights, entries.order)
    counts, sums = (
        _gaps(-take(sums_before(column), entries.late))
        for column in (weights, weights * take(entries.logs, entries.order))
    )
    return exposure - (sums - counts * (sample.logs - _gaps(sample.logs)))


def _gaps(descending: Array) -> Array:
    return jnp.append(-jnp.diff(descending), 0.0)


def _mean_exposure(spacings: Spacings) -> Array:
    return _ratio(spacings.exposure.sum(), spacings.events.sum())


def _ratio(top: Array, bottom: Array, otherwise: float = 0.0) -> Array:
    return jnp.where(bottom != 0, top / jnp.where(bottom != 0, bottom, 1.0), otherwise)
