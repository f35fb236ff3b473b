"""``jaxtail price``."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from jaxtail._base.errors import ArgumentError, collect_warnings
from jaxtail._cli import job, options as shared, source, values, years
from jaxtail._cli.slip import slip
from jaxtail._quote.layer import TERMS
from jaxtail._quote.population import Population, row_weights
from jaxtail._quote.request import Request
from jaxtail._report import wording
from jaxtail._report.files import PAGE, check_destination, refuse_other_workbook, write_whole

if TYPE_CHECKING:
    import jaxtail as jt
    from jaxtail._quote.programme import Quote, TreatyPrice

_PERIODS = (10.0, 50.0, 100.0, 200.0)
_WORKBOOK = ".xlsx"
_TERMS = [
    shared.asked(
        "--layer",
        "TERMS",
        'A layer and its terms, such as 100xs50 or "5mxs5m 1@100% 1@50% aad=2m". Reinstatements '
        "are 1@100%, 2@free or none, and unlimited and free if left out; aad= is an aggregate "
        "deductible, and aal= an aggregate limit. Repeatable.",
        type=slip,
        multiple=True,
    ),
    shared.asked(
        "--aversion",
        "A",
        "A proportional hazard loading on the year's recovery.  [1: none]",
        type=values.aversion,
    ),
    shared.asked(
        "--deviations",
        "S",
        "Or a loading of this many standard deviations of it.",
        type=values.amount,
    ),
    shared.asked(
        "--keep-limits",
        None,
        "Next year's policies have the limits of --policy-limit.  [lifted]",
        is_flag=True,
    ),
    shared.asked(
        "--return-period",
        "T",
        "The claim exceeded once in T years. Repeatable.  [10, 50, 100, 200]",
        type=values.positive,
        multiple=True,
    ),
    shared.asked(
        "--method",
        "M",
        f"{', '.join(shared.METHODS[:-1])}.  [the best that applies]",
        type=click.Choice(shared.METHODS[:-1], case_sensitive=False),
    ),
    shared.LEVEL,
]
_OUTPUT = [
    shared.JSON,
    shared.output(
        "--output -o",
        "PATH",
        "Also write a report, .html, or a workbook, .xlsx. Repeatable.",
        multiple=True,
    ),
    shared.output("--overwrite", None, "Replace a workbook that is no report.", is_flag=True),
    *shared.COVER,
]


@click.command(
    cls=shared.Command,
    params=[*source.CLAIMS, *years.OPTIONS, *_TERMS, *shared.MODEL, *source.READING, *_OUTPUT],
)
def price(**options: Any) -> None:
    """Price next year's excess-of-loss treaty.

    FILE is CSV, TSV, Excel or Parquet, with one row for each claim; - is standard input.
    """
    destinations = _destinations(options)
    calendar = years.read_year_options(options)
    if options["dataset"] and options["date"] in ("date", "year"):
        options["date"] = None
    claims = years.take_peaks(source.load_claims(options), options)
    if options["keep_limits"] and claims.policy_limit is None:
        raise ArgumentError("--keep-limits needs --policy-limit, to say what they are")

    with collect_warnings() as cautions:
        book = job.fit_book(claims, options, years.build_years(calendar, claims, options))
        from jaxtail._quote.programme import quote

        request = Request(
            layers=tuple(dict.fromkeys(options["layer"])),
            aversion=options["aversion"] or 1.0,
            methods=(options["method"],) if options["method"] else (),
            level=options["level"],
            periods=tuple(dict.fromkeys(options["return_period"])) or _PERIODS,
            deviations=options["deviations"] or 0.0,
            keep_limits=options["keep_limits"],
            adjustments=tuple(calendar.adjustments),
        )
        priced = quote(book, request)
    noun = priced.book.years.noun
    cautions = [wording.speaking_of(noun, caution) for caution in priced.renamed(cautions)]
    warnings = [*claims.warnings, *calendar.warnings, *cautions]
    for path, content in [(path, _file(path, priced, warnings, options)) for path in destinations]:
        write_whole(path, content)
    job.tell(f"{row_weights(claims).sum():,} {noun}s", claims.origin, warnings)
    job.say(job.as_json(_document(priced, warnings)) if options["as_json"] else _text(priced))
    for path in destinations:
        job.say(f"Wrote {path}", err=True)


def _destinations(options: shared.Options) -> list[Path]:
    if "-" in options["output"]:
        raise ArgumentError("--output needs a name ending in .html or .xlsx; --json prints JSON")
    paths = list(dict.fromkeys(map(Path, options["output"])))
    for path in paths:
        check_destination(path, [options["file"], *years.paths(options)], (*PAGE, _WORKBOOK))
        if path.suffix.lower() == _WORKBOOK and not options["overwrite"]:
            refuse_other_workbook(path)
    return paths


def _file(path: Path, priced: "Quote", warnings: Sequence[str], options: shared.Options) -> bytes:
    cover = job.cover(f"Treaty pricing: {priced.book.claims.file}", options)
    if path.suffix.lower() == _WORKBOOK:
        from jaxtail._report.treaty.workbook import workbook

        return workbook(priced, warnings, cover)
    from jaxtail._report.treaty.page import render

    return render(priced, warnings, cover).encode(errors="replace")


def _text(priced: "Quote") -> str:
    from jaxtail._report.treaty import sheets

    parts = ["\n".join(f"{name:<11}{text}" for name, text in sheets.assumptions(priced).items())]
    parts += [str(sheets.programme(priced))] * bool(priced.prices)
    parts += [job.paragraphs(sheets.notes(priced))]
    parts += [f"{sheets.return_levels(priced)}\n{job.paragraphs([sheets.level_note(priced)])}"]
    if table := sheets.experience(priced):
        parts.append(f"{table}\n{sheets.EXPERIENCE_NOTE}")
    return "\n\n".join(parts)


def _document(priced: "Quote", warnings: Sequence[str]) -> job.Json:
    fit = priced.fit
    names = ("n", "k", "threshold", "gamma", "alpha", "scheme", "estimator", "reason", "contagion")
    lifted = priced.book.population.policy_limits
    return {
        **{name: getattr(fit, name) for name in names},
        "frequency": priced.frequency,
        "years": priced.book.years.exposure.sum(),
        "observed": priced.book.years.observed or None,
        "year_priced": priced.year_priced,
        "aversion": priced.request.aversion,
        "deviations": priced.request.deviations,
        "warnings": warnings,
        "index": job.interval_fields(priced.index),
        "layers": [_layer(price, priced.population) for price in priced.prices],
        "programme": priced.total and _year(priced.total),
        "return_levels": [
            {"period": period, **job.interval_fields(level), "policy_limits": lifted}
            for period, level in zip(priced.request.periods, priced.levels, strict=True)
        ],
        "experience": _rows(priced.experience or {}),
    }


def _rows(table: "dict[str, Any]") -> list[job.Json]:
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def _year(forecast: "jt.Forecast") -> job.Json:
    from jaxtail._quote.programme import bad_year

    return {"mean": forecast.mean, "std": forecast.std, "one_in_200": bad_year(forecast)}


def _layer(price: "TreatyPrice", population: Population) -> job.Json:
    return {
        **{name: getattr(price.layer, name) for name in ("name", *TERMS)},
        **population.fields(),
        "expected_recovery": job.interval_fields(price.recovery),
        "premium": job.interval_fields(price.premium),
        **{name: getattr(price, name) for name in ("loss_on_line", "rate_on_line", "burning_cost")},
        "hits": price.hits,
        "entry_period": price.entry,
        "exhaustion_period": price.exhaustion,
        "forecast": _year(price.year),
        "past": _rows(price.past or {}),
        **{
            key: {**job.interval_fields(other.main.interval), **other.main.population.fields()}
            for key, other in price.beside.items()
        },
    }
