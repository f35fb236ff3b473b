"""The law of the Kolmogorov-Smirnov statistic under a Pareto tail, which depends on k alone.

``null_quantiles.csv`` comes from ``python -m experiments.scorecards.goodness_table``. It has a
line for each normal score of the p-value: the score, the stretched statistic at every small k, and
for the other k the coefficients of a polynomial in 1/sqrt(k).
"""

from functools import cache
from importlib.resources import files

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr, ndtri

SMALL_K = range(2, 20)
# The distance when every excess equals the mean, as a single one must.
ALL_EQUAL = 1 - np.exp(-1)


@cache
def _table() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    lines = files(__package__).joinpath("null_quantiles.csv").read_text("utf-8").splitlines()
    columns = np.loadtxt(lines, delimiter=",").T
    return columns[0], columns[1 : 1 + len(SMALL_K)], columns[1 + len(SMALL_K) :]


def _knots(k: Array) -> tuple[np.ndarray, Array]:
    """Normal scores, and the quantiles there of -sqrt(k) log(1 - distance / largest distance)."""
    scores, small, coefficients = _table()
    fitted = k ** (-np.arange(len(coefficients)) / 2) @ coefficients
    own = jnp.asarray(small)[jnp.clip(k - SMALL_K.start, 0, len(SMALL_K) - 1)]
    return scores, jnp.where(k < SMALL_K.stop, own, fitted)


def _largest(k: Array) -> Array:
    return jnp.sqrt(1.0 * k) * jnp.maximum(1 - 1 / k, ALL_EQUAL)


def _last_decay(k: Array, scores: np.ndarray, knots: Array) -> Array:
    """The rate at which p falls past the table, capped at its limit so that p errs upwards."""
    fall = jnp.log(ndtr(-scores[-9]) / ndtr(-scores[-1]))
    return jnp.minimum(fall / (knots[-1] - knots[-9]), (k - 1) / jnp.sqrt(1.0 * k))


def null_pvalue(statistic: Array, k: Array) -> Array:
    """P(statistic or more), at one k."""
    single, k = k < 2, jnp.maximum(k, 2)
    root, (scores, knots) = jnp.sqrt(1.0 * k), _knots(k)
    stretched = -root * jnp.log(jnp.maximum(1 - statistic / _largest(k), 1e-16))
    inside = ndtr(-jnp.interp(stretched, knots, scores, left="extrapolate"))
    beyond = _last_decay(k, scores, knots) * jnp.maximum(stretched - knots[-1], 0.0)
    return jnp.where(single, 1.0, inside * jnp.exp(-beyond))


def null_quantile(level: Array, k: Array) -> Array:
    """The statistic whose p-value is 1 - level, at one k."""
    single, k = k < 2, jnp.maximum(k, 2)
    root, (scores, knots) = jnp.sqrt(1.0 * k), _knots(k)
    beyond = jnp.maximum(jnp.log(ndtr(-scores[-1]) / (1 - level)), 0.0)
    stretched = jnp.interp(ndtri(level), scores, knots, left="extrapolate")
    stretched += beyond / _last_decay(k, scores, knots)
    return jnp.where(single, ALL_EQUAL, -jnp.expm1(-stretched / root) * _largest(k))
