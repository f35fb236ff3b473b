"""CSV and its relatives, in any usual encoding and with any usual separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import BinaryIO

import numpy as np

from jaxtail._base.errors import DataError
from jaxtail._reading._blocks import Block, block_of_rows, without_skipped
from jaxtail._reading._cells import parse_number, quoted
from jaxtail._reading._layout import Row, find_layout, is_blank, numeric_columns
from jaxtail._reading._options import HEAD_ROWS, ReadOptions
from jaxtail._reading._totals import may_hold_label

PIECE = 1 << 21  # Characters parsed at a time. A file of one piece never imports Arrow.
_ONE_COLUMN = "\x1f"  # A separator that no text holds.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# The first accent of a Windows-1252 file may come a million rows down.
codecs.register_error("jaxtail-windows-1252", _as_windows_1252)


def _decode(file: BinaryIO, encoding: str | None) -> io.TextIOWrapper:
    start = file.read(4096)
    file.seek(0)
    encoding = encoding or next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if encoding is None:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    errors = "strict" if encoding else "jaxtail-windows-1252"
    try:
        return io.TextIOWrapper(file, encoding or "utf-8", errors)
    except LookupError:
        raise DataError(f"--encoding {quoted(encoding)} is unknown; try utf-8 or cp1250") from None


def _records(text: str, separator: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _find_separator(text: str, options: ReadOptions) -> str:
    """Commas come last, because they also stand inside numbers."""
    tables = {}
    for separator in ("\t", ";", "|", ",", _ONE_COLUMN):
        head = without_skipped(list(islice(_records(text, separator), 200)), options)
        tables[separator] = [row for row in head if not is_blank(row)]
    splitting = [
        separator
        for separator, rows in tables.items()
        if 2 * sum(len(row) > 1 for row in rows) >= len(rows) > 0
    ]
    for separator in splitting:
        rows = tables[separator]
        if separator == "," or not numeric_columns(rows):
            continue
        # Commas that split every row alike, the first included, are as good a candidate.
        commas = tables[","]
        if len(rows[0]) == len(set(map(len, commas))) == 1 < len(commas[0]) and (
            _count_numbers(commas) >= _count_numbers(rows)
        ):
            raise DataError(
                f"both ',' and {separator!r} split the rows into columns; say which is meant with "
                "--separator"
            )
        return separator
    if "," in splitting and _commas_separate(text, tables[","], options):
        return ","
    lines = [row[0] for row in tables[_ONE_COLUMN][1:]]
    if lines and all(_spaced_numbers(line) for line in lines):
        return " "
    return next((separator for separator in splitting if separator != ","), _ONE_COLUMN)


def _spaced_numbers(line: str) -> bool:
    """True of "1990 12.5", but not of "1 234.5", which is one number."""
    return not parse_number(line) and "\t" not in line and all(map(parse_number, line.split()))


def _count_numbers(rows: Sequence[Row]) -> int:
    return sum(parse_number(cell) is not None for row in rows[1:] for cell in row)


def _commas_separate(text: str, rows: Sequence[Row], options: ReadOptions) -> bool:
    """Tell two columns from one column of numbers like 12,5."""

    def is_number(row: Row) -> bool:
        number = parse_number(",".join(row))
        return number is not None and options.decimal in (None, number.mark or options.decimal)

    numbers = [row for row in rows if is_number(row)]
    later = rows[len(rows) // 2 :]
    if sum(map(is_number, later)) < 0.9 * len(later) - 1 or not numbers:
        return True
    if any(all(map(parse_number, row)) and not parse_number(",".join(row)) for row in rows):
        return True
    above = [row for row in rows[: rows.index(numbers[0])] if not any(map(parse_number, row))]
    widths = Counter(map(len, numbers))
    named = [row for row in above if len(row) >= widths.most_common(1)[0][0] and all(row)]
    if named and ", ".join(named[-1]) not in text:
        return True
    if re.search(r"\d, +\d", text):
        return True
    if len(widths) > 1 or options.decimal or (above and not named):
        return False
    line = ",".join(numbers[0])
    number = next(n for n, row in enumerate(_records(text, ","), 1) if row == numbers[0])
    raise DataError(
        f"row {number} ({quoted(line)}) could be one number or {len(numbers[0])} columns; pass "
        "--separator comma for columns, or --decimal comma or --decimal point for one number"
    )


class Delimited:
    """Python's parser reads the first piece and any untidy one; Arrow's reads the others."""

    place = ""

    def __init__(self, file: BinaryIO, wanted: Sequence[str], options: ReadOptions) -> None:
        self._text = _decode(file, options.encoding)
        self._options = options
        self._start = self._next_piece().removeprefix("\ufeff")
        if "\0" in self._start:
            raise DataError("the file is not text, a workbook or Parquet; save it as CSV or .xlsx")
        declared = re.match(r'"?sep=(.)"?.*', self._start)
        if declared:
            self._start = self._start[declared.end() :]
        try:
            self._separator = options.separator or (
                declared.group(1) if declared else _find_separator(self._start, options)
            )
            head = list(islice(_records(self._start, self._separator), HEAD_ROWS))
        except csv.Error:
            self._parse(self._start, 1, options.separator or ",")
            raise DataError("the file is not a table of claims; save it as CSV or .xlsx") from None
        self.separator = self._separator.strip(_ONE_COLUMN)
        self.layout = find_layout(without_skipped(head, options), wanted, options.header_row)

    def _next_piece(self) -> str:
        """Some whole lines, not ending inside quotes."""
        try:
            lines = [self._text.read(PIECE), self._text.readline(PIECE)]
            quotes = lines[0].count('"') + lines[1].count('"')
            while quotes % 2 and lines[-1] and len(lines) < 1000:
                lines.append(self._text.readline(PIECE))
                quotes += lines[-1].count('"')
        except UnicodeError:
            raise DataError(
                f"the file is not whole {self._text.encoding} text; save it again, or name its "
                "encoding with --encoding"
            ) from None
        if len(lines[-1]) == PIECE and not lines[-1].endswith("\n"):
            raise DataError(f"a row is longer than {PIECE:,} characters; put each claim on its own")
        return "".join(lines).rstrip("\x1a")

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        start, piece = 1, self._start
        while piece:
            following = self._next_piece()
            # The first piece and the last hold the titles and the foot.
            tidy = self._tidy_block(piece, start, positions) if start > 1 and following else None
            if tidy:
                yield tidy
                start += len(tidy.rows)
            else:
                rows = self._parse(piece, start, self._separator)
                self._check_widths(rows, start)
                yield block_of_rows(rows, start, self.layout, positions, self._options)
                start += len(rows)
            piece = following

    def _parse(self, piece: str, start: int, separator: str) -> list[list[str]]:
        rows: list[list[str]] = []
        try:
            # Strictly, or a stray quote would swallow the rows below it.
            rows.extend(_records(piece, separator, strict=True))
        except csv.Error:
            if all(line.count('"') % 2 == 0 for line in piece.split("\n")):
                try:
                    return list(_records(piece, separator))
                except csv.Error:
                    pass
            raise DataError(
                f"row {start + len(rows)} opens a quotation mark that is never closed, or has a "
                "cell of enormous length; correct the row"
            ) from None
        return rows

    def _check_widths(self, rows: Sequence[Row], start: int) -> None:
        width = len(self.layout.names)
        for number, row in enumerate(rows, start):
            if len(row) <= width or number < self.layout.first or self._options.skips(number):
                continue
            split = self._separator == "," and any(
                re.fullmatch(r"\D*\d{1,3},\d{3}(\.\d+)?", f"{left},{right}")
                for left, right in pairwise(row)
            )
            usual = all(len(other) == len(row) for other in self.layout.sample[:20])
            if not is_blank(row[width:]) or (split and not usual):
                raise DataError(
                    f"row {number} has {len(row)} cells where the table has {width} columns "
                    f"({quoted(self._separator.join(row))}); put quotes around a cell that holds "
                    f"the separator, or pass --separator, --header-row or --skip-rows {number}"
                )

    def _tidy_block(self, piece: str, start: int, positions: Sequence[int]) -> Block | None:
        """Parse with Arrow, if every line is a plain row of the table."""
        import pyarrow as pa
        from pyarrow import csv as arrow_csv

        width, lines = len(self.layout.names), piece.count("\n")
        blank, name = self._separator * (width - 1), self.layout.names[positions[0]]
        if (
            any(
                span.start < start + lines and start < span.stop for span in self._options.skip_rows
            )
            or f"\n{blank}\n" in f"\n{piece}"
            or f'{self._separator} "' in piece
            or (name and name in piece)
            or may_hold_label(piece)
        ):
            return None
        names = [str(position) for position in positions]
        try:
            table = arrow_csv.read_csv(
                pa.py_buffer(piece.encode()),
                arrow_csv.ReadOptions(
                    column_names=list(map(str, range(width))),
                    use_threads=False,
                    block_size=8 * PIECE,
                ),
                arrow_csv.ParseOptions(delimiter=self._separator),
                arrow_csv.ConvertOptions(
                    include_columns=names, column_types=dict.fromkeys(names, pa.string())
                ),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != lines:
            return None
        columns = [table[name].combine_chunks() for name in names]
        return Block(np.arange(start, start + lines), columns)
