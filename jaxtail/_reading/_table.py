"""Read the chosen columns to the end, and leave out the rows that are not claims."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxtail._base.errors import DataError
from jaxtail._base.text import exact, listing
from jaxtail._reading._blocks import Source
from jaxtail._reading._cells import quoted
from jaxtail._reading._columns import Column
from jaxtail._reading._options import MAX_ROWS, ReadOptions, check_size
from jaxtail._reading._totals import find_totals


@dataclass
class Rows:
    """The values of each column, beside the file's own row numbers."""

    numbers: np.ndarray
    values: list[np.ndarray]
    warnings: list[str] = field(default_factory=list)

    def drop(self, unwanted: np.ndarray, reason: str) -> None:
        if unwanted.any():
            self.warnings.append(f"left out {self.describe(unwanted, reason)}")
            self.numbers = self.numbers[~unwanted]
            self.values = [values[~unwanted] for values in self.values]

    def describe(self, chosen: np.ndarray, what: str) -> str:
        """For example, "2 rows with no amount (rows 4, 9)"."""
        numbers = self.numbers[chosen]
        noun = "row" if len(numbers) == 1 else "rows"
        return f"{len(numbers):,} {noun} {what} ({noun} {listing(numbers)})"

    def among(self, numbers: Sequence[int]) -> np.ndarray:
        return np.isin(self.numbers, numbers)


def read_rows(
    source: Source, columns: Sequence[Column], amounts: int, options: ReadOptions
) -> Rows:
    """The first ``amounts`` columns are amounts: a row is kept only if it has them all."""
    numbers, labels, lone, short, count = [np.empty(0, np.int64)], {}, [], [], 0
    for block in source.blocks([column.position for column in columns]):
        count += len(block.rows)
        check_size(count, MAX_ROWS, "rows")
        for column, cells in zip(columns, block.columns, strict=True):
            column.add(block.rows, cells)
        numbers.append(block.rows)
        labels.update(block.labels)
        lone += block.lone
        short += block.short
    rows = Rows(np.concatenate(numbers), [column.finish() for column in columns])
    rows.warnings += [*source.layout.warnings, *(w for c in columns for w in c.warnings)]

    _drop_footnotes(rows, columns[0], [*lone, *labels])
    if options.totals != "keep":
        lone = lone if len(source.layout.names) > 1 else []
        for index in range(amounts):
            _drop_totals(rows, index, labels, lone, options)
    for column in columns[:amounts]:
        _refuse_unreadable(rows, column)
    for index, column in enumerate(columns[:amounts]):
        rows.drop(np.isnan(rows.values[index]), f"with no amount in {column.mention}")
        _check_amounts(rows, index, column, options)
        if not len(rows.numbers):
            raise DataError(f"{column.mention} holds no amounts; choose another with --column")
    for column in columns[amounts:]:
        _refuse_unreadable(rows, column)
    if (cut := rows.among(short)).any():
        described = rows.describe(cut, "with fewer cells than the table")
        rows.warnings.append(f"read {described} as if the last cells were empty")
    return rows


def _refuse_unreadable(rows: Rows, column: Column) -> None:
    unreadable = rows.numbers[rows.among(list(column.unreadable))]
    if len(unreadable):
        raise column.refusal(int(unreadable[0]))


def _drop_footnotes(rows: Rows, column: Column, sparse: Sequence[int]) -> None:
    """Text below the last amount, alone in its row, is a note such as the source."""
    has_amount = ~np.isnan(rows.values[0])
    if not has_amount.any():
        return
    last = rows.numbers[len(has_amount) - 1 - has_amount[::-1].argmax()]
    notes = [row for row in column.unreadable if row > last and row in sparse]
    if notes:
        rows.drop(
            rows.among(notes), f"of text at the foot, from {quoted(column.unreadable[notes[0]])}"
        )


def _drop_totals(
    rows: Rows, index: int, labels: dict[int, str], lone: Sequence[int], options: ReadOptions
) -> None:
    finite = np.isfinite(rows.values[index])
    totals = find_totals(rows.numbers[finite], rows.values[index][finite], labels, lone)
    if totals and options.totals is None:
        first, *others = totals
        more = f", and so does row {listing(others)}" if others else ""
        raise DataError(
            f"row {first} looks like a total, not a claim ({totals[first]}){more}; pass --totals "
            "drop to leave totals out, or --totals keep to read them as claims"
        )
    rows.drop(rows.among(list(totals)), "of totals")


def _check_amounts(rows: Rows, index: int, column: Column, options: ReadOptions) -> None:
    values = rows.values[index]
    if (infinite := np.isinf(values)).any():
        row = rows.numbers[infinite.argmax()]
        raise DataError(
            f"row {row} has an infinite amount in {column.mention}; correct it, or leave the row "
            f"out with --skip-rows {row}"
        )
    if not (negative := values < 0).any():
        return
    what = f"with a negative amount in {column.mention}"
    if options.negatives == "drop":
        rows.drop(negative, what)
    elif options.negatives == "zero":
        rows.warnings.append(f"set to zero {rows.describe(negative, what)}")
        values[negative] = 0
    else:
        raise DataError(
            f"found {rows.describe(negative, what)}, starting with {exact(values[negative][0])}; "
            "pass --negatives zero to count them as nil claims, which keeps n, or --negatives drop "
            "to leave them out, which lowers n and so raises every figure per claim; the losses "
            "among signed returns are their lower tail, so change the sign first"
        )
