"""What the user asks of a fit, and the answers. Importing this does not import JAX."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, SupportsFloat

import jaxtail as jt
from jaxtail._base.text import exact, number
from jaxtail._base.types import Method
from jaxtail._report.population import Population

if TYPE_CHECKING:
    from jaxtail._targets.base import Target


@dataclass(frozen=True)
class Layer:
    """``retention`` is an amount, "threshold", or None for the quantile at ``exceedance``."""

    retention: float | Literal["threshold"] | None
    limit: float = math.inf
    exceedance: float | None = None

    def __str__(self) -> str:
        width = "unlimited" if math.isinf(self.limit) else exact(self.limit)
        if self.retention == "threshold":
            return f"{width} xs the threshold"
        if self.exceedance is None:
            return f"{width} xs {exact(self.retention or 0)}"
        return f"{width} xs the {one_in(self.exceedance)} claim"

    @property
    def start(self) -> "float | Literal['threshold'] | jt.Quantile":
        if self.exceedance is not None:
            return jt.Quantile(exceedance=self.exceedance)
        return self.retention or 0.0

    def premium(self, aversion: float) -> "jt.Premium":
        return jt.Premium(retention=self.start, limit=self.limit, aversion=aversion)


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
    """No ``methods`` means the best one for each target."""

    layers: tuple[Layer, ...] = ()
    exceedances: tuple[float, ...] = ()
    aversion: float = 1.0
    frequency: float | None = None
    methods: tuple[Method, ...] = ()
    level: float = 0.95
    endpoint: bool = False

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


def one_in(exceedance: float) -> str:
    return f"1 in {float(f'{1 / exceedance:.4g}'):,.12g}"


def percent(level: float) -> str:
    return f"{exact(100 * level)}%"


def readable(figure: SupportsFloat) -> str:
    value = float(figure)
    if math.isnan(value):
        return "n/a"
    return "infinite" if value == math.inf else "0" if value == 0 else number(value)
