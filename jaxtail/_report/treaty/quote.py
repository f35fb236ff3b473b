"""Every figure of a priced programme."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

import jaxtail as jt
from jaxtail._base.errors import ArgumentError, DataError, collect_warnings
from jaxtail._base.text import number
from jaxtail._base.types import Method
from jaxtail._pricing.burning import burning_cost
from jaxtail._report.population import Population
from jaxtail._report.prices import Book
from jaxtail._report.treaty.slip import Slip
from jaxtail._targets.yearly import IndexAmongYears

BAD_YEAR = 200


@dataclass(frozen=True)
class Brief:
    """What the user asks for. ``adjustments`` say in words how the years were indexed."""

    slips: Sequence[Slip]
    periods: Sequence[float]
    aversion: float
    deviations: float
    keep_limits: bool
    method: Method | None
    level: float
    adjustments: Sequence[str]


class Beside(NamedTuple):
    """A layer's expected recovery on another basis; ``key`` names that in the JSON."""

    key: str
    population: Population
    recovery: "jt.Interval"


@dataclass(frozen=True)
class Line:
    """One layer. Without dates, aggregate terms have no burning cost. Periods are in years."""

    slip: Slip
    treaty: "jt.Treaty"
    recovery: "jt.Interval"
    premium: "jt.Interval"
    past: "jt.BurningCost | None"
    hits: int
    entry: float
    exhaustion: float
    year: "jt.Forecast"
    beside: Sequence[Beside]

    @property
    def loss_on_line(self) -> float:
        return self._share(self.recovery)

    @property
    def rate_on_line(self) -> float:
        return self._share(self.premium)

    def _share(self, interval: "jt.Interval") -> float:
        return float(interval.estimate) / self.slip.limit if self.slip.limit < np.inf else math.nan

    @property
    def burning_cost(self) -> float:
        return math.nan if self.past is None else self.past.mean

    @property
    def is_growing(self) -> bool:
        """Whether censored claims could still add to the burning cost."""
        lifted = self.treaty.policy_limits is None
        return lifted and self.past is not None and bool(self.past["open"].any())


@dataclass(frozen=True)
class Quote:
    """``total`` is the whole programme's year: None for one layer, or for layers that overlap."""

    book: Book
    brief: Brief
    population: Population
    index: "jt.Interval"
    frequency: float  # above the threshold
    lines: Sequence[Line]
    total: "jt.Forecast | None"
    levels: Sequence["jt.Interval"]
    experience: "jt.Table | None"

    @property
    def fit(self) -> "jt.Fit":
        return self.book.fit

    @property
    def year_priced(self) -> int | None:
        return self.book.years.to

    @property
    def counted_above(self) -> float:
        """The amount above which the experience counts large claims."""
        return max(float(self.fit.threshold), float(self.book.years.complete_above))

    def renamed(self, messages: Sequence[str]) -> list[str]:
        """The library's warnings, with the layers named as they were typed."""
        for line in self.lines:
            for target in (line.treaty, line.treaty.expected_recovery):
                messages = [one.replace(repr(target), line.slip.name) for one in messages]
        return list(dict.fromkeys(messages))

    def by_year(self, line: Line) -> np.ndarray:
        """A layer's past recoveries beside the experience; NaN for a year that cannot tell."""
        assert self.experience is not None and line.past is not None
        known = dict(zip(line.past["year"], line.past["recovery"], strict=True))
        return np.array([known.get(year, np.nan) for year in self.experience["year"]])


def bad_year(forecast: "jt.Forecast") -> float:
    try:
        return float(forecast.quantile(exceedance=1 / BAD_YEAR))
    except ArgumentError:  # An unlimited layer under a tail too heavy to resolve.
        return math.nan


