"""Dates as moments: the year in which they fall, plus the share of that year gone by."""

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.frames import as_array, is_missing
from jaxtail._base.timing import year_of_label
from jaxtail._base.types import Floats
from jaxtail._base.validation import as_floats, refuse_rows

_LAST_YEAR = 9999
_ISO = re.compile(r"\d{4}(-\d\d(-\d\d([T ].*)?)?)?")


def as_dates(given: Any, name: str) -> np.ndarray:
    """Days, months or years in NumPy's types; or years as numbers, which may have fractions."""
    array = as_array(given)
    if array.dtype.kind in "OUS":
        array = _from_objects(array, name)
    if array.dtype.kind != "M":
        array = as_floats(array, name)
    refuse_rows(np.isnan(array).ravel(), f"{name} is missing", "drop those claims or date them")
    if array.dtype.kind == "M":
        return array if _unit(array) in ("Y", "M") else array.astype("M8[D]")
    refuse_rows(
        ((array < 0) | (array >= _LAST_YEAR + 1)).ravel(),
        f"{name} is not a year",
        "give years such as 2024, or dates; jt.read_claims(date=) reads serial numbers",
    )
    return array


def _unit(dates: np.ndarray) -> str:
    return np.datetime_data(dates.dtype)[0]


def has_days(dates: np.ndarray) -> bool:
    """Whether they say more than the year."""
    return _unit(dates) != "Y" if dates.dtype.kind == "M" else bool(np.any(dates % 1))


def _from_objects(array: np.ndarray, name: str) -> np.ndarray:
    items = array.ravel().tolist() if array.dtype.kind != "O" else list(array.ravel())
    if all(isinstance(item, int | float | np.number | Decimal) or item is None for item in items):
        return array
    texts = [_as_text(item) for item in items]
    kinds = {text: year_of_label(text) for text in set(texts)}
    are_labels = len(kinds) > 1 and all(kinds.values())
    for text, label in kinds.items():
        if not label and _parsed(text) is None:
            fault = "is no day of the calendar" if _ISO.fullmatch(text) else None
            raise DataError(
                f"{name} must be a date or a year, but {text!r} "
                + (fault or "is not written as 2024-03-31; jt.read_claims(date=) reads other forms")
            )
    dates = {
        text: np.datetime64(str(label)) if are_labels or _parsed(text) is None else _parsed(text)
        for text, label in kinds.items()
    }
    return np.array([dates[text] for text in texts], "M8").reshape(array.shape)


def _as_text(item: Any) -> str:
    if is_missing(item):
        return "NaT"
    if type(item).__name__ == "Period":
        is_calendar_year = str(item).isdecimal() and item.freqstr.endswith("DEC")
        return str(item.start_time)[: 4 if is_calendar_year else 10]
    if isinstance(item, datetime.date | np.datetime64):
        return str(item)[:10]
    if isinstance(item, int | float | np.number | Decimal):
        return f"{int(item):04d}"
    text = (item.decode() if isinstance(item, bytes) else str(item)).strip()
    return text[:10] if _ISO.fullmatch(text) else text


def _parsed(text: str) -> np.datetime64 | None:
    try:
        return np.datetime64(text) if text == "NaT" or _ISO.fullmatch(text) else None
    except ValueError:
        return None


@dataclass(frozen=True)
class Calendar:
    """Years that start on one day, each named after the year that it starts in.

    A bare year is such a name already, and so is never shifted.
    """

    month: int = 1
    day: int = 1

    @classmethod
    def starting(cls, text: str | None) -> Self:
        found = re.fullmatch(r"(\d\d)-(\d\d)", "01-01" if text is None else str(text))
        if not found or _parsed(f"2001-{found[0]}") is None:
            raise ArgumentError(
                f"year_starts must be a month and a day that every year has, such as '07-01' for "
                f"1 July, but it is {text!r}"
            )
        return cls(int(found[1]), int(found[2]))

    def _first_day(self, years: Any) -> np.ndarray:
        months = 12 * (np.asarray(years) - 1970) + self.month - 1
        return np.asarray(months).astype("M8[M]").astype("M8[D]") + np.timedelta64(
            self.day - 1, "D"
        )

    def moments(self, dates: np.ndarray) -> Floats:
        if dates.dtype.kind != "M":
            return dates
        years = dates.astype("M8[Y]").astype(int) + 1970
        if _unit(dates) == "Y":
            return 1.0 * years
        days = dates.astype("M8[D]")
        years = years - (days < self._first_day(years))
        first = self._first_day(years)
        return years + (days - first) / (self._first_day(years + 1) - first)

    def bound(self, value: Any, name: str, closing: bool) -> float:
        """The first moment of a year, month or day; or, if ``closing``, its last."""
        date = as_dates(value, name)
        if date.ndim:
            raise ArgumentError(f"{name} must be one year or date, such as 2025 or '2025-06-30'")
        if date.dtype.kind != "M":
            return float(date) + (closing and not has_days(date))
        return float(self.moments(date + np.timedelta64(int(closing), _unit(date))))  # type: ignore[call-overload]

    def year(self, value: Any, name: str) -> int:
        date = as_dates(value, name)
        if date.ndim:
            raise ArgumentError(f"{name} must be one year, such as 2027")
        return int(self.moments(date))

    def years_named(self, keys: Sequence[Any], name: str) -> list[int]:
        """The keys of a table. Labels are judged together, since 2011/12 alone could be a month."""
        if all(isinstance(key, str) and year_of_label(key) for key in keys):
            keys = [year_of_label(key) for key in keys]
        return [self.year(key, name) for key in keys]

    def text(self, moment: float, closing: bool = False) -> str:
        """The year or the day that starts at a moment; or, if ``closing``, that ends there."""
        year = math.floor(moment)
        if moment == year and self == Calendar():
            return str(year - closing)
        first, following = self._first_day([year, year + 1])
        gone = round((moment - year) * int((following - first).astype(int))) - closing
        return str(first + np.timedelta64(gone, "D"))
