"""The local index, read from running sums: the exposure of a band of claims per closed claim."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxtail._numerics.order import take
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.censored import CensoredSample
from jaxtail._schemes.truncated import TruncatedSample

# The trend is read from k down to this many times k, but never among the smallest claims.
_SPAN, _DEEPEST = 50, 0.75


def closed_among(sample: SortedSample, rows: Array) -> Array:
    return take(sample.closed_sums, rows) if isinstance(sample, CensoredSample) else 1.0 * rows


def exposure(sample: Any, k: Array) -> Array:
    """The sum of the top k log-excesses, each counted from where it came under observation."""
    if isinstance(sample, CensoredSample):
        split = sample.at(k)
        return split.pareto()[1] * split.closed_count
    return take(sample.log_sums, k) - k * take(sample.logs, k)


def trend_below(sample: SortedSample, k: Array) -> Array:
    """How fast the log of the local index grows with -log(exceedance), below the top k.

    It compares two bands of claims, and is zero where either has no index. Truncated claims are
    judged as they were seen.
    """
    sample = sample.as_points()
    last = jnp.maximum(jnp.minimum(_SPAN * k, _DEEPEST * jnp.count_nonzero(sample.amounts)), 3.0)
    first = jnp.clip(k, 1, last / 3)
    edges = jnp.stack([first, jnp.sqrt(first * last), last]).astype(int)
    exposed, closed = jnp.diff(exposure(sample, edges)), jnp.diff(closed_among(sample, edges))
    known = jnp.all((exposed > 1e-9) & (closed > 0))
    upper, lower = jnp.log(jnp.where(known, exposed, 1.0) / jnp.where(known, closed, 1.0))
    return (upper - lower) / (jnp.log(last / first) / 2)


def hidden_share(split: Any) -> Array:
    """The part of the observed tail's decay that is due to censoring or truncation."""
    k, sample = jnp.maximum(split.k, 1), split.sample
    if not isinstance(sample, TruncatedSample):
        return 1 - split.closed_count / k.astype(float)
    # From the threshold to the largest claim the amounts thin out from k + 1 to 1.
    bounds = jnp.maximum(take(sample.reach, jnp.array([k, 0])), 1).astype(float)
    return jnp.log(bounds[0] / bounds[1]) / jnp.log1p(k.astype(float))
