"""The cells of the report's tables, as the template takes them."""

import math
from collections.abc import Sequence

import numpy as np

import jaxtail as jt
from jaxtail._base.text import number, one_in, readable
from jaxtail._quote.book import Book
from jaxtail._quote.layer import Layer
from jaxtail._quote.prices import Costs, Price, on_line
from jaxtail._quote.request import Answer, Request
from jaxtail._report import wording

Cells = dict[str, object]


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
    yearly = None if book.population.truncated else request.frequency

    def row(layer: Layer, costs: Costs) -> Cells:
        figures = [getattr(costs, name) for name in names]
        shares = [on_line(getattr(costs, name), layer) for name in ratios.values()]
        return {
            "name": str(layer),
            "terms": costs.basis.population.terms,
            "method": costs.main.interval.method,
            "figures": [_figure(f.numbers) if f else {"value": "", "span": ""} for f in figures],
            "ratios": [f"{number(100 * s, 3)}%" if 0 < s < math.inf else "" for s in shares],
            **_observed(costs.basis.observed(layer), yearly or 1.0),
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


def _observed(past: "jt.BurningCost | None", factor: float) -> Cells:
    if past is None:
        return {"reached": "n/a", "observed": "n/a"}
    observed = "at least " * past._is_floor + wording.rounded(factor * past.mean)
    return {"reached": f"{past['hits'].sum():,}", "observed": observed}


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


def sensitivity(book: Book, answer: Answer) -> Cells:
    fit, question, (path, interval) = book.fit, answer.question, book.at_other_k(answer)
    k = path.k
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
