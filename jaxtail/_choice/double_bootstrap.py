"""The double bootstrap of Danielsson, de Haan, Peng and de Vries (2001), with Qi's (2008) factor.

With M1 and M2 the first two moments of the log-excesses, (M2 - 2 M1^2)^2 has its least mean at a
known multiple of Hill's best k. That minimum is found in resamples of two sizes, and carried to n.
The mean is divided by that of M1, to the fourth power. In the limit this changes nothing, but it
removes the false minimum at a tiny k that a few close maxima would make.

No resample is stored or sorted. All of them walk down the sorted claims together, a few order
statistics at a time, and stop once bias has plainly taken over.
"""

from functools import cache
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.compilation import compiled
from jaxtail._choice import Choice
from jaxtail._choice.squared_error import bounded_k, complete_sample, least_k
from jaxtail._estimators.base import Estimator
from jaxtail._numerics.order import take
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.complete import CompleteSample

RESAMPLES = 500
_BLOCK = 32
_POOL = 65_521  # a prime, so that the blocks' starts spread over it
# The walk stops where the criterion is this many times both its least value and pure noise.
_HOPELESS = 50.0


class _Resamples(NamedTuple):
    """An entry a resample, whose top k claims lie above the log-amount ``level``."""

    level: Array
    first: Array  # the sum of the log-excesses
    second: Array  # and of their squares


class _Walk(NamedTuple):
    k: Array
    below: Array  # the share of the claims below each resample's level
    resamples: _Resamples
    least: Array
    best: Array
    hopeless: Array


def choose(sample: SortedSample, estimator: Estimator) -> Choice:
    k = _best_k(complete_sample("double-bootstrap", sample, estimator))
    return Choice(k, estimator, "least squared error of Hill's index, by the double bootstrap")


@compiled
def _best_k(sample: CompleteSample) -> Array:
    sample = lax.stop_gradient(sample)
    n = jnp.count_nonzero(sample.amounts)
    larger = jnp.floor(n / np.sqrt(2))
    smaller = jnp.floor(larger**2 / n)
    first = _minimiser(sample.logs, n, larger, least_k(sample), larger - 1)
    # The best k grows with the size, but more slowly; a minimum outside these bounds is noise.
    most = jnp.minimum(first, smaller - 1)
    second = _minimiser(sample.logs, n, smaller, jnp.floor(first * smaller / larger), most)
    order = jnp.log(first) / (2 * jnp.log(first / larger))
    return bounded_k(first**2 / second * (1 - 1 / order) ** (1 / (2 * order - 1)), sample)


@cache
def _exponentials() -> np.ndarray:
    """Each block reads its draws from another stretch of one pool, as fresh ones would cost more
    than the rest of the work. NumPy promises that this generator's stream never changes."""
    pool = np.random.RandomState(0).standard_exponential(_POOL)
    return np.resize(pool / pool.mean(), _POOL + _BLOCK * RESAMPLES)


def _minimiser(logs: Array, n: Array, size: Array, fewest: Array, most: Array) -> Array:
    """The k from ``fewest`` to ``most`` with the least mean criterion in resamples of a size."""
    pool = jnp.asarray(_exponentials())

    def lower(below: Array, factor: Array) -> tuple[Array, Array]:
        return below * factor, below * factor

    def widen(top: _Resamples, step: tuple[Array, Array]) -> tuple[_Resamples, Any]:
        k, level = step
        gap = top.level - level
        first, second = top.first + k * gap, top.second + gap * (2 * top.first + k * gap)
        return _Resamples(level, first, second), (first, second)

    def advance(walk: _Walk) -> _Walk:
        k = walk.k + jnp.arange(_BLOCK)
        start = 7919 * (walk.k % _POOL) ** 2 % _POOL
        draws = lax.dynamic_slice(pool, (start,), (_BLOCK * RESAMPLES,)).reshape(_BLOCK, -1)
        # The order statistics of uniform draws, by Renyi's representation, pick the claims.
        factors = jnp.exp(draws * (-1 / jnp.maximum(size - k, 1))[:, None])
        below, shares = lax.scan(lower, walk.below, factors)
        levels = take(logs, jnp.minimum((1 - shares) * n, n - 1).astype(jnp.int32))
        top, (first, second) = lax.scan(widen, walk.resamples, (1.0 * k, levels))
        contrasts = second * k[:, None] - 2 * first**2
        criteria = jnp.mean(contrasts**2, axis=1) / first.mean(axis=1) ** 4
        allowed = jnp.where((k >= fewest) & (k <= most) & (criteria > 0), criteria, jnp.inf)
        least = jnp.minimum(walk.least, allowed.min())
        best = jnp.where(least < walk.least, k[allowed.argmin()], walk.best)
        hopeless = (k[-1] > 4 * best) & (criteria[-1] > _HOPELESS * jnp.maximum(least, 4 / k[-1]))
        return _Walk(walk.k + _BLOCK, below, top, least, best, hopeless)

    start, zeros = jnp.zeros((), int), jnp.zeros(RESAMPLES)
    empty = _Resamples(zeros, zeros, zeros)
    walk = _Walk(start, zeros + 1, empty, jnp.full((), jnp.inf), start, jnp.array(False))
    return 1.0 * lax.while_loop(lambda w: (w.k <= most) & ~w.hopeless, advance, walk).best
