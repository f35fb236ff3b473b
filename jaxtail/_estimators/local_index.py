"""The local index, read from running sums: the exposure of a band of claims per closed claim."""

import jax.numpy as jnp
from jax import Array

from jaxtail._schemes.base import SortedSample

# The trend is read from k down to this many times k, but never among the smallest claims.
_SPAN, _DEEPEST = 50, 0.75


def trend_below(sample: SortedSample, k: Array) -> Array:
    """How fast the log of the local index grows with -log(exceedance), below the top k.

    It compares two bands of claims, and is zero where either has no index. Truncated claims are
    judged as they were seen.
    """
    sample = sample.as_points()
    last = jnp.maximum(jnp.minimum(_SPAN * k, _DEEPEST * jnp.count_nonzero(sample.amounts)), 3.0)
    first = jnp.clip(k, 1, last / 3)
    edges = jnp.stack([first, jnp.sqrt(first * last), last]).astype(int)
    exposed, closed = jnp.diff(sample.exposure(edges)), jnp.diff(sample.closed_among(edges))
    known = jnp.all((exposed > 1e-9) & (closed > 0))
    upper, lower = jnp.log(jnp.where(known, exposed, 1.0) / jnp.where(known, closed, 1.0))
    return (upper - lower) / (jnp.log(last / first) / 2)
