"""Where the table is among a file's first rows: its titles, its header and its first claim."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise, zip_longest

from jaxtail._base.errors import DataError
from jaxtail._base.text import listing
from jaxtail._reading._cells import (
    Cell,
    Row,
    is_blank,
    is_missing,
    name_key,
    name_parts,
    parse_number,
    quoted,
    text_of,
    words,
)
from jaxtail._reading._options import option

_HEADER_SEARCH = 50
# The row of widths and types, such as 5s and 10d, below the header of a gauge's RDB file.
_FIELD_FORMAT = re.compile(r"\d+[sdn]")
AMOUNT = re.compile(
    r"\b(amounts?|loss(es)?|paid|incurred|size|severity|costs?|damages?|montant|betrag|importe|"
    r"importo|bedrag)\b"
)
_UNIT = re.compile(r"[(\[].*[)\]]|(in )?[km]? ?([$€£%-]|eur|usd|gbp|dkk|chf)\W*(0+s?|[km])?", re.I)


@dataclass(frozen=True)
class Layout:
    """A table's names ("" where it has none), and a sample of its rows.

    ``header`` and ``first`` count rows from 1, as a spreadsheet does; a header of 0 is none.
    Under two rows of headings, ``tiers`` holds the upper and the lower one of each column.
    """

    names: tuple[str, ...]
    header: int
    first: int
    sample: Sequence[Row]
    warnings: tuple[str, ...] = ()
    tiers: tuple[tuple[str, str], ...] = ()

    def require_rows(self) -> None:
        if not self.sample:
            raise DataError("the file has a header but no claims; it needs one row for each claim")

    def label(self, position: int) -> str:
        return self.names[position] or f"column {position + 1}"

    def mention(self, position: int) -> str:
        name = self.names[position]
        return f"column {quoted(name) if name else position + 1}"

    def cells(self, position: int) -> list[Cell]:
        """The sample's cells in one column, without the missing ones."""
        return _filled(self.sample, position)

    def offer(self, positions: Sequence[int] | None = None) -> str:
        """Columns as the user may name them."""
        if positions is None:
            positions = [i for i, name in enumerate(self.names) if name or self.cells(i)]
        unique = {name for name in self.names if name and self.names.count(name) == 1}
        return listing(
            [quoted(self.names[i]) if self.names[i] in unique else i + 1 for i in positions], 30
        )


def _filled(rows: Sequence[Row], position: int) -> list[Cell]:
    return [row[position] for row in rows if position < len(row) and not is_missing(row[position])]


def mostly_numbers(cells: Sequence[Cell]) -> bool:
    numbers = sum(parse_number(cell) is not None for cell in cells)
    return numbers > 0 and 2 * numbers >= len(cells)


