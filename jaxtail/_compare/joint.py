"""Several estimates with their covariance, and what follows from the two."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, field
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced, require_single, run
from jaxtail._base.errors import ArgumentError, ResultWarning, warn
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Interval, Table, status_names
from jaxtail._base.status import Status
from jaxtail._base.text import listing
from jaxtail._base.types import Counts, Floats, Method, Numbers, Statuses
from jaxtail._base.validation import as_level
from jaxtail._checks.columns import warn_by_name
from jaxtail._compare.delta import NamedInterval, NormalEstimand, Range
from jaxtail._compare.wald import Contrasts, EqualityTest, equality, pairwise
from jaxtail._fit.base import Result
from jaxtail._numerics.order import namespace


def standard_errors(covariance: Any) -> Floats:
    return namespace(covariance).diagonal(covariance, axis1=-2, axis2=-1) ** 0.5


@pytree
class Joint(Result):
    """Estimates from the same rows, with their joint covariance.

    Attributes
    ----------
    names : tuple of str
        One an estimate: its column, with a position in brackets if the column comes twice.
    quantity : str
        What is estimated.
    per : str or None
        What a probability, a premium or an exceedance is per, in words.
    estimate, standard_error, k, status
        One a name. Where the variance is infinite the estimate stays, and the rest is NaN.
    covariance
        A matrix, in the units of the estimates.
    """

    estimate: Floats
    covariance: Floats
    status: Statuses
    k: Counts
    names: tuple[str, ...] = static()
    quantity: str = static()
    _allowed: Range = static()
    _logarithmic: bool = static()
    _same_units: bool = static(default=True)
    _: KW_ONLY
    _arguments: Mapping[str, Floats] = field(default_factory=dict)
    per: str | None = static(default=None)

    @property
    def standard_error(self) -> Floats:
        return standard_errors(self.covariance)

    def interval(self, method: Method | None = None, level: Numbers = 0.95) -> Interval:
        """Each estimate's own interval: ``"log-normal"`` (if it is positive) or ``"normal"``."""
        return self._estimand().interval(method, level)

    def statistic(self, values: Numbers, method: Method | None = None) -> Floats:
        """The curve behind each interval, with a row for each estimate."""
        return self._estimand().statistic(values, method)

    def _estimand(self) -> NormalEstimand:
        require_single(np.ndim(self.estimate) - 1)

        def report(figure: str, codes: Statuses) -> None:
            warn_by_name(f"{figure} of the {self.quantity}", codes, self.names)

        labels = {"k": self.k, "names": self.names, "_arguments": self._arguments, "per": self.per}
        own = self.estimate, self.standard_error, self.status, self._allowed
        return NormalEstimand(*own, report, partial(NamedInterval, **labels))  # type: ignore[arg-type]

    def test(self) -> EqualityTest:
        """Wald's test that all the true values are equal.

        Positive targets are compared by their logarithms, and indices and your own functions as
        they are.
        """
        statistic, pvalue, status = self._compare(equality)
        if not is_traced(self, status) and status != Status.OK:
            self._warn("no test of equal", np.ones(len(self.names), bool))
        return EqualityTest(statistic, pvalue, status, self.names, self.quantity)

    def contrasts(self, level: Numbers = 0.95) -> Contrasts:
        """Every pair's ratio (positive targets) or difference, with an interval and p-values."""
        level = as_level(level)
        if np.ndim(level):
            raise ArgumentError("level must be a single number here; call once for each")
        *numbers, status = self._compare(pairwise, level)
        if not is_traced(self, status) and status.any():
            failed = np.array(np.triu_indices(len(self.names), 1))[:, status != 0]
            self._warn("no contrast of", np.isin(np.arange(len(self.names)), failed))
        pairs, kind = combinations(self.names, 2), "ratio" if self._logarithmic else "difference"
        estimate, low, high, pvalue, adjusted = numbers
        fields = (estimate, low, high, pvalue, adjusted, status, level, tuple(pairs), kind)
        return Contrasts(*fields, self.quantity, self._paired_arguments())

    def table(self) -> Table:
        """One row an estimate, with those of the target's arguments that are arrays."""
        numbers = {"estimate": self.estimate, "standard_error": self.standard_error}
        columns = {"name": self.names, "k": self.k, **self._arguments, **numbers}
        per = {} if self.per is None else {"per": self.per}
        return Table({**columns, "status": status_names(self.status), **per})

    def __repr__(self) -> str:
        if is_traced(self) or np.ndim(self.estimate) > 1:
            return f"<traced or batched estimates of {self.quantity}>"
        columns = self.table()
        per = "" if columns.pop("per", None) is None else f", per {self.per}"
        return f"Joint estimates of {self.quantity}{per}\n{columns}"

    def _paired_arguments(self) -> dict[str, Floats]:
        count = len(self.names)
        members = dict(zip(("first", "second"), np.triu_indices(count, 1), strict=True))
        return {
            f"{member}_{name}": namespace(values).broadcast_to(values, (count,))[rows]
            for name, values in self._arguments.items()
            for member, rows in members.items()
        }

    def _compare(self, kernel: Any, *arguments: Any) -> Any:
        require_single(np.ndim(self.estimate) - 1)
        if len(self.names) < 2:
            raise ArgumentError(f"there is one estimate, for {self.names[0]!r}; ask for several")
        if not self._same_units:
            raise ArgumentError(
                "moments of different orders have different units, so their equality means "
                "nothing; give one order for all"
            )
        return run(
            lambda *parts: kernel(*parts, logarithmic=self._logarithmic),
            self.estimate,
            self.covariance,
            self.status,
            *arguments,
        )

    def _warn(self, subject: str, involved: np.ndarray) -> None:
        names, status = np.array(self.names), np.asarray(self.status)
        unusable = (status != 0) | (self._logarithmic & ~(np.asarray(self.estimate) > 0))
        if unusable.any():
            reason = f"{_quoted(names[unusable])} has no usable estimate or variance"
        else:
            reason = (
                f"some contrast of {_quoted(names[involved])} has no variance, as when columns "
                "are perfectly dependent"
            )
        warn(f"{subject} {self.quantity}: {reason}; leave such columns out", ResultWarning)


def _quoted(names: np.ndarray) -> str:
    return listing([repr(str(name)) for name in names])
