"""``jaxtail.fit_model``: any smooth likelihood, with profile intervals for any target."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, TypeAlias, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.flatten_util import ravel_pytree
from jax.typing import ArrayLike

from jaxtail._base.boundary import is_traced, require_single, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree
from jaxtail._base.results import Interval, Table, as_status
from jaxtail._base.snapshot import Snapshot
from jaxtail._base.status import Status
from jaxtail._base.text import aligned, number
from jaxtail._base.types import Counts, Floats, Method, Numbers, Statuses
from jaxtail._base.validation import as_floats, as_method
from jaxtail._checks.statuses import warn_of_statuses
from jaxtail._fit.base import (
    WITHOUT_WEIGHTS,
    EndsWithStatus,
    Estimand,
    TargetResult,
    WithStatus,
)
from jaxtail._intervals.interval_status import Solver, solve_ends, solve_statistic
from jaxtail._intervals.multistart import is_stuck, with_multistart
from jaxtail._intervals.region import Multistart, Point, Problem, Region
from jaxtail._numerics.batching import map_batch
from jaxtail._numerics.faults import first_status, with_status
from jaxtail._numerics.lbfgs import find_maximum

ModelTarget: TypeAlias = Callable[[Any], ArrayLike]

# Standard errors in one unit of the solver's coordinates, for which 20 units are infinity.
_STRIDE = 10.0
_SUBJECT = "a model of your own"
# A guess at the rows that a likelihood reads, which bounds how many elements run together.
_ELEMENT_COST = 1024
_EXPLANATIONS = {
    Status.INFINITE_UPPER: "the data set no upper bound on the target",
    Status.INFINITE_ESTIMATE: "the target is infinite at the fitted parameters",
    Status.DEGENERATE: "the target does not move with the parameters, so there is no width",
    Status.NOT_CONVERGED: (
        "the solver failed; make sure that the log-likelihood and the target are smooth and the "
        "parameters free of bounds, and pass guide= if the estimate is infinite"
    ),
    Status.UNDEFINED: "the target, or the logarithm that the method needs, is undefined here",
    Status.NO_MAXIMUM: (
        "no single interior maximum was found; try another start, free the parameters of bounds "
        "(fit the logarithm of a positive one), or drop one that the data do not determine"
    ),
}


@pytree
class _Likelihood(Region):
    """The likelihood ratio, in coordinates that make it round near the estimate."""

    function: Snapshot
    data: Any
    centre: Any
    maximum: Array
    root: Array

    @property
    def origin(self) -> Point:
        return Point((jnp.zeros(()),) * self.root.shape[0])

    def evaluate(self, point: Point) -> tuple[Array, Any]:
        centre, rebuild = ravel_pytree(self.centre)
        parameters = rebuild(centre + _STRIDE * self.root @ jnp.stack(point.dense))
        return 2 * (self.maximum - self.function(parameters, self.data)), parameters


@pytree
class _Directions(Multistart):
    """Each parameter, and then mixtures of them that spread evenly over the region."""

    centre: Any
    root: Array
    count: ClassVar[int] = 64

    def __call__(self, which: Array, parameters: Any) -> Array:
        size = self.root.shape[0]
        mixtures = np.random.default_rng(0).normal(size=(self.count, size))
        weights = jnp.vstack([jnp.eye(size), mixtures @ jnp.linalg.inv(self.root)])
        return weights[which] @ (ravel_pytree(parameters)[0] - ravel_pytree(self.centre)[0])


@pytree
class ModelFit(TargetResult[ModelTarget]):
    """A model of your own at its maximum likelihood; ``jaxtail.fit_model`` makes it.

    Attributes
    ----------
    parameters, standard_errors
        With the structure of ``start``; NaN if the status is a failure.
    covariance
        The inverse of the observed information, in the order of ``jax.tree.leaves(start)``.
    log_likelihood
        The value at the maximum.
    status : Status
    """

    parameters: Any
    standard_errors: Any
    covariance: Floats
    log_likelihood: Floats
    _status: Statuses
    _region: _Likelihood

    @property
    def status(self) -> Statuses:
        return as_status(self._status)

    def _estimand(self, target: ModelTarget, guide: ModelTarget | None = None) -> Estimand:
        require_single(np.ndim(self._status))
        return _ModelEstimand(self, self._freeze(target), guide and self._freeze(guide))

    def interval(
        self,
        target: ModelTarget,
        method: Method | None = None,
        level: Numbers = 0.95,
        *,
        guide: ModelTarget | None = None,
    ) -> Interval:
        """A two-sided confidence interval for a function of the parameters.

        Parameters
        ----------
        target : callable
            Traceable and scalar. Where it has no finite value it should return ``inf``.
        method : {"likelihood", "log-normal", "normal"}, optional
            The default is the profile likelihood. Its search stops 200 standard errors from the
            estimate: a target still growing there counts as unbounded.
        level : float
        guide : callable, optional
            A finite function of the parameters, such as gamma, whose growth is what makes the
            target infinite. With it, an infinite estimate still has a lower end.
        """
        as_method(method, WITHOUT_WEIGHTS, _SUBJECT)  # Before the target is traced.
        return self._estimand(target, guide).interval(method, level)

    def _freeze(self, target: ModelTarget) -> Snapshot:
        try:
            return Snapshot.of(target, self._region.centre, role="a target")
        except AttributeError as error:
            raise ArgumentError(
                f"a target here is a function of the model's own parameters, but {error}"
            ) from error

    def table(self) -> Table:
        """One row a parameter, or an element of one."""
        require_single(np.ndim(self._status))
        names = [
            jax.tree_util.keystr(path) + str(list(at) or "")
            for path, leaf in jax.tree.leaves_with_path(self.parameters)
            for at in np.ndindex(leaf.shape)
        ]
        estimate, error = (
            np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(tree)])
            for tree in (self.parameters, self.standard_errors)
        )
        return Table({"parameter": names, "estimate": estimate, "standard_error": error})

    def __repr__(self) -> str:
        if is_traced(self) or np.ndim(self._status):
            return "<traced or batched model fit>"
        rows = [
            [str(name), *map(number, own)]
            for name, *own in zip(*self.table().values(), strict=True)
        ]
        state = "" if self.status == Status.OK else f" ({self.status})"
        table = aligned([["parameter", "estimate", "standard error"], *rows])
        return f"Model with log-likelihood {number(self.log_likelihood, 6)}{state}\n{table}"


@pytree
class _ModelEstimand(Estimand):
    model: ModelFit
    target: Snapshot
    guide: Snapshot | None

    def methods(self) -> tuple[Method, ...]:
        return WITHOUT_WEIGHTS

    def subject(self) -> str:
        return _SUBJECT

    def value(self) -> WithStatus:
        return run(_estimate, self.model, self.target)

    def ends(self, level: Floats, method: Method) -> EndsWithStatus:
        return self._solved(solve_ends, level, method)

    def curve(self, values: Floats, method: Method) -> WithStatus:
        return self._solved(solve_statistic, values, method)

    def _solved(self, solver: Solver, argument: Floats, method: Method) -> Any:
        region = self.model._region
        return with_multistart(
            lambda start: map_batch(_solve, (self, start), argument, _ELEMENT_COST, solver, method),
            _Directions(region.centre, region.root) if method == "likelihood" else None,
            is_stuck,
            is_traced(self, argument),
        )

    def warn(self, figure: str, status: Statuses, trailing_axes: int = 0) -> None:
        warn_of_statuses(f"the {figure}", status, reasons=_EXPLANATIONS)

    def labelled(self, *fields: Any, method: Method) -> Interval:
        return Interval(*fields, k=cast(Counts, None), method=method)  # type: ignore[misc]


def fit_model(log_likelihood: Callable[..., ArrayLike], start: Any, data: Any = None) -> ModelFit:
    """Maximise a likelihood of your own, ready for profile intervals of any target.

    The search is optax's L-BFGS, finished by Newton's method. Like ``jaxtail.fit`` it runs in
    float64, and traces under ``jit``, ``vmap`` and ``jaxtail.simulate``.

    Parameters
    ----------
    log_likelihood : callable
        ``log_likelihood(parameters, data)``, or ``log_likelihood(parameters)`` if there is no
        ``data``: traceable and twice differentiable. An array of terms is summed. Outside the
        parameters' range it must be NaN or ``-inf``.
    start : pytree of numbers
        A first guess: a number, an array, or a dict or tuple of them.
    data : array or pytree of arrays, optional
        New data of the same shape compile nothing new, and nor do new values of the numbers and
        arrays that ``log_likelihood`` closes over. Both are copied.

    Returns
    -------
    ModelFit

    Examples
    --------
    >>> import jax.numpy as jnp, numpy as np, jaxtail as jt
    >>> def pareto(gamma, ratios):
    ...     return -jnp.log(gamma) - jnp.log(ratios) / gamma
    >>> model = jt.fit_model(pareto, 1.0, (np.arange(1, 101) / 101) ** -0.5)
    >>> model.interval(lambda gamma: gamma, level=0.9)
    0.4889, 90% likelihood interval 0.4165 to 0.5789
    """
    if not callable(log_likelihood):
        raise ArgumentError(f"log_likelihood must be a function, but it is {log_likelihood!r}")
    start = jax.tree.map(lambda leaf: as_floats(leaf, "start", ArgumentError), start)
    if not sum(leaf.size for leaf in jax.tree.leaves(start)):
        raise ArgumentError("start holds no parameter; give a number, an array or a dict of them")
    data = jax.tree.map(_as_data, data, is_leaf=_is_list_of_numbers)

    def total(parameters: Any, data: Any) -> Array:
        return jnp.sum(
            log_likelihood(parameters) if data is None else log_likelihood(parameters, data)
        )

    model = run(_fit, Snapshot.of(total, start, data, role="log_likelihood"), start, data)
    if not is_traced(model) and model.status == Status.INVALID_DATA:
        raise ArgumentError(
            "the log-likelihood is finite at start, but its slope is not; if jnp.where leaves out "
            "a term that is NaN or infinite, make that term's input harmless first, as in "
            "jnp.where(used, amounts, 1.0)"
        )
    if not is_traced(model) and model.status == Status.INVALID_ARGUMENT:
        raise ArgumentError(
            "the log-likelihood is not finite at start; choose a start inside the parameters' "
            "range, and look for NaN in the data"
        )
    warn_of_statuses("the model", model._status, reasons=_EXPLANATIONS)
    return model


def _is_list_of_numbers(item: Any) -> bool:
    return isinstance(item, list) and bool(item) and isinstance(item[0], int | float | np.number)


def _as_data(leaf: Any) -> Any:
    """A copy, with floats in double precision; indices and flags keep their type."""
    if not is_traced(leaf) and not np.ma.isMaskedArray(leaf):
        leaf = np.asarray(leaf)
    exact = leaf.dtype.kind in "biu" and not np.ma.isMaskedArray(leaf)
    leaf = leaf if exact else as_floats(leaf, "data")
    return leaf if is_traced(leaf) else leaf.copy()


@compiled
def _fit(function: Snapshot, start: Any, data: Any) -> ModelFit:
    function, data = _without_idle_nan(function, start, data)
    flat, rebuild = ravel_pytree(start)
    slope = jax.grad(lambda point: function(rebuild(point), data))(flat)
    best = find_maximum(lambda point, data: function(rebuild(point), data), flat, data)
    status = first_status(
        [
            (~jnp.isfinite(function(start, data)), Status.INVALID_ARGUMENT),
            (~best.found & jnp.isnan(slope).any(), Status.INVALID_DATA),
            (~best.found, Status.NO_MAXIMUM),
        ]
    )
    point, value, root = (jnp.where(status == Status.OK, part, jnp.nan) for part in best[:3])
    covariance = root @ root.T
    region = _Likelihood(function, data, rebuild(point), value, root)
    errors = rebuild(jnp.sqrt(jnp.diag(covariance)))
    return ModelFit(region.centre, errors, covariance, value, status, region)  # type: ignore[arg-type]


def _without_idle_nan(function: Snapshot, start: Any, data: Any) -> tuple[Snapshot, Any]:
    """Fill each column's NaN with another of its values, if the log-likelihood does not notice.

    Rows that ``jnp.where`` leaves out, such as a truncated sample's unseen ones, would still spoil
    every derivative.
    """

    def fill(column: Array) -> Array:
        if not (jnp.issubdtype(column.dtype, jnp.floating) and column.ndim and column.size):
            return column
        missing = jnp.isnan(column)
        return jnp.where(missing, column.ravel()[jnp.argmin(missing)], column)

    def reading(arrays: tuple[Array, ...]) -> Snapshot:
        return replace(function, constants=function.constants._replace(arrays=arrays))

    given = (function.constants.arrays, data)
    filled = jax.tree.map(fill, given)
    before, after = function(start, data), reading(filled[0])(start, filled[1])
    idle = jnp.abs(after - before) <= 1e-12 * jnp.abs(before)
    arrays, data = jax.tree.map(
        lambda new, old: old if new is old else jnp.where(idle, new, old), filled, given
    )
    return reading(arrays), data


@compiled
def _estimate(model: ModelFit, target: Snapshot) -> tuple[Array, Array]:
    return with_status(target(model.parameters), model._status)


def _solve(
    shared: tuple[_ModelEstimand, Multistart | None], argument: Array, solver: Solver, method: str
) -> tuple[Array, ...]:
    asked, multistart = shared
    value, status = _estimate(asked.model, asked.target)
    problem = Problem(asked.model._region, asked.target, asked.guide, jnp.array(True), multistart)
    return solver(problem, value, status, argument, method, (-np.inf, np.inf))