def numeric_columns(rows: Sequence[Row]) -> list[int]:
    """The columns that hold numbers, judged on later rows, which are clear of any titles."""
    filled = [row for row in rows if not is_blank(row)]
    later = filled[min(len(filled) // 2, _HEADER_SEARCH) :]
    columns = range(max(map(len, later), default=0))
    return [i for i in columns if mostly_numbers(_filled(later, i)[:40])]


def _is_heading(row: Row, numeric: Sequence[int]) -> bool:
    """Whether a row has words where the rows below have numbers."""
    cells = [row[i] for i in numeric if i < len(row) and not is_missing(row[i])]
    numbers = sum(parse_number(cell) is not None for cell in cells)
    return len(cells) > 2 * numbers or _counts_columns(row)


def _counts_columns(row: Row) -> bool:
    """Whether numbers are names: successive years, or the 0, 1, ... of an unnamed data frame."""
    texts = [text_of(cell) for cell in row]
    if len(texts) > 1 and texts == ["", *map(str, range(len(texts) - 1))]:
        return True
    numbers = [number.point for number in map(parse_number, row) if number]
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    return steps == {1} and 1950 <= numbers[0] <= 2100


def _is_units(row: Row) -> bool:
    return not any(re.search(r"[1-9]", re.sub(r"1[,. ']?000", "", text_of(cell))) for cell in row)


def _find_header(rows: Sequence[Row], numeric: Sequence[int], wanted: Sequence[str]) -> int:
    width = max(map(len, rows))
    wanted = [*wanted, *(part for name in wanted for part in name_parts(name))]
    keys = {name_key(name) for name in wanted if not (name.isdecimal() and int(name) <= width)}
    filled = list(accumulate((holds_number(row, numeric) for row in rows), initial=0))
    scores = {}
    for number, row in enumerate(rows[:_HEADER_SEARCH], 1):
        texts = [text for text in map(text_of, row) if text]
        named = len(keys & set(map(name_key, texts)))
        by_name = named and (number == 1 or not all(map(parse_number, texts)))
        # Words with most of the numbers above them are a note at the foot.
        if by_name or (_is_heading(row, numeric) and not 2 * filled[number - 1] > filled[-1] > 4):
            names = {t for t in texts if not (t[0].isdigit() or _UNIT.fullmatch(t) or t[-1] == ":")}
            after_gap = number == 1 or is_blank(rows[number - 2])
            known = any(AMOUNT.search(words(text)) and len(text) < 30 for text in texts)
            wordy = known or not re.search(r"\d", "".join(texts))
            leads = wordy and _leads_to_data(rows[number:], numeric)
            scores[number] = (named, len(names), leads, known, after_gap)
    if not scores:
        return 0
    best = max(scores, key=lambda number: (scores[number], -number))
    # A lone word among the claims is a bad cell, to be reported as one, and not a header.
    above = [row for row in rows[: best - 1] if not is_blank(row)]
    named, _, _, known, after_gap = scores[best]
    if above and not (named or known or after_gap):
        return 0 if all(holds_number(row, numeric) for row in above) else best
    return best


def holds_number(row: Row, numeric: Sequence[int]) -> bool:
    return any(i < len(row) and parse_number(row[i]) for i in numeric)


def _leads_to_data(below: Sequence[Row], numeric: Sequence[int]) -> bool:
    """Whether claims follow at once, or after a row of units."""
    for row in below[:3]:
        if holds_number(row, numeric):
            return True
        if not all(is_missing(cell) or _UNIT.fullmatch(text_of(cell)) for cell in row):
            return False
    return False


def find_layout(rows: Sequence[Row], wanted: Sequence[str], header: int | None) -> Layout:
    """Find the header among titles and units. ``wanted`` are the names that the user gave."""
    if all(map(is_blank, rows)):
        raise DataError("the file is empty; it needs one row for each claim")
    if header is not None and header > len(rows):
        raise DataError(
            f"{option('header_row', header)} is past row {len(rows)}, the last it can be"
        )
    numeric = numeric_columns(rows)
    guessed = header is None
    if header is None:
        header = _find_header(rows, numeric, wanted) if numeric else _fullest_row(rows)
    if 0 < header < len(rows) and _continues(rows[header - 1], rows[header], numeric):
        header, two_rows = header + 1, True
    else:
        two_rows = guessed
    first, warnings = header + 1, []
    for row in rows[header : header + _HEADER_SEARCH]:
        if header:
            preamble = is_blank(row) or (_is_heading(row, numeric) and _is_units(row))
            if all(_FIELD_FORMAT.fullmatch(text_of(cell)) for cell in row) and row:
                first += 1
                continue
        else:
            preamble = is_blank(row) or (guessed and _is_title(row, numeric))
        if not preamble:
            break
        if header and not all(is_missing(c) or _UNIT.fullmatch(text_of(c)) for c in row):
            shown = quoted(" ".join(map(text_of, row)))
            warnings.append(f"row {first} ({shown}) is taken as part of the header, not as a claim")
        first += 1
    above = [n for n, row in enumerate(rows[: max(header - 1, 0)], 1) if holds_number(row, numeric)]
    if guessed and above:
        warnings.append(
            f"the header is taken to be row {header}, so the numbers above it (row "
            f"{listing(above)}) are not read; {option('header_row')} says otherwise"
        )
    sample = [row for row in rows[first - 1 :] if not is_blank(row)]
    names = _headings(rows[header - 1]) if header else []
    tiers: list[tuple[str, str]] = []
    if header > 1 and two_rows and _may_head(rows[header - 2]):
        tiers = _tiers(_headings(rows[header - 2]), names)
        if _groups(_headings(rows[header - 2]), names, numeric):
            names = [f"{upper} {lower}".strip() for upper, lower in tiers]
    if not header and sample:
        lengths = [len(row) for row in sample]
        names = [""] * max(set(lengths), key=lengths.count)
    return Layout(tuple(names), header, first, sample, tuple(warnings), tuple(tiers))


def _headings(row: Row) -> list[str]:
    texts = [" ".join(text_of(cell).split()) for cell in row]
    return [re.sub(r"^Unnamed: \d+_level_\d$", "", text) for text in texts]


def _may_head(row: Row) -> bool:
    """Whether a row could be the upper of two rows of headings, and not a title."""
    texts = _headings(row)
    return any(texts[1:]) and not any(text.endswith(":") for text in texts)


def _groups(upper: Sequence[str], lower: Sequence[str], numeric: Sequence[int]) -> bool:
    """Whether one row's headings stand over several columns, or for the other row's gaps."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    first = next((i for i, pair in enumerate(pairs) if any(pair)), 0)
    if not any(upper[first + 1 :]):
        return False
    spans = any(
        i in numeric and i + 1 in numeric and top and name and beside and over in ("", top)
        for i, ((top, name), (over, beside)) in enumerate(pairwise(pairs))
    )
    return spans or any(top and not name for top, name in pairs)


def _continues(header: Row, below: Row, numeric: Sequence[int]) -> bool:
    """Whether the row below the header is its second half, and not units or a claim."""
    upper, lower = _headings(header), _headings(below)
    named = [text for text in lower if not is_missing(text) and not _UNIT.fullmatch(text)]
    if len(named) < 2 or not _is_heading(below, numeric):
        return False
    numbered = any(re.search(r"\d", text) for text in named) and not _counts_columns(below)
    whole = all(upper) and len(set(upper)) == len(upper) >= len(lower)
    return not (numbered and whole) and _groups(upper, lower, numeric)


def _tiers(upper: Sequence[str], lower: Sequence[str]) -> list[tuple[str, str]]:
    """A merged heading is saved in its first cell alone, and holds for those to its right."""
    tiers, group = [], ""
    for top, name in zip_longest(upper, lower, fillvalue=""):
        group = (top or group) if name else ""
        tiers.append((top or group, "" if name == top else name))
    return tiers


def _fullest_row(rows: Sequence[Row]) -> int:
    counts = [sum(map(bool, map(text_of, row))) for row in rows[:_HEADER_SEARCH]]
    return counts.index(max(counts)) + 1


def _is_title(row: Row, numeric: Sequence[int]) -> bool:
    return sum(map(bool, map(text_of, row))) == 1 and not holds_number(row, numeric)
