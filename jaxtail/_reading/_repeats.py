"""One claim on several rows: valuations, payments or covers under one claim number."""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from itertools import pairwise

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.text import listing
from jaxtail._reading._cells import MISSING, name_key, parse_number, text_of, words
from jaxtail._reading._columns import Column
from jaxtail._reading._dates import holds_dates
from jaxtail._reading._formats.blocks import Cells, Source
from jaxtail._reading._layout import AMOUNT, Layout
from jaxtail._reading._naming import find_column
from jaxtail._reading._options import ReadOptions, option
from jaxtail._reading._order import RowOrder
from jaxtail._reading._rows import Rows
from jaxtail._reading._totals.sums import tidy_sum

_CLAIM = (
    r"(claim|clm|loss|case|file|schadens?|schadens?fall|schade|skade|sinistre|siniestro|sinistro|"
    r"dossier|expediente|szkod[ay])"
)
_NUMBER = r"(n[or\xba]?|nbr|num(ber|mer|er)?|n[uú]m[eé]ro|id|identifier|ref(erence)?|référence|key)"
_CLAIM_NUMBER = re.compile(
    rf"(insurer|cedant|carrier|unique)?{_CLAIM}(file|ref(erence)?)?{_NUMBER}?|{_NUMBER}(d[eiuo]l?)?{_CLAIM}"
)
_NO_NUMBER = MISSING | {"tba", "tbc", "tbd", "t.b.a.", "unknown", "pending", "new", "?", "0"}
# Digits that a spreadsheet has rounded away: 2.02300E+11, or all beyond the fifteenth.
_ROUNDED = re.compile(r"\d([.,]\d{1,8})?E\+\d\d|\d([.,]\d+)?e\+(1[5-9]|[2-9]\d)")
_SHARED_BY_CLAIMS = re.compile(
    r"pol[iy]|p[oó]liz|ap[oó]lice|\bpol\b|idpol|contra|vertrag|versicher|treaty|insured|assur|account|"
    r"customer|client|kunde|member|event|episode|ereignis|occurrence|\bcat\b|zip|post|plz|code|"
    r"broker|agent|location|vehicle|limit|deduct|premium|\b(week|month|quarter|period)\b"
)


class IdColumn(Column):
    """A 64-bit hash of each cell, which is far smaller than the text; 0 where it is missing."""

    def convert(self, rows: np.ndarray, cells: Cells) -> np.ndarray:
        if isinstance(cells, list):
            texts = [text_of(cell).lower() for cell in cells]
        else:
            import pyarrow.compute as pc

            plain = pc.utf8_trim_whitespace(cells.cast("string").fill_null(""))
            texts = pc.utf8_lower(plain).to_numpy(zero_copy_only=False)
        hashes = np.fromiter(map(hash, texts), np.int64, len(texts))
        hashes[np.isin(hashes, list(map(hash, _NO_NUMBER)))] = 0
        return hashes


def _codes(layout: Layout, position: int) -> Counter[str]:
    """The sample's cells, if they are codes: with digits, but not amounts, counts or flags."""
    texts = [text_of(cell) for cell in layout.cells(position)]
    texts = [text for text in texts if text == "0" or text.lower() not in _NO_NUMBER]
    numbers = [number.value for number in map(parse_number, texts[:200]) if number]
    counts = Counter(texts)
    fractions = 2 * sum(not number.is_integer() for number in numbers) > len(texts[:200])
    small = numbers and max(numbers) < 100
    few = len(texts) > 9 and small and 2 * max(counts.values()) > len(texts)
    numbered = 2 * sum(bool(re.search(r"\d", text)) for text in texts) > len(texts)
    return counts if numbered and not (few or fractions) else Counter()


def _are_months(codes: Collection[str]) -> bool:
    """Whether each is a year and a count, and the counts stop at 12, as claim numbers seldom do."""
    parts = [re.fullmatch(r"(?:19|20)\d\d\D?(\d\d?)", code) for code in codes]
    return all(parts) and max(int(part[1]) for part in parts if part) == 12


