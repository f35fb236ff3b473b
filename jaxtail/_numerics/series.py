"""Sums over rows that a solver needs at every step, and their power series.

Along a path, running power sums give each k its series at once, and a step costs O(1) in place of
O(k) or O(n). Where a series would lose digits, the plain sum takes over.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._numerics.control import any_in_batch, select, sum_if_marked
from jaxtail._numerics.order import namespace

T = TypeVar("T")

# Within these reaches, the terms left out are below 1e-12 of the sum.
_TILT_TERMS, _TILT_REACH = 36, 6.0
_RISK_TERMS, _RISK_REACH = 38, 0.5


class PowerSums(NamedTuple):
    """Row k of ``sums`` adds up the powers of the first k values, which lie in centre +- radius."""

    sums: Array
    centre: Array
    radius: Array


def power_sums(values: Array) -> PowerSums:
    """Of values that are at most zero."""
    xp = namespace(values)
    radius = -values.min() / 2
    radius = radius if xp is np else lax.stop_gradient(radius)
    columns = xp.broadcast_to((values + radius)[:, None], (values.size, _TILT_TERMS + 2))
    powers = xp.concatenate([xp.ones((values.size, 1)), xp.cumprod(columns, axis=1)], axis=1)
    return PowerSums(xp.pad(xp.cumsum(powers, axis=0), ((1, 0), (0, 0))), -radius, radius)


def tilted_mean(
    tilt: Array, values: Array, count: Array, origin: Array, powers: PowerSums | None
) -> tuple[Array, Array]:
    """Weight the first ``count`` values by exp(tilt * value): their mean less ``origin``, and the
    weights' divergence from equal ones. ``powers.sums`` is the row for that count."""
    fixed = lax.stop_gradient(tilt)
    if powers is not None:
        values, origin = values - powers.centre, origin - powers.centre

    def plain() -> tuple[Array, ...]:
        weights = jnp.where(jnp.arange(values.size) < count, jnp.exp(fixed * (values - origin)), 0)
        return tuple(weights @ jnp.stack([values**power for power in range(4)], axis=1))

    if powers is None:
        sums = plain()
    else:
        near = jnp.abs(fixed) * powers.radius < _TILT_REACH
        at = jnp.where(near, fixed, 0.0)
        factors = 1 / np.cumprod([1.0, *range(1, _TILT_TERMS)])
        series = [_polynomial(powers.sums[j : j + _TILT_TERMS] * factors, at) for j in range(4)]
        sums = _unless_far(near, tuple(jnp.exp(-at * origin) * term for term in series), plain)
    total, first = (_curve(tilt, *sums[j : j + 3]) for j in range(2))
    mean = first / total - origin
    return mean, tilt * mean + (tilt - fixed) * origin - jnp.log(total / count)


def risk_sums(risk: Array, events: Array, window: int) -> Array:
    """Row k, up to the window, adds (risk - 1)^-m - risk^-m over the events from row k on."""
    xp = namespace(risk, events)
    orders = np.arange(1.0, _RISK_TERMS + 1)[None, :]
    larger = xp.exp(-orders * xp.log(risk - 1)[:, None])
    terms = xp.where(events[:, None], -larger * xp.expm1(orders * xp.log1p(-1 / risk)[:, None]), 0)
    head = xp.concatenate([terms[:window], terms[window:].sum(axis=0, keepdims=True)])
    return xp.cumsum(head[::-1], axis=0)[::-1]


def padded_risks(
    extra: Array, risk: Array, events: Array, least: Array, sums: Array | None
) -> tuple[Array, Array]:
    """Add ``extra`` to the risk set of every event: the change in the log of the product-limit
    estimate, and the likelihood ratio (Thomas and Grunkemeier, 1975).

    ``least`` is the smallest risk set less one, and ``sums`` the events' row of ``risk_sums``.
    """
    fixed = lax.stop_gradient(extra)

    def plain() -> tuple[Array, ...]:
        return sum_if_marked(block_sums, risk, events)

    def block_sums(risk: Array, events: Array) -> tuple[Array, ...]:
        added = jnp.where(events, fixed, 0.0)
        inverse = 1 / ((risk + added) * (risk + added - 1))
        changes = jnp.log1p(added / ((risk - 1) * (risk + added)))
        half = jnp.sum(jnp.log1p(added / risk) - (risk - 1) * changes)
        bend = -jnp.sum(events * inverse**2 * (2 * (risk + added) - 1))
        return changes.sum(), jnp.sum(events * inverse), bend, half

    if sums is None:
        change, slope, bend, half = plain()
    else:
        near = jnp.abs(fixed) < _RISK_REACH * least
        at, orders = -jnp.where(near, fixed, 0.0), np.arange(1.0, _RISK_TERMS + 1)
        series: tuple[Array, ...] = (
            -at * _polynomial(sums / orders, at),
            _polynomial(sums, at),
            -_polynomial(sums[1:] * orders[:-1], at),
            at**2 * _polynomial(sums / (orders + 1), at),
        )
        change, slope, bend, half = _unless_far(near, series, plain)
    deviance = 2 * _curve(extra, half, fixed * slope, slope + fixed * bend)
    return _curve(extra, change, slope, bend), deviance


def _curve(at: Array, value: Array, slope: Array, bend: Array) -> Array:
    """A value with its two derivatives attached, so that the sums are not differentiated again."""
    step = at - lax.stop_gradient(at)
    return value + step * (slope + step / 2 * bend)


def _polynomial(coefficients: Any, at: Array) -> Array:
    value = coefficients[-1]
    for index in range(coefficients.size - 2, -1, -1):
        value = value * at + lax.index_in_dim(coefficients, index, keepdims=False)
    return value


def _unless_far(near: Array, series: T, plain: Callable[[], T]) -> T:
    return select(near, series, lax.cond(any_in_batch(~near), plain, lambda: series))
