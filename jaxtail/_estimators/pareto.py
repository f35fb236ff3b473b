"""The Pareto maximum likelihood estimate: Hill's, the censored Hill, or the conditional one.

For complete claims gamma is H, the mean of the k log-excesses (Hill, 1975), with the deviance
2 k (log(gamma / H) + H / gamma - 1). Under censoring, the closed claims take the place of k.
"""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._base.status import Status
from jaxtail._base.types import Method
from jaxtail._estimators.base import Estimate, Move
from jaxtail._estimators.likelihood import MaximumLikelihood
from jaxtail._numerics.order import namespace
from jaxtail._numerics.small import Vector
from jaxtail._schemes.base import SortedSample, Split
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.pareto import ParetoExcess
from jaxtail._targets.base import Target


@pytree
class ParetoLikelihood(MaximumLikelihood):
    name: ClassVar[str] = "likelihood"
    dimension: ClassVar[int] = 2

    def law(self, pilot: Array, parameters: Vector) -> ParetoExcess:
        return ParetoExcess(pilot * jnp.exp(parameters[0]))

    def pilot(self, split: Split) -> Estimate:
        status, (probability, gamma) = split.status, split.pareto()
        if namespace(status) is jnp or np.any(status):
            gamma = namespace(status, gamma).where(status == Status.OK, gamma, 0.5)
        return Estimate(status, probability, ParetoExcess(gamma))

    def methods(self, target: Target) -> tuple[Method, ...]:
        methods = super().methods(target)
        return methods if target._needs_top else (*methods, "pivotal")

    def interior(self, pilot: Array, parameters: Vector) -> Array:
        """Under truncation the likelihood has a ridge towards an infinite index. A maximum at
        over 11 times Hill's estimate lies on it, and means nothing."""
        return parameters[0] < jnp.log(11.0)

    def closed_form(self, sample: SortedSample) -> bool:
        return sample.separable and sample.weights is None

    def fit(self, split: Split) -> Estimate:
        return self.pilot(split) if split.sample.separable else super().fit(split)

    def refit(self, split: Split, estimate: Estimate, weights: Array) -> tuple[Array, ExcessLaw]:
        if not split.sample.separable:
            return super().refit(split, estimate, weights)
        probability, gamma = split.pareto(weights)
        return probability, ParetoExcess(gamma)

    def move(self, split: Any, estimate: Estimate, coordinates: Vector) -> Move:
        if not split.sample.separable:
            return super().move(split, estimate, coordinates)
        offset, growth = coordinates
        ratio = jnp.exp(growth)
        deviance = 2 * split.closed_weight * (growth + 1 / ratio - 1)
        return Move(offset, ParetoExcess(estimate.law.gamma * ratio), deviance)


def build() -> ParetoLikelihood:
    return ParetoLikelihood()
