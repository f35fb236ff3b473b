"""Maximum likelihood for the generalised Pareto law, whose index may have either sign."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxtail._estimators.base import Estimate
from jaxtail._estimators.likelihood import MaximumLikelihood, Peak
from jaxtail._estimators.pareto import ParetoLikelihood
from jaxtail._estimators.profile_search import profile_maximum
from jaxtail._excess.generalised_pareto import GeneralisedPareto
from jaxtail._numerics.control import select
from jaxtail._numerics.order import take
from jaxtail._numerics.small import Vector
from jaxtail._pytree import pytree
from jaxtail._schemes.base import Sample, Split, first_status
from jaxtail._status import Status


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

    def fit(self, split: Split) -> Estimate:
        if not split.sample.separable:
            return super().fit(split)
        start = self.pilot(split)
        pilot, fitted = start.law.gamma, start.status == Status.OK
        top = profile_maximum(split, fitted)
        found = fitted & top.found & (top.gamma > -1)
        fixed = lax.stop_gradient(pilot)
        known = (top.gamma - fixed, jnp.log(top.scale / fixed), top.height)
        known = select(found, known, (jnp.zeros(()),) * 3)
        # Only a derivative reads these two lines; otherwise the compiler drops them.
        _, again, _ = self._climb(split, start.probability, pilot, known[:2], None, found)
        height = self._height(split, jnp.log(start.probability), pilot, again, None)
        *parameters, height = _with_derivative_of(known, (*again, height))
        status = first_status([(~fitted, start.status), (~found, Status.NO_MAXIMUM)])
        peak = Peak(pilot, tuple(parameters), height)
        return Estimate(status, start.probability, self.law(pilot, peak.parameters), peak)


@jax.custom_jvp
def _with_derivative_of(values: Vector, equal: Vector) -> Vector:
    return values


@_with_derivative_of.defjvp
def _with_derivative_of_jvp(primals: tuple[Vector, Vector], tangents: tuple[Vector, Vector]) -> Any:
    return _with_derivative_of(*primals), tangents[1]


def build() -> GeneralisedParetoLikelihood:
    return GeneralisedParetoLikelihood()
