"""Maximum likelihood for the extended Pareto law, whose third parameter absorbs Hill's bias."""

from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._estimators.base import Estimate
from jaxtail._estimators.likelihood import MaximumLikelihood
from jaxtail._estimators.pareto import ParetoLikelihood
from jaxtail._estimators.second_order import FALLBACK, SecondOrder, as_second_order, second_order_of
from jaxtail._numerics.small import Vector
from jaxtail._schemes.base import SortedSample, Split
from jaxtail._tails.extended_pareto import ExtendedParetoExcess
from jaxtail._tails.pareto import ParetoExcess

# The index's standard error grows like 1 - 1 / order: here it is three times Hill's.
_SLOWEST = -0.5
_MOST_BIAS = 0.5


@pytree
class ExtendedParetoLikelihood(MaximumLikelihood):
    """As in Beirlant, Joossens and Segers (2009), tau is held at second_order / (Pareto index)."""

    assumed_order: Array

    name: ClassVar[str] = "extended-pareto"
    allows_for_bias: ClassVar[bool] = True
    dimension: ClassVar[int] = 3

    @property
    def second_order(self) -> Array:
        return self.assumed_order

    def pilot(self, split: Split) -> Estimate:
        return ParetoLikelihood().fit(split)

    def law(self, pilot: Array, parameters: Vector) -> ExtendedParetoExcess:
        growth, bend = parameters
        tau = self.assumed_order / pilot
        # A square folds kappa's lower bound into an ordinary stationary point, where Newton's
        # method still converges fast. Contours often touch that bound.
        kappa = jnp.maximum(-1.0, 1 / tau) * (1 - 1e-9) * (1 - (1 + bend / 2) ** 2)
        return ExtendedParetoExcess(pilot * jnp.exp(growth), kappa, tau)

    def interior(self, pilot: Array, parameters: Vector) -> Array:
        return jnp.abs(2 + parameters[1]) > 1e-4


@pytree
class EstimatedOrder(ExtendedParetoLikelihood):
    """The sample gives the order, which intervals then treat as known.

    The Pareto index in tau is itself too high where the tail bends, and the fit would overcorrect.
    So the estimated bend is first taken out of it.
    """

    scale: Array

    @property
    def needs_every_row(self) -> bool:
        return True

    def prepare(self, sample: SortedSample) -> Self:
        order, scale = second_order_of(sample)
        return type(self)(jnp.minimum(order, _SLOWEST), jnp.where(order == FALLBACK, 0.0, scale))

    def pilot(self, split: Split) -> Estimate:
        plain = super().pilot(split)
        bias = SecondOrder(self.assumed_order, self.scale).relative_bias(plain.probability)
        gamma = plain.law.gamma * (1 - jnp.clip(bias, 0.0, _MOST_BIAS))
        return plain._replace(law=ParetoExcess(gamma))


def build(second_order: Any = None) -> ExtendedParetoLikelihood:
    if second_order is None:
        return EstimatedOrder(np.float64(FALLBACK), np.float64(0))  # type: ignore[arg-type]
    return ExtendedParetoLikelihood(as_second_order(second_order))