def _is_serial(name: str, codes: Counter[str]) -> bool:
    """Whether codes look like numbers given out in turn, and not like amounts or classes."""
    if len(codes) < 10 or any(re.fullmatch(r"-?\d*[.,]\d+", code) for code in codes):
        return False
    if re.search(rf"\b{_NUMBER}$|^id\b", name) and name != "n":
        return True
    if _are_months(codes):
        return False
    length, usual = Counter(map(len, codes)).most_common(1)[0]
    if not all(code.isdecimal() for code in codes):
        return usual >= 0.5 * len(codes) and length >= 3 and not all(map(parse_number, codes))
    numbers = [int(code[-18:]) for code in codes]
    if len(codes) > 31 and all(later - earlier == 1 for earlier, later in pairwise(numbers)):
        return True
    rounded = 2 * sum(code[-1] in "05" for code in codes) > len(codes)
    if rounded or usual < len(codes) or length < 4:
        return False
    dense = max(numbers) - min(numbers) < 3 * len(codes)
    return dense or length > 6 or len(codes) < 0.7 * codes.total()


def _find_id(layout: Layout, taken: Collection[int]) -> tuple[int | None, bool]:
    """The column that may number the claims, and whether its name says so."""
    names = {i: words(name) for i, name in enumerate(layout.names) if i not in taken}
    codes = {i: counts for i in names if (counts := _codes(layout, i))}
    for position in codes:
        if _CLAIM_NUMBER.fullmatch(name_key(names[position])) and names[position] != "loss":
            return position, True
    for position, name in names.items():
        unnumbered = {text_of(cell).lower() for cell in layout.cells(position)} <= _NO_NUMBER
        if unnumbered and layout.cells(position) and _CLAIM_NUMBER.fullmatch(name_key(name)):
            return position, True
    serials = {
        i: len(counts) / counts.total()
        for i, counts in codes.items()
        if 15 * len(counts) >= counts.total()
        and not (_SHARED_BY_CLAIMS.search(names[i]) or AMOUNT.fullmatch(names[i]))
        and _is_serial(names[i], counts)
        and not holds_dates(layout, i, years=True)
    }
    # One that never repeats in the sample may do so further down, in a later valuation.
    repeating = [i for i, share in serials.items() if share < 1]
    return max(repeating or serials, key=serials.__getitem__, default=None), False


