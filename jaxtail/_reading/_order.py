"""The order in time of one claim's rows, from the file's dates."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from jaxtail._base.errors import DataError
from jaxtail._reading._cells import Cell, text_of, words
from jaxtail._reading._columns import Column, NumberColumn
from jaxtail._reading._dates import DateColumn, holds_dates
from jaxtail._reading._formats.blocks import Cells, Source
from jaxtail._reading._layout import Layout
from jaxtail._reading._naming import find_column
from jaxtail._reading._options import ReadOptions, option
from jaxtail._reading._rows import Rows

_TIME = re.compile(r"[ T,:](\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap])?|^\d{5}(\.\d+)$", re.I)
_OF_A_ROW = re.compile(r"valu|\bas (at|of)\b|pay|paid|transac|updat|\bstand\b|stichtag|zahlung")
_AGE = re.compile(r"\b(dev\w*|age|lag|maturity|months?)\b")


def _share_of_day(cell: Cell) -> float:
    if not (found := _TIME.search(text_of(cell))):
        return 0.0
    hours, minutes, seconds, half, fraction = found.groups()
    if fraction:
        return float(fraction)
    hour = int(hours) % 12 + 12 * (half in "pP") if half else int(hours)
    return (hour + int(minutes) / 60 + float(seconds or 0) / 3600) / 24


class _TimeOfDay(Column):
    def convert(self, rows: np.ndarray, cells: Cells) -> np.ndarray:
        listed = cells if isinstance(cells, list) else cells.cast("string").to_pylist()
        return np.fromiter(map(_share_of_day, listed), float, len(listed))


class _Times(NamedTuple):
    """One reading of one column, and the options that would choose it."""

    values: np.ndarray
    mention: str
    choice: str


class _Clock:
    """A column of dates or years; or of small whole numbers, which may count periods."""

    def __init__(self, source: Source, position: int, options: ReadOptions) -> None:
        layout, self._order = source.layout, options.date_order
        self.name, self.position = layout.names[position] or str(position + 1), position
        self.is_dated = holds_dates(layout, position, years=True)
        self.column: DateColumn | NumberColumn
        self._time: _TimeOfDay | None = None
        if holds_dates(layout, position):
            self.column = DateColumn(source, position, options)
            if any(map(_share_of_day, layout.cells(position))):
                self._time = _TimeOfDay(source, position)
        else:
            self.column = NumberColumn(source, position, options.decimal, strict=True)

    @property
    def columns(self) -> list[Column]:
        return [self.column, *filter(None, [self._time])]

    def readings(self, rows: Rows) -> list[_Times]:
        """Two, if nothing says whether the day or the month comes first."""
        column, choice = self.column, option("order_by", self.name)
        if isinstance(column, NumberColumn):
            rows.check_numbers(column)
            return [_Times(rows.values[column], column.mention, choice)]
        found = {choice: column.dates(rows, self._order)}
        if column.unclear:
            orders = ("dmy", "mdy")
            found = {f"{choice} {option('date_order', o)}": column.dates(rows, o) for o in orders}
        time = 0.0 if self._time is None else rows.values[self._time]
        return [
            _Times(
                np.where(np.isnat(dates), np.nan, dates.astype(float) + time), column.mention, how
            )
            for how, dates in found.items()
        ]


class RowOrder:
    """By the column named; or by every column of dates, if they agree; or else as in the file."""

    def __init__(self, source: Source, taken: Collection[int], options: ReadOptions) -> None:
        layout, self._named = source.layout, options.order_by is not None
        if options.order_by is not None:
            positions = [find_column(layout, options.order_by, "order_by")]
        else:
            free = (i for i in range(len(layout.names)) if i not in taken)
            lags = options.repeats == "last"
            positions = [
                i for i in free if holds_dates(layout, i, True) or (lags and _is_lag(layout, i))
            ]
        self._clocks = [_Clock(source, position, options) for position in positions]

    @property
    def columns(self) -> list[Column]:
        return [column for clock in self._clocks for column in clock.columns]

    @property
    def positions(self) -> set[int]:
        return {clock.position for clock in self._clocks}

    def sort(self, rows: Rows, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows by claim and then by time; and, for each, whether it ties with the next.

        A date of loss is the same in all of a claim's rows, and makes no ties.
        """
        in_file = np.argsort(ids, kind="stable")
        same = (np.diff(ids[in_file]) == 0) & (ids[in_file][1:] != 0)

        def steps(times: _Times, order: np.ndarray) -> np.ndarray:
            return np.diff(times.values[order])[same]

        def moving(dated: bool) -> list[_Times]:
            found = self._readings(rows, dated)
            return [one for one in found if self._named or (abs(steps(one, in_file)) > 0).any()]

        clocks = moving(True)
        dated = bool(clocks)
        if not (clocks := clocks or moving(False)):
            rows.notes.append("in the file's order")
            valued = any(_OF_A_ROW.search(words(c.name)) for c in self._clocks if c.is_dated)
            return in_file, np.append(same & valued, False)
        clocks.sort(key=lambda one: -np.count_nonzero(abs(steps(one, in_file)) > 0))
        # A claim with an undated row is not ordered by that column.
        keys = [np.where(np.isin(ids, ids[np.isnan(one.values)]), 0, one.values) for one in clocks]
        order = np.lexsort((*keys[::-1], ids)) if dated else in_file
        if backwards := [one for one in clocks if (steps(one, order) < 0).any()]:
            forwards = [one for one in clocks if not (steps(one, in_file) < 0).any()]
            if self._named or not forwards:
                row = rows.numbers[order[1:][same][steps(backwards[0], order) < 0].min()]
                raise DataError(_disagreement(backwards[0], row, clocks))
            order, keys = in_file, [forwards[0].values]
            if dated:
                others = " or ".join(
                    one.choice for one in clocks if one.choice != forwards[0].choice
                )
                rows.warnings.append(
                    f"a claim's rows are taken in the file's order, which is that of "
                    f"{forwards[0].choice}; {others} would order them otherwise"
                )
        elif (order != in_file).any():
            rows.notes.append(f"in the order of {clocks[0].mention}")
        tied = np.all([np.diff(key[order]) == 0 for key in keys], axis=0)
        return order, np.append(same & tied & dated, False)

    def _readings(self, rows: Rows, dated: bool) -> list[_Times]:
        found = []
        for clock in self._clocks:
            if self._named:
                found += (own := clock.readings(rows))
                rows.refuse(
                    np.isnan(own[0].values), f"with nothing in {own[0].mention}", "fill them in"
                )
            elif clock.is_dated == dated:
                try:
                    found += clock.readings(rows)
                except DataError:  # The user did not ask for this column.
                    if dated:
                        rows.warnings.append(
                            f"{clock.column.mention} has cells that are no dates, so it does not "
                            "order a claim's rows; correct them, if it should"
                        )
        return found


def _disagreement(backwards: _Times, row: int, clocks: list[_Times]) -> str:
    choices = " or ".join(one.choice for one in clocks)
    if len(clocks) == 2 and clocks[0].mention == clocks[1].mention:
        return (
            f"nothing in {backwards.mention} says whether the day or the month comes first, which "
            f"settles a claim's last row; pass {option('date_order', 'dmy')} or "
            + option("date_order", "mdy")
        )
    return (
        f"a claim's last row is not its latest: {backwards.mention} goes back at row {row}; pass "
        f"{choices}, or name the column that orders a claim's rows"
    )


def _is_lag(layout: Layout, position: int) -> bool:
    """Whether a column could count periods of development: a few small whole numbers."""
    texts = {text_of(cell) for cell in layout.cells(position)}
    # The first rows of a file that is sorted by age show only one or two ages.
    fewest = 1 if _AGE.search(words(layout.names[position])) else 3
    return fewest <= len(texts) <= 60 and all(text.isdecimal() and len(text) <= 3 for text in texts)
