"""The columns of a file, read to its end, beside the file's own row numbers."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxtail._base.errors import DataError
from jaxtail._base.text import listing
from jaxtail._reading._columns import Column, NumberColumn
from jaxtail._reading._formats.blocks import Source
from jaxtail._reading._options import MAX_ROWS, check_size, option


@dataclass
class Rows:
    """``values`` has an array for each column. ``notes`` say how the rows were chosen."""

    numbers: np.ndarray
    values: dict[Hashable, np.ndarray] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    labels: dict[int, str] = field(default_factory=dict)
    lone: list[int] = field(default_factory=list)
    short: list[int] = field(default_factory=list)

    def take(self, chosen: np.ndarray) -> None:
        self.numbers = self.numbers[chosen]
        self.values = {key: values[chosen] for key, values in self.values.items()}

    def drop(self, unwanted: np.ndarray, reason: str) -> None:
        if unwanted.any():
            self.warnings.append(f"left out {self.describe(unwanted, reason)}")
            self.take(~unwanted)

    def describe(self, chosen: np.ndarray, what: str) -> str:
        """For example, "2 rows with no amount (rows 4, 9)"."""
        numbers = self.numbers[chosen]
        noun = "row" if len(numbers) == 1 else "rows"
        return f"{len(numbers):,} {noun} {what} ({noun} {listing(numbers)})"

    def among(self, numbers: Collection[int]) -> np.ndarray:
        return np.isin(self.numbers, np.fromiter(numbers, np.int64, len(numbers)))

    def refuse(self, wrong: np.ndarray, what: str, remedy: str) -> None:
        if wrong.any():
            raise DataError(f"found {self.describe(wrong, what)}; {remedy}")

    def check_numbers(self, column: NumberColumn, judged: np.ndarray | bool = True) -> None:
        """Refuse a column that has other text, or two currencies, in the rows that are left."""
        if len(bad := self.numbers[self.among(column.unreadable) & judged]):
            raise column.refusal(bad[0], column.unreadable[bad[0]], "a number", len(bad) - 1)
        if len(column.currencies) > 1:
            rows = {name: self.numbers[self.among(r)] for name, r in column.currencies.items()}
            if len(seen := [f"row {r[0]} is in {name}" for name, r in rows.items() if len(r)]) > 1:
                raise DataError(
                    f"{column.mention} mixes currencies: {' and '.join(seen[:2])}; convert them to "
                    f"one, or keep one with {option('where')}"
                )


def gather(source: Source, columns: Sequence[Column]) -> Rows:
    """One pass over the file. The first column is one of amounts."""
    rows, numbers, count = Rows(np.empty(0, np.int64)), [], 0
    for block in source.blocks(list(dict.fromkeys(column.position for column in columns))):
        count += len(block.rows)
        check_size(count, MAX_ROWS, "rows")
        for column in columns:
            cells = block.columns[column.position]
            column.add(
                block.rows, block.spread.get(column.position, cells) if column.spreads else cells
            )
        numbers.append(block.rows)
        rows.labels.update(block.labels)
        rows.lone += block.lone
        rows.short += block.short
        rows.warnings += block.warnings
    rows.numbers = np.concatenate([rows.numbers, *numbers])
    rows.values = {column: column.finish() for column in columns}
    rows.warnings += [*source.layout.warnings, *(w for c in columns for w in c.warnings)]
    return rows
