"""Where the table is among a file's first rows: its header, and which column is which."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from jaxtail._base.errors import DataError
from jaxtail._base.text import listing
from jaxtail._reading._cells import is_missing, parse_number, quoted, text_of

Row = Sequence[Any]

_HEADER_SEARCH = 50
_SAMPLE = 200
_AMOUNT = re.compile(r"\b(amounts?|loss(es)?|paid|incurred|size|severity|costs?|montant|betrag)\b")
_NOT_AMOUNT = re.compile(
    r"\b(id|no|nr|num|number|ref|reference|code|index|rownames|year|yr|ay|uwy|month|quarter|day|"
    r"date|zip|postcode|limit|deductible|jahr|année)$"
    r"|^(date|year|id|unnamed|index level)\b|^(claim|policy)id$"
)
_AMOUNT_LIKE = re.compile(r"\W*\d[\d.,' ]*(e[+-]?\d+)?\D{0,8}", re.I)
_UNIT = re.compile(r"[(\[].*[)\]]|(in )?[km]? ?([$€£%-]|eur|usd|gbp|dkk|chf)\W*(0+s?|[km])?", re.I)


@dataclass(frozen=True)
class Layout:
    """A table's names ("" where it has none), and a sample of its rows.

    ``header`` and ``first`` count rows from 1, as a spreadsheet does; a header of 0 is none.
    """

    names: tuple[str, ...]
    header: int
    first: int
    sample: Sequence[Row]
    warnings: tuple[str, ...] = ()

    def label(self, position: int) -> str:
        return self.names[position] or f"column {position + 1}"

    def mention(self, position: int) -> str:
        name = self.names[position]
        return f"column {quoted(name) if name else position + 1}"

    def cells(self, position: int) -> list[Any]:
        """The sample's cells in one column, without the missing ones."""
        return _filled(self.sample, position)

    def offer(self, positions: Sequence[int] | None = None) -> str:
        """Columns as the user may name them."""
        if positions is None:
            positions = [i for i, name in enumerate(self.names) if name or self.cells(i)]
        return listing([quoted(self.names[i]) if self.names[i] else i + 1 for i in positions], 30)


