"""Where to start when the target has no slope at the estimate.

A probability beyond a fitted endpoint is zero all around the estimate, yet not all over the region.
Smooth auxiliary functions, such as far quantiles, are taken to their extremes, and the search
starts from the one of those points at which the target is most extreme.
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
from jaxtail._base.status import Status
from jaxtail._intervals.quadratic_model import longest
from jaxtail._intervals.region import Multistart, Point, Problem
from jaxtail._numerics.control import select

T = TypeVar("T")


class Starts(NamedTuple):
    """The points at which the target was least and greatest, and its values there."""

    lowest: Point
    highest: Point
    low: Array
    high: Array


def find_starts(
    problem: Problem, contours: Array, extreme: Callable[[Problem, Array, Array], Point]
) -> Starts:
    """Try every auxiliary function on each contour. A target with a slope stays at the start.

    ``extreme(problem, contour, sign)`` is where a problem's target is least or greatest.
    """
    problem, contours = lax.stop_gradient((problem, jnp.asarray(contours)))
    multistart, start = problem.multistart, problem.region.start
    assert multistart is not None
    centre, slope = jax.value_and_grad(lambda point: problem.measure(point)[1])(start)
    flat = jnp.isfinite(centre) & (longest(slope) <= 1e-11 * jnp.abs(centre) + 1e-300)
    trips = 2 * multistart.count

    def running(state: tuple[Array, Array, Starts]) -> Array:
        return problem.active & flat & (state[0] < trips * contours.size)

    def advance(state: tuple[Array, Array, Starts]) -> tuple[Array, Array, Starts]:
        trip, found_on, best = state
        contour, which = jnp.divmod(trip, trips)
        function = Partial(_follow, multistart, which // 2)
        auxiliary = replace(problem, target=function, surrogate=None, active=problem.active & flat)
        point = extreme(auxiliary, contours[contour], 1.0 - 2 * (which % 2))
        value = problem.measure(point)[1]
        # A side keeps to the first contour on which it moved.
        better = jnp.stack([value < best.low, value > best.high]) & (contour <= found_on)
        lowest, low = select(better[0], (point, value), (best.lowest, best.low))
        highest, high = select(better[1], (point, value), (best.highest, best.high))
        return trip + 1, jnp.where(better, contour, found_on), Starts(lowest, highest, low, high)

    first = (jnp.zeros((), int), jnp.full(2, contours.size), Starts(start, start, centre, centre))
    return lax.while_loop(running, advance, first)[2]


def _follow(multistart: Multistart, which: Array, model: object) -> Array:
    return multistart(which, model)


def is_stuck(found: tuple[Any, ...]) -> Any:
    """Whether an interval has no width, or a statistic is infinite, as on a plateau."""
    return found[3] == Status.DEGENERATE if len(found) > 2 else np.isinf(found[0])


def with_multistart(
    ask: Callable[[Multistart | None], T],
    multistart: Multistart | None,
    stuck: Callable[[T], Any],
    traced: bool,
) -> T:
    """``ask(multistart)``. That compiles a second search, so an eager call first tries without."""
    if multistart is not None and not traced:
        found = ask(None)
        if not is_traced(found) and not np.any(stuck(found)):
            return found
    return ask(multistart)
