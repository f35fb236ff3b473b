"""Tails drawn from a fit's uncertainty, for a forecast to mix over. No layer affects the draws.

They lie along the directions of a region in which the tail moves most for its statistic. Each
goes as far as makes the statistic its squared normal score, so that it follows the region's skew.
The body is then drawn given the tail probability. The contagion comes from its posterior, and the
rate is lognormal given that.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.compilation import compiled
from jaxtail._intervals.quadratic_model import inner, quadratic_model
from jaxtail._intervals.region import Point, Problem, Region
from jaxtail._numerics.roots import bisect
from jaxtail._numerics.small import Vector
from jaxtail._pricing.counts import Rate
from jaxtail._questions.kernels import Query, Shared, fitted_at, split_at
from jaxtail._questions.regions import TailMultistart
from jaxtail._schemes.base import Split
from jaxtail._tails.tail import Tail

T = TypeVar("T")

COUNT = 256
_HALVINGS, _FARTHEST = 10, 2.0
_NEWTON_STEPS = 6
_GREATEST_VARIANCE = 1.0


class Scores(NamedTuple):
    """A row a draw. Those of the second half mirror those of the first."""

    tail: Any
    rate: Any
    contagion: Any


class Draws(NamedTuple):
    """The fitted tail, and for each draw the numbers that move in it and its contagion."""

    centre: Tail
    moving: Vector
    contagion: Array


def scores(rate: Rate) -> Scores:
    """Fixed, balanced normal scores for the tail and the rate, and values of the contagion."""
    from scipy.special import ndtr, ndtri

    half = ndtri(0.5 + (np.arange(COUNT // 2) + 0.5) / COUNT)
    rng, shape = np.random.default_rng(0), (TailMultistart.count + 2, half.size)
    normal = rng.permuted(np.broadcast_to(half, shape), axis=1) * rng.choice([-1, 1], shape)
    normal = np.concatenate([normal, -normal], axis=1)
    normal = np.linalg.solve(np.linalg.cholesky(normal @ normal.T / COUNT), normal)
    return Scores(normal[2:].T, normal[1], rate.contagion_quantiles(ndtr(normal[0])))


@partial(compiled, optimise=False)
def draw_tails(shared: Shared, query: Query, scores: Scores) -> Draws:
    """Tails with their years, and without their bodies."""
    fitted = fitted_at(shared, query, False, False)
    region, counting = fitted.tail_region("normal"), fitted.counting
    directions = _directions(region)
    # A claim seen within a window stands for unseen losses, whose number the body gives.
    hidden = fitted.split.sample.hides_losses
    if hidden:
        counting = replace(fitted, with_body=True).counting

    def one(draw: tuple[Array, Scores]) -> Vector:
        number, (score, rate_score, contagion) = draw
        score *= _lengths(directions) > 0

        def inside(length: Array) -> Array:
            statistic, tail = region.evaluate(_along(directions, length * score))
            return (statistic <= score @ score) & jnp.isfinite(tail.gamma)

        length = bisect(inside, jnp.zeros(()), _FARTHEST, _HALVINGS)
        tail = region.evaluate(_along(directions, length * score))[1]
        tail = _with_body(tail, fitted.split, query, number) if hidden else tail
        variance = jnp.minimum(counting.total_variance(contagion), _GREATEST_VARIANCE)
        return replace(counting.attach(tail, rate_score * jnp.sqrt(variance)), _body=None)._moving

    moving = lax.map(one, (jnp.arange(COUNT), scores))
    return Draws(fitted.centre, moving, jnp.asarray(scores.contagion))


@compiled
def over_draws(
    body: tuple[Shared, Query] | None,
    draws: Draws,
    argument: Any,
    *,
    function: Callable[[Tail, Any], T],
) -> T:
    """``function(tail, argument)`` for every draw; with its body, if the claims are given."""

    def one(draw: tuple[Array, Vector, Array]) -> T:
        number, moving, contagion = draw
        tail = draws.centre._moved_to(moving)
        tail = replace(tail, _year=replace(tail._yearly(), contagion=contagion))
        if body is not None:
            tail = _with_body(tail, split_at(body[0], body[1].cut), body[1], number)
        return function(tail, argument)

    return lax.map(one, (jnp.arange(COUNT), draws.moving, draws.contagion))


def _with_body(tail: Tail, split: Split, query: Query, number: Array) -> Tail:
    """Move the odds of each hazard one standard error up or down at random. Then reach the tail's
    own probability by the likeliest move, which is how normal errors are conditioned on a sum."""
    split = split.under(query.estimate.law, tail._law)
    probability, still = query.estimate.probability, jnp.zeros(split.sample.amounts.size)
    curvature = split.hazard_curvature(still)
    # Runs of hazards move together, so that their variance grows by the design effect.
    effect = 1.0 if query.dependence is None else query.dependence.effect
    runs = (jnp.arange(still.size) / effect).astype(int)
    with jax.threefry_partitionable(True):
        key = jax.random.fold_in(jax.random.key(0, impl="threefry2x32"), number % (COUNT // 2))
        up = (jax.random.bits(key, still.shape, jnp.uint8)[runs] < 128) ^ (number < COUNT // 2)
    noise = jnp.log1p(jnp.where(up, 1, -1) * jnp.minimum(jnp.sqrt(2 / curvature), 0.995))

    def log_probability(offset: Array, hazards: Array) -> Array:
        return split.shift(probability, offset, hazards).log_probability

    by_offset, by_hazard = jax.grad(log_probability, (0, 1))(jnp.zeros(()), still)

    def moved(distance: Array) -> tuple[Array, Array]:
        return distance * by_offset, noise + distance * by_hazard / curvature

    def newton(_: int, distance: Array) -> Array:
        value, slope = jax.jvp(lambda at: log_probability(*moved(at)), (distance,), (jnp.ones(()),))
        return distance + (tail._log_probability - value) / jnp.where(slope > 1e-12, slope, jnp.inf)

    distance = lax.fori_loop(0, _NEWTON_STEPS, newton, jnp.zeros(()))
    return replace(tail, _body=split.shift(probability, *moved(distance)).body)


def _directions(region: Region) -> Point:
    """Uncorrelated directions of one standard error, the most telling first; idle ones are zero."""

    def summary(point: Point) -> Array:
        tail = region.evaluate(point)[1]
        return jax.vmap(TailMultistart(), (0, None))(jnp.arange(TailMultistart.count), tail)

    slopes = jax.jacrev(summary)(region.origin)
    problem = Problem(region, lambda tail: tail.gamma, None, jnp.array(True))
    uphill = jax.vmap(quadratic_model(problem, region.origin).solve)(slopes)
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
