"""A quote's tables, which the terminal and the workbook share, and its sentences."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

from jaxtail._base.text import aligned, exact, number, percent
from jaxtail._quote.programme import BAD_YEAR, Quote, TreatyPrice, bad_year
from jaxtail._report import wording

if TYPE_CHECKING:
    import jaxtail as jt

Kind = Literal["text", "amount", "share", "count", "period", "factor"]
Cell = str | float | None


class SheetColumn(NamedTuple):
    """A title may have two lines. An ``extra`` column is left out of the terminal."""

    title: str
    kind: Kind
    extra: bool = False


class Sheet(NamedTuple):
    title: str
    columns: Sequence[SheetColumn]
    rows: Sequence[Sequence[Cell]]

    def __str__(self) -> str:
        places = [place for place, column in enumerate(self.columns) if not column.extra]
        titles = [self.columns[place].title.rpartition("\n")[::2] for place in places]
        header = [line for line in zip(*titles, strict=True) if any(line)]
        rows = [[shown(row[i], self.columns[i].kind) for i in places] for row in self.rows]
        left = [i for i, place in enumerate(places) if self.columns[place].kind == "text"]
        return aligned([*header, *rows], left=left)


def shown(value: Cell, kind: Kind = "amount") -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if math.isnan(value):
        return "n/a"
    if kind == "share":
        return f"{number(100 * value, 3)}%"
    if kind == "period":
        return "never" if math.isinf(value) else exact(float(f"{value:.3g}"))
    return {"count": f"{value:,.0f}", "factor": f"{value:.3f}"}.get(kind) or wording.rounded(value)


def ends(interval: "jt.Interval") -> tuple[float, float, float]:
    return float(interval.estimate), float(interval.low), float(interval.high)


def remark(price: TreatyPrice) -> str:
    statuses = {str(one.status) for one in (price.recovery, price.premium) if one.status}
    return ", ".join(sorted(statuses))


def programme(quote: Quote) -> Sheet:
    level = percent(quote.request.level)
    columns = [
        SheetColumn("Layer", "text"),
        SheetColumn("Expected\nrecovery", "amount"),
        SheetColumn(f"{level}\nlow", "amount"),
        SheetColumn(f"{level}\nhigh", "amount"),
        SheetColumn("Base\npremium", "amount"),
        SheetColumn(f"Premium,\n{level} low", "amount", extra=True),
        SheetColumn(f"Premium,\n{level} high", "amount", extra=True),
        SheetColumn("Rate on\nline", "share", extra=True),
        SheetColumn("Loss on\nline", "share"),
        SheetColumn("Burning\ncost", "amount"),
        SheetColumn("Hits", "count"),
        SheetColumn("Entry,\nyears", "period"),
        SheetColumn("Exhaustion,\nyears", "period"),
        SheetColumn(f"1 in {BAD_YEAR}\nyear", "amount"),
        SheetColumn("", "text"),
    ]
    rows: list[list[Cell]] = [
        [
            *(price.layer.name, *ends(price.recovery), *ends(price.premium)),
            *(price.rate_on_line, price.loss_on_line, price.burning_cost, price.hits),
            *(price.entry, price.exhaustion, bad_year(price.year), remark(price)),
        ]
        for price in quote.prices
    ]
    if quote.total:
        recovery, premium, past = quote.totals
        blank = [None] * 4
        row: list[Cell] = ["Programme", recovery, None, None, premium, *blank, past, *blank[:3]]
        rows.append([*row, bad_year(quote.total), ""])
    return Sheet("Programme", columns, rows)


def return_levels(quote: Quote) -> Sheet:
    level = percent(quote.request.level)
    noun = quote.book.years.noun.capitalize()
    columns = [SheetColumn("Return period, years", "period"), SheetColumn(noun, "amount")]
    columns += [SheetColumn(f"{level} {end}", "amount") for end in ("low", "high")]
    rows: list[list[Cell]] = [
        [period, *ends(interval), str(interval.status) if interval.status else ""]
        for period, interval in zip(quote.request.periods, quote.levels, strict=True)
    ]
    return Sheet("Return levels", [*columns, SheetColumn("", "text")], rows)


def experience(quote: Quote) -> Sheet | None:
    if (table := quote.experience) is None:
        return None
    columns = [
        SheetColumn("Year", "text"),
        SheetColumn("Relative\nexposure", "factor"),
        SheetColumn("Index\nfactor", "factor"),
        SheetColumn(f"{quote.book.years.noun.capitalize()}s", "count"),
        SheetColumn(f"Above\n{shown(quote.counted_above)}", "count"),
        SheetColumn("At a steady\nrate", "period"),
        *(SheetColumn(f"Recovery,\n{price.layer.name}", "amount") for price in quote.prices),
    ]
    values = [*table.values(), *map(quote.by_year, quote.prices)]
    rows = zip(*(column.tolist() for column in values), strict=True)
    return Sheet("Experience", columns, [[str(year), *rest] for year, *rest in rows])


def _in_bands(quote: Quote) -> bool:
    return "at_most" in quote.book.claims.scheme and quote.fit._path.sample.has_bands


def assumptions(quote: Quote) -> dict[str, str]:
    fit, years = quote.fit, quote.book.years
    gamma, low, high = ends(quote.index)
    tail = f"gamma = {shown(gamma)} ({percent(quote.request.level)}: {wording.span(low, high)})"
    tail += f", alpha = {shown(1 / gamma)}" if gamma > 0 else ""
    claims = f"{fit.n:,}"
    if years.drops_small_claims:
        why = ", the indexed reporting amount" * (years.noun != "peak")
        claims += f" of at least {shown(float(years.least))}{why}"
    clustered = fit._path.sample.clusters is not None
    claims += ", in bands" * _in_bands(quote) + ", in clusters" * clustered
    rate = f"{shown(quote.frequency)} {years.noun}s a year above the threshold"
    if not years.dated and years.contagion is None and not clustered:
        spread = "Poisson, as there are no dates"
    else:
        spread = f"contagion {shown(float(fit.contagion or 0))}"
    span = f"{years.exposure.sum():.4g} like years"
    if years.to is not None:
        span = f"{years.year[0]} to {years.year[-1]}, worth {years.exposure.sum():.4g} years like "
        span += f"{years.to}, the year priced"
    return {
        f"{years.noun.capitalize()}s": claims,
        **({"Observed": wording.speaking_of(years.noun, years.observed)} if years.dated else {}),
        "Years": span,
        "Indexed": "; ".join(quote.request.adjustments),
        "Tail": f"the k = {fit.k:,} largest, above {shown(float(fit.threshold))} ({fit.reason})",
        "Estimator": f"{fit.estimator}: {tail}",
        "Rate": f"{rate}; {spread}",
    }


def notes(quote: Quote) -> list[str]:
    """What the programme's figures mean."""
    request, population = quote.request, quote.population
    if not quote.prices:
        return ["Add --layer 100xs50 to price a layer."]
    loading = "no loading"
    if request.aversion != 1:
        loading = f"a proportional hazard loading with aversion {exact(request.aversion)}"
    elif request.deviations:
        loading = f"a loading of {exact(request.deviations)} standard deviations"
    said = [
        "Figures are for a year. The interval is for the long-run average, and holds the error of "
        f"the rate and of the tail. The base premium has {loading}, and is net of expected "
        "reinstatement premiums.",
        "Entry and exhaustion are the mean years between claims that reach the layer, and that "
        "pass its top. Hits are the past claims that reach it, once indexed.",
    ]
    if any(price.layer.is_endless for price in quote.prices):
        said.append("A layer with no reinstatements given has unlimited free ones.")
    if len(quote.prices) > 1 and not quote.total:
        said.append("Some layers overlap, so they are alternatives and are not added up.")
    if any(price.past is None for price in quote.prices):
        said.append("A burning cost under aggregate terms needs --date.")
    if any(price.is_growing for price in quote.prices):
        which = "Unseen" if population.truncated else "Banded" if _in_bands(quote) else "Censored"
        said.append(f"{which} claims could cost more, so the burning cost is a floor.")
    if quote.fit._path.sample.clusters is not None:
        said.append(
            "The terms apply to each claim, not to each cluster. Clusters widen the intervals and "
            "the spread of a year's count, but next year's claims have independent sizes."
        )
    if population.policy_limits == "applied":
        said.append("Next year's policy limits are drawn from the file's, with no indexing.")
    else:
        said += wording.population_notes(population)
    said += [
        f"{other.main.population.terms.capitalize()}, the expected recovery of {price.layer} is "
        f"{shown(other.main.numbers[0])} ({wording.span(*other.main.numbers[1:])})."
        for price in quote.prices
        for other in price.beside.values()
    ]
    if (limits := quote.book.next_limits) is not None:
        said += [
            f"Under the file's policy limits, no claim can reach {price.layer.name}."
            for price in quote.prices
            if limits.max() <= price.layer.bottom
        ]
    return said + [wording.NO_LOWER_BOUND] * bool(population.open_claims)


def level_note(quote: Quote) -> str:
    lifted = ", with policy limits lifted" * (quote.book.population.policy_limits == "lifted")
    noun = quote.book.years.noun
    return (
        f"A return level is the amount that {noun}s exceed once in the period on average{lifted}."
    )


EXPERIENCE_NOTE = (
    "Exposure and index are against the year priced, and recoveries are as if it were that year."
)
