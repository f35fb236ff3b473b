"""A user's own function of the fitted tail, as a target."""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail._base.snapshot import Snapshot
from jaxtail._tails.pareto import Pareto
from jaxtail._tails.tail import Tail, Top, TopNeededError
from jaxtail._targets.base import Target


@pytree
class Function(Target):
    function: Snapshot = static()
    empirical: bool = static()
    _range: ClassVar[tuple[float, float]] = (-np.inf, np.inf)

    def __call__(self, tail: Any) -> Array:
        return jnp.asarray(self.function(tail), float)

    def _reaches_body(self, threshold: Any, probability: Any) -> None:
        return None

    @property
    def _needs_top(self) -> bool:
        return self.empirical

    def __repr__(self) -> str:
        return repr(self.function)


def as_target(target: Any) -> Target:
    if isinstance(target, Target):
        return target
    if isinstance(target, type) and issubclass(target, Target):
        raise ArgumentError(f"the target is a class; call it, as in jt.{target.__name__}(...)")
    if not callable(target):
        raise ArgumentError(
            "the target must be one such as jt.Quantile(exceedance=0.001), or a function of the "
            f"fitted tail, but it is {target!r}"
        )
    one: Any = np.float64(1)
    row: Any = np.ones(1)
    try:
        return Function(Snapshot(target, Tail(one, one, Pareto(one), one), "a target"), False)
    except TopNeededError:
        example = Tail(one, one, Pareto(one), one, None, Top(row, row))
        return Function(Snapshot(target, example, "a target"), True)
