"""Maximum likelihood for the generalised Pareto law, whose index may have either sign."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxtail._estimators.base import Estimate
from jaxtail._estimators.likelihood import MaximumLikelihood
from jaxtail._estimators.pareto import ParetoLikelihood
from jaxtail._excess.generalised_pareto import GeneralisedPareto
from jaxtail._numerics.order import take
from jaxtail._numerics.small import Vector
from jaxtail._pytree import pytree
from jaxtail._schemes.base import Sample, Split


@pytree
class GeneralisedParetoLikelihood(MaximumLikelihood):
    name: ClassVar[str] = "gpd"
    dimension: ClassVar[int] = 3

    def split(self, sample: Sample, k: Array) -> Split:
        """Ties with the threshold count as below it: a zero excess unbounds the likelihood."""
        above = jnp.sum(sample.amounts[: sample.window] > take(sample.amounts, k))
        return sample.at(jnp.where((above > 0) & (k < sample.n), above, k))

    def pilot(self, split: Split) -> Estimate:
        return ParetoLikelihood().pilot(split)

    def law(self, pilot: Array, parameters: Vector) -> GeneralisedPareto:
        return GeneralisedPareto(pilot + parameters[0], pilot * jnp.exp(parameters[1]))

    def interior(self, pilot: Array, parameters: Vector) -> Array:
        return pilot + parameters[0] > -1


def build() -> GeneralisedParetoLikelihood:
    return GeneralisedParetoLikelihood()
