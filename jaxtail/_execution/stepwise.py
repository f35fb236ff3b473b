"""The programs with which a fit's interval is solved stepwise.

The step is compiled once for a scheme and an estimator, and a target once for a kind of tail.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import to_device
from jaxtail._base.compilation import compiled
from jaxtail._base.status import Status
from jaxtail._base.strategy import is_worth_optimising
from jaxtail._intervals.interval_status import ends_with_status, is_active
from jaxtail._intervals.region import Problem
from jaxtail._intervals.solver import Search, first_search
from jaxtail._intervals.stepwise import NO_ENDS, Iterate, next_iterate, stepwise_ends
from jaxtail._intervals.taylor import TaylorExpansion, taylor_expansion
from jaxtail._questions.kernels import (
    FitStatus,
    Query,
    Shared,
    estimate_with_status,
    fitted_at,
    negligible_of,
    range_of,
)
from jaxtail._questions.regions import FarIndex
from jaxtail._tails.tail import Tail
from jaxtail._targets.base import Target


def stepwise_interval(
    shared: Shared, query: Query, with_body: bool, method: str
) -> tuple[Any, ...]:
    """What ``interval_kernel`` returns, for one concrete query and a method that is solved."""
    target, level = query.target, query.argument
    optimise = is_worth_optimising("step", shared[0].amounts.size)
    if optimise:
        # A large sample is copied to the device once, and not at every step.
        shared = jax.tree.map(lambda leaf: to_device(leaf) if np.ndim(leaf) else leaf, shared)
    fit = shared, query._replace(target=None)  # type: ignore[arg-type]
    options: Any = {"with_body": with_body, "with_top": target._needs_top, "method": method}

    centre, fit_status, own, first, boundary = compiled(_begin, optimise)(*fit, **options)
    evaluate = partial(compiled(_expand, optimise), target, fit_status)
    _, estimate, status, ceiling = evaluate(centre)
    status = own if own >= Status.NOT_CONVERGED > status else status
    ends = NO_ENDS
    if is_active(status, level):
        negligible = negligible_of(estimate) if target._cost > 1 else -np.inf
        step = partial(compiled(_step, optimise), *fit, negligible, **options)
        at_first = evaluate(first.model)[0]
        ends = stepwise_ends(step, lambda tail: evaluate(tail)[0], first, at_first, boundary)
    allowed = range_of(target, shared[0])
    return ends_with_status(ends, estimate, status, level, method, allowed, ceiling)


def _begin(
    shared: Shared, query: Query, *, with_body: bool, with_top: bool, method: str
) -> tuple[Tail, FitStatus, Array, Iterate, Iterate | None]:
    fitted = fitted_at(shared, query, with_body, with_top)
    region = fitted.region(method, query.argument)
    first, boundary = Iterate.of(first_search(region.origin, region.start), region), None
    if region.boundary_start is not None:
        boundary = Iterate.of(first_search(region.origin, region.boundary_start), region)
    return fitted.centre, FitStatus.of(fitted), fitted.interval_status, first, boundary


def _expand(
    target: Target, fit_status: FitStatus, tail: Tail
) -> tuple[TaylorExpansion, Array, Array, Array]:
    """The expansion; and the estimate, status and ceiling that hold if the tail is the fit's."""
    target = target._prepared()
    expansion = taylor_expansion(target, tail, target._cost > 1)
    estimate, status = estimate_with_status(target, tail, expansion.value, fit_status)
    return expansion, estimate, status, jnp.asarray(target._ceiling, float)


def _step(
    shared: Shared,
    query: Query,
    negligible: Any,
    sign: Any,
    search: Search,
    target: TaylorExpansion,
    *,
    with_body: bool,
    with_top: bool,
    method: str,
) -> tuple[Iterate, Array]:
    region = fitted_at(shared, query, with_body, with_top).region(method, query.argument)
    problem = Problem(
        region, target, FarIndex(), jnp.array(True), negligible=negligible, curved=target.curved
    )
    return next_iterate(problem, query.argument, sign, search)
