"""A confidence region for two targets: the pairs whose statistic is at most chi-square(2).

Where both come from one likelihood, or one set of weights, the statistic is their joint profile.
Otherwise it is the quadratic form of their two signed roots, under the correlation of the
estimates. For the normal method that is Wald's.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from jaxtail._base.boundary import is_traced, module_for, to_host
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Table
from jaxtail._base.status import Status
from jaxtail._base.text import aligned, exact, number
from jaxtail._base.types import Flags, Floats, Method, Numbers
from jaxtail._base.validation import as_values
from jaxtail._checks.statuses import warn_of_statuses
from jaxtail._execution.dispatch import has_dependence
from jaxtail._execution.joint import ask_pair
from jaxtail._fit.base import Estimand
from jaxtail._fit.estimand import FitEstimand
from jaxtail._intervals.interval_status import SOLVED_METHODS
from jaxtail._questions.two_targets import joint_statistic_kernel, section_ends_kernel

_BOUNDARY_POINTS = 120
# At the very ends of the first target's range a section is one point, which no search finds.
_OUTERMOST = 0.994
_UNREACHED = {Status.NOT_CONVERGED: "no tail near the fit has both values, so it is NaN"}
_LOST = {Status.NOT_CONVERGED: "some of its points were not found, and are NaN; lower the level"}


class Pair(Protocol):
    @property
    def estimate(self) -> Floats: ...
    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def _at_one_k(self) -> bool: ...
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

    @property
    def _of_one_region(self) -> list[FitEstimand] | None:
        """The two targets, if they have a joint profile. A design effect is one target's own."""
        if self.method not in SOLVED_METHODS or not self._pair._at_one_k:
            return None
        fits: list[Any] = [self._pair._margin(place) for place in range(2)]
        return None if has_dependence(fits[0].path) else fits

    def _ask(self, kernel: Callable[..., Any], fits: list[FitEstimand], given: Any) -> Any:
        return ask_pair(kernel, fits[0].path, [fit.target for fit in fits], given, self.method)

    def statistic(self, values: Numbers) -> Floats:
        """Chi-square(2) at the truth. The last axis of ``values`` has the two targets' values."""
        pairs = as_values(values)
        if np.shape(pairs)[-1:] != (2,):
            raise ArgumentError("values must be a pair, or an array whose last axis has length 2")
        if (fits := self._of_one_region) is not None:
            found = self._ask(joint_statistic_kernel, fits, (pairs[..., 0], pairs[..., 1]))
            if not is_traced(found):
                warn_of_statuses(
                    "the joint statistic",
                    np.isnan(found) * Status.NOT_CONVERGED,
                    reasons=_UNREACHED,
                )
            return found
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
        if (fits := self._of_one_region) is not None:
            reach = self._critical**0.5
            first = self._at(0, _OUTERMOST * reach * np.cos(angles[: _BOUNDARY_POINTS // 2 + 1]))
            low, high = self._ask(section_ends_kernel, fits, (first, _level_of(reach)))
            curve = np.column_stack([np.append(first, first[::-1]), np.append(high, low[::-1])])
            lost = np.isnan(curve[:, 1]) & np.isfinite(curve[:, 0])
            warn_of_statuses("the region's boundary", lost * Status.NOT_CONVERGED, reasons=_LOST)
            return np.vstack([curve, curve[:1]])
        scores = np.cos(angles), np.cos(angles - np.arccos(self.correlation))
        columns = [self._at(place, self._critical**0.5 * own) for place, own in enumerate(scores)]
        return np.column_stack(columns)

    def _at(self, place: int, scores: Floats) -> Floats:
        """The values of one target at which its signed root has these scores."""
        margin = self._pair._margin(place)
        _, low, high, status, _ = margin.ends(_level_of(scores), self.method)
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


def _level_of(scores: Any) -> Any:
    from scipy.special import erf

    return erf(np.clip(np.abs(scores), 1e-4, None) / 2**0.5)
