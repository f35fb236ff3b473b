"""``jaxtail regress``."""

import copy
from collections.abc import Sequence
from typing import Any

import click
import numpy as np

import jaxtail as jt
from jaxtail._base.errors import ArgumentError, collect_warnings
from jaxtail._base.text import aligned, exact, number, one_in, percent, readable
from jaxtail._cli import job, options as shared, source, values
from jaxtail._cli.terms import Term, coded, named, parse_risk, parse_terms
from jaxtail._quote.population import Population
from jaxtail._quote.request import Request
from jaxtail._reading._covariates import Covariates
from jaxtail._reading._options import option, parse_list
from jaxtail._report import wording

# The options that describe claims in a way which a regression allows for. Any other is refused.
_HONOURED = {"file", "column", "censored", "closed", "open_words", "closed_words"}
_HONOURED |= {"policy_limit", "deductible", "weights", "cluster"}


def _unlisted(parameter: click.Parameter) -> click.Parameter:
    hidden: Any = copy.copy(parameter)
    hidden.hidden = True
    return hidden


_OPTIONS = [
    *(one if one.name in _HONOURED else _unlisted(one) for one in source.CLAIMS),
    shared.model(
        "--on",
        "A,B",
        "The columns that move the size of claims. Text is a category. Write log(C) for a number "
        "such as a sum insured.",
        type=parse_list,
    ),
    shared.model("--index-on", "A", "Those of them that move gamma too.", type=parse_list),
    shared.model("--categories", "A", "Those whose numbers are codes.", type=parse_list),
    shared.model(
        "--k -k",
        "K",
        "How many claims form the tail, over all risks. Left out, k and the estimator are chosen "
        "so that intervals cover.",
        type=click.IntRange(1),
    ),
    shared.model(
        "--threshold", "U", "One amount for all risks, in place of --k.", type=values.positive
    ),
    shared.model(
        "--estimator",
        "E",
        "likelihood (the default with --k or --threshold), penalised-gpd, penalised-burr or gpd.",
    ),
    shared.asked(
        "--at",
        "A=V,B=V",
        "A risk to answer for, such as line=fire,sum_insured=2m. Repeatable.",
        multiple=True,
    ),
    *shared.LAYERS,
    shared.EXCEEDANCE,
    shared.asked(
        "--method",
        "M",
        "likelihood, log-normal or normal, for the targets. Repeatable.  [likelihood]",
        type=click.Choice(["likelihood", "log-normal", "normal"], case_sensitive=False),
        multiple=True,
    ),
    shared.LEVEL,
    *source.READING,
    shared.JSON,
]


@click.command(cls=shared.Command, params=_OPTIONS)
def regress(**options: Any) -> None:
    """Estimate how large claims depend on the risk, and price one risk or all.

    FILE has one row for each claim, with the columns that describe its risk.
    """
    for name in (str(one.name) for one in source.CLAIMS if one.name not in _HONOURED):
        if source.is_given(options[name]):
            raise ArgumentError(f"a regression cannot allow for {option(name)}; leave it out")
    if options["file"] is None:
        raise ArgumentError("name a FILE of claims, or - for standard input")
    request, terms = job.build_request(options), parse_terms(options["on"] or ())
    _require_risks(request, options["at"])
    index = [t.name for text in options["index_on"] or () for t in named(terms, text, "--index-on")]
    columns = Covariates([term.column for term in terms], options["categories"] or (), "on")
    claims = source.load_claims(options, columns)
    covariates = {term.name: term.read(claims) for term in terms}
    with collect_warnings() as cautions:
        choice = {name: options[name] for name in (job.tail_option(options), "estimator")}
        model = jt.regress(claims, covariates, index=index, **choice)
        risks = [parse_risk(text, terms, model.categories) for text in options["at"]]
        answers = [_risk(model, risk, terms, request, Population.of(claims)) for risk in risks]
        document = {
            **{name: getattr(model, name) for name in ("n", "k", "scheme", "estimator", "reason")},
            "gamma": model._model.average_gamma,
            "effects": _effects(model, terms, request.level),
            "tests": _tests(model),
            "risks": answers,
            "portfolio": _portfolio(model, claims, request),
        }
    warnings = [*claims.warnings, *cautions]
    job.tell(f"{model.n:,} claims", claims.origin, warnings)
    if options["as_json"]:
        job.say(job.as_json({**document, "warnings": warnings}))
    else:
        job.say(_text(document, request, Population.of(claims)))


def _require_risks(request: Request, risks: Sequence[str]) -> None:
    """Without a risk, only the total of a layer that is the same for all has a meaning."""
    relative = any(not isinstance(layer.retention, float) for layer in request.layers)
    asked = {
        "--exceedance": request.exceedances,
        "--aversion": request.aversion != 1,
        "a retention at the threshold or at a quantile": relative,
    }
    for name, given in asked.items():
        if given and not risks:
            raise ArgumentError(f"{name} is for one risk; say which with --at, as in line=fire")


