"""`compare`, and its result."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Literal, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, require_single, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError, TheoryWarning, warn
from jaxtail._base.pytree import common_shape, pytree, static
from jaxtail._base.results import Table, status_names
from jaxtail._base.text import number
from jaxtail._base.types import ColumnChoice, Counts, Floats, Numbers, Statuses
from jaxtail._checks.columns import column_target, review, warn_by_name
from jaxtail._compare.columns import (
    Columns,
    padded,
    read_column,
    read_k,
    read_table,
    read_thresholds,
)
from jaxtail._compare.influence import joint_moments, joint_targets
from jaxtail._compare.margins import Margin, fit_margin, overlap
from jaxtail._compare.pooling import Pooled, pool
from jaxtail._fit.joint.delta import POSITIVE, Range, per_row, range_of
from jaxtail._fit.joint.result import Joint, standard_errors
from jaxtail._fit.joint.wald import Contrasts, EqualityTest, equality
from jaxtail._schemes.base import Cut
from jaxtail._tails.tail import ROUNDING
from jaxtail._targets.base import Target
from jaxtail._targets.function import TargetLike
from jaxtail._targets.moment import TailMoment
from jaxtail._targets.simple import TailIndex

_DEPENDENCE = ("tail-copula", "empirical")
_DOUBTFUL_PVALUE = 0.05


@pytree
class Comparison:
    """The tails of several columns, estimated together; `compare` makes it.

    Attributes
    ----------
    names : tuple of str
    n : int
        The number of rows, zeros included.
    k, threshold, tail_probability, gamma, alpha, standard_error, status
        One a column. ``gamma`` is Hill's estimate, and NaN where the status is a failure.
    covariance
        The covariance matrix of ``gamma``.
    overlap
        For each pair of columns, the number of rows in both tops. Ties can make it fractional.
    dependence : str
        How the covariance was estimated.
    """

    n: Counts
    covariance: Floats
    overlap: Floats
    _relative: Floats
    _margins: Margin
    names: tuple[str, ...] = static()
    dependence: str = static()
    _k_given: bool = static(default=True)

    @property
    def k(self) -> Counts:
        return cast(Counts, self._margins.k)

    @property
    def threshold(self) -> Floats:
        return cast(Floats, self._margins.threshold)

    @property
    def gamma(self) -> Floats:
        return cast(Floats, self._margins.gamma)

    @property
    def status(self) -> Statuses:
        return self._margins.status

    @property
    def alpha(self) -> Floats:
        return 1 / self.gamma

    @property
    def standard_error(self) -> Floats:
        return standard_errors(self.covariance)

    @property
    def tail_probability(self) -> Floats:
        return (self.k.T / self.n.T).T

    def test(self, target: TargetLike | None = None) -> EqualityTest:
        """Wald's chi-square test that every column has the same index, or value of a target.

        ``test(jt.ExpectedShortfall(exceedance=0.001))`` tests equal expected shortfalls.
        """
        return self.joint(target).test()

    def contrasts(self, target: TargetLike | None = None, level: Numbers = 0.95) -> Contrasts:
        """For each pair of columns, the difference of the indices or the ratio of a target."""
        return self.joint(target).contrasts(level)

    def pooled(self) -> Pooled:
        """The convex combination of the Hill estimates that has the least variance.

        It assumes equal indices, and warns if `test` rejects that at the 5% level. Pooling
        shrinks the noise but not the bias, so where k was left out its error counts that too.
        """
        require_single(np.ndim(self.n))
        gamma, error, weights, status = run(pool, self._margins, self._relative, not self._k_given)
        if not is_traced(gamma):
            test = partial(equality, logarithmic=False)
            pvalue = run(test, self.gamma, self.covariance, self.status)[1]
            if pvalue < _DOUBTFUL_PVALUE:
                low, high = (self.names[pick(self.gamma)] for pick in (np.argmin, np.argmax))
                warn(
                    f"the indices seem to differ (p = {number(pvalue, 2)}), so pooling will make "
                    f"{high!r} look too light and {low!r} too heavy; pool only similar columns",
                    TheoryWarning,
                )
        return Pooled(gamma, error, weights, status, self._margins, cast(Array, self.n), self.names)

    def joint(self, target: TargetLike | None = None, *, column: ColumnChoice = None) -> Joint:
        """A target of each column, under the column's own index, with their joint covariance.

        Parameters
        ----------
        target : optional
            Any target of `Fit.interval`; by default the index.
        column : str, int or list of them, optional
            Names or positions; by default every column. The target's arguments broadcast against
            them, to a single axis.
        """
        target = column_target(TailIndex() if target is None else target, self._margins, self.n)
        positions = self._positions(column, target)
        if isinstance(target, TailIndex):
            covariance = self.covariance[positions[:, None], positions[None, :]]
            parts = self.gamma[positions], covariance, self._margins.status[positions]
            return self._joint(parts, positions, target, "tail index", POSITIVE, logarithmic=False)
        parts = run(joint_targets, self._margins, self.n, target, positions)
        allowed = range_of(target)
        same_units = not (isinstance(target, TailMoment) and np.ndim(target.order))
        quantity = type(target).__name__ if is_traced(target) else repr(target)
        return self._joint(parts, positions, target, quantity, allowed, allowed[0] >= 0, same_units)

    def tail_moments(
        self, order: Numbers = 1, exceedance: Numbers | None = None, *, column: ColumnChoice = None
    ) -> Joint:
        """Empirical tail moments, with their joint covariance; order 1 is the expected shortfall.

        Each is the mean of ``X ** order`` over a column's k largest values, times
        ``(k / (n * exceedance)) ** (order * gamma)``. Its variance is finite only while
        ``order * gamma`` is below 1/2; beyond that the status is ``NO_VARIANCE``.

        Parameters
        ----------
        order : float or sequence
            It broadcasts against the columns: one order for all, one for each, or several for one.
        exceedance : float or sequence, optional
            At most k/n. By default each column's own k/n, so that nothing is extrapolated. To test
            equality at one level when the k differ, give it.
        column : str, int or list of them, optional
            Names or positions; by default every column.

        Examples
        --------
        >>> import jaxtail as jt
        >>> table = jt.laws.Joined([jt.laws.Pareto(gamma=0.1)] * 2).sample(500, seed=1)
        >>> moments = jt.compare(table, k=50).tail_moments([1, 2], column=0)
        >>> moments.names, moments.covariance.shape
        (('0[0]', '0[1]'), (2, 2))
        """
        require_single(np.ndim(self.n))
        own = self.tail_probability
        asked = TailMoment(
            order=order,
            exceedance=own[read_column(column, self.names)] if exceedance is None else exceedance,
        )
        positions = self._positions(column, asked)
        if not is_traced(asked.exceedance, own):
            for position in positions[asked.exceedance > own[positions] * ROUNDING]:
                raise ArgumentError(
                    f"exceedance is above the tail probability of column {self.names[position]!r}, "
                    f"{number(own[position])}; lower it, or raise k"
                )
        parts = run(joint_moments, self._margins, self.n, asked.order, asked.exceedance, positions)
        same_units = not np.ndim(asked.order)
        return self._joint(parts, positions, asked, "tail moment", POSITIVE, True, same_units)

    def table(self) -> Table:
        """One row a column."""
        fields = ("k", "threshold", "gamma", "standard_error")
        numbers = {name: getattr(self, name) for name in fields}
        return Table({"name": self.names, **numbers, "status": status_names(self.status)})

    def __repr__(self) -> str:
        if is_traced(self) or np.ndim(self.n):
            return f"<traced or batched comparison of {len(self.names)} columns>"
        return f"Tails of {len(self.names)} columns, {self.n:,} rows\n{self.table()}"

    def _positions(self, column: ColumnChoice, target: Target) -> np.ndarray:
        require_single(np.ndim(self.n))
        positions = np.atleast_1d(read_column(column, self.names))
        shape = common_shape((target, positions))
        if len(shape) > 1:
            raise ArgumentError(
                f"the columns and the target's arguments broadcast to {shape}, but a covariance "
                "needs one axis; list them flat, repeating the columns"
            )
        return np.broadcast_to(positions, shape)

    def _joint(
        self,
        parts: tuple[Any, Any, Any],
        positions: np.ndarray,
        target: Target,
        quantity: str,
        allowed: Range,
        logarithmic: bool,
        same_units: bool = True,
    ) -> Joint:
        plain = [self.names[position] for position in positions]
        names = tuple(
            name if plain.count(name) == 1 else f"{name}[{plain[:place].count(name)}]"
            for place, name in enumerate(plain)
        )
        warn_by_name(f"the {quantity}", parts[2], names)
        fields = (*parts, self.k[positions], names, quantity, allowed, logarithmic)
        return Joint(*fields, same_units, _arguments=target._arrays(), per=per_row(target))


def compare(
    table: Columns,
    k: Numbers | Mapping[str, int] | None = None,
    *,
    threshold: Numbers | Mapping[str, float] | None = None,
    names: Sequence[str] | None = None,
    dependence: Literal["tail-copula", "empirical"] = "tail-copula",
) -> Comparison:
    """Estimate the tails of several variables that were observed on the same rows.

    The covariance of two Hill estimates is ``gamma_j * gamma_l * N / (k_j * k_l)``, where N counts
    the rows in both tops (Stupfler, 2019, Theorem 4).

    Parameters
    ----------
    table : array, data frame or mapping
        One row an event and one column a line of business, with zero where a line had no loss.
        A data frame, an Arrow table or a mapping of columns keeps its names.
    k : int, sequence or mapping, optional
        The number of largest values to use: one for all, or one a column, in order or by name.
        By default the square root of each column's number of positive values, which is cautious.
    threshold : float, sequence or mapping, optional
        Amounts in place of k, given in the same way: a column's tail is its values strictly above.
    names : sequence of str, optional
        Names for the columns; an array's are "0", "1" and so on.
    dependence : {"tail-copula", "empirical"}
        The formula above is the limit as k/n falls to zero, and gives independent columns a
        correlation of k/n. ``"empirical"`` takes the correlation of the rows' log-excesses, which
        keeps tests and intervals at their level when k is more than about n/20.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import jaxtail as jt
    >>> margins = [jt.laws.Pareto(gamma=0.25), jt.laws.Pareto(gamma=1)]
    >>> table = jt.laws.Joined(margins).sample(500, seed=1)
    >>> lines = jt.compare(table, k=[25, 20], names=["motor", "fire"])
    >>> print(lines.test().pvalue < 0.01)
    True
    """
    if not isinstance(dependence, str) or dependence not in _DEPENDENCE:
        raise ArgumentError(f"dependence is {dependence!r}; choose from {', '.join(_DEPENDENCE)}")
    found, columns = read_table(table, names)
    if threshold is None:
        cuts = Cut(read_k(k, found, columns))
    elif k is None:
        cuts = read_thresholds(threshold, found, columns)
    else:
        raise ArgumentError("k and threshold each say where the tails start; leave one out")
    kernel = partial(_estimate, empirical=dependence == "empirical")
    n, covariance, shared, relative, margins = run(kernel, padded(columns), cuts, len(columns.T))
    if not is_traced(margins):
        review(found, margins, shared, n)
        if dependence == "tail-copula" and np.any(margins.k == n):
            warn(
                "every value of a column exceeds its threshold, so the tail copula takes it to "
                'depend on the others; give dependence="empirical"',
                TheoryWarning,
            )
    given = k is not None or threshold is not None
    return Comparison(n, covariance, shared, relative, margins, found, dependence, given)


@compiled
def _estimate(
    columns: Array, cuts: Cut, n: Array, *, empirical: bool
) -> tuple[Array, Array, Array, Array, Margin]:
    margins = jax.vmap(fit_margin, (0, 0, None))(columns, cuts, n)
    shared = overlap(margins.member, margins.member)
    relative = margins.score @ margins.score.T if empirical else shared / jnp.outer(cuts.k, cuts.k)
    return n, jnp.outer(margins.gamma, margins.gamma) * relative, shared, relative, margins
