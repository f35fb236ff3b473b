"""Other samples that a fit's claims might have been, cut at the same threshold.

Each depends on its key and on the claims, and not on the order of their rows or on any padding.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.compilation import compiled
from jaxtail._base.pytree import Unbatched, pytree, static
from jaxtail._numerics.order import pad_to, take
from jaxtail._questions.regions import FitAtK
from jaxtail._schemes.base import Cut, SortedSample
from jaxtail._schemes.clusters import Clusters
from jaxtail._schemes.complete import CompleteSample
from jaxtail.laws._checks import whole
from jaxtail.laws._law import Seed, replicate_key, seed_words, uniforms

RESAMPLES = 2000
_MOST_RESAMPLES = 1_000_000
# Whole clusters make a resample of random size, which fails if it is over so many times n.
_MOST_GROWTH = 2
# The resamples that are fitted together hold about this many rows.
_CHUNK_ROWS = 1 << 12


@pytree
class Resampling(Unbatched):
    """How many resamples to draw, from which seed, and the most claims in the tail of one.

    They are drawn from the fit, or else ``by_rows``.
    """

    words: Array
    count: int = static()
    window: int = static(default=0)
    by_rows: bool = static(default=False)

    @classmethod
    def of(cls, resamples: int | None, seed: Seed | None) -> Self:
        count = (
            RESAMPLES if resamples is None else whole(resamples, "resamples", 1, _MOST_RESAMPLES)
        )
        return cls(seed_words(0 if seed is None else seed), count)  # type: ignore[arg-type]

    def for_cut(self, sample: SortedSample, k: Any) -> Self:
        """Room for seven standard deviations of a binomial count, in a few sizes."""
        if sample.is_clustered:
            return replace(self, window=_MOST_GROWTH * sample.whole().amounts.size)
        most = sample.window if is_traced(k) else int(np.max(k))
        room = most + 7 * math.sqrt(most) + 10
        step = 1 << max(int(room).bit_length() - 3, 4)
        return replace(self, window=step * math.ceil(room / step))

    def key(self, number: Array) -> Array:
        # Apart from the streams of a study that has the same seed.
        return jax.random.fold_in(replicate_key(self.words, number), 2**32 - 3)


def chunk_of(sample: SortedSample, resampling: Resampling, cost: int = 1) -> int:
    rows = resampling.window if sample.is_complete else sample.amounts.size
    return max(_CHUNK_ROWS // max(rows, cost), 1)


class Resample(NamedTuple):
    sample: SortedSample
    cut: Cut

    @classmethod
    def of(cls, sample: SortedSample, k: Array, threshold: Array, window: int) -> Self:
        """One whose tail has no room is marked as invalid, and so fails."""
        sample = replace(sample, valid=sample.valid & (k < window))
        return cls(sample.windowed(window), Cut(k.astype(int), threshold))


def _uniforms(key: Array, stream: int, size: int) -> Array:
    # In this mode the first values of a stream do not depend on how many are asked for.
    with jax.threefry_partitionable(True):
        return uniforms(jax.random.fold_in(key, stream), (size,))


def from_fit(fitted: FitAtK, key: Array, window: int) -> Resample:
    """A loss from the fitted law for each row, within that row's deductible and bound."""
    sample = fitted.split.sample
    if isinstance(sample, CompleteSample):
        return _tail_from_fit(fitted, key, window)
    tail, size = (
        replace(fitted, with_body=True, with_top=False, rate=None).centre,
        sample.amounts.size,
    )
    (deductible, bound), body = sample.windows, tail._body
    assert body is not None
    most, least = 1.0, 0.0
    if deductible is not None:
        most = jnp.where(deductible > 0, tail.survival(deductible * (1 - 1e-12)), 1.0)  # type: ignore[assignment]
    if bound is not None:
        finite = bound < jnp.inf
        least = finite * tail.survival(jnp.where(finite, bound, tail.threshold))  # type: ignore[assignment]
    exceedance = jnp.maximum(least + (most - least) * _uniforms(key, 0, size), 1e-300)
    atom = jnp.minimum(jnp.searchsorted(body.fitted, exceedance, side="right"), sample.n - 1)
    above = _modelled(fitted, exceedance)
    losses = jnp.where(exceedance < fitted.estimate.probability, above, take(body.amounts, atom))
    drawn = sample.with_losses(losses, _uniforms(key, 1, size))
    return Resample.of(drawn, jnp.sum(drawn.amounts > tail.threshold), tail.threshold, window)