def _effects(model: "jt.Regression", terms: Sequence[Term], level: float) -> list[job.Json]:
    table, logged = model.coefficients(level), {term.name for term in terms if term.logged}
    rows = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    for row in rows:
        row["estimate"] = row.pop("factor")
        if row["covariate"] in logged:
            power = np.log(2) / values.amount(row["change"][1:])
            row |= {"change": "doubled", **{end: row[end] ** power for end in job.ENDS}}
    return [{**row, "level": level} for row in rows]


def _tests(model: "jt.Regression") -> list[job.Json]:
    names = ("covariate", "on", "statistic", "freedom", "pvalue")
    tests = [model.test(name, on) for name in model.covariates for on in ("claims", "gamma")]
    return [{**{n: getattr(test, n) for n in names}, "status": str(test.status)} for test in tests]


def _risk(
    model: "jt.Regression", risk: job.Json, terms: Sequence[Term], request: Request, per: Population
) -> job.Json:
    own = model.at(coded(risk, terms))
    results = [
        {
            "target": question.kind,
            "label": question.label,
            **job.interval_fields(own.interval(question.target, method, request.level)),
            **question.arguments,
            **per.fields(),
        }
        for question in request.questions()
        for method in request.methods or (None,)
    ]
    described = {name: getattr(own, name) for name in ("threshold", "tail_probability")}
    return {"at": risk, **described, "results": results}


def _portfolio(model: "jt.Regression", claims: "jt.Claims", request: Request) -> list[job.Json]:
    """Each layer's expected cost, unloaded, over as many claims of each risk as the file has."""
    from jaxtail._pricing.burning import burning_cost
    from jaxtail._quote.book import as_one_period

    results = []
    for layer in request.layers:
        if not isinstance(layer.retention, float):
            continue
        burnt = burning_cost(as_one_period(claims, 1), layer.treaty()).mean
        for method in request.methods or (None,):
            total = model.portfolio().interval(layer.premium(1.0), method, request.level)
            terms = {"retention": layer.retention, "limit": layer.limit, "burning_cost": burnt}
            results.append({"label": str(layer), **job.interval_fields(total), **terms})
    return results


def _text(document: dict[str, Any], request: Request, population: Population) -> str:
    ends = [f"{percent(request.level)} low", f"{percent(request.level)} high"]
    moves = any(row["on"] == "gamma" for row in document["effects"])
    parts = [
        f"Claims     {document['n']:,}{', censored' * (population.policy_limits == 'lifted')}\n"
        f"Tail       the k = {document['k']:,} largest for their risk ({document['reason']})\n"
        f"Estimator  {document['estimator']}: gamma = {readable(document['gamma'])}"
        + " for the average risk"
        * moves
    ]
    rarity = one_in(document["effects"][0]["exceedance"])
    for on, title in (("claims", f"Factor on the {rarity} claim"), ("gamma", "Factor on gamma")):
        rows = [
            [f"{row['covariate']}: {row['change']}", *job.cells(row), job.remark(row)]
            for row in document["effects"]
            if row["on"] == on
        ]
        parts += [aligned([[title, "Estimate", *ends, ""], *rows], left=(0, 4))] * bool(rows)
    rows = [["Test of no effect", "On", "Chi-square", "Freedom", "p", ""]]
    for test in document["tests"]:
        figures = [readable(test["statistic"]), str(test["freedom"]), number(test["pvalue"], 3)]
        on = "gamma" if test["on"] == "gamma" else "large claims"
        rows.append([test["covariate"], on, *figures, job.remark(test)])
    parts.append(aligned(rows, left=(0, 1, 5)))
    for risk in document["risks"]:
        shown = (f"{k} = {v if isinstance(v, str) else exact(v)}" for k, v in risk["at"].items())
        rows = [[r["label"], *job.cells(r), r["method"], job.remark(r)] for r in risk["results"]]
        table = aligned([["", "Estimate", *ends, "Method", ""], *rows], left=(0, 4, 5))
        parts.append(f"At {', '.join(shown)}: tail above {readable(risk['threshold'])}\n{table}")
    if document["portfolio"]:
        rows = [["Expected cost of all the claims", "Estimate", *ends, "Method", "As recorded", ""]]
        rows += [
            [
                row["label"],
                *job.cells(row),
                row["method"],
                readable(row["burning_cost"]),
                job.remark(row),
            ]
            for row in document["portfolio"]
        ]
        parts.append(aligned(rows, left=(0, 4, 6)))
    return "\n\n".join([*parts, _notes(document, request, population)])


def _notes(document: dict[str, Any], request: Request, population: Population) -> str:
    if not (request.layers or request.exceedances):
        return "Add --layer 100xs50 for a price, and --at with --exceedance 0.001 for a quantile."
    notes = []
    if document["risks"]:
        notes.append(f"A risk's figures are {population}, and not per year.")
        notes += [wording.loading_note(request)] * bool(request.layers)
    if document["portfolio"]:
        notes.append(
            "The expected cost is unloaded, and is that of as many claims from the same risks as "
            "the file holds."
        )
    return job.paragraphs([*notes, wording.population_notes(population)[-1]])
