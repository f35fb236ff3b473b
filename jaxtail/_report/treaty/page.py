"""A quote as one HTML page, for an underwriter."""

from collections.abc import Sequence

from jaxtail._base.text import percent
from jaxtail._quote.programme import BAD_YEAR, Quote, bad_year
from jaxtail._report import wording
from jaxtail._report.cover import Cover, fill
from jaxtail._report.treaty import figures, sheets


def render(quote: Quote, warnings: Sequence[str], cover: Cover) -> str:
    return fill(
        "treaty/page.html",
        cover,
        quote=quote,
        fit=quote.fit,
        headline=headline(quote, cover.unit),
        warnings=warnings,
        level=percent(quote.request.level),
        method=wording.METHODS[quote.index.method],
        period=BAD_YEAR,
        pictures=figures.pictures(quote),
        sheets=sheets,
        wording=wording,
        bad_year=bad_year,
    )


def headline(quote: Quote, unit: str) -> dict[str, str] | None:
    """The programme's recovery, or else the first layer's."""
    if not quote.prices:
        return None
    price, when = quote.prices[0], f" in {quote.year_priced}" if quote.year_priced else ""
    estimate, low, high = sheets.ends(price.recovery)
    subject, year = f"the layer {price.layer.name}", price.year
    level = percent(quote.request.level)
    detail = f"Its {level} interval is {wording.span(low, high)}. "
    if quote.total:
        estimate, year, detail = quote.totals[0], quote.total, ""
        subject = f"the programme of {len(quote.prices)} layers"
    half, bad = year.quantile(exceedance=0.5), bad_year(year)
    usual = "Most years cost nothing"
    if half > 0:
        usual = f"Half of all years cost at most {sheets.shown(float(half))}"
    return {
        "lead": f"The expected recovery of {subject}{when} is",
        "value": sheets.shown(estimate),
        "after": " ".join(filter(None, (unit, str(quote.population)))),
        "interval": f"{detail}{usual}, and one in {BAD_YEAR} costs {sheets.shown(bad)} or more.",
    }
