"""A user's own function of the fitted tail, as a target."""

from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail._base.snapshot import Snapshot, function_name, trace
from jaxtail._tails.pareto import ParetoExcess
from jaxtail._tails.tail import Tail, Top, TopNeededError, Year, YearsNeededError
from jaxtail._targets.base import Target
from jaxtail._targets.parameter import UnknownParameterError

TargetLike: TypeAlias = Target | Callable[[Tail], ArrayLike]
_ROLE = "a target"


@pytree
class Function(Target):
    """It runs as plain Python until ``_bound`` freezes it for the tails that a kernel will pass."""

    function: Callable[[Any], Any] | None = static()
    empirical: bool = static()
    yearly: bool = static()
    frozen: Snapshot | None = None
    _range: ClassVar[tuple[float, float]] = (-np.inf, np.inf)
    _has_plateaus: ClassVar[bool] = True
    _per_claim: ClassVar[bool] = False
    _if_infinite: ClassVar[str] = "build it from quantiles and limited layers, which stay finite"

    def __call__(self, tail: Any) -> Array:
        function = self.frozen or self.function
        assert function is not None
        return jnp.asarray(function(tail), float)

    def _bound(self, example: Callable[[], Tail]) -> "Function":
        assert self.function is not None
        tail = example()
        try:
            frozen = Snapshot.of(self.function, tail, role=_ROLE)
        except KeyError as missing:
            raise UnknownParameterError.of(missing.args[0], tail._law) from missing
        return Function(None, self.empirical, self.yearly, frozen)

    def _reaches_body(self, threshold: Any, probability: Any) -> None:
        return None

    @property
    def _needs_top(self) -> bool:
        return self.empirical

    @property
    def _needs_years(self) -> bool:
        return self.yearly

    def __repr__(self) -> str:
        return repr(self.frozen) if self.function is None else function_name(self.function)


@pytree
class _TrialLaw(ParetoExcess):
    """It has whatever parameters a function asks for, as the fitted law is not yet known."""

    others: dict[str, Array]

    @property
    def parameters(self) -> dict[str, Array]:
        return {"gamma": self.gamma, **self.others}


def as_target(target: TargetLike) -> Target:
    if isinstance(target, Target):
        return target
    if isinstance(target, type) and issubclass(target, Target):
        raise ArgumentError(f"the target is a class; call it, as in jt.{target.__name__}(...)")
    if isinstance(target, list | tuple | dict):
        raise ArgumentError(
            "give one target here; fit.joint and jt.coverage take several, as a list"
        )
    if not callable(target):
        raise ArgumentError(
            "the target must be one such as jt.Quantile(exceedance=0.001), or a function of the "
            f"fitted tail, but it is {target!r}"
        )
    one: Any = np.float64(1)
    row: Any = np.ones(1)
    top = year = None
    law = _TrialLaw(one, {})
    while True:
        try:
            trace(target, Tail(one, one, law, one, None, top, year), role=_ROLE)
            return Function(target, top is not None, year is not None)
        except (KeyError, UnknownParameterError) as error:
            name = getattr(error, "name", None) or next(iter(error.args), None)
            if not isinstance(name, str) or name in law.parameters:
                raise
            law.others[name] = one
        except (TopNeededError, YearsNeededError) as error:
            if isinstance(error, TopNeededError) and top is None:
                top = Top(row, row)
            elif isinstance(error, YearsNeededError) and year is None:
                year = Year(one, one, one)
            else:
                raise
