"""What the user asks of a fit, and the answers. Importing this does not import JAX."""

import math
from dataclasses import dataclass
from typing import Any

import jaxtail as jt
from jaxtail._base.text import exact, number


@dataclass(frozen=True)
class Layer:
    """``retention`` is an amount, "threshold", or None for the quantile at ``exceedance``."""

    retention: float | str | None
    limit: float = math.inf
    exceedance: float | None = None

    def __str__(self) -> str:
        width = "unlimited" if math.isinf(self.limit) else exact(self.limit)
        if self.exceedance is not None:
            return f"{width} xs the {one_in(self.exceedance)} claim"
        start = "the threshold" if self.retention == "threshold" else exact(self.retention)  # type: ignore[arg-type]
        return f"{width} xs {start}"

    def premium(self, aversion: float) -> Any:
        start = (
            self.retention if self.exceedance is None else jt.Quantile(exceedance=self.exceedance)
        )
        return jt.Premium(retention=start, limit=self.limit, aversion=aversion)


@dataclass(frozen=True)
class Question:
    """``kind`` and ``arguments`` are for programs, and ``label`` for people."""

    kind: str
    label: str
    target: Any
    arguments: dict[str, Any]


@dataclass(frozen=True)
class Answer:
    question: Question
    interval: Any

    @property
    def numbers(self) -> tuple[float, float, float]:
        return float(self.interval.estimate), float(self.interval.low), float(self.interval.high)

    def cells(self, factor: float = 1.0) -> list[str]:
        """The estimate and the two ends, as they are printed."""
        return [readable(factor * value) for value in self.numbers]


@dataclass(frozen=True)
class Request:
    """No ``methods`` means the best one for each target."""

    layers: tuple[Layer, ...] = ()
    exceedances: tuple[float, ...] = ()
    aversion: float = 1.0
    frequency: float | None = None
    methods: tuple[str, ...] = ()
    level: float = 0.95

    def questions(self) -> list[Question]:
        asked = [Question("index", "Tail index gamma", jt.TailIndex(), {})]
        for exceedance in self.exceedances:
            given, rarity = {"exceedance": exceedance}, one_in(exceedance)
            asked += [
                Question("quantile", f"Quantile, {rarity}", jt.Quantile(**given), given),
                Question("shortfall", f"Shortfall, {rarity}", jt.ExpectedShortfall(**given), given),
            ]
        for layer in self.layers:
            terms = {
                "retention": layer.retention,
                "limit": layer.limit,
                "aversion": self.aversion,
                **({} if layer.exceedance is None else {"exceedance": layer.exceedance}),
            }
            asked.append(
                Question("premium", f"Premium, {layer}", layer.premium(self.aversion), terms)
            )
        return asked

    def answer(self, fit: Any) -> list[Answer]:
        return [
            Answer(question, fit.interval(question.target, method=method, level=self.level))
            for question in self.questions()
            for method in self.methods or (None,)
        ]


def one_in(exceedance: float) -> str:
    return f"1 in {float(f'{1 / exceedance:.4g}'):,.12g}"


def percent(level: float) -> str:
    return f"{exact(100 * level)}%"


def readable(value: float) -> str:
    if math.isnan(value):
        return "n/a"
    return "infinite" if value == math.inf else "0" if value == 0 else number(value)
