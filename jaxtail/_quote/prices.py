"""Each layer's price, per claim or as a treaty, on every basis that the claims invite."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

import jaxtail as jt
from jaxtail._base.errors import collect_warnings
from jaxtail._base.types import Method
from jaxtail._checks.years import warn_of_aversion
from jaxtail._pricing.terms import Terms
from jaxtail._quote.book import Basis, Book
from jaxtail._quote.layer import Layer
from jaxtail._quote.request import Answer, Question, Request
from jaxtail._targets.base import Target


@dataclass(frozen=True)
class Costs:
    """One layer on one basis. Figures that coincide are one object, and those not asked are None.

    ``premium`` is ``jt.Premium``, which knows no policy limits, and ``expected`` is the payment
    for one of the claims that a frequency counts. ``yearly`` carries the loading, and for a treaty
    is its base premium.
    """

    basis: Basis
    premium: Answer | None = None
    expected: Answer | None = None
    yearly: Answer | None = None
    yearly_expected: Answer | None = None

    @property
    def main(self) -> Answer:
        loaded = self.premium if self.premium and self.premium.is_loaded else None
        return next(filter(None, (self.yearly, loaded, self.expected, self.yearly_expected)))

    def distinct(self) -> list[Answer]:
        answers = (self.premium, self.expected, self.yearly, self.yearly_expected)
        return list({id(answer): answer for answer in answers if answer}.values())


@dataclass(frozen=True)
class Price:
    """One layer by one interval method. ``beside`` has the other bases, by their JSON keys."""

    layer: Layer
    fitted: Costs
    beside: Mapping[str, Costs]

    def __iter__(self) -> Iterator[Costs]:
        return iter((self.fitted, *self.beside.values()))


def prices(book: Book, request: Request) -> list[Price]:
    """By the year if the book has years, and otherwise by the claim."""
    if not request.layers:
        return []
    if request.frequency:
        warn_of_aversion(request.aversion)
    own, others = book.bases(request.keep_limits)
    yearly = book.fit._path.years is not None

    def price(layer: Layer, method: Method | None) -> Price:
        def costs(basis: Basis) -> Costs:
            def answer(question: Question) -> "jt.Interval":
                return basis.book.fit.interval(question.target, method, request.level)

            if not yearly:
                return _per_claim(basis, request, layer, answer)
            return _per_year(basis, request, layer, answer, with_premium=basis is own)

        fitted = costs(own)
        beside: dict[str, Costs] = {}
        for key, basis in others.items():
            unreached = yearly and basis.limits is not None and basis.limits.max() <= layer.bottom
            # Each figure shows its own status, and the rest would be said twice.
            with collect_warnings() if yearly or basis.book is not book else nullcontext():
                beside |= {} if unreached else {key: costs(basis)}
        return Price(layer, fitted, beside)

    return [
        price(layer, method) for layer in request.layers for method in request.methods or [None]
    ]


Asker = Callable[[Question], "jt.Interval"]


def _per_claim(basis: Basis, request: Request, layer: Layer, ask: Asker) -> Costs:
    population, policies, loaded = basis.population, basis.policies, request.aversion != 1
    asked, plain = request.premium(layer), layer.premium(1.0)
    premium = Answer(asked, ask(asked), population) if basis.limits is None else None
    if premium and policies is None and not loaded:
        expected = premium
    else:
        target: Target = plain if policies is None else Terms.of_known_count(plain, policies, 1.0)
        unloaded = {**asked.arguments, "aversion": 1.0}
        question = Question("premium", f"Expected cost, {layer}", target, unloaded)
        expected = Answer(question, ask(question), population.counted)
    if not request.frequency:
        return Costs(basis, premium, expected)
    population, label = replace(population, per="year"), f"{asked.label}, a year"
    mean_label = f"{expected.question.label}, a year" if loaded else label
    question = replace(expected.question, label=mean_label)
    yearly = mean = Answer(question, expected.interval, population, request.frequency)
    if loaded:
        year = Terms.of_known_count(layer.premium(request.aversion), policies, request.frequency)
        question = replace(asked, label=label, target=year)
        yearly = Answer(question, ask(question), population)
    return Costs(basis, premium, expected, yearly, mean)


def _per_year(
    basis: Basis, request: Request, layer: Layer, ask: Asker, with_premium: bool
) -> Costs:
    treaty = layer.treaty(request.aversion, request.deviations, basis.limits)

    def answer(label: str, target: Target) -> Answer:
        question = Question("premium", f"{label}, {layer}", target, {})
        return Answer(question, ask(question), replace(basis.population, per="year"))

    premium = recovery = answer("Expected recovery", treaty.expected_recovery)
    if with_premium and (treaty._is_loaded or any(layer.reinstatements or ())):
        with collect_warnings():
            premium = answer("Base premium", treaty)
    return Costs(basis, yearly=premium if with_premium else None, yearly_expected=recovery)


def on_line(answer: Answer, layer: Layer) -> float:
    """A yearly figure as a share of the layer's width."""
    return answer.numbers[0] / layer.limit if layer.limit < np.inf else math.nan
