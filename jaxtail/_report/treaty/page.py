"""A quote as one HTML page, for an underwriter."""

from collections.abc import Sequence

from jaxtail._report import wording
from jaxtail._report.answers import percent
from jaxtail._report.cover import Cover, fill
from jaxtail._report.treaty import figures, sheets
from jaxtail._report.treaty.quote import BAD_YEAR, Quote, bad_year


def render(quote: Quote, warnings: Sequence[str], cover: Cover) -> str:
    return fill(
        "treaty/page.html",
        cover,
        quote=quote,
        fit=quote.fit,
        headline=headline(quote, cover.unit),
        warnings=warnings,
        level=percent(quote.brief.level),
        method=wording.METHODS[quote.index.method],
        period=BAD_YEAR,
        pictures=figures.pictures(quote),
        sheets=sheets,
        wording=wording,
        bad_year=bad_year,
    )


def headline(quote: Quote, unit: str) -> dict[str, str] | None:
    """The programme's recovery, or else the first layer's."""
    if not quote.lines:
        return None
    line, when = quote.lines[0], f" in {quote.year_priced}" if quote.year_priced else ""
    estimate, low, high = sheets.ends(line.recovery)
    subject, year = f"the layer {line.slip.name}", line.year
    level = percent(quote.brief.level)
    detail = f"Its {level} interval is {wording.span(low, high)}. "
    if quote.total:
        estimate, year, detail = sheets.totals(quote)[0], quote.total, ""
        subject = f"the programme of {len(quote.lines)} layers"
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
