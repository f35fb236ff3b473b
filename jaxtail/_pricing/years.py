"""``jaxtail.Years``: when the claims happened, and how each year differs from the one priced."""

import datetime
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import jax.numpy as jnp
import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.text import exact, listing, runs_of_years
from jaxtail._base.timing import Timing
from jaxtail._base.types import Floats, IndexKind, Numbers, PatternKind
from jaxtail._base.validation import as_argument, as_floats
from jaxtail._numerics.order import namespace
from jaxtail._pricing.calendar import Calendar
from jaxtail._pricing.dating import Dating, date_claims
from jaxtail._pricing.observed import GIVEN, SpanEnd, TimeObserved, Unobserved, as_unobserved
from jaxtail._pricing.tables import ByYear as Table, by_year, factors, look_up, price_levels

Date: TypeAlias = int | str | datetime.date | np.datetime64
Dates: TypeAlias = Numbers | Sequence[Date]
ByYear: TypeAlias = Mapping[int, float] | Mapping[str, float]
Span: TypeAlias = Date | range | tuple[Date, Date]


class DatedClaims(Protocol):
    """The result of ``read_claims`` or of ``peaks``."""

    @property
    def dates(self) -> np.ndarray | None: ...
    @property
    def _timing(self) -> Timing: ...


class Years:
    """The years in which the claims happened, for ``fit(..., years=)``.

    Amounts, deductibles and the reporting amount are brought to the year priced, and so is the
    number of claims. Every result of the fit is then for that year.

    Parameters
    ----------
    dates : array-like or float
        A date or a year for each claim; or a number of like years, which gives Poisson counts. The
        result of `read_claims` or `peaks` brings its dates, and what it knows of the time observed.
    exposure : dict, optional
        A measure of the book's size, free of inflation, in each year and in the year priced. A
        year that is listed before the year priced, and has no claim, counts as a year with none;
        outside the claims' own years it gets a warning, unless ``start`` or ``end`` is given.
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
    unobserved : list, optional
        Times when no claim could have been recorded: years, months or days, ranges of years, and
        pairs of a first and a last date. The gaps of a regular series are added to them, unless
        the list is empty or holds "none".
    year_starts : str, optional
        Such as "07-01", for treaty, fiscal or water years. Each is named after the year that it
        starts in, and every bare year, here or in a table, is such a name.
    development, unreported : dict, optional
        Factors by year, 1 where none is given: to the final amount of a claim, and to the final
        number of claims. No claim develops past its policy limit.
    inflation_as : {"levels", "rates", "percent", "steps"}, optional
        What an index by year holds: 103, 0.03, 3 or 1.03 for a rise of 3% from the year before.
    development_as, unreported_as : str, optional
        "factors" or the "shares" so far; or "factors-by-age" or "shares-by-age", where the youngest
        age is that of the latest year observed.
    contagion : float, optional
        A count with mean m has variance m + contagion * m^2. By default it is estimated.

    Examples
    --------
    >>> Years([2021, 2021, 2024], inflation=0.03, end="2025-06-30")
    Years 2021 to 2025, worth 4.496 years like 2026
    Observed 4.496 years: 2021 (the first claim's year) to 2025-06-30 (as given)
    """

    def __init__(
        self,
        dates: Dates | DatedClaims,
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
        unobserved: Span | Iterable[Span] | None = None,
        year_starts: str | None = None,
        inflation_as: IndexKind | None = None,
        development_as: PatternKind | None = None,
        unreported_as: PatternKind | None = None,
    ) -> None:
        timing, file_rows = Timing(), None
        if hasattr(dates, "_timing"):
            timing, file_rows, dates = (
                dates._timing,
                getattr(dates, "rows", None),
                _own_dates(dates),
            )
        self._dates, self._notes = dates, list[str]()
        self._calendar = calendar = Calendar.starting(year_starts)
        self._contagion = None if contagion is None else _one(contagion, "contagion")
        self._dating: Dating | None = None  # only for concrete dates
        self._observed: TimeObserved | None = None
        self._rows: Any = None  # each claim's place among the years
        self._outside: Any = None  # which traced dates lie outside the years
        self._indexed = inflation is not None
        self.to: int | None = None
        _require_tables(
            inflation=(inflation, inflation_as),
            development=(development, development_as),
            unreported=(unreported, unreported_as),
        )
        if not isinstance(dates, list | tuple) and not _is_column(dates):
            by_date = {"exposure": exposure, "inflation": inflation, "to": to, "start": start}
            by_date |= {"end": end, "development": development, "unreported": unreported}
            by_date |= {"unobserved": unobserved, "year_starts": year_starts}  # type: ignore[dict-item]
            self._count(dates, [name for name, value in by_date.items() if value is not None])
        else:
            sizes = index = None
            if exposure is not None:
                sizes = by_year(exposure, "the exposure", calendar, "zero or more")
            if hasattr(inflation, "items"):
                index = price_levels(inflation, inflation_as, calendar, self._notes)
            spans = as_unobserved(unobserved, calendar)
            ends = _ends(start, end, calendar)
            if not isinstance(dates, list | tuple) and is_traced(dates):
                moments, observed = self._date_traced(dates, ends, spans)
            else:
                self._dating = date_claims(dates, calendar, ends, spans, timing, sizes, file_rows)
                moments, observed = self._dating.moments, self._dating.observed
                self._notes += self._dating.notes
            latest = math.ceil(observed.last.moment) - 1
            self.to = (
                self._year_priced(latest, sizes, index) if to is None else calendar.year(to, "to")
            )
            self._observed = observed = self._with_listed_years(observed, sizes or {})
            self._years, self._exposure = observed.years, observed.shares
            self._rows = namespace(moments).floor(moments).astype(int) - self._years[0]
            self._exposure = self._exposure * self._sizes(sizes, to is not None)
            self._index = self._inflation(index or inflation)
            listed = calendar.moments(timing.selection.listed)[1] if timing.selection else 0
            own = self._years, max(int(self._years[-1]), int(listed)), calendar, self._notes
            self._exposure /= factors(unreported, "unreported", unreported_as, *own)
            self._development = factors(development, "development", development_as, *own)
        self._factor = self._index * self._development
        self._reported = self._reporting(timing.above if reported_above is None else reported_above)

    def __repr__(self) -> str:
        total = f"{self._exposure.sum():.4g}"
        if self.to is None:
            return f"{total} like years"
        span = f"{self._years[0]} to {self._years[-1]}"
        return f"Years {span}, worth {total} years like {self.to}\nObserved {self._observed}"

    def _count(self, given: Any, by_date: list[str]) -> None:
        if by_date:
            raise ArgumentError(f"{by_date[0]} needs a date or a year for each claim; give those")
        if isinstance(given, bool | str) or is_traced(given):
            raise ArgumentError(
                f"years must be a fixed number of years, or a date for each claim, not {given!r}"
            )
        count = as_argument(given, "years", lambda n: (n > 0) & (n <= 1e6), "a number above zero")
        if 1900 <= count <= 2100 and count == round(count):
            self._notes.append(
                f"years is {count:.0f}, which is taken as that many years of claims; if it is the "
                "year in which they happened, give 1, or a date for each claim"
            )
        self._years = np.arange(1, math.ceil(count) + 1)
        self._exposure = np.minimum(count + 1 - self._years, 1.0)
        self._index = self._development = np.ones(self._years.size)

    def _date_traced(
        self, dates: Any, ends: tuple[float | None, float | None], unobserved: Unobserved
    ) -> tuple[Any, TimeObserved]:
        first, last = ends
        if first is None or last is None:
            raise ArgumentError("traced dates cannot show the years; give start= and end=")
        gaps, moments = np.empty((0, 2)), as_floats(dates, "the date")
        observed = TimeObserved(self._calendar, SpanEnd(first, GIVEN), SpanEnd(last, GIVEN), gaps)
        observed = observed.without(unobserved.spans).trimmed()
        first, last = observed.first.moment, observed.last.moment
        to_the_day = jnp.any(moments % 1 > 0)
        earliest = jnp.where(to_the_day, first, math.floor(first))
        self._outside = ~((moments >= earliest) & (moments < last))
        for low, high in observed.gaps:
            self._outside |= to_the_day & (moments >= low) & (moments < high)
        return moments, observed

    def _with_listed_years(self, observed: TimeObserved, sizes: Table) -> TimeObserved:
        assert self.to is not None
        wider = observed.taking_in([year for year in sizes if year < self.to]).trimmed()
        counted = [year for year in wider.years[wider.shares > 0].tolist() if sizes.get(year)]
        early = [year for year in counted if year < observed.years[0]]
        late = [year for year in counted if year > observed.years[-1]]
        for years, side, name in (
            (early, "before the first", "start"),
            (late, "after the last", "end"),
        ):
            if years:
                wide, narrow = (one.years[0 if years is early else -1] for one in (wider, observed))
                self._notes.append(
                    f"the exposure lists {runs_of_years(years)}, {side} claim, and that counts as "
                    "time with no claim, which lowers every yearly figure; confirm it with "
                    f"{name}={wide} (--{name} {wide}), or give {narrow} if the claims do not cover "
                    "it"
                )
        return wider

    def _year_priced(self, latest: int, sizes: Table | None, index: Table | None) -> int:
        if index and max(index) <= latest:
            self._notes.append(
                f"the index ends in {max(index)}, so prices are those of that year; add next "
                "year's index to price next year"
            )
            return latest
        listed = [max(*table, latest + 1) for table in (sizes, index) if table]
        priced, other = min(listed, default=latest + 1), max(listed) if index else latest + 1
        if sizes and self._indexed and other != priced:
            self._notes.append(
                f"the year priced is {priced}, as the exposure and the inflation both reach it, "
                f"though it could be {other}; give it as to= (--to-year)"
            )
        return priced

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
        remedy = "add it, as 0 for a year not observed"
        own = look_up(sizes, self._years, self._exposure > 0, "the exposure", remedy)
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
            years, needed = np.append(self._years, self.to), np.append(self._exposure > 0, True)
            levels = look_up(inflation, years, needed, "the index", remedy)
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

    def _reporting(self, given: Any) -> Floats | None:
        if given is None:
            return None
        if not hasattr(given, "items"):
            return np.full(self._years.size, _one(given, "reported_above"))
        table = by_year(given, "reported_above", self._calendar, "zero or more")
        remedy = "give it for every year, or one for all"
        return look_up(table, self._years, self._exposure > 0, "reported_above", remedy)