def _modelled(fitted: FitAtK, exceedance: Array) -> Array:
    cum_hazard = jnp.log(fitted.estimate.probability / exceedance)
    excess = fitted.estimate.law.inverse(jnp.where(cum_hazard > 0, cum_hazard, 1.0))
    return fitted.split.threshold * jnp.exp(excess)


def _tail_from_fit(fitted: FitAtK, key: Array, window: int) -> Resample:
    """Of complete claims, for a question above the threshold: those below it stay as they are.

    The largest are drawn in order, by Renyi's spacings, so the cost does not depend on n.
    """
    split, sample = fitted.split, fitted.split.sample
    left = sample.n - jnp.arange(window)
    spacings = -jnp.log(_uniforms(key, 0, window)) / jnp.maximum(left, 1)
    exceedance = -jnp.expm1(-jnp.cumsum(spacings))
    k = jnp.sum((exceedance < fitted.estimate.probability) & (left > 0))
    size = max(window, sample.amounts.size) if fitted.estimator.needs_every_row else window
    rows = jnp.arange(size)
    below = take(sample.amounts, jnp.minimum(rows - k + split.k, sample.n - 1))
    below = jnp.where(rows < sample.n, jnp.minimum(below, split.threshold), 0.0)
    amounts = jnp.where(rows < k, pad_to(_modelled(fitted, exceedance), size), below)
    drawn = CompleteSample.from_sorted(amounts, sample.n, None, jnp.isfinite(amounts[0]))
    return Resample.of(drawn, k, split.threshold, window)


def from_rows(fitted: FitAtK, key: Array, window: int) -> Resample:
    """The rows drawn with replacement, or whole clusters of them ``with_room``."""
    split, sample = fitted.split, fitted.split.sample
    size, clusters = sample.amounts.size, sample.clusters
    place = unit = jnp.arange(size)
    units = sample.n
    if clusters is not None:
        # Clusters are numbered by their largest claims, so that their labels play no part.
        first = jnp.full(size, size).at[clusters.labels].min(jnp.where(sample.exists, unit, size))
        unit = take(clusters.distinct, first[clusters.labels]).astype(int)
        units = take(clusters.distinct, sample.n).astype(int)
    picks = (_uniforms(key, 0, size) * units).astype(int)
    times = jnp.zeros(size, int).at[picks].add(1 * (place < units))
    copies = take(times, unit) * sample.exists
    rows, used = jnp.repeat(place, copies, total_repeat_length=size), place < copies.sum()
    drawn = sample.of_rows(rows, used)
    if clusters is not None:
        # Each copy of a cluster is a cluster of its own.
        copy = place - (jnp.cumsum(copies) - copies)[rows]
        drawn = _clustered(drawn, (jnp.cumsum(times) - times)[unit[rows]] + copy, used)
        drawn = replace(drawn, valid=copies.sum() <= _MOST_GROWTH * sample.n)
    return Resample.of(drawn, jnp.sum(used & (rows < split.k)), split.threshold, window)


@compiled
def with_room(sample: SortedSample) -> SortedSample:
    """Clustered claims with enough padding for any resample to have their shape."""
    assert sample.clusters is not None
    place = jnp.arange(_MOST_GROWTH * sample.amounts.size)
    rows, used = jnp.minimum(place, sample.amounts.size - 1), place < sample.n
    padded = _clustered(sample.of_rows(rows, used), sample.clusters.labels[rows], used)
    return replace(padded, valid=sample.valid)


def _clustered(sample: SortedSample, labels: Array, used: Array) -> SortedSample:
    in_order = jnp.arange(labels.size, 0.0, -1.0)
    codes = jnp.where(used, labels, jnp.nan)
    return replace(sample, clusters=Clusters.of(codes, [in_order], sample.amounts.size))


def rate_ratio(variance: Array, key: Array) -> Array:
    """An estimated rate over the true one: a gamma variable, by Wilson and Hilferty's cube."""
    score = jax.scipy.special.ndtri(_uniforms(key, 2, 1)[0])
    return jnp.maximum(1 - variance / 9 + score * jnp.sqrt(variance) / 3, 0.01) ** 3
