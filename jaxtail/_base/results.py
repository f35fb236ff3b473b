"""Results that print for people and pass through JAX transformations."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, field
from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.pytree import pytree, static
from jaxtail._base.status import Status
from jaxtail._base.text import aligned, exact, number
from jaxtail._base.types import Counts, Floats, Method, Statuses

_MOST_ROWS = 12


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


@pytree
class Interval:
    """An estimate with its confidence interval; each field has the shape of k.

    Attributes
    ----------
    estimate, low, high
        ``inf`` where the target has no finite value, and NaN only where the status is a failure.
    level, method, k
        How it was made.
    per
        What a probability, a premium or an exceedance is per, in words; None for the index.
    status
        A ``Status``, or an array of its codes.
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
        title = f"{exact(100 * levels[0])}% " * (levels.size == 1) + f"{self.method} interval"
        if np.ndim(self.estimate):
            columns = self.table()
            title += "s" if columns.pop("per", None) is None else f"s, per {self.per}"
            return f"{title}\n{columns}"
        ends = f"{number(self.estimate)}, {title} {number(self.low)} to {number(self.high)}"
        if self.per not in (None, "claim"):
            ends += f", per {self.per}"
        return ends if self.status == Status.OK else f"{ends} ({self.status})"