def as_years(years: "Years | Dates | None", claims: Any) -> Years | None:
    """The ``years=`` of a fit. Peaks bring their own, and the claims' own dates bring the rest."""
    if isinstance(years, Years):
        return years
    timing = getattr(claims, "_timing", None)
    if timing is not None and (
        timing.above is not None if years is None else years is claims.dates
    ):
        return Years(claims)
    return None if years is None else Years(years)


def _is_column(dates: Any) -> bool:
    return hasattr(dates, "null_count") or bool(np.ndim(dates))


def _own_dates(claims: Any) -> np.ndarray:
    if claims.dates is None:
        raise ArgumentError("these claims were read with no dates; give read_claims date=")
    return claims.dates


def _ends(start: Any, end: Any, calendar: Calendar) -> tuple[float | None, float | None]:
    first = None if start is None else calendar.bound(start, "start", closing=False)
    last = None if end is None else calendar.bound(end, "end", closing=True)
    if first is not None and last is not None and first >= last:
        raise ArgumentError(f"start, {start}, is after end, {end}; swap them")
    return first, last


def _require_tables(**tables: tuple[object, str | None]) -> None:
    for name, (table, kind) in tables.items():
        if kind is not None and not hasattr(table, "items"):
            raise ArgumentError(f"{name}_as says what a table holds; give {name} by year")


def _one(value: Numbers, name: str) -> float:
    rule = "a finite number, zero or more"
    number = as_argument(value, name, lambda value: (value >= 0) & (value < np.inf), rule)
    if np.ndim(number) or is_traced(number):
        raise ArgumentError(f"{name} must be one fixed number")
    return number
