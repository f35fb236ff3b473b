"""A Burr tail, drawn towards Pareto's law where the data say little.

The deviance gains 3 bend^2, and less for a negative bend when claims are hidden.
"""

from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._estimators.base import Estimate
from jaxtail._estimators.likelihood import MaximumLikelihood
from jaxtail._estimators.pareto import ParetoLikelihood
from jaxtail._numerics.small import Vector
from jaxtail._schemes.base import Split
from jaxtail._tails.burr import RATE, BurrExcess

# The information about the bend is k/18, so the penalty weighs as much as 54 claims.
_PRECISION = 3.0
# Where large claims are hidden the fit starts deeper in the body and extrapolates further, so a
# falling local index biases it more. The penalty on that side eases until this share is hidden.
_EASED_PRECISION, _FULLY_EASED = 1.0, 0.2


@pytree
class PenalisedBurr(MaximumLikelihood):
    """Profiling out the bend widens an interval by as much bias as the data cannot rule out.

    The penalty keeps a small tail near Hill's fit, and fades as k grows.
    """

    name: ClassVar[str] = "penalised-burr"
    allows_for_bias: ClassVar[bool] = True
    dimension: ClassVar[int] = 3

    @property
    def second_order(self) -> Array:
        return np.float64(-RATE)  # type: ignore[return-value]

    def pilot(self, split: Split) -> Estimate:
        return ParetoLikelihood().fit(split)

    def law(self, pilot: Array, parameters: Vector) -> BurrExcess:
        growth, bend = parameters
        # This holds the mean log-excess nearly still as the bend moves, which straightens contours.
        return BurrExcess(pilot * jnp.exp(growth + bend / (1 + RATE)), bend)

    def penalty(self, split: Split, pilot: Array, parameters: Vector) -> Array:
        bend = parameters[1]
        easing = (bend < 0) * jnp.minimum(split.hidden_share / _FULLY_EASED, 1.0)
        return (_PRECISION + (_EASED_PRECISION - _PRECISION) * easing) / 2 * bend**2


def build() -> PenalisedBurr:
    return PenalisedBurr()
