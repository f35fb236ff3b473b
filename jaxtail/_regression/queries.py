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
from jaxtail._base.pytree import common_shape, map_varying, varying, with_varying
from jaxtail._base.strategy import Strategy, is_worth_optimising, strategy_for
from jaxtail._intervals.interval_status import ends_with_status, is_active, solve_ends
from jaxtail._intervals.region import Multistart, Problem
from jaxtail._intervals.solver import Search, first_search
from jaxtail._intervals.stepwise import NO_ENDS, Iterate, next_iterate, stepwise_ends
from jaxtail._intervals.taylor import TaylorExpansion, taylor_expansion
from jaxtail._numerics.batching import map_batch, map_in_loop
from jaxtail._numerics.faults import with_status
from jaxtail._regression.region import Coefficients
from jaxtail._regression.tails import Moved, Tails


class CoefficientFunction(ABC):
    """A pytree whose leaves broadcast: a scalar function of the coefficients."""

    # About how many numbers one evaluation holds, apart from the body.
    cost: ClassVar[int] = 128

    @abstractmethod
    def value(self, tails: Tails, moved: Moved) -> Array: ...

    @abstractmethod
    def valid(self) -> Array:
        """Whether its arguments, which may be traced, are in range."""

    def surrogate(self, tails: Tails, moved: Moved) -> Array:
        """What makes the value infinite by growing."""
        return jnp.zeros(())

    def ceiling(self) -> Any:
        return jnp.inf

    def prepared(self) -> "CoefficientFunction":
        """The same, with work done that the solver should not repeat."""
        return self

    def multistart(self, tails: Tails) -> Multistart | None:
        """Where to look if the value is flat at the estimate."""
        return None

    @property
    def allowed(self) -> tuple[float, float]:
        return 0.0, np.inf

    @property
    def rows(self) -> int:
        """How many claims' worth of work it adds to each step."""
        return 0


def estimates(tails: Tails, questions: CoefficientFunction, with_body: bool) -> tuple[Any, Any]:
    """Each value and its status."""
    rows = tails.split.sample.amounts.size if with_body else 0
    return map_batch(_estimate, tails, questions, questions.cost + questions.rows + rows, with_body)


def intervals(
    tails: Tails,
    questions: CoefficientFunction,
    level: Any,
    method: str,
    with_body: bool,
    multistarted: bool = False,
) -> tuple[Any, ...]:
    """Each value, its two ends and its status.

    Every step reads all the claims, so a batch gains nothing from one program. Its elements
    run in a loop, and those that are alike are solved once.
    """
    queries, rows = (questions, level), tails.split.sample.amounts.size

    def fused(query: Any) -> Any:
        return map_batch(
            _interval, tails, query, rows, with_body, method, multistarted, iterates=True
        )

    def single(query: Any) -> Any:
        has_steps = method == "likelihood" and not multistarted
        if strategy_for(tails, query, has_steps, f"{with_body}") is Strategy.STEPWISE:
            return _stepwise_interval(tails, query[0], query[1], with_body)
        return fused(query)

    if not is_plain(tails, queries):
        return fused(queries)
    shape = common_shape(queries)
    columns = [np.broadcast_to(np.asarray(leaf, float), shape).ravel() for leaf in varying(queries)]
    distinct, places = np.unique(np.stack(columns, axis=1), axis=0, return_inverse=True)
    found = map_in_loop(single, with_varying(queries, distinct.T))
    return map_varying(lambda leaf: to_host(leaf[places.reshape(shape)]), found)


def _estimate(tails: Tails, question: CoefficientFunction, with_body: bool) -> tuple[Array, Array]:
    value = question.prepared().value(tails, tails.centre(with_body))
    return with_status(value, tails.status, question.valid())


def _interval(
    tails: Tails,
    query: tuple[CoefficientFunction, Array],
    with_body: bool,
    method: str,
    multistarted: bool,
) -> tuple[Array, ...]:
    question, level = query[0].prepared(), query[1]
    value, status = _estimate(tails, question, with_body)
    kind, multistart = type(question), question.multistart(tails) if multistarted else None
    target, surrogate = (
        Partial(function, question, tails) for function in (kind.value, kind.surrogate)
    )
    problem = Problem(
        Coefficients(tails, with_body), target, surrogate, jnp.array(True), multistart
    )
    return solve_ends(problem, value, status, level, method, question.allowed, question.ceiling())


def _stepwise_interval(
    tails: Tails, question: CoefficientFunction, level: Any, with_body: bool
) -> tuple[Any, ...]:
    """What ``_interval`` gives. The step is compiled once for all questions."""
    rows = tails.split.sample.amounts.size
    region, centre = Coefficients(tails, with_body), tails.centre(with_body)
    expanding = compiled(_expand, is_worth_optimising("regression", rows + question.rows))
    evaluate = partial(run, expanding, tails, question)
    at_centre, estimate, status, ceiling = evaluate(centre)
    ends = NO_ENDS
    if is_active(status, level):
        step = partial(run, compiled(_step, is_worth_optimising("regression", rows)), region, level)
        first = Iterate(run(compiled(_begin, optimise=False), region), True, centre)
        ends = stepwise_ends(step, lambda moved: evaluate(moved)[0], first, at_centre)
    return ends_with_status(ends, estimate, status, level, "likelihood", question.allowed, ceiling)


def _begin(region: Coefficients) -> Search:
    return first_search(region.origin, region.start)


def _expand(
    tails: Tails, question: CoefficientFunction, moved: Moved
) -> tuple[tuple[TaylorExpansion, TaylorExpansion], Array, Array, Array]:
    """Expansions of the value and the surrogate; and the estimate, if this is the centre."""
    question = question.prepared()
    value, surrogate = (
        taylor_expansion(partial(function, tails), moved, False)
        for function in (question.value, question.surrogate)
    )
    ceiling = jnp.asarray(question.ceiling(), float)
    return (value, surrogate), *with_status(value.value, tails.status, question.valid()), ceiling


def _step(
    region: Coefficients,
    level: Array,
    sign: Array,
    search: Search,
    expansions: tuple[TaylorExpansion, TaylorExpansion],
) -> tuple[Iterate, Array]:
    problem = Problem(region, *expansions, jnp.array(True), curved=expansions[0].curved)
    return next_iterate(problem, level, sign, search)
