"""Where to start when the target has no slope at the estimate.

A probability beyond a fitted endpoint is zero all around the estimate, yet not all over the region.
Smooth scouts, such as far quantiles, are taken to their extremes, and the target is read there.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.tree_util import Partial

from jaxtail._base.boundary import is_traced
from jaxtail._intervals.local import longest
from jaxtail._intervals.region import Point, Problem, Scouts
from jaxtail._numerics.control import select

T = TypeVar("T")


class Survey(NamedTuple):
    """The points at which the target was least and greatest, and its values there."""

    lowest: Point
    highest: Point
    low: Array
    high: Array


def survey(
    problem: Problem, contours: Array, extreme: Callable[[Problem, Array, Array], Point]
) -> Survey:
    """Try every scout on each contour in turn. A target that has a slope stays at the start.

    ``extreme(problem, contour, sign)`` is where a problem's target is least or greatest.
    """
    problem, contours = lax.stop_gradient((problem, jnp.asarray(contours)))
    scouts, start = problem.scouts, problem.region.start
    assert scouts is not None
    centre, slope = jax.value_and_grad(lambda point: problem.measure(point)[1])(start)
    flat = jnp.isfinite(centre) & (longest(slope) <= 1e-11 * jnp.abs(centre) + 1e-300)
    trips = 2 * scouts.count

    def running(state: tuple[Array, Array, Survey]) -> Array:
        return problem.active & flat & (state[0] < trips * contours.size)

    def advance(state: tuple[Array, Array, Survey]) -> tuple[Array, Array, Survey]:
        trip, found_on, best = state
        contour, which = jnp.divmod(trip, trips)
        scout = replace(problem, target=Partial(_follow, scouts, which // 2), guide=None)
        scout = replace(scout, active=problem.active & flat)
        point = extreme(scout, contours[contour], 1.0 - 2 * (which % 2))
        value = problem.measure(point)[1]
        # A side keeps to the first contour on which it moved.
        better = jnp.stack([value < best.low, value > best.high]) & (contour <= found_on)
        lowest, low = select(better[0], (point, value), (best.lowest, best.low))
        highest, high = select(better[1], (point, value), (best.highest, best.high))
        return trip + 1, jnp.where(better, contour, found_on), Survey(lowest, highest, low, high)

    first = (jnp.zeros((), int), jnp.full(2, contours.size), Survey(start, start, centre, centre))
    return lax.while_loop(running, advance, first)[2]


def _follow(scouts: Scouts, which: Array, model: object) -> Array:
    return scouts(which, model)


def scouting(
    ask: Callable[[Scouts | None], T],
    scouts: Scouts | None,
    stuck: Callable[[T], Any],
    traced: bool,
) -> T:
    """``ask(scouts)``. They compile a second search, so an eager call first tries without them."""
    if scouts is not None and not traced:
        found = ask(None)
        if not is_traced(found) and not np.any(stuck(found)):
            return found
    return ask(scouts)
