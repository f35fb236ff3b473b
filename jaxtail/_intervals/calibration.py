"""The law of a statistic's signed root as resamples show it, in place of the normal law.

The root is positive where the estimate exceeds the value tested. So its upper quantile sets an
interval's lower end, and its lower quantile the upper end. This corrects each side, which a
Bartlett factor does not.
"""

from typing import NamedTuple, Self

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtri

# An infinite root counts as this large, so that interpolation stays finite.
_LARGEST_ROOT = 30.0
# An end is never on the wrong side of the estimate, which only a level near zero would ask for.
_LEAST_DISTANCE = 1e-3
# Each end needs so many resamples beyond it.
FEWEST_BEYOND = 5


def signed_root(statistic: Array, positive: Array) -> Array:
    inside = (statistic > 0) & (statistic < _LARGEST_ROOT**2)
    size = jnp.sqrt(jnp.where(inside, statistic, 1.0))
    size = jnp.where(inside, size, jnp.where(statistic > 0, _LARGEST_ROOT, 0.0))
    return jnp.where(jnp.isnan(statistic), jnp.nan, jnp.where(positive, size, -size))


class Calibration(NamedTuple):
    """The roots in increasing order, and the normal score of each. Past the ``successes``,
    both repeat their last value."""

    roots: Array
    scores: Array
    successes: Array

    @classmethod
    def of(cls, roots: Array) -> Self:
        """From one root a resample, or NaN for a failure."""
        count = jnp.sum(~jnp.isnan(roots))
        rank = jnp.clip(jnp.arange(roots.size), 0, jnp.maximum(count - 1, 0))
        ordered = jnp.sort(jnp.where(jnp.isnan(roots), 2 * _LARGEST_ROOT, roots))
        return cls(ordered[rank], ndtri((rank + 1.0) / (jnp.maximum(count, 1) + 1.0)), count)

    def reaches(self, level: Array) -> Array:
        return (self.successes + 1) * (1 - level) / 2 >= FEWEST_BEYOND * (1 - 1e-9)

    def distances(self, score: Array) -> tuple[Array, Array]:
        below, above = jnp.interp(jnp.stack([score, -score]), self.scores, self.roots)
        return jnp.maximum(below, _LEAST_DISTANCE), jnp.maximum(-above, _LEAST_DISTANCE)

    def statistic(self, statistic: Array, positive: Array) -> Array:
        """The square of the root's normal score; beyond the resamples, the two grow alike."""
        root = signed_root(statistic, positive)
        within = jnp.clip(root, self.roots[0], self.roots[-1])
        score = jnp.interp(within, self.roots, self.scores) + root - within
        return jnp.where(jnp.isinf(statistic), jnp.inf, score**2)
