"""A priced programme: each treaty's price, with its past and its next year."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

import jaxtail as jt
from jaxtail._base.errors import ArgumentError, DataError, collect_warnings
from jaxtail._base.text import number
from jaxtail._quote.book import Basis, Book
from jaxtail._quote.population import Population
from jaxtail._quote.prices import Price, on_line, prices
from jaxtail._quote.request import Answer, Request
from jaxtail._targets.yearly import IndexAmongYears

BAD_YEAR = 200


@dataclass(frozen=True)
class TreatyPrice(Price):
    """Without dates, aggregate terms have no burning cost. Periods are in years."""

    treaty: "jt.Treaty"
    past: "jt.BurningCost | None"
    hits: int
    entry: float
    exhaustion: float
    year: "jt.Forecast"

    @property
    def recovery(self) -> "jt.Interval":
        return self._expected.interval

    @property
    def premium(self) -> "jt.Interval":
        return self.fitted.main.interval

    @property
    def _expected(self) -> Answer:
        assert self.fitted.yearly_expected is not None
        return self.fitted.yearly_expected

    @property
    def loss_on_line(self) -> float:
        return on_line(self._expected, self.layer)

    @property
    def rate_on_line(self) -> float:
        return on_line(self.fitted.main, self.layer)

    @property
    def burning_cost(self) -> float:
        return math.nan if self.past is None else self.past.mean

    @property
    def is_growing(self) -> bool:
        """Whether censored or unseen claims could still add to the burning cost."""
        return self.past is not None and self.past._is_floor


@dataclass(frozen=True)
class Quote:
    """``total`` is the whole programme's year: None for one layer, or for layers that overlap."""

    book: Book
    request: Request
    population: Population
    index: "jt.Interval"
    frequency: float  # above the threshold
    prices: Sequence[TreatyPrice]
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

    @property
    def totals(self) -> tuple[float, float, float]:
        """The layers' expected recoveries, base premiums and burning costs, added up."""
        return (
            sum(float(price.recovery.estimate) for price in self.prices),
            sum(float(price.premium.estimate) for price in self.prices),
            sum(price.burning_cost for price in self.prices),
        )

    def renamed(self, messages: Sequence[str]) -> list[str]:
        """The library's warnings, with the layers named as they were typed."""
        for price in self.prices:
            for target in (price.treaty, price.treaty.expected_recovery):
                messages = [one.replace(repr(target), str(price.layer)) for one in messages]
        return list(dict.fromkeys(messages))

    def by_year(self, price: TreatyPrice) -> np.ndarray:
        """A layer's past recoveries beside the experience; NaN for a year that cannot tell."""
        assert self.experience is not None and price.past is not None
        known = dict(zip(price.past["year"], price.past["recovery"], strict=True))
        return np.array([known.get(year, np.nan) for year in self.experience["year"]])


def bad_year(forecast: "jt.Forecast") -> float:
    try:
        return float(forecast.quantile(exceedance=1 / BAD_YEAR))
    except ArgumentError:  # An unlimited layer under a tail too heavy to resolve.
        return math.nan


def quote(book: Book, request: Request) -> Quote:
    fit, layers, basis = book.fit, request.layers, book.basis(request.keep_limits)
    if fit.status.failed:
        raise DataError(f"no price, as there is no fit at k = {fit.k:,}: {fit.status.explanation}")
    treaties = [one.treaty(request.aversion, request.deviations, basis.limits) for one in layers]
    for layer in layers:
        if layer.bottom < book.years.least:
            raise ArgumentError(
                f"layer {str(layer)!r} starts below the reporting amount, which is "
                f"{number(book.years.least)} at the prices of the year priced, and smaller claims "
                "are not listed; start it there or above, or leave out the oldest years"
            )
    apart = not any(one.overlaps(other) for one, other in combinations(layers, 2))
    total = fit.forecast(treaties) if apart and len(layers) > 1 else None
    years = total.layers if total else [fit.forecast(treaty) for treaty in treaties]
    parts = zip(prices(book, request), treaties, years, strict=True)
    priced = [_with_years(basis, *own) for own in parts]
    how = request.method, request.level
    levels = [fit.interval(jt.ReturnLevel(period=period), *how) for period in request.periods]
    index = fit.interval(IndexAmongYears(), *how)
    experience = fit.experience() if book.years.dated else None
    with collect_warnings():
        frequency = float(fit.estimate(jt.Frequency(above=fit.threshold)))
    population = replace(basis.population, per="year")
    return Quote(book, request, population, index, frequency, priced, total, levels, experience)


def _with_years(
    basis: Basis, price: Price, treaty: "jt.Treaty", year: "jt.Forecast"
) -> TreatyPrice:
    layer, limits = price.layer, basis.limits
    has_past = basis.book.years.dated or not treaty._is_aggregate
    past = basis.burning_cost(layer.treaty()) if has_past else None
    hits = basis.burning_cost(jt.Treaty(retention=layer.bottom, limit=layer.limit))["hits"].sum()

    def period(amount: float, share: float) -> float:
        with collect_warnings():
            reached = amount < np.inf and basis.book.fit.estimate(jt.Frequency(above=amount))
        return 1 / float(share * reached) if share * reached else math.inf

    shares = (1.0, 1.0)
    if limits is not None:
        shares = float(np.mean(limits > layer.bottom)), float(np.mean(limits >= layer.top))
    periods = period(layer.bottom, shares[0]), period(layer.top, shares[1])
    return TreatyPrice(layer, price.fitted, price.beside, treaty, past, int(hits), *periods, year)
