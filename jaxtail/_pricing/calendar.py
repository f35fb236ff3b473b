"""Dates as calendar years, and tables with a value for each year."""

import datetime
import re
from typing import Any

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.text import exact, listing
from jaxtail._base.types import Counts, Floats
from jaxtail._base.validation import as_floats, refuse_rows

_LAST_YEAR = 9999
_ISO = re.compile(r"\d{4}(-\d\d(-\d\d([T ].*)?)?)?")


def as_moments(dates: Any, name: str) -> tuple[Floats, bool]:
    """Each date as its year plus the share of that year gone by, and whether the days are known."""
    if getattr(getattr(dates, "dtype", None), "time_zone", None):
        dates = dates.dt.replace_time_zone(None)  # polars would convert to UTC
    array = np.asarray(dates)
    if array.dtype.kind in "OUS":
        array = _from_objects(array, name)
    if array.dtype.kind == "M":
        refuse_rows(np.isnat(array).ravel(), f"{name} is missing", "drop those claims or date them")
        years = array.astype("M8[Y]")
        first, following = years.astype("M8[D]"), _next(years).astype("M8[D]")
        gone = (array.astype("M8[D]") - first) / (following - first)
        return years.astype(int) + 1970 + gone, array.dtype != years.dtype
    moments = as_floats(dates if np.ma.isMaskedArray(dates) else array, name)
    refuse_rows(np.isnan(moments).ravel(), f"{name} is missing", "drop those claims or date them")
    refuse_rows(
        ((moments < 0) | (moments >= _LAST_YEAR + 1)).ravel(),
        f"{name} is not a year",
        "give years such as 2024, or dates; jt.read_claims(date=) reads serial numbers",
    )
    return moments, bool(np.any(moments % 1))


def _next(dates: np.ndarray) -> np.ndarray:
    """The following year, month or day, whichever is their unit."""
    return dates + np.ones((), f"m8[{np.datetime_data(dates.dtype)[0]}]")


def _from_objects(array: np.ndarray, name: str) -> np.ndarray:
    def one(item: object) -> object:
        if item is None or type(item).__name__ in ("NAType", "NaTType") or item != item:
            return "NaT"
        if isinstance(item, datetime.date | np.datetime64) or type(item).__name__ == "Period":
            return str(getattr(item, "start_time", item))[:10]
        if isinstance(item, int | float | np.number):
            return f"{int(item):04d}" if 0 <= item <= _LAST_YEAR else "?"
        text = (item.decode() if isinstance(item, bytes) else str(item)).strip()
        if not _ISO.fullmatch(text):
            raise ValueError(f"{text!r} is not written as 2024-03-31")
        return text[:10]

    try:
        return np.array([one(item) for item in array.ravel()], "M8").reshape(array.shape)
    except ValueError as cause:
        raise DataError(
            f"{name} must be a date or a year, but {cause}; jt.read_claims(date=) reads other forms"
        ) from None


def as_year(value: Any, name: str) -> int:
    moment = as_moments(value, name)[0]
    if moment.ndim:
        raise ArgumentError(f"{name} must be one year, such as 2027")
    return int(moment)


def as_bound(value: Any, name: str, closing: bool) -> float:
    """The first moment of a year, month or day; or, if ``closing``, its last."""
    array = np.asarray(value)
    if array.ndim:
        raise ArgumentError(f"{name} must be one year or date, such as 2025 or '2025-06-30'")
    if array.dtype.kind in "OUS":
        array = _from_objects(array, name)
    if array.dtype.kind != "M":
        moment, exact_moment = as_moments(array, name)
        return float(moment) + (closing and not exact_moment)
    if np.datetime_data(array.dtype)[0] not in ("Y", "M"):
        array = array.astype("M8[D]")
    return float(as_moments(_next(array) if closing else array, name)[0])


def by_year(table: Any, name: str, zero: bool = False) -> dict[int, float]:
    """A dict or a pandas series of positive numbers, keyed by year."""
    if not hasattr(table, "items") or not len(table):
        raise ArgumentError(f"{name} must give a value for each year, as in {{2024: 1.0, ...}}")
    keys, values = zip(*table.items(), strict=True)
    years = [as_year(key, f"a year of {name}") for key in keys]
    if repeated := sorted({year for year in years if years.count(year) > 1}):
        raise DataError(f"{name} lists {listing(repeated)} more than once; give one value a year")
    numbers = as_floats(values, name, ArgumentError)
    for year, value in zip(years, numbers, strict=True):
        if np.ndim(value):
            raise ArgumentError(f"{name} must hold one number for each year; pass one column")
        if not 0 <= value < np.inf or (value == 0 and not zero):
            rule = "zero or more" if zero else "above zero"
            raise DataError(f"{name} is {exact(value)} in {year}; it must be a number {rule}")
    return dict(zip(years, numbers.tolist(), strict=True))


def look_up(table: dict[int, float], years: Counts, name: str, remedy: str) -> Floats:
    if missing := [year for year in years.tolist() if year not in table]:
        raise DataError(f"{name} has no value for {listing(missing)}; {remedy}")
    return np.array([table[year] for year in years.tolist()])
