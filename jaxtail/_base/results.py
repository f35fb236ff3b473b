"""Results that print for people and pass through JAX transformations."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, field
from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced, module_for, to_host, without_derivative
from jaxtail._base.errors import ArgumentError, ResultWarning, warn
from jaxtail._base.pytree import common_shape, pytree, static
from jaxtail._base.status import Status
from jaxtail._base.text import aligned, exact, number
from jaxtail._base.types import Counts, Floats, Method, Statuses
from jaxtail._base.validation import as_floats, as_level, is_probability

_MOST_ROWS = 12
# Their standard error comes from a step of the solver, which is never differentiated.
_WITHOUT_ERROR_DERIVATIVE = ("likelihood", "tilting", "empirical-likelihood", "bootstrap")


class Table(dict[str, np.ndarray]):
    """Named columns of one length. ``pandas.DataFrame`` and ``polars.DataFrame`` accept it."""

    def __init__(self, columns: Mapping[str, object]) -> None:
        arrays = np.broadcast_arrays(*map(np.asarray, columns.values()))
        super().__init__(zip(columns, (array.flatten() for array in arrays), strict=True))

    def __repr__(self) -> str:
        length, half = len(next(iter(self.values()))), _MOST_ROWS // 2
        cut = length > _MOST_ROWS
        shown = [*range(half), *range(length - half, length)] if cut else range(length)
        rows = [[_cell(column[row]) for column in self.values()] for row in shown]
        if cut:
            rows.insert(half, ["..."] * len(self))
        text = [i for i, column in enumerate(self.values()) if column.dtype.kind in "UO"]
        return aligned([list(self), *rows], left=text) + (f"\n({length:,} rows)" if cut else "")


def _cell(value: Any) -> str:
    return number(value) if isinstance(value, np.floating) else str(value)


def status_names(codes: Any) -> np.ndarray:
    names = np.full(max(Status) + 1, "", object)
    names[list(Status)] = [str(status) for status in Status]
    return names[np.asarray(codes, int)]


def as_status(codes: Any) -> Statuses:
    """A single concrete code as a ``Status``; arrays and tracers stay as they are."""
    return codes if is_traced(codes) or np.ndim(codes) else Status(int(codes))


def _checked(estimate: Any, low: Any, high: Any, level: Any) -> tuple[Any, ...]:
    """A user's estimate and ends in one shape, and their status."""
    given = {"estimate": estimate, "low": low, "high": high}
    parts = [as_floats(value, name, ArgumentError) for name, value in given.items()]
    xp = module_for(parts, level)
    shape = common_shape((parts, level))
    estimate, low, high = (xp.broadcast_to(part, shape) for part in parts)
    invalid = (low > high) | xp.logical_not(is_probability(level))
    if xp is np and invalid.any():
        raise ArgumentError("low exceeds high; the order is Interval(estimate, low, high, level)")
    faults = {
        Status.INVALID_ARGUMENT: invalid,
        Status.UNDEFINED: xp.isnan(estimate) | xp.isnan(low) | xp.isnan(high),
        Status.INFINITE_ESTIMATE: xp.isinf(estimate),
        Status.INFINITE_UPPER: xp.isinf(high),
        Status.DEGENERATE: low == high,
    }
    status = xp.select(list(faults.values()), list(map(np.int8, faults)), np.int8(Status.OK))
    low, high = (xp.where(status >= Status.NOT_CONVERGED, np.nan, end) for end in (low, high))
    fields = estimate, low, high, status
    return tuple(map(to_host, fields)) if xp is np else fields


@pytree
class Interval:
    """An estimate with its confidence interval; each field has the shape of k.

    To score one of your own in a study, build it as ``Interval(estimate, low, high, level)``, with
    NaN for a failure. It may also take ``k``, a name for the ``method`` and a ``standard_error``.

    Attributes
    ----------
    estimate, low, high
        ``inf`` where the target has no finite value, and NaN only where the status is a failure.
    level, method, k
        How it was made.
    simultaneous
        Whether the level is that of all the intervals together.
    per
        What a probability, a premium or an exceedance is per, in words; None for the index.
    status
        A ``Status``, or an array of its codes.

    Examples
    --------
    >>> Interval(0.5, 0.4, 0.7, level=0.9, method="jackknife")
    0.5000, 90% jackknife interval 0.4000 to 0.7000
    """

    estimate: Floats
    low: Floats
    high: Floats
    level: Floats
    _status: Statuses
    k: Counts
    method: Method = static()
    _: KW_ONLY
    _arguments: Mapping[str, Floats] = field(default_factory=dict)
    per: str | None = static(default=None)
    simultaneous: bool = static(default=False)
    _error: Floats | None = None

    def __init__(
        self,
        estimate: Any,
        low: Any,
        high: Any,
        level: Any = 0.95,
        _status: Statuses = None,
        k: Any = None,
        method: str = "own",
        *,
        standard_error: Any = None,
        per: str | None = None,
        simultaneous: bool = False,
        _arguments: Mapping[str, Floats] | None = None,
        _error: Floats | None = None,
    ) -> None:
        if _status is None:
            level = as_level(level)
            estimate, low, high, _status = _checked(estimate, low, high, level)
        if standard_error is not None:
            _error = as_floats(standard_error, "standard_error", ArgumentError)
        ends = {"estimate": estimate, "low": low, "high": high, "level": level, "_error": _error}
        self.__dict__.update(ends, _status=_status, k=k, method=method, per=per)
        self.__dict__.update(_arguments=_arguments or {}, simultaneous=simultaneous)

    @property
    def standard_error(self) -> Floats | None:
        """The estimate's, by the delta method, from the curvature of the method's own statistic.

        It is None for an estimator that is far from normal, and among the values of a study.
        """
        error = self._error
        if is_traced(error, self.estimate) and self.method in _WITHOUT_ERROR_DERIVATIVE:
            advice = "take it from method='normal'"
            message = f"the standard error of a {self.method} interval has no derivative; {advice}"
            return error if error is None else without_derivative(error, self.estimate, message)
        if error is not None and not is_traced(error) and np.any(np.isnan(error) > self._failed):
            warn(
                "there is no standard error where the estimate lies on a bound of the model, or "
                "the target is flat there; use the interval itself",
                ResultWarning,
            )
        return error

    @property
    def _failed(self) -> Any:
        return np.asarray(self._status) >= Status.NOT_CONVERGED

    @property
    def status(self) -> Statuses:
        return as_status(self._status)

    def table(self) -> Table:
        """One row a result, with those of the target's arguments that are arrays."""
        ends = {"estimate": self.estimate, "low": self.low, "high": self.high}
        levels = {"level": self.level} if np.ndim(self.level) else {}
        columns = {"k": self.k, **self._arguments, **ends, **levels}
        per = {} if self.per is None else {"per": self.per}
        return Table({**columns, "status": status_names(self._status), **per})

    def __repr__(self) -> str:
        if is_traced(self):
            return f"<traced {self.method} interval>"
        levels = np.unique(self.level)
        title = f"{exact(100 * levels[0])}% " * (levels.size == 1)
        title += "simultaneous " * self.simultaneous + f"{self.method} interval"
        if np.ndim(self.estimate):
            columns = self.table()
            title += "s" if columns.pop("per", None) is None else f"s, per {self.per}"
            return f"{title}\n{columns}"
        ends = f"{number(self.estimate)}, {title} {number(self.low)} to {number(self.high)}"
        if self.per not in (None, "claim"):
            ends += f", per {self.per}"
        return ends if self.status == Status.OK else f"{ends} ({self.status})"
