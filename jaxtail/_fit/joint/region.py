"""A confidence region for two targets, from the statistic behind each one's interval.

The two signed roots are standard normal, with the correlation of the estimates. The region holds
the pairs at which their quadratic form is at most chi-square(2). Under the normal method that is
Wald's ellipse; under the likelihood it follows the skew of each target.
"""

from typing import Any, Protocol

import numpy as np

from jaxtail._base.boundary import is_traced, module_for, to_host
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Table
from jaxtail._base.text import aligned, exact, number
from jaxtail._base.types import Flags, Floats, Method, Numbers
from jaxtail._base.validation import as_values
from jaxtail._fit.base import Estimand

_BOUNDARY_POINTS = 120


class Pair(Protocol):
    @property
    def estimate(self) -> Floats: ...
    @property
    def names(self) -> tuple[str, ...]: ...
    def _margin(self, place: int) -> Estimand: ...


@pytree
class ConfidenceRegion:
    """The pairs of values that two targets may have together; ``joint.region`` makes it.

    Attributes
    ----------
    names, estimate
        One for each target.
    level, method, correlation
    """

    _pair: Pair
    correlation: Floats
    level: Floats
    method: Method = static()

    @property
    def names(self) -> tuple[str, ...]:
        return self._pair.names

    @property
    def estimate(self) -> Floats:
        return self._pair.estimate

    @property
    def _critical(self) -> Any:
        return -2 * module_for(self.level).log1p(-self.level)

    def statistic(self, values: Numbers) -> Floats:
        """Chi-square(2) at the truth. The last axis of ``values`` has the two targets' values."""
        pairs = as_values(values)
        if np.shape(pairs)[-1:] != (2,):
            raise ArgumentError("values must be a pair, or an array whose last axis has length 2")
        xp, roots = module_for(self, pairs), []
        for place in range(2):
            statistic = self._pair._margin(place).statistic(pairs[..., place], self.method)
            roots.append(xp.sign(pairs[..., place] - self.estimate[place]) * statistic**0.5)
        (first, second), rho = roots, self.correlation
        with np.errstate(invalid="ignore"):
            form = first**2 + (second - rho * first) ** 2 / (1 - rho**2)
        form = xp.where(xp.isinf(first) | xp.isinf(second), np.inf, form)
        return form if is_traced(form) else to_host(form)

    def contains(self, values: Numbers) -> Flags:
        """Whether a pair lies in the region; False where the statistic fails."""
        return self.statistic(values) <= self._critical

    def boundary(self) -> Floats:
        """A closed curve around the region, one pair a row; ``inf`` where it has no bound."""
        if is_traced(self):
            raise ArgumentError("a boundary needs concrete values; in a trace use contains()")
        angles = np.linspace(0, 2 * np.pi, _BOUNDARY_POINTS + 1)
        scores = np.cos(angles), np.cos(angles - np.arccos(self.correlation))
        columns = [self._at(place, self._critical**0.5 * own) for place, own in enumerate(scores)]
        return np.column_stack(columns)

    def _at(self, place: int, scores: Floats) -> Floats:
        """The values of one target at which its signed root has these scores."""
        from scipy.special import erf

        margin = self._pair._margin(place)
        _, low, high, status, _ = margin.ends(erf(np.abs(scores).clip(1e-4) / 2**0.5), self.method)
        margin.warn(f"{self.method} region", status)
        return np.where(scores < 0, low, high)

    def table(self) -> Table:
        """The boundary, with a column for each target."""
        return Table(dict(zip(self.names, self.boundary().T, strict=True)))

    def __repr__(self) -> str:
        if is_traced(self) or np.ndim(self.estimate) > 1:
            return f"<traced or batched {self.method} region>"
        reach = np.array([-1.0, 1.0]) * self._critical**0.5
        rows = [
            [name, number(self.estimate[place]), *map(number, self._at(place, reach))]
            for place, name in enumerate(self.names)
        ]
        title = f"{exact(100 * self.level)}% {self.method} region"
        table = aligned([["", "estimate", "least", "greatest"], *rows])
        return f"{title}, with correlation {number(self.correlation, 3)}\n{table}"
