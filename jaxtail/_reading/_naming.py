"""Which column is meant: by a name, a number or a sum, or because only it can be the amount."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise
from statistics import median

from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._reading._cells import Broken, name_key, parse_number, quoted, text_of, words
from jaxtail._reading._layout import AMOUNT, Layout, mostly_numbers
from jaxtail._reading._options import option

Terms = list[tuple[int, int]]  # The sign and the position of each column in a sum.

_SAMPLE = 200
_NOT_AMOUNT = re.compile(
    r"\b(id|no|nr|num|number|ref|reference|code|index|rownames|year|yr|ay|uwy|month|quarter|day|"
    r"date|zip|postcode|limit|deductible|jahr|année)$"
    r"|^(date|year|id|unnamed|index level)\b|^(claim|policy)id$"
)
_QUALIFIER = re.compile(
    r"\b(to|of|in|at|after|before|per|with|without|plus|less|above|over|xs|net|gross|"
    r"(in|ex)[ck]l?(uding|usive)?)\b"
)
_NOT_LOSS = re.compile(
    r"\b(premiums?|exposure|(sum|total) insured|insured value|tiv|age|ratio|rate|count|days)\b"
)
_AMOUNT_LIKE = re.compile(r"\W*\d[\d.,' ]*(e[+-]?\d+)?\D{0,10}", re.I)
_KEYS: tuple[Callable[[str], str], ...] = (str.strip, lambda s: s.strip().casefold(), name_key)


def named_columns(layout: Layout, name: str) -> list[int]:
    """The columns with this name; under two rows of headings, with either or both."""
    spellings = [
        layout.names,
        [f"{upper} {lower}" for upper, lower in layout.tiers],
        [lower for _, lower in layout.tiers],
        [upper for upper, _ in layout.tiers],
    ]
    for names in spellings:
        for key in _KEYS:
            if found := [i for i, own in enumerate(names) if own and key(own) == key(name)]:
                return found
    if name.strip().isdecimal() and 1 <= int(name) <= len(layout.names):
        return [int(name) - 1]
    return []


def find_column(layout: Layout, name: str, role: str) -> int:
    """The position of a column given by name, or by its number counting from 1."""
    found = named_columns(layout, name)
    if len(found) == 1:
        return found[0]
    if not found:
        have = "the columns are" if any(layout.names) else "with no header, they are numbered"
        raise DataError(
            f"there is no column {quoted(name)} for {option(role)}; {have} {layout.offer()}"
        )
    if len({layout.names[i] for i in found}) == 1:
        raise DataError(
            f"{len(found)} columns are called {quoted(name)}; give {option(role)} the number of "
            f"the one you mean, {' or '.join(str(i + 1) for i in found)}"
        )
    if layout.tiers and (total := _total_among(layout, found)) is not None:
        return total
    raise DataError(
        f"{quoted(name)} could be any of {layout.offer(found)}; give {option(role)} the whole name"
    )


def _total_among(layout: Layout, group: Sequence[int]) -> int | None:
    """The column that is the sum of the others under one heading."""
    if len(group) < 3 or len({layout.tiers[i][0] for i in group}) > 1:
        return None
    rows = [row for row in layout.sample[:_SAMPLE] if len(row) > max(group)]
    table = [[n.value if (n := parse_number(row[i])) else 0 for i in group] for row in rows]
    totals = [
        position
        for index, position in enumerate(group)
        if all(math.isclose(2 * row[index], sum(row), rel_tol=1e-3) for row in table)
    ]
    return totals[0] if len(totals) == 1 else None


def find_terms(layout: Layout, text: str, role: str) -> Terms:
    """One column, or a sum such as ``Paid+Reserve-Recovered``."""
    terms, whole = _split_sum(layout, text, role), named_columns(layout, text)
    signs = re.findall(r"[+-]", text)
    if not terms or any(re.findall(r"[+-]", layout.names[i]) == signs for i in whole):
        return [(1, find_column(layout, text, role))]
    if whole and len(terms) > 1:
        raise ArgumentError(
            f"{option(role, text)} could be {layout.mention(whole[0])} or a sum of columns; give "
            f"that name as it stands, or the sum by the columns' numbers"
        )
    return terms


def _split_sum(layout: Layout, text: str, role: str) -> Terms:
    """Names may hold hyphens themselves, so the longest that fits is taken first."""
    pieces = re.findall(r"[+-]?[^+-]+", text.strip())
    if "".join(pieces) != text.strip() or not re.search(r"[+-]", text):
        return []
    terms, start = [], 0
    while start < len(pieces):
        for stop in range(len(pieces) - (start == 0 and len(pieces) > 1), start, -1):
            name = "".join(pieces[start:stop]).lstrip("+-")
            found = named_columns(layout, name)
            if found and (stop == start + 1 or re.search(r"[+-]", layout.names[found[0]])):
                break
        else:
            return []
        terms.append((-1 if pieces[start][0] == "-" else 1, find_column(layout, name, role)))
        start = stop
    return terms


def names_something_else(name: str) -> bool:
    """True of "loss date", but not of "paid to date" or "loss incl. deductible"."""
    qualified = AMOUNT.search(name) and _QUALIFIER.search(name)
    return bool(_NOT_AMOUNT.search(name) and not qualified) or name.startswith(("date ", "year "))


def _values(layout: Layout, position: int) -> list[float]:
    return [number.value for number in map(parse_number, layout.cells(position)) if number]


def _can_be_amount(layout: Layout, position: int) -> bool:
    name, cells = words(layout.names[position]), layout.cells(position)
    if names_something_else(name):
        return False
    # Amounts that cannot be read must be refused, not passed over for another column.
    legible = [isinstance(c, Broken) or bool(_AMOUNT_LIKE.fullmatch(text_of(c))) for c in cells]
    if AMOUNT.search(name) and any(legible):
        return True
    if not mostly_numbers(cells[:_SAMPLE]):
        return False
    values = _values(layout, position)
    flags = set(values) <= {0, 1}
    years = all(value.is_integer() and 1900 <= value <= 2100 for value in values)
    counter = len(values) > 4 and all(b - a == 1 for a, b in pairwise(values))
    return not (flags or years or counter)


def _has_no_tail(layout: Layout, position: int) -> bool:
    """True of ages, counts, shares and codes: numbers, but hardly those of claims."""
    values = _values(layout, position)
    if len(values) < 10:
        return False
    if all(text_of(cell).endswith("%") for cell in layout.cells(position)):
        return True
    whole = all(value.is_integer() and value >= 0 for value in values)
    return whole and (
        max(values) <= min(120, 10 * median(values)) or max(values) < 1.5 * min(values)
    )


def _could_be_losses(layout: Layout, position: int) -> bool:
    """False of whole numbers that are spread evenly, as codes, days and mileages are."""
    values = _values(layout, position)
    even = (
        len(values) >= 20
        and all(v.is_integer() for v in values)
        and max(values) < 2.5 * median(values)
    )
    return not (
        even or _has_no_tail(layout, position) or _NOT_LOSS.search(words(layout.names[position]))
    )


def _is_rival(layout: Layout, position: int) -> bool:
    """Named as an amount, or with numbers that vary as claims do, perhaps in an unknown unit."""
    name = words(layout.names[position])
    if AMOUNT.fullmatch(name) or (AMOUNT.search(name) and not layout.cells(position)):
        return True
    cells = layout.cells(position)[:_SAMPLE]
    if 2 * sum(isinstance(cell, Broken) for cell in cells) > len(cells):
        return True
    texts = [text for text in map(text_of, cells) if _AMOUNT_LIKE.fullmatch(text)]
    bare = (parse_number(re.sub(r"^\D+|\D+$", "", text)) for text in texts)
    values = [number.value for number in bare if number]
    if len(values) < 5 or 2 * len(set(values)) <= len(cells):
        return False
    return max(values) > 3 * median(values) or not all(value.is_integer() for value in values)


def choose_amount(layout: Layout, taken: Collection[int]) -> int:
    """The column of amounts, if it is plainly the one."""
    names = {i: words(name) for i, name in enumerate(layout.names) if i not in taken}
    free = [i for i in names if layout.cells(i)]
    if len(layout.names) == 1:
        found = [i for i in free if not names_something_else(names[i])]
    else:
        found = [i for i in free if _can_be_amount(layout, i)]
    # R and pandas write their row labels first, with no name.
    if len(found) > 1 and found[0] == 0 and not names[0] and names[found[1]]:
        found, free = found[1:], free[1:]
    named = [i for i in found if AMOUNT.search(names[i]) and not _NOT_LOSS.search(names[i])]
    plausible = [i for i in found if len(layout.names) == 1 or not _has_no_tail(layout, i)]
    if len(named) == 1 and plausible == named:
        return named[0]
    if len(found) == 1:
        # With nothing in its favour but its numbers, a column must have no rival at all.
        rivals = [i for i in names if i not in found and _is_rival(layout, i)]
        if len(layout.names) == 1 or (not rivals and (named or _could_be_losses(layout, found[0]))):
            return found[0]
        found = sorted(found + rivals)
    if len(found) > 1:
        raise DataError(
            f"several columns could be the amount: {layout.offer(found)}; choose one with "
            f"{option('column')}"
        )
    raise DataError(
        f"no column looks like an amount; the columns are {layout.offer()}; choose one with "
        f"{option('column')}, or check {option('separator')} and {option('header_row')}"
    )
