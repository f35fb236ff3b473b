"""The report: one HTML page that needs no other file, no script and no network."""

import dataclasses
import datetime
import math
from collections.abc import Sequence
from typing import Any
from warnings import simplefilter

import jinja2
import numpy as np

import jaxtail as jt
from jaxtail._base.errors import ResultWarning, collect_warnings
from jaxtail._base.text import number
from jaxtail._reading import Claims
from jaxtail._report import figures, wording
from jaxtail._report.answers import Answer, Layer, Request, one_in, percent, readable
from jaxtail.plot._subject import quietly, subject

_K_FACTORS = (0.5, 0.75, 1, 1.5, 2)


@dataclasses.dataclass(frozen=True)
class Cover:
    """What the page says about itself."""

    title: str
    unit: str
    command: Sequence[str]


def usual_exceedances(fit: Any) -> tuple[float, ...]:
    """Three or four levels in the fitted tail, the rarest at or just beyond the claims."""
    rarest = max(3, math.ceil(math.log10(fit.n)))
    levels = {1 / 200, *(10.0**-power for power in range(rarest - 2, rarest + 1))}
    inside = [level for level in levels if level <= fit.tail_probability]
    return tuple(sorted(inside or [10.0**-rarest], reverse=True))


def render(
    claims: Claims, fit: Any, request: Request, warnings: Sequence[str], cover: Cover
) -> tuple[str, str, list[str]]:
    """The page, its answer as one sentence, and all the warnings that it shows."""
    chosen = request.exceedances
    request = dataclasses.replace(request, exceedances=chosen or usual_exceedances(fit))
    with collect_warnings() as cautions:
        simplefilter("ignore", ResultWarning)  # They are put in the tables' own words below.
        answers = request.answer(fit)
    warnings = list(dict.fromkeys([*warnings, *cautions, *wording.statuses(answers)]))
    index, quantiles, shortfalls, premiums = (
        [answer for answer in answers if answer.question.kind == kind]
        for kind in ("index", "quantile", "shortfall", "premium")
    )

    def distance_from_the_claims(answer: Answer) -> float:
        return abs(math.log(answer.question.arguments["exceedance"] * fit.n))

    main = (premiums or quantiles)[0]
    if not (premiums or chosen):
        main = min(quantiles, key=distance_from_the_claims)
    headline = wording.headline(main, request, cover.unit, claims.amounts.max())
    repeats = len(index)
    layers = [layer for layer in request.layers for _ in range(repeats)]
    methods = dict.fromkeys(answer.interval.method for answer in answers)
    page = _template().render(
        cover=cover,
        claims=claims,
        fit=fit,
        request=request,
        level=percent(request.level),
        headline=headline,
        tail=wording.tail(index[0], request.level),
        basis=wording.basis(fit, claims.scheme),
        warnings=warnings,
        several_methods=repeats > 1,
        layers=[
            _layer_row(*pair, claims, fit, request) for pair in zip(layers, premiums, strict=True)
        ],
        premium_note=wording.premium_note(request),
        rarities=[
            _rarity_row(*pair, claims, request) for pair in zip(quantiles, shortfalls, strict=True)
        ],
        largest=readable(claims.amounts.max()),
        fit_pictures=figures.fit_pictures(fit, request, "censored" in claims.scheme),
        sensitivity=_sensitivity(fit, main, request),
        k_pictures=figures.k_pictures(fit, main, request),
        methods=[wording.METHODS[method] for method in methods],
        threshold=readable(fit.threshold),
        version=jt.__version__,
        today=datetime.date.today(),
    )
    answer = " ".join(filter(None, (headline["lead"], headline["value"], headline["after"])))
    return page, f"{answer}. {headline['interval']}", warnings


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jaxtail._report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html")


def _figure(numbers: Sequence[float], factor: float = 1.0) -> dict[str, str]:
    estimate, low, high = (factor * value for value in numbers)
    return {
        "value": wording.rounded(estimate),
        "span": "" if math.isinf(low) else wording.span(low, high),
    }


def _layer_row(
    layer: Layer, answer: Answer, claims: Claims, fit: Any, request: Request
) -> dict[str, Any]:
    start = fit.threshold if layer.retention == "threshold" else layer.retention
    if layer.exceedance is not None:
        with quietly():
            start = fit.estimate(jt.Quantile(exceedance=layer.exceedance))
    frequency = request.frequency or 1.0
    # Open or unseen claims would make the plain average too low to stand beside the premium.
    observed = np.clip(claims.amounts - start, 0, layer.limit).mean()
    on_line = frequency * answer.numbers[0] / layer.limit
    return {
        "name": str(layer),
        "method": answer.interval.method,
        "per_claim": _figure(answer.numbers),
        "yearly": _figure(answer.numbers, frequency),
        "rate_on_line": f"{number(100 * on_line, 3)}%" if 0 < on_line < math.inf else "",
        "reached": f"{np.count_nonzero(claims.amounts > start):,}",
        "observed": "" if claims.scheme else wording.rounded(observed),
    }


def _rarity_row(
    quantile: Answer, shortfall: Answer, claims: Claims, request: Request
) -> dict[str, Any]:
    exceedance = quantile.question.arguments["exceedance"]
    return {
        "name": one_in(exceedance),
        "often": wording.how_often(request.frequency * exceedance) if request.frequency else "",
        "method": quantile.interval.method,
        "quantile": _figure(quantile.numbers),
        "shortfall": _figure(shortfall.numbers),
        "beyond": quantile.numbers[0] > claims.amounts.max(),
    }


def _sensitivity(fit: Any, main: Answer, request: Request) -> dict[str, Any]:
    """The main answer again at other k, with the same estimator and method."""
    shown = subject(fit)
    last = np.count_nonzero(shown.sample.amounts) - 1
    k = np.unique(np.clip(np.round(fit.k * np.array(_K_FACTORS)), 1, last).astype(int))
    # As many lanes as the plots use, which spares a compilation.
    path = shown.path(np.resize(k, shown.depths().size))
    with quietly():
        interval = path.interval(main.question.target, main.interval.method, request.level)
    yearly = main.question.kind == "premium" and request.frequency
    factor = request.frequency if yearly and request.frequency else 1.0
    numbers = np.array([interval.estimate, interval.low, interval.high]).T[: k.size]
    rows = [
        {
            "k": f"{count:,}",
            "chosen": count == fit.k,
            "threshold": readable(path.threshold[place]),
            "gamma": readable(path.gamma[place]),
            "figure": _figure(numbers[place], factor),
        }
        for place, count in enumerate(k)
    ]
    summary = wording.movement(
        k.tolist(), (factor * numbers[:, 0]).tolist(), factor * main.numbers[0]
    )
    return {
        "rows": rows,
        "summary": summary,
        "label": main.question.label + ", a year" * bool(yearly),
    }
