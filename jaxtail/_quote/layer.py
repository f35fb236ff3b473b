"""A layer and its terms, as they were asked for. Importing this does not import JAX."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

import jaxtail as jt
from jaxtail._base.errors import ArgumentError
from jaxtail._base.text import exact, one_in

TERMS = ("retention", "limit", "reinstatements", "aggregate_deductible", "aggregate_limit")


@dataclass(frozen=True)
class Layer:
    """``retention`` is an amount, "threshold", or None for the quantile at ``exceedance``.

    Only a treaty, whose retention is an amount, has the later terms. ``reinstatements`` is None
    where they are unlimited and free, and ``name`` is the treaty as it was typed.
    """

    retention: float | Literal["threshold"] | None
    limit: float = math.inf
    exceedance: float | None = None
    reinstatements: tuple[float, ...] | None = None
    aggregate_deductible: float = 0.0
    aggregate_limit: float = math.inf
    name: str = ""

    def __str__(self) -> str:
        if self.name:
            return self.name
        width = "unlimited" if math.isinf(self.limit) else exact(self.limit)
        if self.retention == "threshold":
            return f"{width} xs the threshold"
        if self.exceedance is None:
            return f"{width} xs {exact(self.bottom)}"
        return f"{width} xs the {one_in(self.exceedance)} claim"

    @property
    def start(self) -> "float | Literal['threshold'] | jt.Quantile":
        if self.exceedance is not None:
            return jt.Quantile(exceedance=self.exceedance)
        return self.retention or 0.0

    @property
    def bottom(self) -> float:
        """The retention, which must be an amount."""
        assert not isinstance(self.retention, str | None)
        return self.retention

    @property
    def top(self) -> float:
        return self.bottom + self.limit

    @property
    def is_endless(self) -> bool:
        """Whether it has a limit, which is reinstated for free without end."""
        return self.reinstatements is None and self.limit < self.aggregate_limit == math.inf

    def overlaps(self, other: "Layer") -> bool:
        return min(self.top, other.top) > max(self.bottom, other.bottom) * (1 + 1e-12)

    def premium(self, aversion: float) -> "jt.Premium":
        return jt.Premium(retention=self.start, limit=self.limit, aversion=aversion)

    def treaty(
        self, aversion: float = 1.0, deviations: float = 0.0, limits: np.ndarray | None = None
    ) -> "jt.Treaty":
        terms = {name: getattr(self, name) for name in TERMS}
        try:
            return jt.Treaty(
                **terms, aversion=aversion, deviations=deviations, policy_limits=limits
            )
        except ArgumentError as error:
            raise ArgumentError(f"layer {str(self)!r}: {error}") from None
