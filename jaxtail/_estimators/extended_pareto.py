"""Maximum likelihood for the extended Pareto law, whose third parameter absorbs Hill's bias."""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._errors import ArgumentError
from jaxtail._estimators.base import Estimate
from jaxtail._estimators.likelihood import MaximumLikelihood
from jaxtail._estimators.pareto import ParetoLikelihood
from jaxtail._excess.extended_pareto import ExtendedPareto
from jaxtail._numerics.small import Vector
from jaxtail._pytree import pytree
from jaxtail._schemes.base import Split
from jaxtail._validation import as_argument


@pytree
class ExtendedParetoLikelihood(MaximumLikelihood):
    """As in Beirlant, Joossens and Segers (2009), tau is held at second_order / (Pareto index)."""

    assumed_order: Array

    name: ClassVar[str] = "extended-pareto"
    dimension: ClassVar[int] = 3

    @property
    def second_order(self) -> Array:
        return self.assumed_order

    def pilot(self, split: Split) -> Estimate:
        return ParetoLikelihood().fit(split)

    def law(self, pilot: Array, parameters: Vector) -> ExtendedPareto:
        growth, bend = parameters
        tau = self.assumed_order / pilot
        # A square folds kappa's lower bound into an ordinary stationary point, where Newton's
        # method still converges fast. Contours often touch that bound.
        kappa = jnp.maximum(-1.0, 1 / tau) * (1 - 1e-9) * (1 - (1 + bend / 2) ** 2)
        return ExtendedPareto(pilot * jnp.exp(growth), kappa, tau)

    def interior(self, pilot: Array, parameters: Vector) -> Array:
        return jnp.abs(2 + parameters[1]) > 1e-4


def as_second_order(value: Any) -> Any:
    rule = "one negative number, such as -1"
    value = as_argument(value, "second_order", lambda v: (v < 0) & (v > -np.inf), rule)
    if np.ndim(value):
        raise ArgumentError(f"second_order must be {rule}, but it is an array")
    return value


def build(second_order: Any = -1.0) -> ExtendedParetoLikelihood:
    return ExtendedParetoLikelihood(as_second_order(second_order))
