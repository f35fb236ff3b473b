"""CSV and its relatives, in any usual encoding and with any usual separator."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import IO

import numpy as np

from jaxtail._base.errors import DataError
from jaxtail._base.text import listing
from jaxtail._reading._cells import Row, is_blank, name_key, parse_number, quoted, words
from jaxtail._reading._formats.blocks import Block, block_of_rows, header_rows, without_skipped
from jaxtail._reading._formats.labels import may_hold_label
from jaxtail._reading._formats.records import MAY_COMMENT, ONE_COLUMN, Records, find_separator
from jaxtail._reading._layout import find_layout
from jaxtail._reading._options import HEAD_ROWS, ReadOptions, option, or_skip

PIECE = 1 << 21  # Characters parsed at a time. A file of one piece never imports Arrow.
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


def _decode(file: IO[bytes], encoding: str | None) -> io.TextIOWrapper:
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
        unknown = option("encoding", encoding)
        raise DataError(f"{unknown} is unknown; try utf-8 or cp1250") from None


class Delimited:
    """Python's parser reads the first piece and any untidy one; Arrow's reads the others."""

    place = ""
    hides_errors = False
    epoch: str | None = None

    def __init__(self, file: IO[bytes], wanted: Sequence[str], options: ReadOptions) -> None:
        self._text = _decode(file, options.encoding)
        self._options = options
        self._start = self._next_piece().removeprefix("\ufeff")
        if "\0" in self._start:
            raise DataError("the file is not text, a workbook or Parquet; save it as CSV or .xlsx")
        if declared := re.match(r'"?sep=(.)"?.*', self._start):
            self._start = self._start[declared.end() :]
        self._separator = options.separator or (
            declared.group(1) if declared else find_separator(self._start, options)
        )
        self.separator = self._separator.strip(ONE_COLUMN)
        records = Records(self._separator)
        head = list(islice(records.split(self._start), HEAD_ROWS))
        _restore_header(head, records, wanted, options.header_row)
        rows = without_skipped(head, options)
        self._name_row_labels(rows)
        self.layout = find_layout(rows, wanted, options.header_row)

    def _name_row_labels(self, head: list[Row]) -> None:
        """R leaves the names of its rows out of the header, which is then one cell short."""
        filled = [index for index, row in enumerate(head) if not is_blank(row)]
        if len(filled) < 3:
            return
        header, *rows = (head[index] for index in filled)
        labels = [str(row[0]) for row in rows]
        if {len(row) for row in rows} != {len(header) + 1} or len(set(labels)) < len(rows):
            return
        # Neither a separator at the end of each line, nor a decimal comma, nor a title.
        numbers = [int(label) for label in labels if re.fullmatch(r"[0-9]{1,9}", label)]
        numbered = len(numbers) == len(labels)
        in_quotes = f'"{header[0]}"' in self._start and f'\n"{labels[0]}"' in self._start
        has_own = re.search(r"\b(id|no|nr|number|ref|claim)$", words(header[0]))
        counted = numbered and numbers == sorted(numbers) and numbers[0] < 1000 and not has_own
        split = self._separator == "," and all(parse_number(f"{r[-2]},{r[-1]}") for r in rows)
        plain = (in_quotes and numbered) or ((in_quotes or counted) and not split)
        if plain and any(row[-1] for row in rows) and any(map(parse_number, rows[0])):
            head[filled[0]] = ["", *header]

    def _next_piece(self) -> str:
        """Some whole lines, not ending inside quotes."""
        try:
            lines = [self._text.read(PIECE), self._text.readline(PIECE)]
            quotes = lines[0].count('"') + lines[1].count('"')
            ends_open = (lines[0].rpartition("\n")[2] + lines[1]).count('"') % 2
            while (quotes % 2 or ends_open) and lines[-1] and len(lines) < 1000:
                lines.append(self._text.readline(PIECE))
                ends_open = lines[-1].count('"') % 2
                quotes += ends_open
        except UnicodeError:
            raise DataError(
                f"the file is not whole {self._text.encoding} text; save it again, or name its "
                f"encoding with {option('encoding')}"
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
                records = Records(self._separator)
                rows = list(records.split(piece, start))
                self._check_widths(rows, start)
                block = block_of_rows(rows, start, self.layout, positions, self._options)
                block.warnings += self._doubts(records)
                yield block
                start += len(rows)
            piece = following

    def _doubts(self, records: Records) -> Iterator[str]:
        if records.strays:
            yield (
                f"a quotation mark in row {listing(records.strays)} is not closed on its line, "
                "and is read as text, so that the rows below it are kept"
            )
        claims = [
            number
            for number, text in records.comments.items()
            if len(cells := text.lstrip("#/% ").split(self._separator)) == len(self.layout.names)
            and any(map(parse_number, cells))
        ]
        if claims:
            yield f"left out row {listing(claims)}: a comment, though it is laid out as a claim"

    def _check_widths(self, rows: Sequence[list[str]], start: int) -> None:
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
                    f"the separator, pass {option('separator')} or {option('header_row')}, "
                    f"{or_skip(number)}"
                )

    def _tidy_block(self, piece: str, start: int, positions: Sequence[int]) -> Block | None:
        """Parse with Arrow, if every line is a plain row of the table."""
        import pyarrow as pa
        from pyarrow import csv as arrow_csv

        width, lines = len(self.layout.names), piece.count("\n")
        blank = self._separator * (width - 1)
        leads = [header[positions[0]] for header in header_rows(self.layout)]
        if (
            any(
                span.start < start + lines and start < span.stop for span in self._options.skip_rows
            )
            or f"\n{blank}\n" in f"\n{piece}"
            or f'{self._separator} "' in piece
            or any(name and name in piece for name in leads)
            or (any(mark in piece for mark in ("#", "//", "%")) and MAY_COMMENT.search(piece))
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
        columns = {position: table[str(position)].combine_chunks() for position in positions}
        return Block(np.arange(start, start + lines), columns)


def _restore_header(
    head: list[list[str]], records: Records, wanted: Sequence[str], header: int | None
) -> None:
    """A comment just above the claims may name their columns, as NumPy writes them."""
    first = next((index for index, row in enumerate(head) if not is_blank(row)), 0)
    number = first if header is None else header
    if number not in records.comments:
        return
    text = records.comments[number]
    names = records.cells(text if text.startswith("# of ") else text.lstrip("#/% "))
    asked = header or set(map(name_key, names)) & set(map(name_key, wanted))
    fits = len(names) == len(head[first]) and not any(map(parse_number, names))
    prose = re.search(r"[:=]", text) or (len(names) == 1 and " " in names[0])
    if asked or (fits and not prose and any(map(parse_number, head[first]))):
        head[number - 1] = names
