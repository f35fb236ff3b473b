"""Results that print for people and pass through JAX transformations."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.pytree import pytree, static
from jaxtail._base.status import Status
from jaxtail._base.text import aligned, exact, number

_MOST_ROWS = 12


class Table(dict[str, np.ndarray]):
    """Named columns of one length. ``pandas.DataFrame`` and ``polars.DataFrame`` accept it."""

    def __init__(self, columns: Mapping[str, Any]) -> None:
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


def as_status(codes: Any) -> Any:
    """A single concrete code as a ``Status``; arrays and tracers stay as they are."""
    return codes if is_traced(codes) or np.ndim(codes) else Status(int(codes))


@pytree
class Interval:
    """An estimate with its confidence interval; each field has the shape of k.

    Attributes
    ----------
    estimate, low, high
        ``inf`` where the target has no finite value, and NaN only where the status is a failure.
    level, method, k
        How it was made.
    status
        A ``Status``, or an array of its codes.
    """

    estimate: Any
    low: Any
    high: Any
    level: Any
    _status: Any
    k: Any
    method: str = static()

    @property
    def status(self) -> Any:
        return as_status(self._status)

    def table(self) -> Table:
        """One row a result."""
        columns = {"k": self.k, "estimate": self.estimate, "low": self.low, "high": self.high}
        levels = {"level": self.level} if np.ndim(self.level) else {}
        return Table({**columns, **levels, "status": status_names(self._status)})

    def __repr__(self) -> str:
        if is_traced(self):
            return f"<traced {self.method} interval>"
        levels = np.unique(self.level)
        title = f"{exact(100 * levels[0])}% " * (levels.size == 1) + f"{self.method} interval"
        if np.ndim(self.estimate):
            return f"{title}s\n{self.table()}"
        ends = f"{number(self.estimate)}, {title} {number(self.low)} to {number(self.high)}"
        return ends if self.status == Status.OK else f"{ends} ({self.status})"
