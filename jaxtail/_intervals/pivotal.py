"""Intervals from the exact sampling laws of a Pareto tail on complete data.

With G ~ Gamma(k) and T ~ Beta(k + 1, n - k) independent, the ends are quantiles of the target at
gamma = k * Hill / G and tail probability T. Nothing is drawn at random. In the plane of the two
normal scores, parallel lines run the way the target rises; each crosses a value of the target once,
and the probability below that value is a Gauss-Hermite sum over the crossings.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import ndtr, ndtri

from jaxtail._intervals.normal import standard_error
from jaxtail._intervals.region import Ends, Point, Problem, normal_quantile
from jaxtail._numerics.control import once_differentiable, select
from jaxtail._numerics.scores import FARTHEST, ScoreMap, score_map
from jaxtail._numerics.shortcut import with_derivative_of

_LINES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(12)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_HALVINGS = 16
_MOST_STEPS = 40
_TOLERANCE = 1e-7
_PROBES = np.linspace(-5, 5, 41)

Pivots = tuple[ScoreMap, ScoreMap]
# The target at one distance along each line.
Lines = Callable[[Array], Array]


def pivotal_ends(problem: Problem, level: Array) -> Ends:
    """The region is the Pareto profile: it moves the tail probability's logit, and log gamma.

    The ends are NaN for a target that reads the body, which has no pivot, or that is too far
    from monotone.
    """
    if problem.region.origin.rows is not None:
        return Ends(*jnp.full(3, jnp.nan))
    score, pivots = normal_quantile(level), _pivots(problem)
    ends = lax.map(lambda sign: _end(problem, pivots, sign * score), jnp.array([-1.0, 1.0]))
    return Ends(*once_differentiable(ends), error=standard_error(problem)[1])  # type: ignore[misc]


def _pivots(problem: Problem) -> Pivots:
    """The laws of the region's two coordinates."""
    region: Any = problem.region
    split = region.fitted.split
    k, n = 1.0 * split.closed_weight, 1.0 * split.sample.total_weight
    # At a given threshold the count is binomial and has no exact pivot; Jeffreys' law stands in.
    above = k + (1.0 if split.given is None else 0.5)
    mode = above / (n + 1)
    logit = score_map(
        lambda x: (n + 1) * jnp.log1p(mode * jnp.expm1(x)) - above * x, above * (1 - mode)
    )
    growth = score_map(lambda x: k * (x + jnp.expm1(-x)), k)
    centre = jnp.log(above / k * jnp.maximum(n - k, 0.5) / (n + 1 - above))
    return logit._replace(values=logit.values + centre), growth


@jax.jit  # so that Python traces it once for its many uses
def _target(problem: Problem, pivots: Pivots, first: Array, second: Array) -> Array:
    point = Point((pivots[0](first), pivots[1](second)))
    return problem.target(problem.region.evaluate(point)[1])


def _direction(problem: Problem, pivots: Pivots, score: Array) -> Array:
    """That of the target's gradient near the end, or of gamma's where the target has none."""

    def turn(step: int, direction: Array) -> Array:
        point = step * score * direction
        value, slope = jax.value_and_grad(lambda at: _target(problem, pivots, *at))(point)
        slope /= jnp.abs(slope).max()
        usable = jnp.isfinite(value + slope.sum())
        return jnp.where(usable, slope / jnp.linalg.norm(slope), direction)

    return lax.fori_loop(0, 2, turn, jnp.array([0.0, 1.0]))


def _end(problem: Problem, pivots: Pivots, score: Array) -> Array:
    fixed, goal = lax.stop_gradient((problem, score))
    cosine, sine = _direction(fixed, pivots, goal)

    def target_at(problem: Problem, along: Array, across: Array) -> Array:
        first, second = cosine * along - sine * across, sine * along + cosine * across
        return _target(problem, pivots, first, second)

    def lines(along: Array, problem: Problem = fixed) -> Array:
        return jax.vmap(target_at, (None, 0, 0))(problem, along, jnp.asarray(_LINES))

    walk = _search(
        lambda along: target_at(fixed, along, jnp.zeros(())), lines, goal, problem.active
    )
    value, crossings = walk.value, walk.crossings
    found = walk.found & _crossed_once(lines, value, crossings, goal)

    # The implicit derivative: each line counts by the density that it gives the target.
    targets, slopes = jax.jvp(lines, (crossings,), (jnp.ones_like(crossings),))
    counts = (slopes > 0) & jnp.isfinite(slopes + targets) & (jnp.abs(crossings) < FARTHEST)
    density = jnp.where(counts, _WEIGHTS * jnp.exp((goal**2 - crossings**2) / 2) / slopes, 0.0)
    moved = jnp.where(counts, lines(jnp.where(counts, crossings, 0.0), problem), 0.0)
    change = score + density @ moved
    change /= jnp.where(counts.any() & jnp.isfinite(value), density.sum(), jnp.inf)
    return jnp.where(found, with_derivative_of(value, change), jnp.nan)


