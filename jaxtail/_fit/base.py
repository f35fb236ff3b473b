"""What every result shares: how a question is read, refused, warned of and labelled."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Generic, TypeVar

from jaxtail._base.results import Interval, Table
from jaxtail._base.types import Floats, Method, Numbers, Statuses
from jaxtail._base.validation import as_level, as_method, as_values
from jaxtail._intervals.simultaneous import pointwise_level

T = TypeVar("T", contravariant=True)
WithStatus = tuple[Floats, Statuses]
# The estimate, the two ends, the status and the standard error.
EndsWithStatus = tuple[Floats, Floats, Floats, Statuses, Floats | None]
WITHOUT_WEIGHTS: tuple[Method, ...] = ("likelihood", "log-normal", "normal")


class Estimand(ABC):
    """One target of one result. A subclass computes, and the three last methods do the rest."""

    @abstractmethod
    def methods(self) -> tuple[Method, ...]:
        """The best first."""

    @abstractmethod
    def subject(self) -> str:
        """What a method that is refused does not apply to."""

    @abstractmethod
    def value(self) -> WithStatus: ...

    @abstractmethod
    def ends(self, level: Floats, method: Method) -> EndsWithStatus: ...

    @abstractmethod
    def curve(self, values: Floats, method: Method) -> WithStatus:
        """The statistic, with trailing axes for the values."""

    @abstractmethod
    def warn(self, figure: str, status: Statuses, trailing_axes: int = 0) -> None:
        """Of every status other than ``OK``."""

    def advise(self, status: Statuses, ends: tuple[Floats, Floats] | None) -> None:  # noqa: B027
        """Warn where the claims or the theory do not reach."""

    @abstractmethod
    def labelled(self, *fields: Any, method: Method) -> Interval:
        """An interval, from its estimate, ends, level and status."""

    def estimate(self) -> Floats:
        value, status = self.value()
        self.warn("estimate", status)
        self.advise(status, None)
        return value

    def interval(
        self, method: Method | None, level: Numbers, correlation: Floats | None = None
    ) -> Interval:
        """Given the estimates' ``correlation``, the intervals hold their level all together."""
        share = as_level(level)
        method = as_method(method, self.methods(), self.subject)
        each = share if correlation is None else pointwise_level(correlation, share)
        value, low, high, status, error = self.ends(each, method)
        self.warn(f"{method} interval", status)
        self.advise(status, (low, high))
        found = self.labelled(value, low, high, share, status, method=method)
        return replace(found, _error=error, simultaneous=correlation is not None)

    def statistic(self, values: Numbers, method: Method | None) -> Floats:
        methods = [name for name in self.methods() if name != "pivotal"]
        method, wanted = as_method(method, methods, self.subject), as_values(values)
        statistic, status = self.curve(wanted, method)
        self.warn(f"{method} statistic", status, getattr(wanted, "ndim", 0))
        return statistic


class Result(ABC):
    """A result has ``estimate``, ``interval``, ``statistic`` and ``table``."""

    @abstractmethod
    def table(self) -> Table: ...


class TargetResult(Result, Generic[T]):
    """One that answers for any target."""

    @abstractmethod
    def _estimand(self, target: T) -> Estimand:
        """Or an error, if the target does not apply."""

    def methods(self, target: T) -> tuple[Method, ...]:
        """The interval methods that apply to a target; the first is the default."""
        return self._estimand(target).methods()

    def estimate(self, target: T) -> Floats:
        """The value of a target, such as ``Quantile(exceedance=0.001)``.

        The target's arrays broadcast against the result's own shape, such as that of k.
        """
        return self._estimand(target).estimate()

    def interval(self, target: T, method: Method | None = None, level: Numbers = 0.95) -> Interval:
        """A two-sided confidence interval for a target.

        Parameters
        ----------
        target
            A built-in target, or a traceable function of a ``Tail``.
        method : str, optional
            One of `methods`. The default is the best, and the result names it.
        level : float
            The confidence level.

        Examples
        --------
        >>> import numpy as np, jaxtail as jt
        >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100)
        >>> fit.interval(jt.TailIndex(), level=0.9)
        0.4889, 90% likelihood interval 0.4165 to 0.5789
        """
        return self._estimand(target).interval(method, level)

    def statistic(self, target: T, values: Numbers, method: Method | None = None) -> Floats:
        """The curve behind an interval, which holds the values where it is at most chi-square(1).

        The result has the shape of the estimate followed by that of ``values``, and is ``inf`` for
        a value that the target cannot take. The curve allows for few years or few clusters as the
        95% interval does.
        """
        return self._estimand(target).statistic(values, method)
