"""Reiss and Thomas's rule: the k up to which the path of estimates is steadiest.

It minimises (1/k) sum_{i <= k} i^0.3 |gamma_i - median(gamma_1, ..., gamma_k)|. A few estimates
often agree by chance, so k is kept between the square root of the number of claims and half of it.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.compilation import compiled
from jaxtail._base.status import Status
from jaxtail._choice import Choice
from jaxtail._estimators.base import Estimator
from jaxtail._numerics.batching import map_batch
from jaxtail._numerics.order import sums_before, take
from jaxtail._questions.kernels import fit_kernel
from jaxtail._schemes.base import Cut, SortedSample

_EXPONENT = 0.3
_LEAST_FLOOR = 10
# An estimator without a closed form reads every row at every k, so it is fitted at this many.
_GRID = 64


def choose(sample: SortedSample, estimator: Estimator) -> Choice:
    most = max(sample.amounts.size // 2, 1)
    k = _steadiest(sample.windowed(most + 1), estimator)
    return Choice(k, estimator, "where the estimates are steadiest, by Reiss-Thomas", most)


@compiled
def _steadiest(sample: SortedSample, estimator: Estimator) -> Array:
    sample, estimator = lax.stop_gradient((sample, estimator))
    positive = jnp.count_nonzero(sample.amounts)
    ceiling = positive // 2
    if estimator.closed_form(sample):
        k = jnp.arange(1, sample.window)
        path = estimator.fit(estimator.split(sample, k))
    else:
        k = _grid(ceiling)
        path = map_batch(fit_kernel, (sample, estimator), Cut(k), sample.amounts.size)
    usable = (path.status == Status.OK) & (k <= ceiling) & jnp.isfinite(path.law.gamma)
    # An estimate stands for every k since the one before it; a failed one stands for none.
    powers = sums_before(np.arange(1.0, sample.window) ** _EXPONENT)
    counts = jnp.where(usable, jnp.diff(k, prepend=0), 0)
    weights = jnp.where(usable, jnp.diff(take(powers, k), prepend=0.0), 0.0)
    deviations = running_deviations(jnp.where(usable, path.law.gamma, 0.0), counts, weights)
    seen = jnp.cumsum(counts)
    floor = jnp.minimum(jnp.maximum(jnp.sqrt(positive), _LEAST_FLOOR), seen[-1])
    allowed = (counts > 0) & (seen >= floor)
    best = jnp.argmin(jnp.where(allowed, deviations / jnp.maximum(seen, 1), jnp.inf))
    return jnp.where(allowed.any(), k[best], 0)


def _grid(ceiling: Array) -> Array:
    """Every k at first, then steps of one ratio, up to the ceiling."""
    steps = jnp.arange(1, _GRID + 1)
    geometric = jnp.round(ceiling ** (steps / _GRID)).astype(int)
    return jnp.clip(jnp.maximum(steps, geometric), 1, jnp.maximum(ceiling, 1))


def running_deviations(values: Array, counts: Array, weights: Array) -> Array:
    """For each j, the sum over i <= j of ``weights[i] * |values[i] - median|``.

    The median is that of the first j + 1 values, each repeated ``counts[i]`` times.
    """
    order = jnp.argsort(values)
    ranks = jnp.zeros_like(order).at[order].set(jnp.arange(values.size), unique_indices=True)
    columns = jnp.stack([counts, weights, weights * values], axis=1)
    totals = jnp.cumsum(columns, axis=0)
    middles = jnp.stack([(totals[:, 0] - 1) // 2, totals[:, 0] // 2])
    found, lesser = _select_in_prefixes(ranks, columns, middles)
    median = take(values[order], found).mean(axis=0)
    # No counted value lies between the two middle ones, so either side of the upper one will do.
    balance = totals - 2 * lesser[1]
    return balance[:, 2] - median * balance[:, 1]


def _select_in_prefixes(ranks: Array, columns: Array, wanted: Array) -> tuple[Array, Array]:
    """In each prefix, the rank with ``wanted`` counts below it, and the columns' sums below it.

    This is a wavelet matrix: each pass settles one bit of every answer, and then moves the rows
    with that bit clear to the front, which keeps each prefix's candidates side by side. The
    cost is O(n log n), with no loop over the rows. The first column holds the counts.
    """
    size = ranks.size
    rows = jnp.arange(size)

    def settle(state: Any, bit: Array) -> tuple[Any, None]:
        ranks, columns, start, end, found, lesser = state
        clear = (ranks & bit) == 0
        before = sums_before(clear.astype(int))
        sums = jnp.cumsum(jnp.pad(columns * clear[:, None], ((1, 0), (0, 0))), axis=0)
        passed = lesser + take(sums, end) - take(sums, start)
        high = passed[..., 0] <= wanted

        def moved(position: Array, is_set: Array) -> Array:
            kept = take(before, position)
            return jnp.where(is_set, before[-1] + position - kept, kept)

        source = jnp.zeros_like(rows).at[moved(rows, ~clear)].set(rows, unique_indices=True)
        lesser = jnp.where(high[..., None], passed, lesser)
        span = moved(start, high), moved(end, high)
        return (take(ranks, source), take(columns, source), *span, found + high * bit, lesser), None

    none = jnp.zeros(wanted.shape, int)
    empty = jnp.zeros((*wanted.shape, columns.shape[1]))
    bits = 1 << jnp.arange((size - 1).bit_length())[::-1]
    state, _ = lax.scan(settle, (ranks, columns, none, none + rows[None] + 1, none, empty), bits)
    return state[-2:]
