"""Integrals of a distorted survival function, which give true premiums and tail moments.

This shares nothing with the fitted targets, so each is a check on the other.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail.laws._curve import Curve


def _tanh_sinh(per_unit: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes in (0, 1), their distances from 1, and weights; singular ends do no harm."""
    steps = np.arange(-3.25 * per_unit, 3.25 * per_unit + 1) / per_unit
    odds = np.exp(np.pi * np.sinh(steps))
    nodes, rests = odds / (1 + odds), 1 / (1 + odds)
    return nodes, rests, np.pi * np.cosh(steps) * nodes * rests / per_unit


_SMOOTH = _tanh_sinh(16)
_LONG = _tanh_sinh(48)
# A user's distortion may have corners, which only a fine rule resolves.
_FINE = _tanh_sinh(512)


def _in_logs(distortion: Callable[[Array], Array]) -> tuple[Callable[[Array], Array], Array]:
    """A distortion from log to log, continued as a power where it underflows; and that power."""

    def direct(log_survival: Any) -> Array:
        return jnp.log(distortion(jnp.exp(log_survival)))

    # A formula like 1 - (1 - s) ** 2 cancels to zero long before s underflows.
    floor = jnp.where(jnp.isfinite(direct(-600.0)), -600.0, -18.0)
    power = direct(floor + 1) - direct(floor)
    power = jnp.where(jnp.isfinite(power), power, 1.0)

    def continued(log_survival: Array) -> Array:
        below = jnp.minimum(log_survival - floor, 0.0)
        return direct(jnp.maximum(log_survival, floor)) + power * below

    return continued, power


def survival_integral(
    law: Curve,
    start: Array,
    width: Any,
    order: Any = 1.0,
    aversion: Any = 1.0,
    distortion: Callable[[Array], Array] | None = None,
) -> Array:
    """The integral of ``g(S(x)) d(x ** order)`` from ``start`` over ``width``, elementwise.

    ``g`` is the distortion, or else the power ``1 / aversion``.
    """

    def one(start: Array, width: Array, order: Array, aversion: Array) -> Array:
        if distortion is None:
            log_distortion, power = jax.tree_util.Partial(jnp.multiply, 1 / aversion), 1 / aversion
        else:
            log_distortion, power = _in_logs(distortion)  # type: ignore[assignment]
        nodes, rests, weights = _SMOOTH if distortion is None else _FINE

        def log_integrand(log_x: Array) -> Array:
            return jnp.log(order) + order * log_x + log_distortion(law._log_survival(log_x))

        offsets: list[Any] = [0.0, *(jnp.clip(bend - start, 0.0, width) for bend in law._bends())]
        total = jnp.zeros(())
        for near, far in pairwise(offsets):
            x = start + near + (far - near) * nodes
            piece = (far - near) * jnp.sum(weights * jnp.exp(log_integrand(jnp.log(x))) / x)
            total += jnp.where(far > near, piece, 0.0)

        # Beyond the last bend the integrand is close to exp(-decay * t), with t = log(x / corner).
        # Integrating against that leaves a slowly varying factor, however near the pole.
        corner, remaining = start + offsets[-1], width - offsets[-1]
        endless, decay = jnp.isinf(remaining), power / law.gamma - order
        diverges = endless & (decay <= (1e-14 if distortion is None else 1e-7) * order)
        decay = jnp.where(jnp.abs(decay) < 1e-100, 1e-100, decay)
        fall = decay * jnp.log1p(jnp.where(endless, 0.0, remaining) / corner)
        mass = jnp.where(endless, 1.0, -jnp.expm1(-fall))
        if distortion is None and law._exactly_pareto():
            factor = jnp.exp(log_integrand(jnp.log(corner)))
        else:
            left = jnp.log(rests + nodes * jnp.where(endless, 0.0, jnp.exp(-fall)))
            t = -jnp.where(nodes * mass < 0.5, jnp.log1p(-nodes * mass), left) / decay
            factor = jnp.sum(weights * jnp.exp(log_integrand(jnp.log(corner) + t) + decay * t))
        total += jnp.where(remaining > 0, factor * mass / decay, 0.0)
        return jnp.where(jnp.isnan(start), jnp.nan, jnp.where(diverges, jnp.inf, total))

    arguments = (jnp.asarray(value, float) for value in (start, width, order, aversion))
    return jnp.vectorize(one)(*jnp.broadcast_arrays(*arguments))


def ratio_mean(law: Curve, threshold: Array, function: Callable[[Array], Array]) -> Array:
    """``E[function(X / threshold) | X > threshold]``, elementwise, for a smooth function."""
    nodes, _, weights = _LONG

    def one(log_threshold: Array) -> Array:
        # Over depth = -log of the conditional exceedance, as far as ratios stay within range.
        deepest = 150 / jnp.maximum(law.gamma, 1.0)
        depths = deepest * np.append(nodes, [0.99, 1.0])
        logs = law._log_quantile(law._log_survival(log_threshold) - depths) - log_threshold
        heights = jax.vmap(function)(jnp.exp(jnp.maximum(logs, 1e-15))) * jnp.exp(-depths)
        # Beyond that, the integrand keeps its last exponential rate.
        last, rate = heights[-1], jnp.log(heights[-2] / heights[-1]) / (0.01 * deepest)
        beyond = jnp.where(rate > 1e-9, last / rate, jnp.sign(last) * jnp.inf)
        return deepest * jnp.sum(weights * heights[:-2]) + jnp.where(last == 0, 0.0, beyond)

    return jnp.vectorize(one)(jnp.log(threshold))
