"""The report: one HTML page that needs no other file, no script and no network."""

import dataclasses
import math
from collections.abc import Sequence
from warnings import simplefilter

from jaxtail._base.errors import ResultWarning, collect_warnings
from jaxtail._base.text import percent, readable
from jaxtail._quote import prices as pricing
from jaxtail._quote.book import Book
from jaxtail._quote.population import row_weights
from jaxtail._quote.request import Request
from jaxtail._report import figures, tables, wording
from jaxtail._report.cover import Cover, fill

_RETURN_PERIODS = (10, 50, 200)


def usual_exceedances(book: Book, frequency: float | None) -> tuple[float, ...]:
    """Round numbers of years if they are known; otherwise three or four levels in the fitted
    tail, the rarest at or just beyond the claims."""
    rarest = max(3, math.ceil(math.log10(book.fit.n)))
    levels = {1 / 200, *(10.0**-power for power in range(rarest - 2, rarest + 1))}
    if frequency and book.population.per != "loss":
        levels = {1 / (frequency * years) for years in _RETURN_PERIODS}
    inside = [level for level in levels if level <= book.fit.tail_probability]
    return tuple(sorted(inside or [10.0**-rarest], reverse=True))


def render(
    book: Book, request: Request, warnings: Sequence[str], cover: Cover
) -> tuple[str, str, list[str]]:
    """The page, its answer in words, and all the warnings that it shows."""
    claims, fit, chosen = book.claims, book.fit, request.exceedances
    exceedances = chosen or usual_exceedances(book, request.frequency)
    request = dataclasses.replace(request, exceedances=exceedances)
    with collect_warnings() as cautions:
        # Statuses are put in the tables' own words below.
        simplefilter("ignore", ResultWarning)
        answers, prices = request.tail_answers(fit, book.population), pricing.prices(book, request)
    priced = [answer for price in prices for costs in price for answer in costs.distinct()]
    warnings = list(dict.fromkeys([*warnings, *cautions, *wording.statuses(answers + priced)]))
    index, quantiles, shortfalls = (
        [answer for answer in answers if answer.question.kind == kind]
        for kind in ("index", "quantile", "shortfall")
    )
    largest, years = float(claims.amounts[row_weights(claims) > 0].max()), math.nan
    if prices:
        leading = [price.fitted.main for price in prices[:: len(index)]]
        plotted = prices[0].fitted.premium
    else:
        nearest = min(quantiles, key=lambda answer: abs(math.log(answer.exceedance * fit.n)))
        plotted = quantiles[0] if chosen else nearest
        leading = [plotted]
        if request.frequency:
            years = book.years_between(plotted, request.frequency)
    assert plotted is not None
    headline = wording.headline(leading[0], request, cover.unit, largest, years)
    beside = [wording.beside(costs.main) for price in prices[:1] for costs in list(price)[1:]]
    beside += [wording.NO_LOWER_BOUND] * bool(prices and book.population.open_claims)
    ends = [
        wording.end(book, one, request.level) for one in answers if one.question.kind == "endpoint"
    ]
    methods = dict.fromkeys(answer.interval.method for answer in answers + priced)
    page = fill(
        "page.html",
        cover,
        claims=claims,
        fit=fit,
        request=request,
        population=book.population,
        level=percent(request.level),
        headline=headline,
        beside=beside,
        tail=" ".join([wording.tail(book, index[0], request.level), *ends[:1]]),
        basis=wording.basis(book),
        warnings=warnings,
        several_methods=len(index) > 1,
        layers=tables.layers(book, prices, request),
        notes=[
            note for note in wording.price_notes(request, book.population) if note not in beside
        ],
        rarities=[
            tables.rarity(book, *pair, request, largest)
            for pair in zip(quantiles, shortfalls, strict=True)
        ],
        rarity_note=wording.rarity_note(book.population),
        largest=readable(largest),
        fit_pictures=figures.fit_pictures(fit, request, "censored" in claims.scheme),
        sensitivities=[tables.sensitivity(book, answer) for answer in leading],
        k_pictures=figures.k_pictures(fit, plotted, request),
        methods=[wording.METHODS[method] for method in methods],
        threshold=readable(fit.threshold),
    )
    answer = " ".join(filter(None, (headline["lead"], headline["value"], headline["after"])))
    return page, " ".join([f"{answer}.", headline["interval"], *beside]), warnings
