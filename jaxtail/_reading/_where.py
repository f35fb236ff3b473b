"""Keep some of the rows: ``line=fire,motor``, ``year=2015..2024``, ``paid>0``."""

import operator
import re
from collections.abc import Sequence

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.text import listing
from jaxtail._base.timing import Selection, year_of_label
from jaxtail._reading._cells import (
    Broken,
    Cell,
    folded,
    is_missing,
    name_key,
    parse_number,
    quoted,
    typed_number,
)
from jaxtail._reading._columns import NumberColumn, WordColumn
from jaxtail._reading._dates import DateColumn, holds_dates
from jaxtail._reading._formats.blocks import Source
from jaxtail._reading._layout import mostly_numbers
from jaxtail._reading._naming import find_column
from jaxtail._reading._options import ReadOptions, option, parse_list
from jaxtail._reading._repeats import Repeats
from jaxtail._reading._rows import Rows

_CONDITION = re.compile(r"(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*)", re.S)
_RANGE = re.compile(r"(.+?) *\.\. *(.+)|((?:19|20)\d\d) *- *((?:19|20)\d\d)")
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def split_condition(text: str) -> tuple[str, str, str]:
    """The column, the comparison and the values."""
    if not (found := _CONDITION.fullmatch(text.strip())):
        raise ArgumentError(
            f"{option('where', text)} is not a condition such as line=fire, year=2015..2024 "
            "or paid>0"
        )
    return found[1].strip("\"'"), found[2], found[3]


