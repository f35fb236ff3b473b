"""``jaxtail.Years``: when the claims happened, and how each year differs from the one priced."""

import datetime
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import jax.numpy as jnp
import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.text import exact, listing
from jaxtail._base.types import Counts, Floats, Numbers
from jaxtail._base.validation import as_argument, as_floats, refuse_rows
from jaxtail._numerics.order import namespace
from jaxtail._pricing.calendar import as_bound, as_moments, as_year, by_year, look_up

Date: TypeAlias = int | str | datetime.date | np.datetime64
Dates: TypeAlias = Numbers | Sequence[Date]
ByYear: TypeAlias = Mapping[int, float]
Table: TypeAlias = dict[int, float]


class Years:
    """The years in which the claims happened, for ``fit(..., years=)``.

    Amounts, deductibles and the reporting amount are brought to the year priced, and so is the
    number of claims. Every result of the fit is then for that year.

    Parameters
    ----------
    dates : array-like or float
        A date or a year for each claim; or a number of like years, which gives Poisson counts.
    exposure : dict, optional
        A measure of the book's size, free of inflation, in each year and in the year priced. A
        year that is listed before the year priced, and has no claim, counts as a year with none.
    inflation : float or dict, optional
        A yearly rate such as 0.03, or a price index for each year and for the year priced.
    reported_above : float or dict, optional
        The amount, in each year's own money, from which the claims are listed.
    to : int, optional
        The year priced. By default it is the last that the exposure and the index both list, or
        else the one after the claims.
    start, end : year or date, optional
        The first and last day observed, for a part year or for outer years with no claim. By
        default the years are whole, from the first claim's to the last one's.
    development, unreported : dict, optional
        Factors by year, 1 where none is given: to the final amount of a claim, and to the final
        number of claims. No claim develops past its policy limit.
    contagion : float, optional
        A count with mean m has variance m + contagion * m^2. By default it is estimated.

    Examples
    --------
    >>> Years([2021, 2021, 2024], inflation=0.03, end="2025-06-30")
    Years 2021 to 2025, worth 4.496 years like 2026
    """

    def __init__(
        self,
        dates: Dates,
        *,
        exposure: ByYear | None = None,
        inflation: Numbers | ByYear | None = None,
        reported_above: float | ByYear | None = None,
        to: int | None = None,
        start: Date | None = None,
        end: Date | None = None,
        development: ByYear | None = None,
        unreported: ByYear | None = None,
        contagion: float | None = None,
    ) -> None:
        self._dates, self._notes = dates, list[str]()
        self._contagion = None if contagion is None else _one(contagion, "contagion")
        self._moments: Floats | None = None  # only where the days are known
        self._rows: Any = None  # each claim's place among the years
        self._outside: Any = None  # which traced dates lie outside the years
        self._indexed = inflation is not None
        self.to: int | None = None
        if not isinstance(dates, list | tuple) and not np.ndim(dates):  # type: ignore[arg-type]
            by_date = {"exposure": exposure, "inflation": inflation, "to": to, "start": start}
            by_date |= {"end": end, "development": development, "unreported": unreported}
            self._count(dates, [name for name, value in by_date.items() if value is not None])
        else:
            sizes = None if exposure is None else by_year(exposure, "the exposure", zero=True)
            index = _price_index(inflation) if hasattr(inflation, "items") else None
            parts = self._place(dates, start, end, to, sizes, index)
            self._exposure = parts * self._sizes(sizes, to is not None)
            self._exposure = self._exposure / self._factors(unreported, "unreported")
            self._index = self._inflation(index or inflation)
            self._development = self._factors(development, "development")
        self._factor = self._index * self._development
        self._reported = self._reporting(reported_above)

    def __repr__(self) -> str:
        total = f"{self._exposure.sum():.4g}"
        if self.to is None:
            return f"{total} like years"
        return f"Years {self._years[0]} to {self._years[-1]}, worth {total} years like {self.to}"

    def _count(self, given: Any, by_date: list[str]) -> None:
        if by_date:
            raise ArgumentError(f"{by_date[0]} needs a date or a year for each claim; give those")
        if isinstance(given, bool | str) or is_traced(given):
            raise ArgumentError(
                f"years must be a fixed number of years, or a date for each claim, not {given!r}"
            )
        count = as_argument(given, "years", lambda n: (n > 0) & (n <= 1e6), "a number above zero")
        self._years = np.arange(1, math.ceil(count) + 1)
        self._exposure = np.minimum(count + 1 - self._years, 1.0)
        self._index = self._development = np.ones(self._years.size)

    def _place(
        self,
        dates: Any,
        start: Date | None,
        end: Date | None,
        to: int | None,
        sizes: Table | None,
        index: Table | None,
    ) -> Floats:
        """Settle the years observed and the year priced; return the share seen of each year."""
        first = None if start is None else as_bound(start, "start", closing=False)
        last = None if end is None else as_bound(end, "end", closing=True)
        if first is not None and last is not None and first >= last:
            raise ArgumentError(f"start, {start}, is after end, {end}; swap them")
        if not isinstance(dates, list | tuple) and is_traced(dates):
            if first is None or last is None:
                raise ArgumentError("traced dates cannot show the years; give start= and end=")
            moments, seen = as_floats(dates, "the date"), [first, last - 1e-9]
            earliest = jnp.where(jnp.any(moments % 1 > 0), first, math.floor(first))
            self._outside = ~((moments >= earliest) & (moments < last))
        else:
            moments = self._checked(dates, first, last)
            seen = [moments.min(), moments.max()]
        latest = math.floor(seen[1]) if last is None else math.ceil(last) - 1
        self.to = self._year_priced(latest, sizes, index) if to is None else as_year(to, "to")
        seen += [year for year in sizes or () if year < self.to]
        first = math.floor(min(seen)) if first is None else first
        last = math.floor(max(seen)) + 1 if last is None else last
        self._span = first, last
        self._years = np.arange(math.floor(first), math.ceil(last))
        self._rows = namespace(moments).floor(moments).astype(int) - self._years[0]
        return np.minimum(self._years + 1.0, last) - np.maximum(self._years, first)

    def _checked(self, dates: Any, first: float | None, last: float | None) -> Floats:
        moments, to_the_day = as_moments(dates, "the date")
        if moments.ndim != 1 or not moments.size:
            raise DataError(f"give one date for each claim; their shape is {moments.shape}")
        self._moments = moments if to_the_day else None
        earliest = -np.inf if first is None else first if to_the_day else math.floor(first)
        outside = (moments < earliest) | (moments >= (np.inf if last is None else last))
        refuse_rows(
            outside,
            "a claim lies outside the years",
            f"drop those claims, of {listing(sorted(set(moments[outside].astype(int))))} "
            "(--where), or move the start and the end to take them in",
        )
        return moments

    def _year_priced(self, latest: int, sizes: Table | None, index: Table | None) -> int:
        if index and max(index) <= latest:
            self._notes.append(
                f"the index ends in {max(index)}, so prices are those of that year; add next "
                "year's index to price next year"
            )
            return latest
        listed = [max(table) for table in (sizes, index) if table]
        return max(min(listed, default=0), latest + 1)

    def _sizes(self, sizes: Table | None, to_given: bool) -> Floats | float:
        """Each year's exposure, as a share of that of the year priced."""
        if sizes is None:
            return 1.0
        assert self.to is not None
        if not is_traced(self._rows):
            struck = self._years[np.unique(self._rows)].tolist()
            if bare := [year for year in struck if not sizes.get(year)]:
                raise DataError(
                    f"there are claims but no exposure in {listing(bare)}; give the exposure, or "
                    "drop those claims"
                )
        own = look_up(sizes, self._years, "the exposure", "add it, as 0 for a year not observed")
        priced = self.to
        if priced not in sizes and not to_given:
            priced = int(self._years[-1])
            self._notes.append(
                f"there is no exposure for {self.to}, the year priced, so it is taken as that of "
                f"{priced}; add it if the book has changed"
            )
        if not sizes.get(priced):
            raise DataError(f"there is no exposure for {priced}, the year priced; add it")
        return own / sizes[priced]

    def _inflation(self, inflation: Any) -> Floats:
        assert self.to is not None
        if isinstance(inflation, dict):
            remedy = "it must list every year observed, and the year priced"
            levels = look_up(inflation, np.append(self._years, self.to), "the index", remedy)
            if self.to > self._years[0] and levels[-1] < 0.9 * levels[0]:
                self._notes.append(
                    f"the index falls from {exact(levels[0])} to {exact(levels[-1])}, so old "
                    "claims are made smaller; if these are factors to multiply by, give their "
                    "reciprocals"
                )
            return levels[-1] / levels[:-1]
        rule = "a yearly rate such as 0.03 for 3%, or an index by year"
        given = 0.0 if inflation is None else inflation
        rate = as_argument(given, "inflation", lambda rate: abs(rate) < 1, rule)
        if np.ndim(rate):
            raise ArgumentError(f"inflation must be {rule}, as in {{2024: 100, 2025: 103}}")
        return (1 + rate) ** (self.to - self._years)

    def _factors(self, given: ByYear | None, name: str) -> Floats:
        table = {} if given is None else by_year(given, name)
        if strangers := sorted(set(table) - set(self._years.tolist())):
            raise DataError(
                f"{name} lists {listing(strangers)}, outside the years observed; key its factors "
                "by the year of the claims, not by their age"
            )
        if name == "unreported" and min(table.values(), default=1) < 1:
            raise DataError(
                "unreported must be at least 1: it is the final number of claims over the number "
                "reported so far"
            )
        return np.array([table.get(year, 1.0) for year in self._years.tolist()])

    def _reporting(self, given: Any) -> Floats | None:
        if given is None:
            return None
        if not hasattr(given, "items"):
            return np.full(self._years.size, _one(given, "reported_above"))
        years: Counts = self._years
        table = by_year(given, "reported_above", zero=True)
        return look_up(table, years, "reported_above", "give it for every year, or one for all")


def _one(value: Numbers, name: str) -> float:
    rule = "a finite number, zero or more"
    number = as_argument(value, name, lambda value: (value >= 0) & (value < np.inf), rule)
    if np.ndim(number) or is_traced(number):
        raise ArgumentError(f"{name} must be one fixed number")
    return number


def _price_index(table: Any) -> Table:
    index = by_year(table, "the index")
    if len(index) > 1 and max(index.values()) < 0.3:
        raise DataError(
            "the index looks like yearly rates; give price levels, such as 100, 103, 106.1"
        )
    return index
