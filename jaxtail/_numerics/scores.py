"""A log-concave law as a smooth function of a standard normal score."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import ndtri

from jaxtail._numerics.order import sums_before, sums_from, take

FARTHEST = 7.0
_SCORES = np.linspace(-FARTHEST, FARTHEST, 141)
# An even count leaves out the mode, where Newton's method would divide by zero.
_ROOTS = np.linspace(-8.5, 8.5, 128)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class ScoreMap(NamedTuple):
    """The quantiles at evenly spaced scores, and their slopes."""

    values: Array
    slopes: Array

    def __call__(self, score: Array) -> Array:
        step = _SCORES[1] - _SCORES[0]
        position = (jnp.clip(score, -FARTHEST, FARTHEST) + FARTHEST) / step
        cell = jnp.minimum(position.astype(int), _SCORES.size - 2)
        return _cubic(self.values, self.slopes, cell, position - cell, step)


def score_map(fall: Callable[[Array], Array], curvature: Array) -> ScoreMap:
    """The map for the density exp(-fall(x)), with fall convex, elementwise and least at zero.

    JAX has no gamma or beta quantile, and this serves both at any size of their parameters.
    """

    def improve(_: int, x: Array) -> Array:
        value, slope = jax.jvp(fall, (x,), (jnp.ones_like(x),))
        return x - (value - _ROOTS**2 / 2) / slope

    # Panels that end where a normal density would have fallen as far are nearly even in the score.
    edges = lax.fori_loop(0, 16, improve, _ROOTS / jnp.sqrt(curvature))
    widths = jnp.diff(edges)
    points = edges[:-1, None] + widths[:, None] * (_NODES[None, :] + 1) / 2
    masses = jnp.exp(-fall(points)) @ _WEIGHTS * widths / 2
    total, edges = masses.sum(), edges[1:-1]
    below, above = sums_before(masses)[1:-1] / total, sums_from(masses)[1:-1] / total
    scores = jnp.where(below < above, 1, -1) * ndtri(jnp.minimum(below, above))

    def slope_at(score: Array, x: Array) -> Array:
        return total * jnp.exp(fall(x) - score**2 / 2) / np.sqrt(2 * np.pi)

    even = jnp.asarray(_SCORES)
    cell = jnp.clip(jnp.searchsorted(scores, even) - 1, 0, scores.size - 2)
    width = scores[cell + 1] - scores[cell]
    values = _cubic(edges, slope_at(scores, edges), cell, (even - scores[cell]) / width, width)
    return ScoreMap(values, slope_at(even, values))


def _cubic(values: Array, slopes: Array, cell: Array, t: Array, width: Array | float) -> Array:
    """Hermite's interpolation, a share t of the way across a cell."""
    start = take(values, cell)
    rise = take(values, cell + 1) - start
    first, second = (take(slopes, at) * width - rise for at in (cell, cell + 1))
    return start + t * (rise + (1 - t) * ((1 - t) * first - t * second))