class Condition:
    """Values are compared as dates or numbers where the column holds them, and else as words."""

    def __init__(self, source: Source, text: str, options: ReadOptions) -> None:
        name, self._comparison, value = split_condition(text)
        self.text, self._order = text, options.date_order
        position = find_column(source.layout, name, "where")
        whole = self._comparison in _ORDERINGS or re.fullmatch(
            r"[1-9]\d{0,2}(,\d{3})*,0\d\d", value
        )
        self._items = (value,) if whole else parse_list(value)
        ranged = any(map(_RANGE.fullmatch, self._items))
        self.column: NumberColumn | WordColumn
        self._listed: np.ndarray | None = None  # The dates of all the rows, if it holds dates.
        if holds_dates(source.layout, position) and all(self._items):
            self.column = DateColumn(source, position, options)
        elif whole or (ranged and mostly_numbers(source.layout.cells(position))):
            self.column = NumberColumn(source, position, options.decimal, strict=True)
        else:
            self.column = WordColumn(source, position)

    @property
    def is_about_words(self) -> bool:
        return type(self.column) is WordColumn

    def test(self, rows: Rows, judged: np.ndarray) -> np.ndarray:
        """Which rows pass. A cell that cannot be compared is refused, in the ``judged`` rows."""
        values = rows.values[self.column]
        if isinstance(self.column, NumberColumn):
            rows.check_numbers(self.column, judged)
        elif isinstance(self.column, DateColumn):
            values = self.column.dates(rows, self._order, judged)
        else:
            numbers = map(parse_number, self.column.kinds)
            self._listed = np.array([number.value for number in numbers if number])
            return self._test_words(rows, self.column, judged)
        self._listed = values[judged & ~np.isnan(values)]
        return self._conclude(rows, self._matches(values), np.isnan(values) & judged)

    def _matches(self, values: np.ndarray) -> np.ndarray:
        if self._comparison in _ORDERINGS:
            return self._compare(values, self._comparison, self._items[0])
        passed = np.zeros(len(values), bool)
        for item in self._items:
            found = _RANGE.fullmatch(item)
            low, high = filter(None, found.groups()) if found else (item, item)
            passed |= self._compare(values, ">=", low) & self._compare(values, "<=", high)
        return passed

    def admits(self, dates: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """Which of some dates would pass, and the file's own; None if it does not compare dates."""
        listed = self._listed
        if listed is None or not listed.size:
            return None
        if listed.dtype.kind != "M":
            if dates.dtype != "M8[Y]" or listed.min() < 1000:
                return None
            dates, listed = dates.astype(float) + 1970, (listed - 1970).astype(int).astype("M8[Y]")
        try:
            return self._matches(dates) != (self._comparison == "!="), listed.astype("M8[D]")
        except ArgumentError:
            return None

    def _compare(self, values: np.ndarray, comparison: str, text: str) -> np.ndarray:
        if values.dtype.kind == "f":
            if (number := typed_number(text)) is None:
                raise self._unusable(f"{quoted(text)} is not a number, such as 2015, 0.5 or 1m")
            return _ORDERINGS[comparison](values, number)
        if values.dtype == "datetime64[Y]" and (year := year_of_label(text)):
            text = str(year)
        try:
            # A year or a month stands for all its days.
            bound = np.datetime64(text if re.fullmatch(r"\d{4}(-\d\d){0,2}", text) else "no date")
        except ValueError:
            raise self._unusable(
                f"{quoted(text)} is not a date, such as 2015 or 2015-07-01"
            ) from None
        if values.dtype == "datetime64[Y]" and bound.dtype != values.dtype:
            raise self._unusable(
                f"only the years in {self.column.mention} are certain; compare with a year, or "
                f"say with {option('date_order')} whether the day or the month comes first"
            )
        return _ORDERINGS[comparison](values.astype(bound.dtype), bound)

    def _test_words(self, rows: Rows, column: WordColumn, judged: np.ndarray) -> np.ndarray:
        codes, kinds = rows.values[column], column.kinds
        broken = np.array([isinstance(kind, Broken) for kind in kinds])[codes] & judged
        if broken.any():
            raise column.refusal(rows.numbers[broken][0], kinds[codes[broken][0]], "a value")
        matched = np.zeros(len(kinds), bool)
        for item in self._items:
            matched |= (same := np.array([_same(kind, item) for kind in kinds]))
            if not same.any():
                found = listing([quoted(kind) for kind in kinds], 12)
                message = f"no row has {quoted(item)} in {column.mention}, which holds {found}"
                if len(self._items) == 1 and self._comparison != "!=":
                    raise DataError(f"{message}; correct {option('where')}")
                rows.warnings.append(message)
        keys = {name_key(item) for item in self._items if not parse_number(item)}
        if near := [
            k for k, same in zip(kinds, matched, strict=True) if not same and name_key(k) in keys
        ]:
            shown = listing([quoted(kind) for kind in near])
            rows.warnings.append(
                f"{option('where', self.text)} does not match {shown}, though it nearly does"
            )
        empty = np.array(list(map(is_missing, kinds))) & ~matched & all(self._items)
        return self._conclude(rows, matched[codes], empty[codes] & judged)

    def _conclude(self, rows: Rows, passed: np.ndarray, empty: np.ndarray) -> np.ndarray:
        negated = self._comparison == "!="
        if empty.any():
            described = rows.describe(empty, f"with nothing in {self.column.mention}")
            verb = "kept" if negated else "left out"
            rows.warnings.append(f"{option('where', self.text)} {verb} {described}")
        return passed != negated

    def _unusable(self, reason: str) -> ArgumentError:
        return ArgumentError(f"in {option('where', self.text)}, {reason}")


def _same(cell: Cell, item: str) -> bool:
    if folded(cell) == folded(item) or (not item and is_missing(cell)):
        return True
    # 2021.0 is 2021, but the codes 01 and 1, or 1K and 1000, are two.
    plain = r"-?(0|[1-9]\d*)([.,]\d+)?"
    number = parse_number(cell) if re.fullmatch(plain, folded(cell)) else None
    return number is not None and number.value == typed_number(item)


def selection(
    conditions: Sequence[Condition], position: int, dates: np.ndarray
) -> Selection | None:
    """What the conditions on one column, which holds these dates, let through."""
    own = [condition for condition in conditions if condition.column.position == position]
    if not own:
        return None
    every = np.arange("1000", "2201", dtype=dates.dtype)
    found = [one for one in (condition.admits(every) for condition in own) if one]
    if not found or not (passed := np.all([admitted for admitted, _ in found], axis=0)).any():
        return None
    edges = np.flatnonzero(np.diff(passed, prepend=False, append=False)).reshape(-1, 2)
    listed = np.concatenate([listed for _, listed in found]).astype(dates.dtype)
    return Selection(every[edges - np.array([0, 1])], np.array([listed.min(), listed.max()]))


def keep_rows(
    rows: Rows, conditions: Sequence[Condition], claims: np.ndarray, repeats: Repeats
) -> None:
    """Keep the rows that pass every condition. Only those marked as ``claims`` are questioned."""
    passed, current = np.ones(len(rows.numbers), bool), claims.copy()
    for condition in sorted(conditions, key=lambda condition: not condition.is_about_words):
        passed &= (own := condition.test(rows, passed & claims))
        current &= own | (condition.column.position not in repeats.clocks)
        del rows.values[condition.column]
    if others := [one.text for one in conditions if one.column.position not in repeats.clocks]:
        repeats.warn_of_revived(rows, current, passed, " and ".join(others))
    described = " and ".join(condition.text for condition in conditions)
    if not (passed & claims).any():
        raise DataError(f"no claim has {described}; every {option('where')} must hold at once")
    rows.notes.append(f"the {np.sum(passed & claims):,} of {claims.sum():,} where {described}")
    rows.take(passed)
