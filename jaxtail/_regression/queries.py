"""How a question reaches the solver. A risk, an effect and a portfolio each put one."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxtail._base.boundary import run, to_host
from jaxtail._base.compilation import compiled, is_plain
from jaxtail._base.pytree import common_shape, map_varying, varying, with_varying
from jaxtail._base.status import Status
from jaxtail._base.strategy import Strategy, is_worth_optimising, strategy_for
from jaxtail._intervals.interval_status import (
    Solver,
    ends_with_status,
    is_active,
    near_zero,
    solve_ends,
)
from jaxtail._intervals.region import Multistart, Problem
from jaxtail._intervals.solver import Search, first_search
from jaxtail._intervals.stepwise import NO_ENDS, Iterate, next_iterate, stepwise_ends
from jaxtail._intervals.taylor import TaylorExpansion, taylor_expansion
from jaxtail._numerics.batching import map_batch, map_in_loop
from jaxtail._numerics.control import select
from jaxtail._numerics.faults import first_status, with_status
from jaxtail._numerics.order import take
from jaxtail._questions.kernels import negligible_of
from jaxtail._regression.region import Allowance, Coefficients
from jaxtail._regression.tails import Moved, Tails
from jaxtail._schemes.clusters import FEWEST_CLUSTERS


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
        return tails.far_index(moved, jnp.eye(tails.lines.shape[1], 1))[0]

    def ceiling(self) -> Any:
        return jnp.inf

    def prepared(self) -> "CoefficientFunction":
        """The same, with work done that the solver should not repeat."""
        return self

    def multistart(self, tails: Tails) -> Multistart | None:
        """Where to look if the value is flat at the estimate."""
        return None

    def of_risk(self) -> Array:
        """The risk whose yearly rate it reads."""
        raise NotImplementedError

    @property
    def rough(self) -> bool:
        """Whether its rounding is far above that of one number."""
        return False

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


def solved(
    tails: Tails,
    questions: CoefficientFunction,
    argument: Any,
    method: str,
    with_body: bool,
    multistarted: bool = False,
    solver: Solver = solve_ends,
) -> Any:
    """What the solver gives for each question, at a level or at a value of its own.

    Every step reads all the claims, so a batch gains nothing from one program. Its elements
    run in a loop, and those that are alike are solved once.
    """
    queries, rows = (questions, argument), tails.split.sample.amounts.size

    def fused(query: Any) -> Any:
        options = with_body, method, multistarted, solver
        return map_batch(_solve, tails, query, rows, *options, iterates=True)

    def single(query: Any) -> Any:
        has_steps = method == "likelihood" and solver is solve_ends and not multistarted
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


def _allowance(tails: Tails, question: CoefficientFunction, level: Array) -> Allowance:
    question, centre, effect, factor = question.prepared(), tails.centre(False), 1.0, None
    losses = None if tails.rates is None else tails.losses(centre, question.of_risk())
    if tails.clustering is not None:
        whole = jax.tree.map(jnp.asarray, tails.centre(tails.counts.likelihood.has_bands))
        value, slopes = jax.value_and_grad(partial(question.value, tails))(whole)
        size = jnp.abs(slopes.counts).sum() + jnp.abs(slopes.excesses).sum()
        # Where the value is flat or infinite, what makes it infinite stands in.
        others = jax.grad(partial(question.surrogate, tails))(whole)
        slopes = select(jnp.isfinite(value + size) & (size > 1e-300), slopes, others)
        direct = 0.0 if losses is None else slopes.growth * losses / losses.sum()
        maxima = tails.counts, tails.excesses
        dependence = tails.clustering.dependence(maxima, slopes[:2], direct)
        effect, factor = dependence.effect, dependence.factor(level)  # type: ignore[assignment]
    if tails.rates is None or losses is None:
        return Allowance(factor)
    of_count = effect * (losses @ losses) / losses.sum() ** 2
    return Allowance(factor, tails.rates.variance(of_count, question.of_risk(), level))


def _interval_status(tails: Tails, status: Array) -> Array:
    if tails.clustering is None:
        return status
    few = take(tails.clustering.clusters.distinct, tails.split.k) < FEWEST_CLUSTERS
    return first_status(
        [(few & (status < Status.NOT_CONVERGED), Status.NO_VARIANCE), (True, status)]
    )


def _solve(
    tails: Tails,
    query: tuple[CoefficientFunction, Array],
    with_body: bool,
    method: str,
    multistarted: bool,
    solver: Solver,
) -> tuple[Array, ...]:
    question, argument = query[0].prepared(), query[1]
    value, status = _estimate(tails, question, with_body)
    level, allowed = argument if solver is solve_ends else jnp.array(0.95), question.allowed
    if solver is not solve_ends and tails.may_end:
        argument = near_zero(argument, value, method, allowed[0])
    kind, multistart = type(question), question.multistart(tails) if multistarted else None
    target, surrogate = (
        Partial(function, question, tails) for function in (kind.value, kind.surrogate)
    )
    region = Coefficients(tails, _allowance(tails, question, level), with_body)
    problem = Problem(region, target, surrogate, jnp.array(True), multistart)
    if question.rough and solver is solve_ends:
        problem = replace(problem, negligible=negligible_of(value))
    status = _interval_status(tails, status)
    return solver(problem, value, status, argument, method, allowed, question.ceiling())


def _stepwise_interval(
    tails: Tails, question: CoefficientFunction, level: Any, with_body: bool
) -> tuple[Any, ...]:
    """What ``_solve`` gives for the ends. The step is compiled once for all questions."""
    rows, centre = tails.split.sample.amounts.size, tails.centre(with_body)
    expanding = compiled(_expand, is_worth_optimising("regression", rows + question.rows))
    evaluate = partial(run, expanding, tails, question)
    at_centre, estimate, status, ceiling = evaluate(centre)
    ends, status = NO_ENDS, _interval_status(tails, status)
    if is_active(status, level):
        allowance = Allowance()
        if tails.clustering is not None or tails.rates is not None:
            allowance = run(compiled(_allowance, optimise=False), tails, question, level)
        region = Coefficients(tails, allowance, with_body)
        stepping = compiled(_step, is_worth_optimising("regression", rows))
        step = partial(
            run, stepping, region, level, negligible_of(estimate) if question.rough else None
        )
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
    negligible: Array | None,
    sign: Array,
    search: Search,
    expansions: tuple[TaylorExpansion, TaylorExpansion],
) -> tuple[Iterate, Array]:
    curved = expansions[0].curved
    problem = Problem(region, *expansions, jnp.array(True), negligible=negligible, curved=curved)
    return next_iterate(problem, level, sign, search)
