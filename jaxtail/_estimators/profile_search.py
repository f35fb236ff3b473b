"""The generalised Pareto maximum as a search in one variable, for separable schemes.

Given tau = gamma / scale, the best gamma is the sum of log(1 + tau * excess) over the number of
closed claims (Grimshaw, 1993). A step costs one logarithm a claim, and reads only the top k rows.
Nothing here is differentiable.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxtail._numerics.control import sum_in_blocks
from jaxtail._numerics.order import take
from jaxtail._schemes.base import Split

_BLOCK = 256
_MOST_STEPS = 80
# Newton's last step is still taken, so the error left is about the square of this.
_TOLERANCE = 1e-5
# The search is in log(1 + tau * largest excess); past these it is running to a boundary.
_LOWEST, _HIGHEST = -25.0, 200.0


class ProfileMaximum(NamedTuple):
    """The scale is in units of the threshold; ``log_likelihood`` is the split's."""

    gamma: Array
    scale: Array
    log_likelihood: Array
    found: Array


class _ProfileSearch(NamedTuple):
    steps: Array
    at: Array
    low: Array
    high: Array
    best: ProfileMaximum


def profile_maximum(split: Split, active: Array) -> ProfileMaximum:
    """The local maximum that a search from a heavy tail reaches."""
    split = lax.stop_gradient(split)
    amounts, threshold, closed = split.sample.amounts, split.threshold, split.closed_weight
    span = amounts[0] - threshold
    if not split.sample.is_complete:
        constant = jnp.sum(split.top_weights() * split.closed * split.excess) - closed
    else:
        constant = closed * (split.pareto()[1] - 1)

    def advance(search: _ProfileSearch) -> _ProfileSearch:
        # At zero, the exponential law, the formulas are 0 / 0.
        at = jnp.where(jnp.abs(search.at) < 1e-6, 1e-6, search.at)
        tau, rate = jnp.expm1(at), jnp.exp(at)
        exposure, events = _sums(split, tau, span)
        ratio = exposure[1] / exposure[0]
        score = closed * (1 / tau - ratio) - events[1]
        bend = closed * (ratio**2 + exposure[2] / exposure[0] - 1 / tau**2) + events[2]
        slope, curvature = score * rate, score * rate + bend * rate**2
        newton = slope / jnp.abs(curvature)
        # Short steps among bounded tails, where a shallow maximum is easily jumped.
        step = jnp.clip(newton, -0.5 - 0.25 * jnp.abs(at), 1 + 0.5 * jnp.abs(at))
        low, high = jnp.where(slope > 0, at, search.low), jnp.where(slope > 0, search.high, at)
        trial = jnp.where((at + step > low) & (at + step < high), at + step, (low + high) / 2)

        change = rate * jnp.expm1(step)
        scale = exposure[0] / (closed * tau) * span / threshold
        log_likelihood = constant - closed * jnp.log(scale) - events[0] + slope * step / 2
        scale *= 1 + (ratio - 1 / tau) * change
        gamma = scale * (tau + change) * threshold / span
        found = (curvature < 0) & (jnp.abs(newton) < _TOLERANCE)
        return _ProfileSearch(
            search.steps + 1, trial, low, high, ProfileMaximum(gamma, scale, log_likelihood, found)
        )

    def running(search: _ProfileSearch) -> Array:
        inside = (search.at > _LOWEST) & (search.at < _HIGHEST)
        return active & inside & ~search.best.found & (search.steps < _MOST_STEPS)

    # Pickands' quartiles give a start that, like the maximum, ignores a shift of the claims.
    upper, median = ((take(amounts, split.k // parts) - threshold) / span for parts in (4, 2))
    start = jnp.log1p(jnp.maximum(upper / median - 2, 0.2) / median)
    one, far = jnp.ones(()), jnp.full((), jnp.inf)
    nothing = ProfileMaximum(one, one, one, jnp.array(False))
    first = _ProfileSearch(jnp.zeros((), int), jnp.minimum(start, _HIGHEST / 2), -far, far, nothing)
    return lax.while_loop(running, advance, first).best


def _sums(split: Split, tau: Array, span: Array) -> tuple[Array, Array]:
    """Sums of log(1 + tau y), its derivative and that squared: as exposure, and over closed claims.

    Excesses y are in units of the largest.
    """
    sample = split.sample

    def terms(amounts: Array, counted: Array, weights: Array | None) -> list[Array]:
        excess = jnp.where(counted, jnp.maximum(amounts - split.threshold, 0.0) * (1 / span), 0.0)
        slope = excess / (1 + tau * excess)
        plain = [jnp.log1p(tau * excess), slope, slope**2]
        return plain if weights is None else [weights * one for one in plain]

    def of_block(part: tuple[Any, ...], counted: Array) -> tuple[Array, Array]:
        amounts, closed, entry_logs, weights = part
        own = terms(amounts, counted, weights)
        exposure = events = jnp.stack([one.sum() for one in own])
        if closed is not None:
            events = jnp.stack([jnp.sum(closed * one) for one in own])
        if entry_logs is not None:
            hidden = terms(sample.amounts[0] * jnp.exp(entry_logs), counted, weights)
            exposure -= jnp.stack([one.sum() for one in hidden])
        return exposure, events

    columns = sample.amounts, sample.closed_flags, sample.entry_logs, sample.weights
    return sum_in_blocks(of_block, columns, min(_BLOCK, sample.window), split.k)
