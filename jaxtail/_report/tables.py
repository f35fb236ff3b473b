"""The cells of the report's tables, as the template takes them."""

import math
from collections.abc import Sequence

import numpy as np

import jaxtail as jt
from jaxtail._base.text import number
from jaxtail._report import wording
from jaxtail._report.answers import Answer, Layer, Request, one_in, readable
from jaxtail._report.population import banded_rows, capped_rows, count, open_rows, row_weights
from jaxtail._report.prices import Book, Costs, Price
from jaxtail.plot._subject import quietly, subject

Cells = dict[str, object]
_K_FACTORS = (0.5, 0.75, 1, 1.5, 2)


def _figure(numbers: Sequence[float]) -> Cells:
    estimate, low, high = numbers
    span = "" if math.isinf(low) else wording.span(low, high)
    return {"value": wording.rounded(estimate), "span": span}


def layers(book: Book, prices: Sequence[Price], request: Request) -> Cells | None:
    """One row for each layer and basis, with years first where they are known."""
    if not prices:
        return None
    loaded, first = request.aversion != 1, prices[0].fitted
    names = ["premium"] * loaded + ["expected"]
    ratios = {}
    if request.frequency:
        names = ["yearly"] * loaded + ["yearly_expected", "expected"]
        ratios = {"Rate on line": "yearly"} if loaded else {}
        ratios["Loss on line"] = "yearly_expected"
    # A year's count under truncation includes claims that the file cannot show.
    yearly = request.frequency if book.population.per != "claim-seen-or-not" else None

    def row(layer: Layer, costs: Costs) -> Cells:
        figures = [getattr(costs, name) for name in names]
        shares = [getattr(costs, name).numbers[0] / layer.limit for name in ratios.values()]
        return {
            "name": str(layer),
            "terms": costs.expected.population.terms,
            "method": costs.expected.interval.method,
            "figures": [_figure(f.numbers) if f else {"value": "", "span": ""} for f in figures],
            "ratios": [f"{number(100 * s, 3)}%" if 0 < s < math.inf else "" for s in shares],
            **_experience(book, layer, costs, yearly or 1.0),
        }

    return {
        "columns": [
            {
                "title": "Loaded premium" if answer.is_loaded else "Expected cost",
                "unit": answer.population.unit,
            }
            for answer in (getattr(first, name) for name in names)
        ],
        "ratios": list(ratios),
        "observed_unit": "a year" if yearly else "per claim seen",
        "rows": [row(price.layer, costs) for price in prices for costs in price],
    }


def _experience(book: Book, layer: Layer, costs: Costs, factor: float) -> Cells:
    """What the file's own claims cost the layer: only a floor, if some could still grow in it."""
    claims, population = book.claims, costs.expected.population
    start = layer.start
    if isinstance(start, jt.Quantile):
        with quietly():
            start = float(book.fit.estimate(start))
    elif isinstance(start, str):
        start = float(book.fit.threshold)
    amounts, growing = claims.amounts, open_rows(claims) & (population.open_claims != "final")
    if population.policy_limits == "lifted":
        growing |= capped_rows(claims)
    elif claims.policy_limit is not None:
        amounts = np.minimum(amounts, claims.policy_limit)
    mean = np.average(np.clip(amounts - start, 0, layer.limit), weights=row_weights(claims))
    banded = banded_rows(claims)
    growing |= banded
    floor = count(claims, growing & (amounts < start + layer.limit)) > 0
    return {
        "reached": f"{count(claims, (amounts > start) | banded & (amounts == start)):,}",
        "observed": "at least " * floor + wording.rounded(factor * mean),
    }


def rarity(
    book: Book, quantile: Answer, shortfall: Answer, request: Request, largest: float
) -> Cells:
    counted = book.population.noun.replace("claim", "claims").replace("loss", "losses")
    name, detail = f"{one_in(quantile.exceedance)} {counted}", ""
    years = book.years_between(quantile, request.frequency) if request.frequency else math.nan
    if often := wording.how_often(years):
        name, detail = often.capitalize(), name
    return {
        "name": name,
        "detail": detail,
        "method": quantile.interval.method,
        "quantile": _figure(quantile.numbers),
        "shortfall": _figure(shortfall.numbers),
        "beyond": quantile.numbers[0] > largest,
    }


def sensitivity(fit: "jt.Fit", answer: Answer, level: float) -> Cells:
    """An answer again at other k, with the same estimator and method."""
    shown, question = subject(fit), answer.question
    last = np.count_nonzero(shown.sample.amounts) - 1
    k = np.unique(np.clip(np.round(fit.k * np.array(_K_FACTORS)), 1, last).astype(int))
    path = shown.path(k)
    with quietly():
        interval = path.interval(question.target, answer.interval.method, level)
    k = path.k[: k.size]  # Each has grown to take whole bands.
    numbers = answer.factor * np.array([interval.estimate, interval.low, interval.high]).T
    rows = [
        {
            "k": f"{one_k:,}",
            "chosen": one_k == fit.k,
            "threshold": readable(fit.threshold if one_k == fit.k else path.threshold[place]),
            "gamma": readable(fit.gamma if one_k == fit.k else path.gamma[place]),
            "figure": _figure(answer.numbers if one_k == fit.k else numbers[place]),
        }
        for place, one_k in enumerate(k)
        if place == 0 or one_k != k[place - 1]
    ]
    estimates = np.where(k == fit.k, answer.numbers[0], numbers[:, 0])
    return {
        "rows": rows,
        "summary": wording.movement(estimates.tolist(), answer.numbers[0]),
        "label": f"{question.label.removesuffix(', a year')}, {answer.population}",
    }
