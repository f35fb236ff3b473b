"""Tails drawn from a fit's uncertainty, for a forecast to mix over.

The draws lie along the directions of a region in which the tail moves most for its statistic. Each
goes as far as makes the statistic its squared normal score, so that it follows the region's skew.
The rate is lognormal, with a dispersion drawn from the chi-square law of its estimate.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.compilation import compiled
from jaxtail._estimators.kernels import Lane, Shared, fitted_at
from jaxtail._estimators.regions import Fitted, TailScouts
from jaxtail._intervals.local import inner, linearise
from jaxtail._intervals.region import Point, Problem, Region
from jaxtail._tails.tail import Tail

T = TypeVar("T")

COUNT = 256
_BODY_AMOUNTS = np.linspace(0, 1, 4)[:-1]
_DIRECTIONS = TailScouts.count + _BODY_AMOUNTS.size
_HALVINGS, _FARTHEST = 10, 2.0
# Under three degrees of freedom the dispersion has no mean, and a few draws would rule the mixture.
_LEAST_FREEDOM, _GREATEST_VARIANCE = 3, 1.0


class Draws(NamedTuple):
    """``directions`` has a first axis for them, and the others a first axis for the draws."""

    directions: Point
    steps: Array
    rate_scores: Array
    widening: Array


def scores(freedom: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fixed, balanced normal scores for the tail and the rate, and factors on the dispersion."""
    from scipy.special import chdtri, ndtr, ndtri

    half = ndtri(0.5 + (np.arange(COUNT // 2) + 0.5) / COUNT)
    rng, shape = np.random.default_rng(0), (_DIRECTIONS + 2, half.size)
    normal = rng.permuted(np.broadcast_to(half, shape), axis=1) * rng.choice([-1, 1], shape)
    normal = np.concatenate([normal, -normal], axis=1)
    normal = np.linalg.solve(np.linalg.cholesky(normal @ normal.T / COUNT), normal)
    freedom = max(freedom, _LEAST_FREEDOM)
    return normal[2:].T, normal[0], freedom / chdtri(freedom, ndtr(normal[1]))


def _fitted(shared: Shared, lane: Lane, with_body: bool) -> Fitted:
    return fitted_at(shared, lane, with_body, False)


@partial(compiled, hasty=True)
def place(
    shared: Shared, lane: Lane, least: Array, normal: Array, *, with_body: bool
) -> tuple[Point, Array]:
    """The directions, and each draw's steps along them. ``least`` is the lowest amount needed."""
    fitted = _fitted(shared, lane, with_body)
    region = fitted.tail_region("normal")
    directions = _directions(region, least)

    def steps(score: Array) -> Array:
        score *= _lengths(directions) > 0

        def halve(_: int, ends: Array) -> Array:
            middle = ends.mean()
            statistic, tail = region.evaluate(_along(directions, middle * score))
            inside = (statistic <= score @ score) & jnp.isfinite(tail.gamma)
            return ends.at[1 - inside.astype(int)].set(middle)

        return score * lax.fori_loop(0, _HALVINGS, halve, jnp.array([0.0, _FARTHEST]))[0]

    return directions, lax.map(steps, normal)


def _directions(region: Region, least: Array) -> Point:
    """Uncorrelated directions of one standard error, the most telling first; idle ones are zero."""

    def summary(point: Point) -> Array:
        tail = region.evaluate(point)[1]
        modelled = jax.vmap(TailScouts(), (0, None))(jnp.arange(TailScouts.count), tail)
        amounts = least + (tail.threshold - least) * _BODY_AMOUNTS
        low = jnp.zeros(amounts.size) if tail._body is None else tail._body.exceeding(amounts)
        return jnp.concatenate([modelled, low])

    slopes = jax.jacrev(summary)(region.origin)
    problem = Problem(region, lambda tail: tail.gamma, None, jnp.array(True))
    uphill = jax.vmap(linearise(problem, region.origin).solve)(slopes)
    covariance = 2 * jax.vmap(lambda one: jax.vmap(inner, (None, 0))(one, uphill))(slopes)
    variances = jnp.diag(covariance)
    scale = jnp.where(variances > 1e-24, variances, jnp.inf) ** -0.5
    values, vectors = jnp.linalg.eigh(-scale[:, None] * covariance * scale[None, :])
    length = jnp.where(-values > 1e-8, -values, jnp.inf) ** -0.5
    weights = 2 * length[:, None] * vectors.T * scale[None, :]
    return jax.tree.map(lambda leaf: jnp.tensordot(weights, leaf, 1), uphill)


def _lengths(directions: Point) -> Array:
    return jax.vmap(inner)(directions, directions)


def _along(directions: Point, steps: Array) -> Point:
    return jax.tree.map(lambda leaf: jnp.tensordot(steps, leaf, 1), directions)


@compiled
def over_draws(
    shared: Shared,
    lane: Lane,
    draws: Draws,
    argument: Any,
    *,
    with_body: bool,
    function: Callable[[Tail, Any], T],
) -> T:
    """``function(tail, argument)`` for every draw."""
    fitted = _fitted(shared, lane, with_body)
    region, counting = fitted.tail_region("normal"), fitted.counting

    def one(draw: tuple[Array, ...]) -> T:
        steps, score, widening = draw
        tail = region.evaluate(_along(draws.directions, steps))[1]
        variance = jnp.minimum(counting.total_variance(widening), _GREATEST_VARIANCE)
        return function(counting.attach(tail, score * jnp.sqrt(variance), widening), argument)

    return lax.map(one, draws[1:])
