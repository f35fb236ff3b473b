"""From lines of text to rows of cells: comments, quotation marks, and which separator it is."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from jaxtail._base.errors import DataError
from jaxtail._reading._cells import Row, is_blank, parse_number, quoted
from jaxtail._reading._layout import numeric_columns
from jaxtail._reading._options import ReadOptions, option

ONE_COLUMN = "\x1f"  # A separator that no text holds.
# A mark with a space or nothing after it; "#12" is a number, and "#REF!" an error value.
_COMMENT = re.compile(r"(#+['=*-]*|//+|%+)(\s|$)|#(?!NA$)[^\W\d]([^,;|\t!?/]*[:= ]|\w*$)")
MAY_COMMENT = re.compile(r"^(#|//|%)", re.M)


class Records:
    """Splits text into rows, one for each that a spreadsheet would show; a comment is blank.

    By row, ``comments`` keeps their text, and ``strays`` lists quotation marks taken as text.
    """

    def __init__(self, separator: str) -> None:
        self.separator = separator
        self.comments: dict[int, str] = {}
        self.strays: list[int] = []

    def cells(self, line: str) -> list[str]:
        """Within open quotes, the last cell ends with the line's own ending."""
        if self.separator == " ":
            line = line.rstrip(" \n") + "\n" * line.endswith("\n")
        return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])

    def _literal(self, line: str) -> list[str]:
        cells = self.cells(line)
        return cells[:-1] + cells[-1].rstrip("\n").split(self.separator) if cells else []

    def _is_comment(self, line: str) -> bool:
        if not _COMMENT.match(line):
            return False
        # A header may start with a column that is called "#".
        cells = line.rstrip("\n").split(self.separator)
        return self.separator == " " or len(cells) == 1 or cells[0].strip() not in ("#", "%")

    def _is_stray(self, lines: Sequence[str], index: int) -> bool:
        """Whether an open quotation mark would swallow a line that is a whole row like this one."""
        own, spaced = self._literal(lines[index]), f"{self.separator} "
        for line in lines[index + 1 : index + 6]:
            other = self._literal(line)
            prose = spaced in line and spaced not in lines[index]
            if (
                not prose
                and len(other) == len(own)
                and any(
                    parse_number(a) and parse_number(b) for a, b in zip(own, other, strict=True)
                )
            ):
                return True
            if '"' in line:
                break
        return False

    def split(self, text: str, start: int = 1, strict: bool = True) -> Iterator[list[str]]:
        lines = io.StringIO(text if text.endswith("\n") else text + "\n").readlines()
        index, number = 0, start
        # Where every line starts with the mark, it belongs to the claims' numbers.
        marks = "#/%" if sum(line[0] in "#/%" for line in lines[1:]) < len(lines) - 1 else ""
        while index < len(lines):
            line, used = lines[index], 1
            try:
                cells = [] if line[0] in marks and self._is_comment(line) else self.cells(line)
                if not cells and line.strip():
                    self.comments[number] = line.strip()
                elif cells and cells[-1].endswith("\n"):
                    if self._is_stray(lines, index):
                        self.strays.append(number)
                        cells = self._literal(line)
                    else:
                        rest = (lines[i] for i in range(index, len(lines)))
                        reader = csv.reader(
                            rest, delimiter=self.separator, skipinitialspace=True, strict=strict
                        )
                        cells, used = next(reader), reader.line_num
            except csv.Error:
                if strict:
                    raise DataError(
                        f"row {number} opens a quotation mark that is never closed, or has a cell "
                        "of enormous length; correct the row"
                    ) from None
                cells = [line]
            yield cells
            index, number = index + used, number + 1


def find_separator(text: str, options: ReadOptions) -> str:
    """Commas come late, and spaces last, because they also stand inside numbers."""
    heads, tables = {}, {}
    for separator in ("\t", ";", "|", ",", " ", ONE_COLUMN):
        records = Records(separator).split(text, strict=False)
        filled = ((number, row) for number, row in enumerate(records, 1) if not is_blank(row))
        heads[separator] = {n: row for n, row in islice(filled, 200) if not options.skips(n)}
        tables[separator] = list(heads[separator].values())
    splitting = [
        separator
        for separator, rows in tables.items()
        if separator != " " and 2 * sum(len(row) > 1 for row in rows) >= len(rows) > 0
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
                f"{option('separator')}"
            )
        return separator
    if "," in splitting and _commas_separate(text, heads[","], options):
        return ","
    if not set(splitting) - {","} and _spaces_separate(text, heads[" "], options):
        return " "
    return next((separator for separator in splitting if separator != ","), ONE_COLUMN)


def _count_numbers(rows: Sequence[Row]) -> int:
    return sum(parse_number(cell) is not None for row in rows[1:] for cell in row)


def _one_or_several(number: int, cells: Sequence[str], separator: str) -> DataError:
    name = "comma" if separator == "," else "space"
    return DataError(
        f"row {number} ({quoted(separator.join(cells))}) could be one number or {len(cells)} "
        f"columns; pass {option('separator', name)} for columns, or {option('decimal', 'comma')} "
        f"or {option('decimal', 'point')} for one number"
    )


def _commas_separate(text: str, head: dict[int, list[str]], options: ReadOptions) -> bool:
    """Tell two columns from one column of numbers like 12,5."""

    def is_number(row: list[str]) -> bool:
        number = parse_number(",".join(row))
        return number is not None and options.decimal in (None, number.mark or options.decimal)

    rows = list(head.values())
    numbers = {n: row for n, row in head.items() if is_number(row)}
    later = rows[len(rows) // 2 :]
    if sum(map(is_number, later)) < 0.9 * len(later) - 1 or not numbers:
        return True
    if any(all(map(parse_number, row)) and not parse_number(",".join(row)) for row in rows):
        return True
    first = min(numbers)
    above = [row for n, row in head.items() if n < first and not any(map(parse_number, row))]
    widths = Counter(map(len, numbers.values()))
    named = [row for row in above if len(row) >= widths.most_common(1)[0][0] and all(row)]
    if (named and ", ".join(named[-1]) not in text) or re.search(r"^[^#\n]*\d, +\d", text, re.M):
        return True
    if len(widths) > 1 or options.decimal or (above and not named):
        return False
    raise _one_or_several(first, numbers[first], ",")


def _spaces_separate(text: str, head: dict[int, list[str]], options: ReadOptions) -> bool:
    """Tell columns from one column of numbers like 1 234, or of amounts with a unit."""
    rows = {n: row for n, row in head.items() if any(map(parse_number, row))}
    width, count = (Counter(map(len, rows.values())).most_common(1) or [(0, 0)])[0]
    if width < 2 or count < 0.9 * len(rows) - 1 or 2 * count <= len(rows):
        return False
    first = min(n for n, row in rows.items() if len(row) == width)
    rows = {n: row for n, row in rows.items() if n >= first}
    above = [len(row) for n, row in head.items() if n < first][-1:]
    if re.search(r'^"[^"\n]*" ', text, re.M):  # As R writes a table.
        return True
    if not all(parse_number(cell) for row in rows.values() for cell in row):
        return above == [width] and not any(parse_number(" ".join(r)) for r in rows.values())
    joined = [bool(parse_number(" ".join(row))) for row in rows.values() if len(row) == width]
    if count < len(rows) or (above and above != [width]):
        return not any(joined)
    if not all(joined) or re.search(r"\d  +\d", text):
        return True
    if options.decimal:
        return False
    raise _one_or_several(first, rows[first], " ")
