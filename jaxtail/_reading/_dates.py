"""Dates as people save them. The order of day, month and year is settled for a whole column."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from jaxtail._base.errors import DataError
from jaxtail._base.timing import year_of_label
from jaxtail._reading._cells import Broken, Cell, is_missing, quoted, text_of, words
from jaxtail._reading._columns import WordColumn
from jaxtail._reading._formats.blocks import Cells, Source
from jaxtail._reading._layout import Layout
from jaxtail._reading._options import CHOICES, ReadOptions, option, or_skip
from jaxtail._reading._rows import Rows

ORDERS = CHOICES["date_order"]
Reading = datetime.date | int  # A day, or a bare year.

_TIME = (
    r"[ T,:]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AaPp]\.?[Mm]\.?)? ?(Z|UTC|GMT|[+-]\d\d:?(\d\d)?)?$"
)
_MONTHS = (
    "january januar janvier janner enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco marts",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_FILLERS = re.compile(
    r"st|nd|rd|th|er|of|de|del|r|[年月日]|(mon|tue|wed|thu|fri|sat|sun)(s?day|nesday|rsday|urday)?"
)
_DATE_NAME = re.compile(r"date|datum|fecha|\bdata\b|\bdato\b|\bdol\b|\bdt\b|occurred|reported")
_EPOCHS = {"1900": datetime.date(1899, 12, 30)}
_EPOCHS |= {year: datetime.date(int(year), 1, 1) for year in CHOICES["epoch"][1:]}
_DAY_COUNT = re.compile(r"-?[0-9]{1,5}(\.[0-9]+)?")
_FEWEST_SWAPPED = 5


def _month(word: str) -> int | None:
    months = [n for n, names in enumerate(_MONTHS, 1) if re.search(rf"\b{word}", names)]
    return months[0] if len(months) == 1 and len(word) >= 3 else None


def _year(digits: str) -> int:
    """Two digits mean the latest such year that is not beyond the next one."""
    if len(digits) == 2:
        latest = datetime.date.today().year + 1
        return latest - (latest - int(digits)) % 100
    if len(digits) != 4 or not 1000 <= int(digits) <= 2200:
        raise ValueError(digits)
    return int(digits)


def _days(**fields: Sequence[str | int]) -> dict[str, Reading]:
    """For each order, its year, month and day, if they make a date."""
    found: dict[str, Reading] = {}
    for order, (year, month, day) in fields.items():
        with suppress(ValueError):
            if len(str(month)) <= 2 >= len(str(day)):
                found[order] = datetime.date(_year(str(year)), int(month), int(day))
    return found


def _in_any_order(year: str, month: str | int, day: str | int) -> dict[str, Reading]:
    """Zeros stand for a day, or a day and a month, that is not known."""
    if str(day) == "00" and len(year) == 4:
        return _from_number(year) if str(month) == "00" else _in_any_order(year, month, 1)
    return _days(**dict.fromkeys(ORDERS, (year, month, day)))


def _from_number(text: str) -> dict[str, Reading]:
    whole = text.partition(".")[0]
    if len(whole) == 5 and int(whole) < 80_000:
        return dict.fromkeys(ORDERS, _EPOCHS["1900"] + datetime.timedelta(int(whole)))
    if float(text) != int(whole):
        return {}
    if len(whole) in (2, 4):
        with suppress(ValueError):
            return dict.fromkeys(ORDERS, _year(whole))
    if len(whole) in (6, 8) and whole[:2] in ("19", "20"):
        found = _in_any_order(whole[:4], whole[4:6], whole[6:] or 1)
        if found or len(whole) == 6:
            return found
    if len(whole) in (7, 8):
        a, b, year = whole[:-6], whole[-6:-4], whole[-4:]
        return _days(dmy=(year, b, a), mdy=(year, a, b))
    return {}


def readings(cell: Cell) -> dict[str, Reading]:
    """What a cell means under each order that can read it. A month means its first day."""
    if isinstance(cell, datetime.date):
        return dict.fromkeys(ORDERS, datetime.date(cell.year, cell.month, cell.day))
    if re.match(r"\d{1,2}:\d\d", text_of(cell)):  # A time alone, as Excel's zero date is read.
        return {}
    is_month = re.fullmatch(r"\d{4}\D+(0\d|1[012])", text_of(cell))
    if not is_month and (year := year_of_label(text_of(cell))):
        return dict.fromkeys(ORDERS, year)
    text = unicodedata.normalize("NFKD", re.sub(_TIME, "", text_of(cell))).casefold()
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    if isinstance(cell, Broken) or len(text) > 40:
        return {}
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text) and (found := _from_number(text)):
        return found
    numbers = re.findall(r"[0-9]+", text)
    names = [word for word in re.findall(r"[^\W\d]+", text) if not _FILLERS.fullmatch(word)]
    if len(numbers) == 2 and not names[1:] and names in ([], ["q"]):
        part, year = sorted(numbers, key=len)
        month = 3 * int(part) - 2 if names else part
        return _in_any_order(year, month, 1) if len(year) == 4 else {}
    if len(names) == 1 and (month := _month(names[0]) or 0) and len(numbers) in (1, 2):
        if len(numbers) == 1:
            return (
                _in_any_order(numbers[0], month, 1)
                if not text[0].isdigit() or len(numbers[0]) == 4
                else {}
            )
        a, b = numbers
        if len(a) == 4 or len(b) == 4 or not text[0].isdigit():
            return _in_any_order(a, month, b) if len(a) == 4 else _in_any_order(b, month, a)
        return _days(dmy=(b, month, a), mdy=(b, month, a), ymd=(a, month, b))
    if names or len(numbers) != 3:
        return {}
    a, b, c = numbers
    if len(a) == 4:
        return _in_any_order(a, b, c)
    return _days(dmy=(c, b, a), mdy=(c, a, b), ymd=(a, b, c))


def year_of(reading: Reading) -> int:
    return reading if isinstance(reading, int) else reading.year


def holds_dates(layout: Layout, position: int, years: bool = False) -> bool:
    """Whether a column is plainly one of dates, or also of ``years``; a number needs a name."""
    cells = layout.cells(position)[:100]
    named = _DATE_NAME.search(words(layout.names[position]))

    def is_date(cell: Cell) -> bool:
        text = text_of(cell)
        if re.fullmatch(r"(19|20)\d\d(\.0+)?", text):
            return years
        if re.fullmatch(r"[-\d]*[.,]?\d*", text) and text.count("-") != 2:
            return bool(named and len(text) > 4 and readings(cell))
        return bool(readings(cell))

    return bool(cells) and sum(map(is_date, cells)) >= 0.7 * len(cells)


class DateColumn(WordColumn):
    """Days, or years where the cells hold no more, or do not say which part is the month.

    In the second case ``unclear`` is set, to the question to ask of anyone who needs the days.
    """

    def __init__(self, source: Source, position: int, options: ReadOptions) -> None:
        super().__init__(source, position)
        self._epoch, self._own_epoch = options.epoch, source.epoch
        self._drops = options.undated == "drop"
        self.unclear = ""

    def _readings(self) -> list[dict[str, Reading]]:
        texts = [text_of(kind) for kind in self.kinds]
        labels = {text: year_of_label(text) for text in texts if not is_missing(text)}
        are_labels = len(labels) > 1 and all(labels.values())

        def read(kind: Cell, text: str) -> dict[str, Reading]:
            if are_labels and (year := labels.get(text)):
                return dict.fromkeys(ORDERS, year)
            epoch = self._epoch or (self._own_epoch if _is_serial(text) else None)
            if epoch and _DAY_COUNT.fullmatch(text):
                return dict.fromkeys(ORDERS, _EPOCHS[epoch] + datetime.timedelta(float(text) // 1))
            return readings(kind)

        return list(map(read, self.kinds, texts))

    def question(self, rows: Rows) -> None:
        """Ask or warn where the dates, though they can be read, are likely to be other ones."""
        codes, kinds = rows.values[self], self.kinds
        live = [kinds[code] for code in np.unique(codes)]
        counts = [float(text) for text in map(text_of, live) if _is_serial(text)]
        # From 1960, no past day has a count that would take Excel beyond about 1967.
        reach = (datetime.date.today() - _EPOCHS["1960"]).days + 366
        if not self._epoch and 2 * len(counts) > len(live) and max(counts) < reach:
            choices = [
                f"{option('epoch', int(name))} for {(start + datetime.timedelta(max(counts))).year}"
                for name, start in _EPOCHS.items()
            ]
            raise DataError(
                f"{self.mention} counts days, up to {max(counts):.0f}, which is long ago by "
                f"Excel's count; say where they start, and so the last year: {', '.join(choices)}"
            )
        true = [kind for kind in live if isinstance(kind, datetime.date)]
        typed = [kind for kind in live if isinstance(kind, str) and len(readings(kind)) in (1, 2)]
        if typed and len(true) >= _FEWEST_SWAPPED and 1 < max(date.day for date in true) <= 12:
            rows.warnings.append(
                f"{self.mention} mixes text such as {quoted(typed[0])} with true dates whose day "
                "is never above 12, so a spreadsheet has probably swapped their days and months; "
                "the calendar years are right, but import the column afresh if the days matter"
            )

    def convert(self, rows: np.ndarray, cells: Cells) -> np.ndarray:
        if not isinstance(cells, list):
            import pyarrow.compute as pc

            cells = cells.cast("string")
            if pc.any(pc.match_substring(cells, ":")).as_py():
                cells = pc.replace_substring_regex(cells, _TIME, "")
        return super().convert(rows, cells)

    def dates(self, rows: Rows, order: str | None, judged: np.ndarray | bool = True) -> np.ndarray:
        """NaT for an empty cell. Any other that is no date is refused, in the ``judged`` rows."""
        codes, kinds = rows.values[self], self.kinds
        table = self._readings()
        used = np.bincount(codes[np.broadcast_to(judged, codes.shape)], minlength=len(kinds)) > 0

        def first_row(code: int) -> int:
            return int(rows.numbers[((codes == code) & judged).argmax()])

        live = np.flatnonzero(used).tolist()
        legible = np.array([order in found if order else bool(found) for found in table], bool)
        empty = np.array(
            [not isinstance(kind, Broken) and is_missing(kind) for kind in kinds], bool
        )
        if not self._drops and (bad := (~legible & ~empty)[codes] & judged).any():
            expected = f"a date under {option('date_order', order)}" if order else "a date"
            error = self.refusal(
                rows.numbers[bad][0], kinds[codes[bad][0]], expected, bad.sum() - 1
            )
            all_of_them = f", or all such rows with {option('undated', 'drop')}"
            raise DataError(f"{error}{all_of_them}") if bad.sum() > 1 else error
        live = [code for code in live if legible[code]]
        orders = [order] if order else _orders([table[code] for code in live], table)
        if not orders:
            one = min(live, key=lambda code: len(table[code]))
            other = next(c for c in live if next(iter(table[one])) not in table[c])
            raise DataError(
                f"{self.mention} writes dates in two ways: row {first_row(one)} has "
                f"{quoted(kinds[one])} and row {first_row(other)} has {quoted(kinds[other])}; "
                f"write them one way, {or_skip(first_row(other))}"
            )
        for code in live:
            years = {year_of(table[code][o]): o for o in reversed(orders)}
            if len(years) > 1:
                choices = (f"{option('date_order', o)} for {table[code][o]}" for o in orders)
                raise DataError(
                    f"row {first_row(code)} has {quoted(kinds[code])} in {self.mention}, and "
                    f"nothing in the file says which part is the year; pass {', or '.join(choices)}"
                )
        days = not any(isinstance(table[code][orders[0]], int) for code in live)
        exact = days and all(len({table[code][o] for o in orders}) == 1 for code in live)
        self.unclear = (days and not exact) * (
            f"nothing in {self.mention} says whether the day or the month comes first; pass "
            f"{option('date_order', 'dmy')} or {option('date_order', 'mdy')}"
        )
        values = np.full(len(kinds), "NaT", "datetime64[D]" if exact else "datetime64[Y]")
        chosen = [table[code][orders[0]] for code in live]
        values[live] = chosen if exact else [str(year_of(reading)) for reading in chosen]
        return values[codes]


def _is_serial(text: str) -> bool:
    return bool(re.fullmatch(r"[0-7][0-9]{4}(\.[0-9]+)?", text))


def _orders(live: Sequence[dict[str, Reading]], every: Sequence[dict[str, Reading]]) -> list[str]:
    """The orders that read all the ``live`` cells. Rows that were left out may narrow them."""
    orders = [order for order in ORDERS if all(order in found for found in live)]
    dated = [found for found in every if found]
    orders = [order for order in orders if all(order in found for found in dated)] or orders
    # A day taken for a two-digit year scatters the dates over a century.
    spans = {}
    for order in orders:
        years = [year_of(found[order]) for found in dated if order in found]
        spans[order] = max(years, default=0) - min(years, default=0)
    return [order for order in orders if spans[order] <= min(spans.values()) + 50]