class _Bracket(NamedTuple):
    """``along`` is the next trial, between ``low`` and ``high``; the rest describe the last."""

    steps: Array
    along: Array
    low: Array
    high: Array
    last: Array
    miss: Array
    value: Array
    crossings: Array
    found: Array


def _search(centre: Callable[[Array], Array], lines: Lines, goal: Array, active: Array) -> _Bracket:
    """Walk the central line to the value whose own normal score is the goal.

    That score is nearly the distance walked, so secant steps take three or four rounds.
    """
    side, far = jnp.where(goal < 0, -1.0, 1.0), jnp.array(FARTHEST)

    def advance(walk: _Bracket) -> _Bracket:
        along = walk.along
        value, greatest = jax.vmap(centre)(jnp.stack([along, far]))
        crossings = _crossings(lines, value)
        beyond = jnp.clip(_WEIGHTS @ ndtr(-side * crossings), 1e-15, 1 - 1e-15)
        miss = -side * ndtri(beyond) - goal
        low, high = jnp.where(miss < 0, along, walk.low), jnp.where(miss < 0, walk.high, along)
        slope = jnp.where(walk.steps > 0, (miss - walk.miss) / (along - walk.last), 1.0)
        trial = along - miss / slope
        trial = jnp.where((trial > low) & (trial < high), trial, (low + high) / 2)
        # Where the target is constant or infinite, the score jumps over the goal.
        closed = (high - low < _TOLERANCE) & (low > -far) & (high < far)
        jumps = closed | ((miss < 0) & (value == greatest))
        found = (jnp.abs(miss) < _TOLERANCE) | jumps
        return _Bracket(walk.steps + 1, trial, low, high, along, miss, value, crossings, found)

    zero = jnp.zeros(())
    first = _Bracket(
        zero, goal, -far, far, zero, zero, zero, jnp.zeros(_LINES.size), jnp.array(False)
    )
    return lax.while_loop(lambda w: active & ~w.found & (w.steps < _MOST_STEPS), advance, first)


def _crossings(lines: Lines, value: Array) -> Array:
    """Where each line reaches a value. Bisection needs comparisons only, so poles do no harm."""

    def halve(_: int, state: tuple[Array, ...]) -> tuple[Array, ...]:
        low, high, at_low, at_high = state
        middle = (low + high) / 2
        at_middle = lines(middle)
        return select(
            at_middle < value, (middle, high, at_middle, at_high), (low, middle, at_low, at_middle)
        )

    far, unknown = jnp.full(_LINES.size, FARTHEST), jnp.full(_LINES.size, jnp.nan)
    low, high, at_low, at_high = lax.fori_loop(0, _HALVINGS, halve, (-far, far, unknown, unknown))
    share = (value - at_low) / (at_high - at_low)
    return low + (high - low) * jnp.where(jnp.isfinite(at_high - at_low), share, 0.5)


def _crossed_once(lines: Lines, value: Array, crossings: Array, goal: Array) -> Array:
    """Whether the probability on the wrong side of the crossings is under 1% of the tail's."""
    targets = jax.vmap(lambda along: lines(jnp.full(_LINES.size, along)))(_PROBES)
    gaps = _PROBES[:, None] - crossings[None, :]
    wrong = jnp.isnan(targets) | (((targets < value) != (gaps < 0)) & (jnp.abs(gaps) > 1e-3))
    density = np.exp(-(_PROBES**2) / 2)
    return (density / density.sum()) @ (1.0 * wrong) @ _WEIGHTS < 0.01 * ndtr(-jnp.abs(goal))
