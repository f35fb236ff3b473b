"""Maximum likelihood for the generalised Pareto law, whose index may have either sign.

The law is Pickands's (1975). The likelihood has no bound below gamma = -1, so the estimate is the
local maximum above that; its usual theory holds for gamma > -1/2 (Smith, 1985).
"""

from typing import ClassVar, Self

import jax.numpy as jnp
from jax import Array, lax

from jaxtail._base.pytree import pytree
from jaxtail._base.status import Status
from jaxtail._estimators.base import Estimate, Move
from jaxtail._estimators.likelihood import Links, Maximum, MaximumLikelihood
from jaxtail._estimators.pareto import ParetoLikelihood
from jaxtail._estimators.profile_search import profile_maximum
from jaxtail._numerics.control import select
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.shortcut import with_derivative_of
from jaxtail._numerics.small import Vector
from jaxtail._schemes.base import SortedSample, Split
from jaxtail._tails.generalised_pareto import GeneralisedParetoExcess


@pytree
class GeneralisedParetoLikelihood(MaximumLikelihood):
    name: ClassVar[str] = "gpd"
    allows_for_bias: ClassVar[bool] = True
    dimension: ClassVar[int] = 3
    may_end: ClassVar[bool] = True

    def split(self, sample: SortedSample, k: Array) -> Split:
        """Ties with the threshold count as below it: a zero excess unbounds the likelihood."""
        return sample.above_ties(k)

    def pilot(self, split: Split) -> Estimate:
        return ParetoLikelihood().pilot(split)

    def law(self, pilot: Array, parameters: Vector) -> GeneralisedParetoExcess:
        return GeneralisedParetoExcess(pilot + parameters[0], pilot * jnp.exp(parameters[1]))

    def for_regression(self) -> tuple[Self, Links]:
        return self, Links(gamma=0, scale=1, logarithmic=False)

    def interior(self, pilot: Array, parameters: Vector) -> Array:
        return pilot + parameters[0] > -1

    def move(self, split: Split, estimate: Estimate, coordinates: Vector) -> Move:
        """Every point has gamma above -1 and a tail that reaches the largest claim.

        Contours hug those two walls, which in gamma and the scale a solver would keep hitting.
        The last coordinate is the logarithm of scale * (scale + gamma * largest excess).
        """
        (offset, growth, spread), law = coordinates, estimate.law
        assert isinstance(law, GeneralisedParetoExcess)
        largest = jnp.expm1(split.excess[0])
        rise = (1 + law.gamma) * jnp.expm1(growth)
        room = law.scale * (law.scale + law.gamma * largest) * jnp.exp(spread)
        reach = (law.gamma + rise) * largest
        half = (jnp.sqrt(reach**2 + 4 * room) + jnp.where(reach > 0, reach, -reach)) / 2
        scale = jnp.where(reach > 0, room / half, half)
        return super().move(split, estimate, (offset, rise, jnp.log(scale / law.scale)))

    def fit(self, split: Split) -> Estimate:
        if not split.sample.separable:
            return super().fit(split)
        start = self.pilot(split)
        pilot, fitted = start.law.gamma, start.status == Status.OK
        top = profile_maximum(split, fitted)
        found = fitted & top.found & (top.gamma > -1)
        fixed = lax.stop_gradient(pilot)
        known = (top.gamma - fixed, jnp.log(top.scale / fixed), top.log_likelihood)
        known = select(found, known, (jnp.zeros(()),) * 3)
        # Only a derivative runs these two lines.
        again = self._maximise(split, start.probability, pilot, known[:2], None, found)[1]
        log_likelihood = self._objective(split, jnp.log(start.probability), pilot, again, None)
        *parameters, log_likelihood = with_derivative_of(known, (*again, log_likelihood))
        status = first_status([(~fitted, start.status), (~found, Status.NO_MAXIMUM)])
        maximum = Maximum(pilot, tuple(parameters), log_likelihood)
        return Estimate(status, start.probability, self.law(pilot, maximum.parameters), maximum)


def build() -> GeneralisedParetoLikelihood:
    return GeneralisedParetoLikelihood()