class Repeats:
    """Finds claims with several rows, and makes one row of each as the user says."""

    def __init__(self, source: Source, taken: Collection[int], options: ReadOptions) -> None:
        layout, self._options = source.layout, options
        position: int | None
        if options.claim_id is not None:
            position, self._named = find_column(layout, options.claim_id, "claim_id"), True
        else:
            position, self._named = _find_id(layout, taken)
        if options.repeats == "keep":
            position = None
        merging = options.repeats in ("last", "sum")
        if merging and position is None:
            raise ArgumentError(
                f"{option('repeats', options.repeats)} needs a column of claim numbers; name one "
                f"of {layout.offer()} with {option('claim_id')}"
            )
        if options.order_by is not None and not merging:
            raise ArgumentError(
                f"{option('order_by')} says which row of a claim is the last; add "
                f"{option('repeats', 'last')} or {option('repeats', 'sum')}"
            )
        self._id = None if position is None else IdColumn(source, position)
        self._rounded = None if position is None else _rounded_number(layout, position)
        self._order = (
            RowOrder(source, {*taken, position}, options)
            if merging and position is not None
            else None
        )

    @property
    def columns(self) -> list[Column]:
        return [self._id, *(self._order.columns if self._order else ())] if self._id else []

    @property
    def clocks(self) -> set[int]:
        """The columns that may order a claim's rows."""
        return self._order.positions if self._order else set()

    def warn_of_revived(self, rows: Rows, current: np.ndarray, kept: np.ndarray, text: str) -> None:
        """Among the ``current`` rows, a claim whose last is not ``kept`` goes back to an older."""
        if self._id is None or self._order is None or self._options.repeats != "last":
            return
        own = Rows(rows.numbers, rows.values)
        own.take(current)
        ids, kept = own.values[self._id], kept[current]
        try:
            order = self._order.sort(own, ids)[0]
        except DataError:  # It is asked again of the rows that are kept.
            order = np.argsort(ids, kind="stable")
        revived = np.zeros(ids.size, bool)
        revived[order[np.append(np.diff(ids[order]) != 0, True)]] = True
        revived &= ~kept & (ids != 0) & np.isin(ids, ids[kept])
        if revived.any():
            rows.warnings.append(
                f"{option('where', text)} left out {own.describe(revived, 'of latest values')}, so "
                "those claims count at an earlier value; conditions apply to rows, before "
                f"{option('repeats', 'last')}, so leave this one out"
            )

    def merge(self, rows: Rows, amounts: Sequence[Hashable], others: Sequence[Hashable]) -> None:
        """The ``others`` take their values from the claim's last row."""
        if self._id is None:
            return
        ids, place = rows.values.pop(self._id), self._id.mention
        order = np.argsort(ids, kind="stable")
        same = (ids[order][1:] == ids[order][:-1]) & (ids[order][1:] != 0)
        if (self._named or self._order) and (ids == 0).any() and (self._order or ids.any()):
            described = rows.describe(ids == 0, f"with no claim number in {place}")
            rows.warnings.append(f"read {described} as one claim each")
        if not same.any():
            return
        if self._rounded and (self._named or self._order):
            raise DataError(
                f"{place} has numbers such as {self._rounded}, which a spreadsheet has rounded, so "
                "different claims seem to share one; export them as text, or pass "
                f"{option('repeats', 'keep')} if each row is a claim"
            )
        if self._order is None:
            earlier, later = order[:-1][same], order[1:][same]
            earlier, later = earlier[later.argsort()], np.sort(later)
            example = listing(rows.numbers[ids == ids[earlier.min()]].tolist())
            claims = len(ids) - len(later)
            found = (
                f"{place} has {claims:,} numbers on {len(ids):,} rows (rows {example} share one)"
            )
            self._ask(rows, found, rows.values[amounts[0]][[earlier, later]])
            return
        starts, summed = np.flatnonzero(np.r_[True, ~same]), self._options.repeats == "sum"
        sizes = np.diff(starts, append=len(ids))
        from_last = [rows.values[key] for key in (others if summed else [*amounts, *others])]
        if any(_differ(values[order][1:], values[order][:-1])[same].any() for values in from_last):
            order, tied = self._order.sort(rows, ids)
            _warn_of_ties(rows, order, tied, np.repeat(starts + sizes - 1, sizes), from_last)
        last = order[starts + sizes - 1]
        for amount in amounts if summed else ():
            values = rows.values[amount]
            values[last] = tidy_sum(np.add.reduceat(values[order], starts), values)
        rows.notes.append(f"the {self._options.repeats} of each claim's rows by {place}")
        rows.take(np.sort(last))

    def _ask(self, rows: Rows, found: str, pairs: np.ndarray) -> None:
        remedy = (
            f"pass {option('repeats', 'last')} if each row is a claim's value at a date, "
            f"{option('repeats', 'sum')} if the rows are its payments or parts, or "
            f"{option('repeats', 'keep')} if each row is a claim"
        )
        # In any language, the rows of one claim are alike in size, and those of a policy are not.
        ranks = pairs.argsort(axis=1).argsort(axis=1)
        alike = np.corrcoef(*ranks)[0, 1] if pairs.shape[1] >= 10 else 0
        if self._named or alike > 0.7:
            raise DataError(f"a claim seems to have several rows: {found}; {remedy}")
        rows.warnings.append(f"{found}, and every row is read as a claim; {remedy}")


def _rounded_number(layout: Layout, position: int) -> str | None:
    cells = layout.cells(position)
    shown = (f"{c:.5e}" if isinstance(c, float) else text_of(c) for c in cells)
    return next((text for text in shown if _ROUNDED.fullmatch(text)), None)


def _differ(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return (one != other) & ((one == one) | (other == other))


def _warn_of_ties(
    rows: Rows, order: np.ndarray, tied: np.ndarray, ends: np.ndarray, columns: list[np.ndarray]
) -> None:
    """``ends`` has the place, in the order, of the last row of each row's claim."""
    instant = np.cumsum(np.append(0, ~tied[:-1]))
    differs = np.any([_differ(values[order], values[order[ends]]) for values in columns], axis=0)
    doubtful = np.zeros(order.size, bool)
    doubtful[order] = differs & (instant == instant[ends])
    if doubtful.any():
        rows.warnings.append(
            f"the dates do not tell {rows.describe(doubtful, 'of a claim')} from its last, so the "
            f"file's order decides; name a column that does, with {option('order_by')}"
        )