def words(name: Any) -> str:
    """A name in lower case, with one space between its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text_of(name)).replace("#", " no ")
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def name_key(name: Any) -> str:
    """What is left of a name when case, spaces and punctuation are ignored."""
    return re.sub(r"[\W_]+", "", text_of(name).casefold()) or text_of(name)


def is_blank(row: Row) -> bool:
    return not any(text_of(cell) for cell in row)


def _filled(rows: Sequence[Row], position: int) -> list[Any]:
    return [row[position] for row in rows if position < len(row) and not is_missing(row[position])]


def _mostly_numbers(cells: Sequence[Any]) -> bool:
    numbers = sum(parse_number(cell) is not None for cell in cells)
    return numbers > 0 and 2 * numbers >= len(cells)


def numeric_columns(rows: Sequence[Row]) -> list[int]:
    """The columns that hold numbers, judged on later rows, which are clear of any titles."""
    filled = [row for row in rows if not is_blank(row)]
    later = filled[min(len(filled) // 2, _HEADER_SEARCH) :]
    columns = range(max(map(len, later), default=0))
    return [i for i in columns if _mostly_numbers(_filled(later, i)[:40])]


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
    keys = {name_key(name) for name in wanted if not (name.isdecimal() and int(name) <= width)}
    scores = {}
    for number, row in enumerate(rows[:_HEADER_SEARCH], 1):
        texts = [text for text in map(text_of, row) if text]
        named = len(keys & set(map(name_key, texts)))
        by_name = named and (number == 1 or not all(map(parse_number, texts)))
        if by_name or _is_heading(row, numeric):
            names = {t for t in texts if not (t[0].isdigit() or _UNIT.fullmatch(t) or t[-1] == ":")}
            after_gap = number == 1 or is_blank(rows[number - 2])
            known = any(_AMOUNT.search(words(text)) and len(text) < 30 for text in texts)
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
        return 0 if all(_holds_number(row, numeric) for row in above) else best
    return best


def _holds_number(row: Row, numeric: Sequence[int]) -> bool:
    return any(i < len(row) and parse_number(row[i]) for i in numeric)


def _leads_to_data(below: Sequence[Row], numeric: Sequence[int]) -> bool:
    """Whether claims follow at once, or after a row of units."""
    for row in below[:3]:
        if _holds_number(row, numeric):
            return True
        if not all(is_missing(cell) or _UNIT.fullmatch(text_of(cell)) for cell in row):
            return False
    return False


def find_layout(rows: Sequence[Row], wanted: Sequence[str], header: int | None) -> Layout:
    """Find the header among titles and units. ``wanted`` are the names that the user gave."""
    if all(map(is_blank, rows)):
        raise DataError("the file is empty; it needs one row for each claim")
    if header is not None and header > len(rows):
        raise DataError(f"--header-row {header} is past row {len(rows)}, the last it can be")
    numeric = numeric_columns(rows)
    guessed = header is None
    if header is None:
        header = _find_header(rows, numeric, wanted) if numeric else _fullest_row(rows)
    first, warnings = header + 1, []
    for row in rows[header : header + _HEADER_SEARCH]:
        if header:
            preamble = is_blank(row) or (_is_heading(row, numeric) and _is_units(row))
        else:
            preamble = is_blank(row) or (guessed and _is_title(row, numeric))
        if not preamble:
            break
        if header and not all(is_missing(c) or _UNIT.fullmatch(text_of(c)) for c in row):
            shown = quoted(" ".join(map(text_of, row)))
            warnings.append(f"row {first} ({shown}) is taken as part of the header, not as a claim")
        first += 1
    above = [
        n for n, row in enumerate(rows[: max(header - 1, 0)], 1) if _holds_number(row, numeric)
    ]
    if guessed and above:
        warnings.append(
            f"the header is taken to be row {header}, so the numbers above it (row "
            f"{listing(above)}) are not read; --header-row says otherwise"
        )
    sample = [row for row in rows[first - 1 :] if not is_blank(row)]
    names = [" ".join(text_of(cell).split()) for cell in rows[header - 1]] if header else []
    if not header and sample:
        lengths = [len(row) for row in sample]
        names = [""] * max(set(lengths), key=lengths.count)
    return Layout(tuple(names), header, first, sample, tuple(warnings))


def _fullest_row(rows: Sequence[Row]) -> int:
    counts = [sum(map(bool, map(text_of, row))) for row in rows[:_HEADER_SEARCH]]
    return counts.index(max(counts)) + 1


def _is_title(row: Row, numeric: Sequence[int]) -> bool:
    return sum(map(bool, map(text_of, row))) == 1 and not _holds_number(row, numeric)


def find_column(layout: Layout, name: str, option: str) -> int:
    """The position of a column given by name, or by its number counting from 1."""
    for key in (str.strip, lambda text: text.strip().casefold(), name_key):
        found = [i for i, own in enumerate(layout.names) if own and key(own) == key(name)]
        if len(found) == 1:
            return found[0]
        if found:
            numbers = " or ".join(str(i + 1) for i in found)
            raise DataError(
                f"{len(found)} columns are called {quoted(name)}; give {option} the number of the "
                f"one you mean, {numbers}"
            )
    if name.isdecimal() and 1 <= int(name) <= len(layout.names):
        return int(name) - 1
    have = "the columns are" if any(layout.names) else "with no header, the columns are numbered"
    raise DataError(f"there is no column {quoted(name)} for {option}; {have} {layout.offer()}")


def _names_something_else(name: str) -> bool:
    """True of "loss date", but not of "paid to date" or "loss net of deductible"."""
    qualified = _AMOUNT.search(name) and re.search(r"\b(to|of|in|at|after|before|per)\b", name)
    return bool(_NOT_AMOUNT.search(name) and not qualified) or name.startswith(("date ", "year "))


def _can_be_amount(layout: Layout, position: int) -> bool:
    name, cells = words(layout.names[position]), layout.cells(position)
    if _names_something_else(name):
        return False
    # An amount written as 1.2m must be refused, not passed over for another column.
    if _AMOUNT.search(name) and any(_AMOUNT_LIKE.fullmatch(text_of(cell)) for cell in cells):
        return True
    if not _mostly_numbers(cells[:_SAMPLE]):
        return False
    values = [n.point if n.point == n.point else n.comma for n in map(parse_number, cells) if n]
    flags = set(values) <= {0, 1}
    years = all(value.is_integer() and 1900 <= value <= 2100 for value in values)
    counter = len(values) > 4 and all(b - a == 1 for a, b in pairwise(values))
    return not (flags or years or counter)


def find_amounts(layout: Layout, taken: Sequence[int]) -> list[int]:
    """The columns that could hold amounts: numbers, but not years, counters, flags or codes."""
    free = [i for i in range(len(layout.names)) if i not in taken and layout.cells(i)]
    if len(layout.names) == 1:
        return [i for i in free if not _names_something_else(words(layout.names[i]))]
    found = [i for i in free if _can_be_amount(layout, i)]
    # R and pandas write their row labels first, with no name.
    labelled = len(found) > 1 and found[0] == 0 and not layout.names[0] and layout.names[found[1]]
    return found[1:] if labelled else found
