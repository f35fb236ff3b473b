"""Turn a column's cells into an array, block by block."""

import math
import re
from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from jaxtail._base.errors import DataError
from jaxtail._reading._cells import (
    Broken,
    Cell,
    Number,
    cell_address,
    is_missing,
    parse_number,
    quoted,
    text_of,
)
from jaxtail._reading._formats.blocks import Cells, Source
from jaxtail._reading._options import option, or_skip

if TYPE_CHECKING:
    import pyarrow as pa

_MARK_NAMES = {".": "point", ",": "comma"}


def _typed(cells: Cells) -> np.ndarray | None:
    """An Arrow array of numbers as doubles."""
    if isinstance(cells, list):
        return None
    import pyarrow as pa

    if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
        return cells.to_numpy(zero_copy_only=False).astype(float)
    return None


class Column:
    """One value for each row, gathered from the blocks."""

    spreads = True  # Whether a cell merged over several rows holds for each of them.
    describes_claims = True  # Whether its values are part of the result.

    def __init__(self, source: Source, position: int) -> None:
        self.position = position
        self.mention = source.layout.mention(position)
        self.warnings: list[str] = []
        self._parts: list[np.ndarray] = []

    def convert(self, rows: np.ndarray, cells: Cells) -> np.ndarray:
        raise NotImplementedError

    def add(self, rows: np.ndarray, cells: Cells) -> None:
        self._parts.append(self.convert(rows, cells))

    def finish(self) -> np.ndarray:
        parts, self._parts = self._parts, []
        return np.concatenate(parts) if parts else np.empty(0)

    def refusal(self, row: int, cell: Cell, expected: str, others: int = 0) -> DataError:
        more = f" (the first of {others + 1:,} such rows)" if others else ""
        found = f"has {quoted(cell)} in {self.mention}{more}"
        if isinstance(cell, Broken):
            address = cell_address(row, self.position + 1)
            return DataError(f"cell {address} {found}, which is {cell.cause}")
        return DataError(f"row {row} {found}, which is not {expected}; correct it, {or_skip(row)}")


class WordColumn(Column):
    """Each row's index into ``kinds``, the distinct cells, so that each is interpreted once."""

    def __init__(self, source: Source, position: int) -> None:
        super().__init__(source, position)
        self._codes: dict[Cell, int] = {}

    @property
    def kinds(self) -> list[Cell]:
        return list(self._codes)

    def convert(self, rows: np.ndarray, cells: Cells) -> np.ndarray:
        if isinstance(cells, list):
            codes = self._codes
            return np.array([codes.setdefault(cell, len(codes)) for cell in cells], dtype=np.int32)
        encoded = cells.cast("string").dictionary_encode(null_encoding="encode")
        return self.convert(rows, encoded.dictionary.to_pylist())[encoded.indices.to_numpy()]


