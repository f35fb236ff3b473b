"""What the user asks of a fit, and the answers. Importing this does not import JAX."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import jaxtail as jt
from jaxtail._base.text import one_in
from jaxtail._base.types import Method
from jaxtail._quote.layer import Layer
from jaxtail._quote.population import Population

if TYPE_CHECKING:
    from jaxtail._targets.base import Target


@dataclass(frozen=True)
class Question:
    """``kind`` and ``arguments`` are for programs, and ``label`` for people."""

    kind: str
    label: str
    target: "Target"
    arguments: Mapping[str, float | str | None]


@dataclass(frozen=True)
class Answer:
    """The figure is ``factor`` times the interval."""

    question: Question
    interval: "jt.Interval"
    population: Population
    factor: float = 1.0

    @property
    def numbers(self) -> tuple[float, float, float]:
        ends = (self.interval.estimate, self.interval.low, self.interval.high)
        estimate, low, high = (self.factor * float(end) for end in ends)
        return estimate, low, high

    @property
    def exceedance(self) -> float:
        return float(self.question.arguments["exceedance"] or math.nan)

    @property
    def is_loaded(self) -> bool:
        return self.question.arguments.get("aversion", 1) != 1


@dataclass(frozen=True)
class Request:
    """No ``methods`` means the best one for each target.

    ``frequency`` is a known number of claims a year, for a book with no years. The fields from
    ``periods`` on are for one with years, and ``adjustments`` say in words how they were indexed.
    """

    layers: tuple[Layer, ...] = ()
    exceedances: tuple[float, ...] = ()
    aversion: float = 1.0
    frequency: float | None = None
    methods: tuple[Method, ...] = ()
    level: float = 0.95
    endpoint: bool = False
    periods: tuple[float, ...] = ()
    deviations: float = 0.0
    keep_limits: bool = False
    adjustments: tuple[str, ...] = ()

    @property
    def method(self) -> Method | None:
        return next(iter(self.methods), None)

    def questions(self) -> list[Question]:
        asked = [Question("index", "Tail index gamma", jt.TailIndex(), {})]
        if self.endpoint:
            asked.append(Question("endpoint", "Endpoint", jt.Endpoint(), {}))
        for exceedance in self.exceedances:
            given, rarity = {"exceedance": exceedance}, one_in(exceedance)
            asked += [
                Question("quantile", f"Quantile, {rarity}", jt.Quantile(**given), given),
                Question("shortfall", f"Shortfall, {rarity}", jt.ExpectedShortfall(**given), given),
            ]
        return asked + [self.premium(layer) for layer in self.layers]

    def premium(self, layer: Layer) -> Question:
        terms = {
            "retention": layer.retention,
            "limit": layer.limit,
            "aversion": self.aversion,
            **({} if layer.exceedance is None else {"exceedance": layer.exceedance}),
        }
        return Question("premium", f"Premium, {layer}", layer.premium(self.aversion), terms)

    def tail_answers(self, fit: "jt.Fit", population: Population) -> list[Answer]:
        """The index, quantiles and shortfalls. ``prices`` answers for the layers."""
        return [
            Answer(question, fit.interval(question.target, method, self.level), population)
            for question in self.questions()
            if question.kind != "premium"
            for method in self.methods or (None,)
        ]
