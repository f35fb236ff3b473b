"""A layer's terms as they were typed. Importing this does not import JAX."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Slip:
    """``reinstatements`` is None where they are unlimited and free."""

    name: str
    retention: float
    limit: float
    reinstatements: tuple[float, ...] | None = None
    aggregate_deductible: float = 0.0
    aggregate_limit: float = math.inf

    @property
    def top(self) -> float:
        return self.retention + self.limit

    @property
    def is_endless(self) -> bool:
        """Whether it has a limit, which is reinstated for free without end."""
        return self.reinstatements is None and self.limit < self.aggregate_limit == math.inf

    def overlaps(self, other: "Slip") -> bool:
        return min(self.top, other.top) > max(self.retention, other.retention) * (1 + 1e-12)