class NumberColumn(Column):
    """The first cell that can be read one way only settles the decimal mark for the column.

    A cell with no number becomes NaN. By row, ``unreadable`` keeps those that hold something else,
    and ``marked`` those that say they are missing, as "n/a" does. A ``strict`` column is one in
    which an empty cell has a meaning, so that an error value must not pass for one.
    """

    def __init__(
        self, source: Source, position: int, decimal: str | None, strict: bool = False
    ) -> None:
        super().__init__(source, position)
        self._source = source
        self._mark = decimal
        self._proof = f"{option('decimal')} says {_MARK_NAMES[decimal]}" if decimal else ""
        self._strict = self.spreads = strict
        self.unreadable: dict[int, Cell] = {}
        self.marked: dict[int, Cell] = {}
        self.currencies: dict[str, array[int]] = {}
        # Cells like 1,234 met before the mark was settled: their block, index, row, text, values.
        self._doubtful: list[tuple[np.ndarray, int, int, str, Number]] = []
        self._has_bare_integer = False

    @property
    def mark(self) -> str | None:
        return self._mark

    def convert(self, rows: np.ndarray, cells: Cells) -> np.ndarray:
        if isinstance(cells, list):
            return self._one_by_one(rows, cells)
        values = _typed(cells)
        if values is None:
            values = self._plain_text(cells)
        return self._one_by_one(rows, cells.to_pylist()) if values is None else values

    def _plain_text(self, cells: "pa.Array") -> np.ndarray | None:
        """Convert an Arrow array of text at once, where no cell needs a closer look."""
        import pyarrow as pa
        import pyarrow.compute as pc

        if cells.type not in (pa.string(), pa.large_string()):
            return None
        if self._mark != "." and pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        if self._mark == ",":
            cells = pc.replace_substring(cells, ",", ".")
        try:
            return _typed(pc.replace_substring_regex(cells, "^$", "nan").cast(pa.float64()))
        except pa.ArrowInvalid:
            return None

    def _one_by_one(self, rows: np.ndarray, cells: Sequence[Cell]) -> np.ndarray:
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            if self._mark == "." and type(cell) is str and cell.replace(".", "", 1).isdecimal():
                values[index] = float(cell)
            elif number := parse_number(cell):
                values[index] = self._value(number, cell, int(rows[index]), values, index)
            elif text_of(cell):
                self._note(int(rows[index]), cell)
        return values

    def _note(self, row: int, cell: Cell) -> None:
        if not is_missing(cell) or (self._strict and text_of(cell).startswith("#")):
            self.unreadable[row] = cell
            if len(self.unreadable) > 10_000:  # The wrong column: do not read millions more.
                raise self.refusal(*next(iter(self.unreadable.items())), "a number")
        elif self._strict and len(self.marked) < 10_000 and isinstance(cell, str):
            self.marked[row] = cell

    def _value(self, number: Number, cell: Cell, row: int, part: np.ndarray, index: int) -> float:
        if number.currency:
            self.currencies.setdefault(number.currency, array("q")).append(row)
        if number.point == number.comma:
            self._has_bare_integer |= isinstance(cell, str) and 0 < number.point < 1000
            return number.point
        if self._mark is None and number.mark:
            self._mark = number.mark
            self._proof = f"row {row} has {quoted(cell)}, with a decimal {_MARK_NAMES[self._mark]}"
        if self._mark is None:
            self._doubtful.append((part, index, row, text_of(cell), number))
        value = number.comma if self._mark == "," else number.point
        if math.isnan(value):
            raise DataError(
                f"row {row} has {quoted(cell)} in {self.mention}, but {self._proof}; write the "
                f"numbers one way, {or_skip(row)}"
            )
        return value

    def finish(self) -> np.ndarray:
        if self._doubtful and (self._mark or self._infer_mark()) == ",":
            for part, index, _, _, number in self._doubtful:
                part[index] = number.comma
        self._doubtful = []
        return super().finish()

    def _infer_mark(self) -> str:
        """Settle a column in which every separator is followed by exactly three digits."""
        _, _, row, text, number = self._doubtful[0]
        texts = [entry[3] for entry in self._doubtful]
        signs = {sign for sign in ".," if any(sign in text for text in texts)}
        others = [cell for line in self._source.layout.sample[:200] for cell in line]
        marks = {found.mark for found in map(parse_number, others) if found} - {None}
        mark = marks.pop() if len(marks) == 1 else None
        # Among semicolons, a point in another column may belong to a code or a month.
        if mark and (mark, self._source.separator) != (".", ";"):
            return mark
        if signs == {"."} and self._source.separator == ",":
            return "."
        if not mark and len(signs) == 1 and self._has_bare_integer:
            # A format that drops the decimals of 850 would drop the last zero of 1,230 too.
            if any(re.search(r"[.,]\d\d0", text) for text in texts):
                mark = "," if signs == {"."} else "."
        elif signs == {"."} and self._source.separator != ";" and not self.currencies:
            mark = "."
        readings = {".": f"{number.point:g}", ",": f"{number.comma:g}"}
        if mark is None:
            raise DataError(
                f"row {row} has {quoted(text)} in {self.mention}, and nothing in the file says "
                f"what that is; pass {option('decimal', 'point')} to read {readings['.']}, or "
                f"{option('decimal', 'comma')} to read {readings[',']}"
            )
        other = "," if mark == "." else "."
        self.warnings.append(
            f"{quoted(text)} in row {row} of {self.mention} is read as {readings[mark]}; pass "
            f"{option('decimal', _MARK_NAMES[other])} if it is {readings[other]}"
        )
        return mark
