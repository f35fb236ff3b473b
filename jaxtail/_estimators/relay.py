"""One interval from small programs that take turns, in place of one program for each question.

The solver's step is compiled once for a scheme and an estimator, and a target once for a kind of
tail. The first hands a tail to the second, which hands back a reading. The steps are those that
``kernels.interval_kernel`` takes inside one program.
"""

from collections import Counter
from collections.abc import Hashable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import to_device
from jaxtail._base.compilation import compiled
from jaxtail._base.status import Status
from jaxtail._estimators.kernels import Known, Lane, Shared, appraise, fitted_at, negligible_of
from jaxtail._estimators.regions import FarIndex
from jaxtail._intervals.contour import contour_step
from jaxtail._intervals.reading import Reading, take_reading
from jaxtail._intervals.region import Ends, Problem, Region
from jaxtail._intervals.solver import Search, first_search
from jaxtail._intervals.verdict import is_active, judge_ends
from jaxtail._numerics.lanes import is_asked_once
from jaxtail._tails.tail import Tail
from jaxtail._targets.base import Target
from jaxtail._targets.function import Function

# Up to this many rows, optimising would take longer than a routine's worth of intervals.
_MOST_HASTY_ROWS = 4096
ROUTINE, _MOST_KINDS = 100, 1000
_asked: Counter[Hashable] = Counter()


class _Leg(NamedTuple):
    """A search, whether it goes on, and the tail at its point."""

    search: Search
    running: Array
    tail: Tail

    @classmethod
    def of(cls, search: Search, region: Region) -> "_Leg":
        return cls(search, search.running, region.evaluate(search.point)[1])


def is_routine(shared: Shared, lane: Lane, method: str) -> bool:
    """Count a question. Asked often enough, its kind deserves one program, which runs faster.

    A loop over a user's own function keeps to the programs of its first pass, and so do plots.
    """
    return not isinstance(lane.target, Function) and is_asked_often(method, (shared, lane))


def is_asked_often(name: str, arguments: Any) -> bool:
    """Count a call, among those of this name whose arguments have the same shapes."""
    if is_asked_once.get():
        return False
    if len(_asked) > _MOST_KINDS:
        _asked.clear()
    leaves, structure = jax.tree.flatten(arguments)
    kind = name, structure, tuple([getattr(leaf, "shape", ()) for leaf in leaves])
    _asked[kind] += 1
    return _asked[kind] > ROUTINE


def relay_interval(shared: Shared, lane: Lane, with_body: bool, method: str) -> tuple[Any, ...]:
    """What ``interval_kernel`` returns, for one concrete lane and a method that is solved."""
    target, level, costly = lane.target, lane.argument, lane.target._cost > 1
    hasty = shared[0].amounts.size <= _MOST_HASTY_ROWS
    begin, read, step = compiled(_begin, hasty), compiled(_read, hasty), compiled(_step, hasty)
    if not hasty:
        # Once, and not at every step.
        shared = jax.tree.map(lambda leaf: to_device(leaf) if np.ndim(leaf) else leaf, shared)
    question = shared, lane._replace(target=None)  # type: ignore[arg-type]
    options: Any = {"with_body": with_body, "with_top": target._needs_top, "method": method}

    centre, known, own, first, outpost = begin(*question, **options)
    _, estimate, status, ceiling = read(target, centre, known)
    status = own if own >= Status.NOT_CONVERGED > status else status
    negligible = negligible_of(estimate) if costly else -np.inf

    def end(sign: float, leg: _Leg, reading: Reading) -> Any:
        while True:
            following, found = step(*question, leg.search, reading, sign, negligible, **options)
            if not leg.running:
                return found
            leg, reading = following, read(target, following.tail, known)[0]

    ends: Any = np.nan, np.nan
    if is_active(status, level):
        reading = read(target, first.tail, known)[0]
        ends = end(-1.0, first, reading), end(1.0, first, reading)
        if outpost is not None:
            again = end(1.0, outpost, read(target, outpost.tail, known)[0])
            ends = ends[0], np.fmax(ends[1], again)
    return judge_ends(Ends(*ends), estimate, status, level, method, target._range, ceiling)


def _begin(
    shared: Shared, lane: Lane, *, with_body: bool, with_top: bool, method: str
) -> tuple[Tail, Known, Array, _Leg, _Leg | None]:
    fitted = fitted_at(shared, lane, with_body, with_top)
    region = fitted.region(method, lane.argument)
    first = _Leg.of(first_search(region.origin, region.start), region)
    outpost = region.outpost and _Leg.of(first_search(region.origin, region.outpost), region)
    return fitted.centre, Known.of(fitted), fitted.interval_status, first, outpost


def _read(target: Target, tail: Tail, known: Known) -> tuple[Reading, Array, Array, Array]:
    """The reading; and the estimate, status and ceiling that it gives if the tail is the fit's."""
    target = target._prepared()
    reading = take_reading(target, tail, target._cost > 1)
    estimate, status = appraise(target, tail, reading.value, known)
    return reading, estimate, status, jnp.asarray(target._ceiling, float)


def _step(
    shared: Shared,
    lane: Lane,
    search: Search,
    reading: Reading,
    sign: Any,
    negligible: Any,
    *,
    with_body: bool,
    with_top: bool,
    method: str,
) -> tuple[_Leg, Array]:
    region = fitted_at(shared, lane, with_body, with_top).region(method, lane.argument)
    problem = Problem(
        region, reading, FarIndex(), jnp.array(True), negligible=negligible, curved=reading.curved
    )
    following, end = contour_step(problem, lane.argument, sign, search)
    return _Leg.of(following, region), end
