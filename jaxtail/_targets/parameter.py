"""A parameter of the fitted law, as a target."""

from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.generalised_pareto import has_relative_scale
from jaxtail._tails.tail import Tail
from jaxtail._targets.base import Target

_RANGES = {"tail_probability": (0.0, 1.0), "absolute_scale": (0.0, np.inf)}


@pytree
class Parameter(Target):
    """One of ``fit.parameters``, by its name.

    A generalised Pareto ``"scale"`` is in units of the threshold, and ``"absolute_scale"`` is the
    same in the units of the data.

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100)
    >>> fit.interval(jt.Parameter("gamma"), level=0.9)
    0.4889, 90% likelihood interval 0.4165 to 0.5789
    """

    name: str = static()
    _vanishes_beyond_an_end: ClassVar[bool] = False
    _per_claim: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise ArgumentError(
                f'a parameter is named by a key of fit.parameters, as in jt.Parameter("gamma"), '
                f"but this is {self.name!r}"
            )

    @property
    def _range(self) -> tuple[float, float]:  # type: ignore[override]
        return _RANGES.get(self.name, (-np.inf, np.inf))

    def _value(self, tail: Tail) -> Array:
        known = tail.parameters
        if has_relative_scale(tail._law):
            known["absolute_scale"] = known["scale"] * tail.threshold
        if self.name not in known:
            raise UnknownParameterError.of(self.name, tail._law)
        return known[self.name]

    def __repr__(self) -> str:
        return f"Parameter({self.name!r})"


@pytree
class ParameterAt(Target):
    """By its place among the parameters, so that one program serves them all."""

    place: Array
    _range: ClassVar[tuple[float, float]] = (-np.inf, np.inf)

    def _value(self, tail: Tail) -> Array:
        return jnp.stack(list(tail.parameters.values()))[self.place]


class UnknownParameterError(ArgumentError):
    name: object = None

    @classmethod
    def of(cls, name: object, law: ExcessLaw) -> Self:
        known = [*law.parameters, *["absolute_scale"] * has_relative_scale(law), "tail_probability"]
        error = cls(
            f"the fitted law has no parameter {name!r}; choose from {', '.join(known)}, or fit "
            "with another estimator"
        )
        error.name = name
        return error
