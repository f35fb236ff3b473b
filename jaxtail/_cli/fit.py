"""``jaxtail fit``."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from jaxtail._base.errors import collect_warnings
from jaxtail._base.text import aligned, exact
from jaxtail._cli import job, source
from jaxtail._cli.options import FITTING, JSON, Command
from jaxtail._report.answers import Answer, Request, percent, readable

if TYPE_CHECKING:
    from jaxtail._reading import Claims


@click.command(cls=Command, params=[*source.CLAIMS, *FITTING, *source.READING, JSON])
def fit(**options: Any) -> None:
    """Estimate the tail index, quantiles and layer premiums.

    FILE is CSV, TSV, Excel or Parquet, with one row for each claim; - is standard input.
    """
    request = job.build_request(options)
    claims = source.load_claims(options)
    with collect_warnings() as cautions:
        fitted = job.fit_claims(claims, options)
        answers = request.answer(fitted)
    warnings = [*claims.warnings, *cautions]
    job.tell(f"{fitted.n:,} claims", claims.origin, warnings)
    if options["as_json"]:
        job.print_json(_document(fitted, answers, request, warnings))
    else:
        click.echo("\n\n".join([_summary(fitted, claims), *_table(answers, request)]))


def _document(
    fitted: Any, answers: Sequence[Answer], request: Request, warnings: Sequence[str]
) -> dict[str, Any]:
    results = []
    for answer in answers:
        question = answer.question
        row = {
            "target": question.kind,
            **job.interval_fields(answer.interval),
            **question.arguments,
        }
        if question.kind == "premium" and request.frequency:
            yearly = (request.frequency * value for value in answer.numbers)
            row["yearly"] = dict(zip(("estimate", "low", "high"), yearly, strict=True))
        results.append(row)
    names = ("n", "k", "threshold", "gamma", "tail_probability", "scheme", "estimator", "reason")
    return {
        **{name: getattr(fitted, name) for name in names},
        "warnings": warnings,
        "results": results,
    }


def _summary(fitted: Any, claims: "Claims") -> str:
    censored = claims.scheme.get("censored")
    notes = [] if censored is None else [f"{censored.sum():,} censored"]
    notes += ["with deductibles"] * ("deductible" in claims.scheme)
    notes += ["right-truncated"] * ("truncated_at" in claims.scheme)
    return (
        f"Claims     {', '.join([f'{fitted.n:,}', *notes])}\n"
        f"Tail       the k = {fitted.k:,} largest, above {readable(fitted.threshold)} "
        f"({fitted.reason})\n"
        f"Estimator  {fitted.estimator}: gamma = {readable(fitted.gamma)}"
        + (f", alpha = {readable(fitted.alpha)}" if fitted.gamma > 0 else "")
    )


def _table(answers: Sequence[Answer], request: Request) -> list[str]:
    level = percent(request.level)
    rows = [["", "Estimate", f"{level} low", f"{level} high", "Method", ""]]
    premiums = [answer for answer in answers if answer.question.kind == "premium"]
    listed = [(answer.question.label, answer, 1.0) for answer in answers]
    if request.frequency:
        listed += [(f"{one.question.label}, a year", one, request.frequency) for one in premiums]
    previous = None
    for label, answer, factor in listed:
        status = str(answer.interval.status) if answer.interval.status else ""
        shown = label if label != previous else ""
        rows.append([shown, *answer.cells(factor), answer.interval.method, status])
        previous = label
    notes = []
    if request.exceedances:
        notes.append(
            "1 in N counts claims, not years. A shortfall is the mean claim beyond its quantile."
        )
    if premiums:
        loading = "no loading" if request.aversion == 1 else f"aversion {exact(request.aversion)}"
        yearly = f"; a year is {exact(request.frequency)} claims" if request.frequency else ""
        notes.append(f"Premiums are per claim, with {loading}{yearly}.")
    hint = "Add --layer 100xs50 for a premium, or --exceedance 0.001 for a quantile."
    return [aligned(rows, left=(0, 4, 5)), "\n".join(notes or [hint])]
