"""One claim on several rows: valuations, payments or covers under one claim number."""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from itertools import pairwise

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.text import listing
from jaxtail._reading._cells import MISSING, name_key, parse_number, text_of, words
from jaxtail._reading._columns import Column, NumberColumn
from jaxtail._reading._dates import DateColumn, holds_dates
from jaxtail._reading._formats.blocks import Cells, Source
from jaxtail._reading._layout import AMOUNT, Layout
from jaxtail._reading._naming import find_column
from jaxtail._reading._options import ReadOptions, option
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
        hashes[np.isin(hashes, list(map(hash, MISSING)))] = 0
        return hashes


def _codes(layout: Layout, position: int) -> Counter[str]:
    """The sample's cells, if they are codes: with digits, but not amounts, counts or flags."""
    texts = [text_of(cell) for cell in layout.cells(position)]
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
        if options.order_by is not None:
            clocks = [find_column(layout, options.order_by, "order_by")]
        elif options.repeats == "last":
            others = (i for i in range(len(layout.names)) if i != position and i not in taken)
            clocks = [i for i in others if holds_dates(layout, i, True) or _is_lag(layout, i)]
        else:
            clocks = []
        self._clocks: dict[DateColumn | NumberColumn, str] = {}
        for i in clocks:
            numbers = NumberColumn(source, i, options.decimal, strict=True)
            clock = DateColumn(source, i) if holds_dates(layout, i) else numbers
            self._clocks[clock] = layout.names[i] or str(i + 1)

    @property
    def columns(self) -> list[Column]:
        return [self._id, *self._clocks] if self._id else []

    def merge(self, rows: Rows, amounts: Sequence[Hashable]) -> None:
        """Every other column takes its value from the claim's last row."""
        if self._id is None:
            return
        ids, place = rows.values.pop(self._id), self._id.mention
        ordered = np.sort(ids[ids != 0])
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        if self._named and 0 < len(ordered) < len(ids):
            described = rows.describe(ids == 0, f"with no claim number in {place}")
            rows.warnings.append(f"read {described} as one claim each")
        if not len(repeated):
            return
        order = np.lexsort((*self._times(rows), ids))
        same = (ids[order][1:] == ids[order][:-1]) & (ids[order][1:] != 0)
        earlier, later = order[:-1][same], order[1:][same]
        earlier, later = earlier[later.argsort()], np.sort(later)
        claims = len(ids) - len(later)
        if self._options.repeats is None:
            example = listing(rows.numbers[ids == ids[earlier.min()]])
            found = (
                f"{place} has {claims:,} numbers on {len(ids):,} rows (rows {example} share one)"
            )
            self._ask(rows, found, rows.values[amounts[0]][[earlier, later]])
            return
        if self._options.order_by is None:
            self._check_order(rows, earlier, later)
        starts = np.flatnonzero(np.r_[True, ~same])
        last = order[np.r_[starts[1:], len(order)] - 1]
        if self._options.repeats == "sum":
            for amount in amounts:
                values = rows.values[amount]
                values[last] = tidy_sum(np.add.reduceat(values[order], starts), values)
        how = "sum" if self._options.repeats == "sum" else "last"
        rows.notes.append(f"the {how} of each claim's rows by {place}")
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

    def _clock(self, rows: Rows, column: DateColumn | NumberColumn) -> np.ndarray:
        if isinstance(column, NumberColumn):
            rows.check_numbers(column)
            return rows.values[column]
        dates = column.dates(rows, self._options.date_order)
        if dates.dtype != "datetime64[D]" and self._options.order_by is not None:
            raise DataError(
                f"nothing in {column.mention} says whether the day or the month comes first; pass "
                f"{option('date_order', 'dmy')} or {option('date_order', 'mdy')}"
            )
        return np.where(np.isnat(dates), np.nan, dates.astype(float))

    def _times(self, rows: Rows) -> list[np.ndarray]:
        if self._options.order_by is None:
            return []
        (column,) = self._clocks
        times = self._clock(rows, column)
        rows.refuse(np.isnan(times), f"with nothing in {column.mention}", "fill them in")
        return [times]

    def _check_order(self, rows: Rows, earlier: np.ndarray, later: np.ndarray) -> None:
        """The last row in the file is not the latest in a file that puts the newest first."""
        backwards = []
        for column, name in self._clocks.items():
            try:
                times = self._clock(rows, column)
            except DataError:  # The user did not ask for this column.
                continue
            steps = times[later] - times[earlier]
            if (steps > 0).any() and not (steps < 0).any():
                return
            if (steps < 0).any():
                backwards.append((column.mention, name, rows.numbers[later[steps < 0].min()]))
        if backwards:
            mention, name, row = backwards[0]
            raise DataError(
                f"a claim's last row is not its latest: {mention} goes back at row {row}; pass "
                f"{option('order_by', name)}, or name the column that orders a claim's rows"
            )


def _is_lag(layout: Layout, position: int) -> bool:
    """Whether a column could count periods of development: a few small whole numbers."""
    texts = {text_of(cell) for cell in layout.cells(position)}
    return 2 < len(texts) <= 60 and all(text.isdecimal() and len(text) <= 3 for text in texts)
