"""``jaxtail fit``."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from jaxtail._base.errors import collect_warnings
from jaxtail._base.text import aligned, percent, readable
from jaxtail._cli import job, source
from jaxtail._cli.options import FITTING, JSON, Command
from jaxtail._quote.population import count
from jaxtail._quote.request import Answer, Request
from jaxtail._report import wording

if TYPE_CHECKING:
    from jaxtail._quote.book import Book
    from jaxtail._quote.prices import Costs, Price


@click.command(cls=Command, params=[*source.CLAIMS, *FITTING, *source.READING, JSON])
def fit(**options: Any) -> None:
    """Estimate the tail index, quantiles and layer premiums.

    FILE is CSV, TSV, Excel or Parquet, with one row for each claim; - is standard input.
    """
    request = job.build_request(options)
    claims = source.load_claims(options)
    with collect_warnings() as cautions:
        book = job.fit_book(claims, options)
        from jaxtail._quote.prices import prices as price_layers

        answers = request.tail_answers(book.fit, book.population)
        prices = price_layers(book, request)
    warnings = [*claims.warnings, *cautions]
    if options["as_json"]:
        results = [_result(book, answer, request) for answer in answers]
        document = _document(book, results + [_price(one) for one in prices], warnings)
        text = job.as_json(
            document | ({"endpoint_pvalue": book.end_pvalue} if request.endpoint else {})
        )
    else:
        parts = [_summary(book), _table(book, answers, prices, request), _notes(book, request)]
        text = "\n\n".join(parts)
    job.tell(f"{book.fit.n:,} claims", claims.origin, warnings)
    job.mention_dates(claims)
    job.say(text)


def _document(book: "Book", results: list[job.Json], warnings: Sequence[str]) -> job.Json:
    names = ("n", "k", "threshold", "gamma", "tail_probability", "scheme", "estimator", "reason")
    return {
        **{name: getattr(book.fit, name) for name in names},
        "warnings": warnings,
        "results": results,
    }


def _figure(answer: Answer) -> job.Json:
    return {
        **job.interval_fields(answer.interval),
        **dict(zip(("estimate", "low", "high"), answer.numbers, strict=True)),
        **answer.question.arguments,
        **answer.population.fields(),
    }


def _result(book: "Book", answer: Answer, request: Request) -> job.Json:
    row = {"target": answer.question.kind, **_figure(answer)}
    if answer.question.kind == "quantile" and request.frequency:
        row["return_period"] = book.years_between(answer, request.frequency)
    return row


def _costs(costs: "Costs") -> job.Json:
    parts = {name: getattr(costs, name) for name in ("expected", "yearly", "yearly_expected")}
    nested = {name: _figure(answer) for name, answer in parts.items() if answer}
    return {**_figure(costs.distinct()[0]), **nested}


def _price(price: "Price") -> job.Json:
    nested = {name: _costs(costs) for name, costs in price.beside.items()}
    return {"target": "premium", **_costs(price.fitted), **nested}


def _summary(book: "Book") -> str:
    fitted, scheme = book.fit, book.claims.scheme
    notes = [f"{count(book.claims, scheme['censored']):,} censored"] if "censored" in scheme else []
    notes += ["with deductibles"] * ("deductible" in scheme)
    notes += ["right-truncated"] * ("truncated_at" in scheme)
    notes += ["in bands"] * ("at_most" in scheme and fitted._path.sample.has_bands)
    if clusters := fitted._path.sample.clusters:
        notes.append(f"in clusters, {int(clusters.distinct[fitted.k]):,} of them in the tail")
    return (
        f"Claims     {', '.join([f'{fitted.n:,}', *notes])}\n"
        f"Tail       the k = {fitted.k:,} largest, above {readable(fitted.threshold)} "
        f"({fitted.reason})\n"
        f"Estimator  {fitted.estimator}: gamma = {readable(fitted.gamma)}"
        + (f", alpha = {readable(fitted.alpha)}" if fitted.gamma > 0 else "")
    )


def _table(
    book: "Book", answers: Sequence[Answer], prices: Sequence["Price"], request: Request
) -> str:
    level = percent(request.level)
    rows = [["", "Estimate", f"{level} low", f"{level} high", "Method", "Basis", ""]]
    listed = list(answers)
    for layer in request.layers:
        by_method = [
            [answer for costs in price for answer in costs.distinct()]
            for price in prices
            if price.layer == layer
        ]
        listed += [answer for same in zip(*by_method, strict=True) for answer in same]
    previous = None
    for answer in listed:
        question, interval = answer.question, answer.interval
        basis = "" if question.kind in ("index", "endpoint") else str(answer.population)
        if question.kind == "quantile" and request.frequency:
            often = wording.how_often(book.years_between(answer, request.frequency))
            basis = "; ".join(filter(None, (basis, often)))
        label = question.label if (question.label, basis) != previous else ""
        status = str(interval.status) if interval.status else ""
        rows.append([label, *map(readable, answer.numbers), interval.method, basis, status])
        previous = question.label, basis
    return aligned(rows, left=(0, 4, 5, 6))


def _notes(book: "Book", request: Request) -> str:
    said = wording.fading(book), wording.end_test(book) if request.endpoint else ""
    notes = [note for note in said if note]
    if not (request.layers or request.exceedances):
        hint = "Add --layer 100xs50 for a premium, or --exceedance 0.001 for a quantile."
        return job.paragraphs([*notes, hint])
    notes += [wording.rarity_note(book.population)] if request.exceedances else []
    notes += wording.price_notes(request, book.population)
    return job.paragraphs(notes)
