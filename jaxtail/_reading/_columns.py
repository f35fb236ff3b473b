"""Turn a column's cells into numbers, block by block. A cell that has none becomes NaN."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxtail._base.errors import DataError
from jaxtail._reading._blocks import Source
from jaxtail._reading._cells import Number, is_missing, parse_flag, parse_number, quoted, text_of

_MARK_NAMES = {".": "point", ",": "comma"}


def _typed(cells: Any) -> np.ndarray | None:
    """An Arrow array of numbers as doubles."""
    import pyarrow as pa

    if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
        return cells.to_numpy(zero_copy_only=False).astype(float)
    return None


class Column:
    """``unreadable`` keeps the cells that are neither values nor empty, by row."""

    expected = "a number"

    def __init__(self, source: Source, position: int) -> None:
        self.position = position
        self.mention = source.layout.mention(position)
        self.unreadable: dict[int, Any] = {}
        self.warnings: list[str] = []
        self._parts: list[np.ndarray] = []

    def add(self, rows: np.ndarray, cells: Any) -> None:
        raise NotImplementedError

    def finish(self) -> np.ndarray:
        parts, self._parts = self._parts, []
        return np.concatenate(parts) if parts else np.empty(0)

    def refusal(self, row: int) -> DataError:
        return DataError(
            f"row {row} has {quoted(self.unreadable[row])} in {self.mention}, which is not "
            f"{self.expected}; correct it, or leave the row out with --skip-rows {row}"
        )

    def _note_unreadable(self, row: int, cell: Any) -> None:
        self.unreadable[row] = cell
        if len(self.unreadable) > 10_000:  # The wrong column: do not read millions more.
            raise self.refusal(next(iter(self.unreadable)))


class FlagColumn(Column):
    """1 for a censored claim and 0 for a closed one."""

    expected = "0/1, true/false, yes/no or open/closed"

    def __init__(self, source: Source, position: int, yes_means_censored: bool) -> None:
        super().__init__(source, position)
        self._yes_means_censored = yes_means_censored

    def add(self, rows: np.ndarray, cells: Any) -> None:
        if isinstance(cells, list):
            seen: dict[Any, int] = {}
            codes = np.array([seen.setdefault(cell, len(seen)) for cell in cells], dtype=int)
            kinds = list(seen)
        else:
            encoded = cells.cast("string").dictionary_encode(null_encoding="encode")
            codes, kinds = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
        flags = [parse_flag(kind, self._yes_means_censored) for kind in kinds]
        values = np.array(flags, dtype=float)[codes]
        for index in np.flatnonzero(np.isnan(values)):
            if not is_missing(kinds[codes[index]]):
                self._note_unreadable(int(rows[index]), kinds[codes[index]])
        self._parts.append(values)


class NumberColumn(Column):
    """The first cell that can be read one way only settles the decimal mark for the column."""

    def __init__(self, source: Source, position: int, decimal: str | None) -> None:
        super().__init__(source, position)
        self._source = source
        self._mark = decimal
        self._proof = f"--decimal says {_MARK_NAMES[decimal]}" if decimal else ""
        self.currency, self._currency_row = "", 0
        # Cells like 1,234 met before the mark was settled: their block, index, row, text, values.
        self._doubtful: list[tuple[np.ndarray, int, int, str, Number]] = []
        self._has_bare_integer = False

    def add(self, rows: np.ndarray, cells: Any) -> None:
        values = None
        if not isinstance(cells, list):
            values = _typed(cells)
            if values is None:
                values = self._plain_text(cells)
        if values is None:
            values = self._one_by_one(rows, cells if isinstance(cells, list) else cells.to_pylist())
        self._parts.append(values)

    def _plain_text(self, cells: Any) -> np.ndarray | None:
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

    def _one_by_one(self, rows: np.ndarray, cells: Sequence[Any]) -> np.ndarray:
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            if self._mark == "." and type(cell) is str and cell.replace(".", "", 1).isdecimal():
                values[index] = float(cell)
            elif number := parse_number(cell):
                values[index] = self._value(number, cell, int(rows[index]), values, index)
            elif not is_missing(cell):
                self._note_unreadable(int(rows[index]), cell)
        return values

    def _value(self, number: Number, cell: Any, row: int, part: np.ndarray, index: int) -> float:
        if number.currency and number.currency != self.currency:
            if self.currency:
                raise DataError(
                    f"{self.mention} mixes currencies: row {self._currency_row} is in "
                    f"{self.currency} and row {row} has {quoted(cell)}; convert them to one"
                )
            self.currency, self._currency_row = number.currency, row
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
                f"numbers one way, or leave the row out with --skip-rows {row}"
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
        elif signs == {"."} and self._source.separator != ";" and not self.currency:
            mark = "."
        readings = {".": f"{number.point:g}", ",": f"{number.comma:g}"}
        if mark is None:
            raise DataError(
                f"row {row} has {quoted(text)} in {self.mention}, and nothing in the file says "
                f"what that is; pass --decimal point to read {readings['.']}, or --decimal comma "
                f"to read {readings[',']}"
            )
        other = "," if mark == "." else "."
        self.warnings.append(
            f"{quoted(text)} in row {row} of {self.mention} is read as {readings[mark]}; pass "
            f"--decimal {_MARK_NAMES[other]} if it is {readings[other]}"
        )
        return mark
