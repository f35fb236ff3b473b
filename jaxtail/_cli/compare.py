"""``jaxtail compare``."""

import csv
from collections.abc import Sequence
from typing import Any

import click
import numpy as np

import jaxtail as jt
from jaxtail._base.errors import ArgumentError, collect_warnings
from jaxtail._base.text import aligned, number, percent, readable
from jaxtail._cli import job, options as shared, source, values
from jaxtail._quote.population import Population
from jaxtail._quote.request import Question, Request
from jaxtail._report import wording

_POPULATION = Population("row")
_OPTIONS = [
    click.Argument(["file"]),
    shared.claims("--columns", "A,B,C", "The amounts to compare, by name or number."),
    shared.model(
        "--k -k",
        "K",
        "How many of the largest values form the tail: one number, or one for each column, as in "
        "100,100,50.  [the square root of the column's positive count]",
        type=values.tail_sizes,
    ),
    shared.model(
        "--threshold",
        "U",
        "An amount in place of --k, which then counts the values above it. Give it once, or once "
        "for each column.",
        type=values.positive,
        multiple=True,
    ),
    shared.model(
        "--dependence",
        None,
        "How the covariance is estimated; empirical suits a k above n/20.  [tail-copula]",
        type=click.Choice(["tail-copula", "empirical"]),
        default="tail-copula",
    ),
    *shared.LAYERS,
    shared.EXCEEDANCE,
    shared.LEVEL,
    *source.READING,
    shared.JSON,
]


@click.command(cls=shared.Command, params=_OPTIONS)
def compare(**options: Any) -> None:
    """Compare and pool the tails of several lines of business.

    FILE has one row for each event and one column for each line, with 0 where it had no loss.
    """
    from jaxtail._reading import read_columns

    request = job.build_request(options)
    listed = " ".join((options["columns"] or "").splitlines())
    names = [name for name in next(csv.reader([listed], skipinitialspace=True)) if name.strip()]
    table = read_columns(options["file"], names, source.read_options(options))
    k = _tail_sizes(table.amounts, options)
    with collect_warnings() as cautions:
        comparison = jt.compare(table.amounts, k=k, dependence=options["dependence"])
        document = _document(comparison, request)
    warnings = [*table.warnings, *cautions]
    job.tell(f"{comparison.n:,} rows", table.origin, warnings)
    if options["as_json"]:
        job.say(job.as_json({**document, "warnings": warnings}))
    else:
        job.say(_text(document, request))


def _tail_sizes(columns: dict[str, np.ndarray], options: shared.Options) -> list[int] | None:
    name = job.tail_option(options)
    given = options[name]
    if not given:
        return None
    if len(given) not in (1, len(columns)):
        raise ArgumentError(
            f"--{name} has {len(given)} numbers; give one, or one for each of "
            f"{len(columns)} columns"
        )
    each = list(given) * (len(columns) // len(given))
    if name == "k":
        return each
    counts = {c: int(np.sum(columns[c] > u)) for c, u in zip(columns, each, strict=True)}
    if empty := [column for column, count in counts.items() if not count]:
        raise ArgumentError(f"column {empty[0]!r} has no value above the threshold; lower it")
    return list(counts.values())


def _by_column(
    names: Sequence[str], question: Question, interval: "jt.Interval"
) -> list[dict[str, Any]]:
    return [
        {
            "target": question.kind,
            "column": name,
            "method": interval.method,
            "level": interval.level,
            **{end: getattr(interval, end)[place] for end in job.ENDS},
            "status": str(jt.Status(int(np.asarray(interval.status)[place]))),
            **question.arguments,
            **_POPULATION.fields(),
        }
        for place, name in enumerate(names)
    ]


def _document(comparison: "jt.Comparison", request: Request) -> dict[str, Any]:
    names, level = comparison.names, request.level
    test, pairs, pooled = comparison.test(), comparison.contrasts(level=level), comparison.pooled()
    own, under_pooled = [], []
    for question in request.questions():
        own += _by_column(names, question, comparison.joint(question.target).interval(level=level))
        if question.kind != "index":
            under_pooled += _by_column(
                names, question, pooled.interval(question.target, level=level)
            )
    fields = ("n", "k", "threshold", "gamma", "covariance", "dependence")
    return {
        "columns": names,
        **{field: getattr(comparison, field) for field in fields},
        "results": own,
        "test": {
            **{field: getattr(test, field) for field in ("statistic", "freedom", "pvalue")},
            "status": str(test.status),
        },
        "contrasts": [
            {
                "columns": pair,
                **{f: getattr(pairs, f)[place] for f in (*job.ENDS, "pvalue", "adjusted_pvalue")},
                "status": str(jt.Status(int(np.asarray(pairs.status)[place]))),
            }
            for place, pair in enumerate(pairs.pairs)
        ],
        "pooled": {
            "gamma": pooled.gamma,
            "weights": pooled.weights,
            **job.interval_fields(pooled.interval(level=level)),
            **_POPULATION.fields(),
            "results": under_pooled,
        },
    }


def _text(document: dict[str, Any], request: Request) -> str:
    level, width = percent(request.level), len(document["columns"])
    ends = [f"{level} low", f"{level} high"]
    pooled, test = document["pooled"], document["test"]
    lines = [["Tail index", "k", "Threshold", "gamma", *ends, "Weight", ""]]
    for place, row in enumerate(document["results"][:width]):
        tail = [f"{document['k'][place]:,}", readable(document["threshold"][place])]
        weight = f"{pooled['weights'][place]:.3f}"
        lines.append([row["column"], *tail, *job.cells(row), weight, job.remark(row)])
    lines.append(["Pooled", "", "", *job.cells(pooled), "", job.remark(pooled)])
    pairs = [["Difference", "Estimate", *ends, "p", "Holm's p", ""]]
    for row in document["contrasts"]:
        pvalues = [number(row[field], 3) for field in ("pvalue", "adjusted_pvalue")]
        pairs.append([" - ".join(row["columns"]), *job.cells(row), *pvalues, job.remark(row)])
    verdict = (
        f"Test of equal indices: chi-square({test['freedom']}) = {readable(test['statistic'])}, "
        f"p = {number(test['pvalue'], 3)} {job.remark(test)}"
    )
    parts = [aligned(lines, left=(0, 7)), verdict.rstrip(), aligned(pairs, left=(0, 6))]
    for place, question in enumerate(request.questions()[1:]):
        rows = [
            [f"{question.label}, {_POPULATION}", "Own index", *ends, "", "Pooled index", *ends, ""]
        ]
        start = place * width
        separate = document["results"][width + start : 2 * width + start]
        for own, joint in zip(separate, pooled["results"][start : start + width], strict=True):
            rows.append(
                [
                    own["column"],
                    *job.cells(own),
                    job.remark(own),
                    *job.cells(joint),
                    job.remark(joint),
                ]
            )
        parts.append(aligned(rows, left=(0, 4, 8)))
    if request.layers or request.exceedances:
        notes = ["Figures are per row of the file, those with no loss included, and not per year."]
        notes += [
            *wording.population_notes(_POPULATION),
            *[wording.loading_note(request)] * bool(request.layers),
        ]
        parts.append(job.paragraphs(notes))
    return "\n\n".join(parts)
