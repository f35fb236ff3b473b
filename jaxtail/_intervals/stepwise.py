"""The search for an interval's ends, with its loop on the host.

Two small programs alternate. One takes a step of the solver, and sees the target only as a Taylor
expansion, so it serves every target. The other expands the target at the step's model, and does
not read the likelihood. The steps are those that ``contour_ends`` takes inside one program.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from jax import Array

from jaxtail._intervals.contour import contour_step
from jaxtail._intervals.region import Ends, Problem, Region
from jaxtail._intervals.solver import Search

Expansion = TypeVar("Expansion")
NO_ENDS = Ends(np.nan, np.nan, np.nan)  # type: ignore[arg-type]


class Iterate(NamedTuple):
    """A search, whether it goes on, and the region's model at its point."""

    search: Search
    running: Array | bool
    model: Any

    @classmethod
    def of(cls, search: Search, region: Region) -> Self:
        return cls(search, search.running, region.evaluate(search.point)[1])


def next_iterate(
    problem: Problem, level: Array, sign: Array, search: Search
) -> tuple[Iterate, Array]:
    """The following iterate; and the interval's end, which is valid if the search had stopped."""
    following, end = contour_step(problem, level, sign, search)
    return Iterate.of(following, problem.region), end


def stepwise_ends(
    step: Callable[[float, Search, Expansion], tuple[Iterate, Array]],
    expand: Callable[[Any], Expansion],
    first: Iterate,
    at_first: Expansion,
    boundary: Iterate | None = None,
) -> Ends:
    """Search down and up from ``first``, and up again from a start on the model's ``boundary``."""

    def end(sign: float, iterate: Iterate, expansion: Expansion) -> Any:
        while True:
            following, found = step(sign, iterate.search, expansion)
            if not iterate.running:
                return found, iterate.search.error
            iterate, expansion = following, expand(following.model)

    (low, error), (high, _) = end(-1.0, first, at_first), end(1.0, first, at_first)
    if boundary is not None:
        high = np.fmax(high, end(1.0, boundary, expand(boundary.model))[0])
    return Ends(low, high, error)
