"""The pictures of a quote."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

import jaxtail as jt
from jaxtail._base.errors import InputError
from jaxtail._base.text import percent
from jaxtail._quote.programme import BAD_YEAR, Quote, TreatyPrice
from jaxtail._report.figures import Picture, picture
from jaxtail._report.treaty import sheets
from jaxtail.plot._canvas import BLUE, COLOURS, DASHES, INK, RED, canvas, legend, mark, plain_ticks
from jaxtail.plot._subject import quietly

_BARS = "#9fb3c4"


def pictures(quote: Quote) -> dict[str, list[Picture]]:
    """By section."""
    drawn: dict[str, list[Picture]] = {"counts": [], "past": [], "rare": []}
    if quote.experience is not None:
        caption = (
            "Bars that stray far from the line widen the intervals. A drift points to inflation or "
            "exposure that has not been allowed for."
        )
        drawn["counts"].append(picture("Large claims by year", caption, partial(_counts, quote)))
        for price in quote.prices:
            caption = f"{price.hits:,} past claim{'s reach' if price.hits != 1 else ' reaches'} it."
            drawn["past"].append(picture(price.layer.name, caption, partial(_past, quote, price)))
    caption = "The claims should follow the line; the last few always scatter."
    drawn["rare"].append(picture("Return levels", caption, partial(_levels, quote)))
    if quote.prices:
        caption = "One year's recovery, with the error of the estimates in it."
        drawn["rare"].append(picture("The year's loss", caption, partial(_loss_curves, quote)))
    return drawn


def _by_year(ax: Axes, years: np.ndarray, heights: np.ndarray, axis: str, label: str) -> None:
    canvas(ax, "", axis).bar(years, heights, color=_BARS, label=label)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    ax.grid(axis="x", visible=False)


def _finish(ax: Axes) -> None:
    ax.set_ylim(0, 1.35 * ax.get_ylim()[1])
    plain_ticks(ax.yaxis)
    legend(ax, "upper center")


def _counts(quote: Quote, ax: Axes) -> None:
    table = quote.experience
    assert table is not None
    axis = f"Claims above {sheets.shown(quote.counted_above)}"
    _by_year(ax, table["year"], table["large"], axis, "Seen, once indexed")
    ax.plot(table["year"], table["expected"], color=BLUE, marker=".", label="At a steady rate")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, steps=(1, 2, 5, 10)))
    _finish(ax)


def _past(quote: Quote, price: TreatyPrice, ax: Axes) -> None:
    assert quote.experience is not None
    _by_year(ax, quote.experience["year"], quote.by_year(price), "Recovery", "As if priced now")
    estimate, low, high = sheets.ends(price.recovery)
    ax.axhline(price.burning_cost, color=RED, linestyle="--", label="Burning cost")
    if np.isfinite(estimate):
        ax.axhline(estimate, color=BLUE, label="Model")
    if np.isfinite(high - low):
        label = f"Its {percent(quote.request.level)} interval"
        ax.axhspan(low, high, color=BLUE, alpha=0.15, linewidth=0, label=label)
    _finish(ax)


def _levels(quote: Quote, ax: Axes) -> None:
    """The line starts inside the fitted tail, so that it needs no program that the table lacks."""
    fit, request, years = quote.fit, quote.request, quote.book.years
    first = 1.05 / quote.frequency
    periods = np.geomspace(first, max(*request.periods, BAD_YEAR, 10 * first), 24)
    with quietly():
        found = [
            fit.interval(jt.ReturnLevel(period=p), request.method, request.level) for p in periods
        ]
    estimate, low, high = np.array([sheets.ends(one) for one in found]).T
    canvas(ax, "Return period, years", "Claim amount").set(xscale="log", yscale="log")
    label = f"{percent(request.level)} interval"
    ax.fill_between(periods, low, high, color=BLUE, alpha=0.15, linewidth=0, label=label)
    ax.plot(periods, estimate, color=BLUE, label="Model")
    order = np.argsort(-years.claims.amounts)[
        : min(np.sum(years.claims.amounts > quote.counted_above), 2000)
    ]
    seen = years.exposure.sum() / np.arange(1, order.size + 1)
    censored = (
        np.zeros(order.size, bool)
        if years.claims.censored is None
        else years.claims.censored[order]
    )
    for rows, marker, name in ((~censored, ".", "Claims"), (censored, "^", "Censored: at least")):
        if rows.any():
            style = {"marker": marker, "color": INK, "linestyle": "", "markersize": 4}
            ax.plot(seen[rows], years.claims.amounts[order][rows], label=name, **style)  # type: ignore[arg-type]
    plain_ticks(ax.xaxis)
    plain_ticks(ax.yaxis)
    legend(ax, "upper left")


def _loss_curves(quote: Quote, ax: Axes) -> None:
    canvas(ax, "Return period, years", "The year's recovery").set(xscale="log")
    periods = np.geomspace(1.05, 2.5 * BAD_YEAR, 300)

    def curve(year: "jt.Forecast") -> np.ndarray:
        try:
            return year.quantile(exceedance=1 / periods)
        except InputError:
            return np.full(periods.size, np.nan)

    for place, price in enumerate(quote.prices):
        colour, dashes = COLOURS[place % len(COLOURS)], DASHES[place % len(DASHES)]
        ax.plot(periods, curve(price.year), color=colour, linestyle=dashes, label=price.layer.name)
    if quote.total:
        ax.plot(periods, curve(quote.total), color=INK, linewidth=2, label="Programme")
    mark(ax, BAD_YEAR, f"1 in {BAD_YEAR}")
    ax.set_ylim(0, 1.2 * ax.get_ylim()[1])
    plain_ticks(ax.xaxis)
    plain_ticks(ax.yaxis)
    legend(ax, "upper left")