def quote(book: Book, brief: Brief) -> Quote:
    fit, slips = book.fit, brief.slips
    if fit.status.failed:
        raise DataError(f"no price, as there is no fit at k = {fit.k:,}: {fit.status.explanation}")
    population = replace(book.population, per="year")
    limits = book.next_limits if brief.keep_limits else None
    if brief.keep_limits:
        population = replace(population, policy_limits="applied")
    treaties = [_treaty(slip, brief, limits) for slip in slips]
    for slip in slips:
        if slip.retention < book.years.least:
            raise ArgumentError(
                f"layer {slip.name!r} starts below the reporting amount, which is "
                f"{number(book.years.least)} at the prices of the year priced, and smaller claims "
                "are not listed; start it there or above, or leave out the oldest years"
            )
    apart = not any(one.overlaps(other) for one, other in combinations(slips, 2))
    total = fit.forecast(treaties) if apart and len(slips) > 1 else None
    years = total.layers if total else [fit.forecast(treaty) for treaty in treaties]
    final = book.taken_as_final() if slips else None
    lines = [
        _line(book, brief, *own, list(_beside(book, final, brief, own[0], population)))
        for own in zip(slips, treaties, years, strict=True)
    ]
    levels = [
        fit.interval(jt.ReturnLevel(period=period), brief.method, brief.level)
        for period in brief.periods
    ]
    index = fit.interval(IndexAmongYears(), brief.method, brief.level)
    experience = fit.experience() if book.years.dated else None
    with collect_warnings():
        frequency = float(fit.estimate(jt.Frequency(above=fit.threshold)))
    return Quote(book, brief, population, index, frequency, lines, total, levels, experience)


def _treaty(slip: Slip, brief: Brief, limits: np.ndarray | None) -> "jt.Treaty":
    terms = {name: value for name, value in asdict(slip).items() if name != "name"}
    loading = {"aversion": brief.aversion, "deviations": brief.deviations}
    try:
        return jt.Treaty(**terms, **loading, policy_limits=limits)  # type: ignore[arg-type]
    except ArgumentError as error:
        raise ArgumentError(f"layer {slip.name!r}: {error}") from None


def _line(
    book: Book,
    brief: Brief,
    slip: Slip,
    treaty: "jt.Treaty",
    year: "jt.Forecast",
    beside: Sequence[Beside],
) -> Line:
    fit, limits = book.fit, book.next_limits if brief.keep_limits else None
    recovery = premium = fit.interval(treaty.expected_recovery, brief.method, brief.level)
    if treaty._is_loaded or any(slip.reinstatements or ()):
        with collect_warnings():  # It shows its own status, and the rest would be said twice.
            premium = fit.interval(treaty, brief.method, brief.level)
    # The past claims have been through their own policy limits, but were then indexed.
    history = book.years.within_limits() if brief.keep_limits else book.years
    plain = burning_cost(history, jt.Treaty(retention=slip.retention, limit=slip.limit))
    has_past = history.dated or not treaty._is_aggregate
    past = burning_cost(history, _treaty(slip, brief, None)) if has_past else None

    def period(amount: float, share: float) -> float:
        with collect_warnings():
            rate = share * fit.estimate(jt.Frequency(above=amount)) if amount < np.inf else 0
        return 1 / float(rate) if rate else math.inf

    shares = (1.0, 1.0)
    if limits is not None:
        shares = float(np.mean(limits > slip.retention)), float(np.mean(limits >= slip.top))
    periods = period(slip.retention, shares[0]), period(slip.top, shares[1])
    hits = int(plain["hits"].sum())
    return Line(slip, treaty, recovery, premium, past, hits, *periods, year, beside)


def _beside(
    book: Book, final: Book | None, brief: Brief, slip: Slip, population: Population
) -> Iterator[Beside]:
    def recovery(fit: "jt.Fit", limits: np.ndarray | None) -> "jt.Interval":
        with collect_warnings():
            target = _treaty(slip, brief, limits).expected_recovery
            return fit.interval(target, brief.method, brief.level)

    limits = book.next_limits
    if limits is not None and not brief.keep_limits and limits.max() > slip.retention:
        within = replace(population, policy_limits="applied")
        yield Beside("within_limits", within, recovery(book.fit, limits))
    if final is not None:
        settled = replace(population, open_claims="final")
        kept = limits if brief.keep_limits else None
        yield Beside("open_as_final", settled, recovery(final.fit, kept))
