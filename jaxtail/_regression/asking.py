"""How a question reaches the solver. A risk, an effect and a portfolio each put one."""

from abc import ABC, abstractmethod
from functools import partial
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxtail._base.boundary import run, to_host
from jaxtail._base.compilation import compiled, is_plain
from jaxtail._base.pytree import map_varying, varying, with_varying
from jaxtail._base.status import Status
from jaxtail._estimators.relay import is_asked_often
from jaxtail._intervals.contour import contour_step
from jaxtail._intervals.reading import Reading, take_reading
from jaxtail._intervals.region import Ends, Problem, Scouts
from jaxtail._intervals.solver import Search, first_search
from jaxtail._intervals.verdict import is_active, judge_ends, solve_ends
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.lanes import common_shape, in_turn, over_lanes
from jaxtail._regression.haste import MOST_HASTY_ROWS
from jaxtail._regression.region import Coefficients
from jaxtail._regression.tails import Moved, Tails


class Question(ABC):
    """A pytree whose leaves broadcast: a scalar function of the coefficients."""

    # About how many numbers one evaluation holds, apart from the body.
    cost: ClassVar[int] = 128

    @abstractmethod
    def value(self, tails: Tails, moved: Moved) -> Array: ...

    @abstractmethod
    def valid(self) -> Array:
        """Whether its arguments, which may be traced, are in range."""

    def guide(self, tails: Tails, moved: Moved) -> Array:
        """What makes the value infinite by growing."""
        return jnp.zeros(())

    def ceiling(self) -> Any:
        return jnp.inf

    def prepared(self) -> "Question":
        """The same, with work done that the solver should not repeat."""
        return self

    def scouts(self, tails: Tails) -> Scouts | None:
        """Where to look if the value is flat at the estimate."""
        return None

    @property
    def allowed(self) -> tuple[float, float]:
        return 0.0, np.inf

    @property
    def rows(self) -> int:
        """How many claims' worth of work it adds to each step."""
        return 0


def estimates(tails: Tails, questions: Question, with_body: bool) -> tuple[Any, Any]:
    """Each value and its status."""
    rows = tails.split.sample.amounts.size if with_body else 0
    return over_lanes(
        _estimate, tails, questions, questions.cost + questions.rows + rows, with_body
    )


def intervals(
    tails: Tails,
    questions: Question,
    level: Any,
    method: str,
    with_body: bool,
    scouted: bool = False,
) -> tuple[Any, ...]:
    """Each value, its two ends and its status.

    Every step reads all the claims, so running lanes together gains nothing. They take turns on the
    programs of a single one, and those that are alike are solved once.
    """
    lanes, rows = (questions, level), tails.split.sample.amounts.size

    def whole(lane: Any) -> Any:
        return over_lanes(_interval, tails, lane, rows, with_body, method, scouted, hasty=False)

    def single(lane: Any) -> Any:
        if method != "likelihood" or scouted or is_asked_often(f"{with_body}", (tails, lane)):
            return whole(lane)
        return _relay(tails, *lane, with_body=with_body)

    if not is_plain(tails, lanes):
        return whole(lanes)
    shape = common_shape(lanes)
    columns = [np.broadcast_to(np.asarray(leaf, float), shape).ravel() for leaf in varying(lanes)]
    distinct, places = np.unique(np.stack(columns, axis=1), axis=0, return_inverse=True)
    found = in_turn(single, with_varying(lanes, distinct.T))
    return map_varying(lambda leaf: to_host(leaf[places.reshape(shape)]), found)


def _judged(tails: Tails, question: Question, value: Array) -> tuple[Array, Array]:
    status = first_status(
        [
            (tails.status != Status.OK, tails.status),
            (~question.valid(), Status.INVALID_ARGUMENT),
            (jnp.isnan(value), Status.UNDEFINED),
            (jnp.isinf(value), Status.INFINITE_ESTIMATE),
        ]
    )
    return jnp.where(status >= Status.NOT_CONVERGED, jnp.nan, value), status


def _estimate(tails: Tails, question: Question, with_body: bool) -> tuple[Array, Array]:
    return _judged(tails, question, question.prepared().value(tails, tails.centre(with_body)))


def _interval(
    tails: Tails, lane: tuple[Question, Array], with_body: bool, method: str, scouted: bool
) -> tuple[Array, ...]:
    question, level = lane[0].prepared(), lane[1]
    value, status = _estimate(tails, question, with_body)
    kind, scouts = type(question), question.scouts(tails) if scouted else None
    target, guide = (Partial(function, question, tails) for function in (kind.value, kind.guide))
    problem = Problem(Coefficients(tails, with_body), target, guide, jnp.array(True), scouts)
    return solve_ends(problem, value, status, level, method, question.allowed, question.ceiling())


def _relay(tails: Tails, question: Question, level: Any, *, with_body: bool) -> tuple[Any, ...]:
    """What ``_interval`` gives, from two small programs that take turns, as in a plain fit.

    The solver's step is compiled once for all questions, and a question without the likelihood.
    """
    rows = tails.split.sample.amounts.size
    region, centre = Coefficients(tails, with_body), tails.centre(with_body)
    read = partial(run, compiled(_read, rows + question.rows <= MOST_HASTY_ROWS), tails, question)
    step = partial(run, compiled(_step, rows <= MOST_HASTY_ROWS), region, level)
    first, estimate, status, ceiling = read(centre)
    start = run(compiled(_begin, True), region)

    def end(sign: float, search: Search, readings: tuple[Reading, Reading]) -> Any:
        running = True
        while True:
            search, goes_on, moved, found = step(sign, search, readings)
            if not running:
                return found
            running, readings = goes_on, read(moved)[0]

    ends: Any = np.nan, np.nan
    if is_active(status, level):
        ends = end(-1.0, start, first), end(1.0, start, first)
    return judge_ends(Ends(*ends), estimate, status, level, "likelihood", question.allowed, ceiling)


def _begin(region: Coefficients) -> Search:
    return first_search(region.origin, region.start)


def _read(tails: Tails, question: Question, moved: Moved) -> tuple[Any, Array, Array, Array]:
    """Readings of the value and of the guide; and what they mean if they are the estimate's."""
    question = question.prepared()
    value, guide = (
        take_reading(partial(function, tails), moved, False)
        for function in (question.value, question.guide)
    )
    ceiling = jnp.asarray(question.ceiling(), float)
    return (value, guide), *_judged(tails, question, value.value), ceiling


def _step(
    region: Coefficients,
    level: Array,
    sign: Array,
    search: Search,
    readings: tuple[Reading, Reading],
) -> tuple[Search, Array, Moved, Array]:
    problem = Problem(region, *readings, jnp.array(True), curved=readings[0].curved)
    following, end = contour_step(problem, level, sign, search)
    return following, following.running, region.evaluate(following.point)[1], end
