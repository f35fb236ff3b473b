"""One index for all the columns, and each column's targets under it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxtail._base.boundary import is_traced, require_single, run
from jaxtail._base.compilation import compiled
from jaxtail._base.pytree import common_shape, pytree, static, with_trailing_axes
from jaxtail._base.results import Interval, Table, as_status
from jaxtail._base.status import Status
from jaxtail._base.text import number
from jaxtail._base.types import ColumnChoice, Floats, Method, Numbers, Statuses
from jaxtail._checks.columns import column_target, warn_by_name
from jaxtail._compare.columns import read_column
from jaxtail._compare.influence import Linearised, by_row, column_tail, for_columns, linearise
from jaxtail._compare.margins import Margin, log_excess, root, with_length
from jaxtail._compare.weights import least_variance
from jaxtail._fit.base import (
    WITHOUT_WEIGHTS,
    EndsWithStatus,
    Estimand,
    TargetResult,
    WithStatus,
)
from jaxtail._fit.joint.delta import ANY_NUMBER, NamedInterval, per_row, range_of
from jaxtail._intervals.interval_status import Solver, solve_ends, solve_statistic
from jaxtail._intervals.region import Point, Problem, Region
from jaxtail._numerics.batching import over_points
from jaxtail._numerics.faults import first_status
from jaxtail._tails.pareto import ParetoExcess
from jaxtail._tails.tail import Tail
from jaxtail._targets.base import Target
from jaxtail._targets.function import TargetLike
from jaxtail._targets.simple import TailIndex


@pytree
class Pooled(TargetResult[TargetLike]):
    """The weighted mean of the columns' Hill estimates that has the least variance.

    Attributes
    ----------
    gamma, alpha, standard_error, status
        The common index, its inverse, and the standard error of ``gamma``. Where k was left out,
        that is the root of its mean squared error, with the bias that the claims show.
    names, weights
        One a column. The weights are not negative, and sum to 1.
    effective_k
        The k at which a single column would be as precise: the sum of all the k when no rows are
        shared, and less otherwise.
    """

    gamma: Floats
    standard_error: Floats
    weights: Floats
    _status: Statuses
    _margins: Margin
    _n: Array
    names: tuple[str, ...] = static()

    @property
    def alpha(self) -> Floats:
        return 1 / self.gamma

    @property
    def effective_k(self) -> Floats:
        return (self.gamma / self.standard_error) ** 2

    @property
    def status(self) -> Statuses:
        return as_status(self._status)

    def estimate(self, target: TargetLike, *, column: ColumnChoice = None) -> Floats:
        """A target of each column, from its own threshold and the pooled index.

        ``column`` is as in `interval`.
        """
        return self._estimand(target, column, once=False).estimate()

    def interval(
        self,
        target: TargetLike | None = None,
        method: Method | None = None,
        level: Numbers = 0.95,
        *,
        column: ColumnChoice = None,
    ) -> Interval:
        """An interval for the pooled index, or for a target of each column under it.

        It counts the errors of the pooled index, of the column's tail probability and of any part
        of the target below the threshold, and the correlation between them.

        Parameters
        ----------
        target : optional
            Any target of `Fit.interval`. By default the index, which gives a single interval.
        method : {"likelihood", "log-normal", "normal"}, optional
            The default profiles an approximate likelihood: a Pareto sample's of size
            ``effective_k`` for the index, and a correlated normal one for the rest. Unlike the
            other two, it gives an infinite upper end when the index may lie beyond a pole.
        level : float
        column : str, int or list of them, optional
            Names or positions; by default every column. The target's arguments broadcast against
            them, so each column can have its own retention.

        Examples
        --------
        >>> import jaxtail as jt
        >>> table = jt.laws.Joined([jt.laws.Pareto(gamma=0.5)] * 2).sample(500, seed=1)
        >>> pooled = jt.compare(table, k=50, names=["motor", "fire"]).pooled()
        >>> premiums = pooled.interval(jt.Premium(retention=20))
        >>> print((premiums.low < 0.05) & (0.05 < premiums.high))  # the true premium is 1/20
        [ True  True]
        """
        return self._estimand(target, column).interval(method, level)

    def statistic(
        self,
        target: TargetLike,
        values: Numbers,
        method: Method | None = None,
        *,
        column: ColumnChoice = None,
    ) -> Floats:
        """The curve behind each `interval`, with trailing axes for the values."""
        return self._estimand(target, column).statistic(values, method)

    def _estimand(
        self, target: TargetLike | None, column: ColumnChoice = None, once: bool = True
    ) -> Estimand:
        """With ``once``, the index of no column in particular has a single answer."""
        require_single(np.ndim(self.gamma))
        own = column_target(TailIndex() if target is None else target, self._margins, self._n)
        if once and isinstance(own, TailIndex) and column is None:
            return _PooledEstimand(self, own, np.array(0), self._margins.k.sum(), "all columns")
        positions = read_column(column, self.names)
        names = np.array(self.names)[positions].tolist()
        return _PooledEstimand(self, own, positions, self._margins.k[positions], names)

    def table(self) -> Table:
        """One row a column."""
        own = {"k": self._margins.k, "gamma": self._margins.gamma}
        return Table({"name": self.names, **own, "weight": self.weights})

    def __repr__(self) -> str:
        if is_traced(self) or np.ndim(self.gamma):
            return "<traced or batched pooled index>"
        state = "" if self.status == Status.OK else f" ({self.status})"
        return (
            f"Pooled gamma = {number(self.gamma)}, standard error {number(self.standard_error)}, "
            f"as from k = {self.effective_k:,.0f} in one column{state}\n{self.table()}"
        )


@dataclass(frozen=True)
class _PooledEstimand(Estimand):
    pooled: Pooled
    target: Target
    positions: np.ndarray
    k: Array
    names: str | list[str]

    def methods(self) -> tuple[Method, ...]:
        return WITHOUT_WEIGHTS

    def subject(self) -> str:
        return "this result"

    def value(self) -> WithStatus:
        value, status = self._ask(_estimates, (self.target, self.positions))
        return value, status * (status != Status.NO_VARIANCE)

    def ends(self, level: Floats, method: Method) -> EndsWithStatus:
        points = self.target, self.positions, level
        return self._ask(_solve, points, solver=solve_ends, method=method)

    def curve(self, values: Floats, method: Method) -> WithStatus:
        points = *with_trailing_axes((self.target, self.positions), values), values
        return self._ask(_solve, points, solver=solve_statistic, method=method)

    def _ask(self, kernel: Callable[..., Any], points: tuple[Any, ...], **options: Any) -> Any:
        common_shape(points)
        target = for_columns(points[0], self.pooled._margins)
        # Without its names, so that other tables share the compiled program.
        return run(kernel, replace(self.pooled, names=()), target, *points[1:], **options)

    def warn(self, figure: str, status: Statuses, trailing_axes: int = 0) -> None:
        names = np.reshape(self.names, np.shape(self.names) + (1,) * trailing_axes)
        warn_by_name(f"the pooled {figure} of {self.target}", status, names)

    def labelled(self, *fields: Any, method: Method) -> Interval:
        labels: Any = {
            "k": self.k,
            "_arguments": self.target._arrays(),
            "per": per_row(self.target),
        }
        if isinstance(self.names, str):
            return Interval(*fields, method=method, **labels)  # type: ignore[misc]
        return NamedInterval(*fields, method=method, names=tuple(self.names), **labels)  # type: ignore[misc]


@compiled
def pool(margins: Margin, relative: Array, with_bias: Array) -> tuple[Array, Array, Array, Array]:
    """The leading fields of `Pooled`.

    If the indices are equal the covariance is proportional to the relative one. So the weights do
    not involve the estimates, which would favour whichever happened to be lowest.
    """
    weights = least_variance(relative)
    gamma, worst = weights @ margins.gamma, margins.status.max()
    status = first_status([(worst > 0, worst), (jnp.isnan(gamma), Status.NOT_CONVERGED)])
    variance = weights @ relative @ weights
    # From k to 9k a bias that goes like k^0.42 grows by 1.5 times itself; most grow faster.
    bias = jnp.log(weights @ jax.vmap(_deeper_hill)(margins) / gamma) / 1.5
    # Under a Pareto tail that is noise, with 0.4 of the variance.
    squared_bias = jnp.where(with_bias, jnp.maximum(bias**2 - 0.4 * variance, 0.0), 0.0)
    return gamma, gamma * jnp.sqrt(variance + squared_bias), weights, status


def _deeper_hill(margin: Margin) -> Array:
    k = jnp.maximum(jnp.minimum(9 * margin.k, 3 * jnp.count_nonzero(margin.ordered) // 4), margin.k)
    threshold = margin.ordered[k]
    return log_excess(margin.values, jnp.where(threshold > 0, threshold, 1.0)).sum() / k


def _open(pooled: Pooled, target: Target, position: Array) -> tuple[Margin, Linearised]:
    margin = pooled._margins.select(position)
    local = linearise(margin, pooled._n, jnp.asarray(pooled.gamma), target)
    failed = pooled._status != Status.OK
    return margin, local._replace(
        value=jnp.where(failed, jnp.nan, local.value),
        status=jnp.where(failed, pooled._status, local.status),
    )


@compiled
def _estimates(pooled: Pooled, target: Target, positions: Array) -> tuple[Array, Array]:
    def one(point: tuple[Target, Array]) -> tuple[Array, Array]:
        local = _open(pooled, *point)[1]
        return local.value, local.status

    return over_points(one, (target, positions))


@pytree
class _PooledLikelihood(Region):
    """Two coordinates: the logarithm of the index, and all else that moves the target.

    The model is the index, and the second coordinate in standard errors.
    """

    gamma: Array
    size: Array
    correlation: Array

    @property
    def origin(self) -> Point:
        return Point((jnp.zeros(()), jnp.zeros(())))

    def evaluate(self, point: Point) -> tuple[Array, tuple[Array, Array]]:
        index, rest = point.dense
        pareto = 2 * (index + jnp.expm1(-index))
        normal = (rest - self.correlation * index) ** 2 / (1 - self.correlation**2)
        return self.size * (pareto + normal), (self.gamma * jnp.exp(index), rest * self.size**0.5)


def _moved(
    target: Target, tail: Tail, error: Array, scale: Array, model: tuple[Array, Array]
) -> Array:
    """The target, exactly in the index and to first order in the rest, keeping its sign."""
    gamma, steps = model
    value = target(replace(tail, _law=ParetoExcess(gamma)))
    if range_of(target) == ANY_NUMBER:
        return value + steps * error
    return value * jnp.exp(steps * error / scale)


@compiled
def _solve(
    pooled: Pooled,
    target: Target,
    positions: Array,
    arguments: Array,
    *,
    solver: Solver,
    method: str,
) -> tuple[Array, ...]:
    allowed, gamma = range_of(target), jnp.asarray(pooled.gamma)
    on_index = with_length(jnp.asarray(pooled.weights) @ pooled._margins.score, jnp.ones(()))

    def one(point: tuple[Target, Array, Array]) -> tuple[Array, ...]:
        target = point[0]._prepared()
        margin, local = _open(pooled, target, point[1])
        # Past a pole the slope of the target says nothing, and only the index decides the ends.
        others = jnp.where(jnp.isinf(local.value), 0.0, local.others)
        error = root(others @ others)
        direction = with_length(by_row(margin, pooled._n, others), jnp.ones(()))
        correlation = jnp.clip(direction @ on_index, -0.999, 0.999)
        scale = jnp.where(error > 0, local.value, 1.0)
        moved = Partial(_moved, target, column_tail(margin, pooled._n, gamma), error, scale)
        region = _PooledLikelihood(gamma, jnp.asarray(pooled.effective_k), correlation)
        problem = Problem(region, moved, Partial(itemgetter(0)), jnp.array(True))
        return solver(problem, local.value, local.status, point[2], method, allowed)

    return over_points(one, (target, positions, arguments))
