"""One index for all the columns, and each column's targets under it."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._boundary import is_traced, run
from jaxtail._compare.advice import warn_by_name
from jaxtail._compare.columns import read_column
from jaxtail._compare.delta import NamedInterval, ends, range_of, read_method
from jaxtail._compare.influence import by_row, linearise
from jaxtail._compare.margins import Margin, over_points, root, with_length
from jaxtail._compare.weights import least_variance
from jaxtail._errors import ArgumentError
from jaxtail._lanes import common_shape
from jaxtail._pytree import pytree, static
from jaxtail._results import Interval, Table, as_status
from jaxtail._schemes.base import first_status
from jaxtail._status import Status
from jaxtail._targets.base import Target
from jaxtail._targets.function import as_target
from jaxtail._targets.simple import TailIndex
from jaxtail._text import number
from jaxtail._validation import as_level


@pytree
class Pooled:
    """The weighted mean of the columns' Hill estimates that has the least variance.

    Attributes
    ----------
    gamma, alpha, standard_error, status
        The common index, its inverse, and the standard error of ``gamma``.
    names, weights
        One a column. The weights are not negative, and sum to 1.
    effective_k
        The k at which a single column would be as precise: the sum of all the k when no rows are
        shared, and less otherwise.
    """

    gamma: Any
    standard_error: Any
    weights: Any
    _status: Any
    _margins: Margin
    _n: Any
    names: tuple[str, ...] = static()

    @property
    def alpha(self) -> Any:
        return 1 / self.gamma

    @property
    def effective_k(self) -> Any:
        return (self.gamma / self.standard_error) ** 2

    @property
    def status(self) -> Any:
        return as_status(self._status)

    def estimate(self, target: Any, *, column: Any = None) -> Any:
        """A target of each column, from its own threshold and the pooled index.

        ``column`` is as in `interval`.
        """
        target, positions = as_target(target), read_column(column, self.names)
        value, _, status = self._ask(target, positions)
        if not is_traced(status):
            news = np.where(status == Status.NO_VARIANCE, 0, status)
            warn_by_name(f"the pooled estimate of {target}", news, np.array(self.names)[positions])
        return value

    def interval(
        self,
        target: Any = None,
        method: str | None = None,
        level: Any = 0.95,
        *,
        column: Any = None,
    ) -> Interval:
        """An interval for the pooled index, or for a target of each column under it.

        It counts the errors of the pooled index, of the column's tail probability and of any part
        of the target below the threshold, and the correlation between them.

        Parameters
        ----------
        target : optional
            Any target of `Fit.interval`. By default the index, which gives a single interval.
        method : {"log-normal", "normal"}, optional
            By default log-normal, or normal for a function of your own, which may be negative.
        level : float
        column : str, int or list of them, optional
            Names or positions; by default every column. The target's arguments broadcast against
            them, so each column can have its own retention.

        Examples
        --------
        >>> import jaxtail as jt
        >>> table = jt.laws.Joined([jt.laws.Pareto(gamma=0.5)] * 2).sample(500, seed=1)
        >>> pooled = jt.compare(table, k=50, names=["motor", "fire"]).pooled()
        >>> interval = pooled.interval(jt.Quantile(exceedance=0.0025), column="fire")
        >>> print(interval.low < 0.0025**-0.5 < interval.high)
        True
        """
        target, level = as_target(TailIndex() if target is None else target), as_level(level)
        positions, allowed = read_column(column, self.names), range_of(target)
        method = read_method(method, allowed)
        common = isinstance(target, TailIndex) and column is None
        if common:
            self._require_single()
            parts = self.gamma, self.standard_error, self._status
            k, names = self._margins.k.sum(), np.array("all columns")
        else:
            parts = self._ask(target, positions)
            k, names = self._margins.k[positions], np.array(self.names)[positions]
        common_shape((parts, level))
        value, low, high, status = run(
            lambda *all_parts: ends(*all_parts, method=method, allowed=allowed), *parts, level
        )
        warn_by_name(f"the pooled {method} interval of {target}", status, names)
        if names.ndim:
            return NamedInterval(value, low, high, level, status, k, method, tuple(names.tolist()))
        return Interval(value, low, high, level, status, k, method)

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

    def _require_single(self) -> None:
        if np.ndim(self.gamma):
            raise ArgumentError("this is a batch of results from vmap; ask it inside the same vmap")

    def _ask(self, target: Target, positions: np.ndarray) -> tuple[Any, Any, Any]:
        self._require_single()
        common_shape((target, positions))
        return run(_targets, self, target, positions)


@jax.jit
def pool(margins: Margin, relative: Array) -> tuple[Array, Array, Array, Array]:
    """The leading fields of `Pooled`.

    If the indices are equal the covariance is proportional to the relative one. So the weights do
    not involve the estimates, which would favour whichever happened to be lowest.
    """
    weights = least_variance(relative)
    gamma, worst = weights @ margins.gamma, margins.status.max()
    status = first_status([(worst > 0, worst), (jnp.isnan(gamma), Status.NOT_CONVERGED)])
    return gamma, gamma * jnp.sqrt(weights @ relative @ weights), weights, status


@jax.jit
def _targets(pooled: Pooled, target: Target, positions: Array) -> tuple[Array, Array, Array]:
    """Estimates, standard errors and statuses."""
    index_error = pooled.standard_error
    on_index = with_length(pooled.weights @ pooled._margins.score, index_error)

    def one(point: tuple[Target, Array]) -> tuple[Array, Array, Array]:
        margin = pooled._margins.select(point[1])
        local = linearise(margin, pooled._n, pooled.gamma, point[0])
        influence = by_row(margin, pooled._n, local.others) + local.slope * on_index
        status = jnp.where(pooled._status > 0, pooled._status, local.status)
        value = jnp.where(pooled._status > 0, jnp.nan, local.value)
        return value, root(influence @ influence), status

    return over_points(one, (target, positions))
