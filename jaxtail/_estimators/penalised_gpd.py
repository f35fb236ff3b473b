"""The default estimator: a heavy generalised Pareto tail, drawn to the trend of the claims below.

Its local index runs from ``scale`` at the threshold to ``gamma`` far above it. A few dozen claims
fix the first well and the second hardly at all, so their ratio is penalised. Profiling that ratio
out widens an interval by as much bending as the claims cannot rule out.
"""

from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._estimators.base import Estimate
from jaxtail._estimators.likelihood import MaximumLikelihood
from jaxtail._estimators.local_index import trend_below
from jaxtail._estimators.pareto import ParetoLikelihood
from jaxtail._numerics.small import Vector
from jaxtail._schemes.base import Split
from jaxtail._tails.generalised_pareto import LomaxExcess

# A falling trend is followed up to this slope. A rising one is not followed: it usually marks the
# start of a population of larger claims, whose own tail falls again.
_STEEPEST = 0.25
# Where large claims are hidden the fit reaches further, so the trend counts more and binds less.
_FURTHER, _LOOSER = 2.0, 2.0


class Anchor(NamedTuple):
    """Hill's estimate, the expected log(gamma / scale), and the weight of that expectation."""

    hill: Array
    bend: Array
    weight: Array


@pytree
class PenalisedGeneralisedPareto(MaximumLikelihood):
    name: ClassVar[str] = "penalised-gpd"
    allows_for_bias: ClassVar[bool] = True
    dimension: ClassVar[int] = 3

    @property
    def needs_every_row(self) -> bool:
        return True

    def pilot(self, split: Split) -> Estimate:
        return ParetoLikelihood().pilot(split)

    def anchor(self, split: Split, start: Estimate) -> Anchor:
        hidden = split.hidden_share
        trend = jnp.clip(trend_below(split.sample, split.k), -_STEEPEST, 0.0)
        return Anchor(start.law.gamma, (1 + _FURTHER * hidden) * trend, jnp.exp(-_LOOSER * hidden))

    def law(self, pilot: Anchor, parameters: Vector) -> LomaxExcess:
        bend = pilot.bend + parameters[1]
        # This holds the mean log-excess nearly still as the bend moves, which straightens contours.
        scale = pilot.hill * jnp.exp(parameters[0] - 0.3 * bend)
        return LomaxExcess(scale * jnp.exp(bend), scale)

    def penalty(self, split: Split, pilot: Anchor, parameters: Vector) -> Array:
        """As a deviance, r^2 - 1 - log r^2, where r is gamma / scale over its expected value.

        It is gentle towards lighter tails, since claims often fade or end, and keeps gamma above 0.
        """
        return pilot.weight * (jnp.expm1(2 * parameters[1]) / 2 - parameters[1])

    def interior(self, pilot: Anchor, parameters: Vector) -> Array:
        return ParetoLikelihood().interior(pilot.hill, parameters)


def build() -> PenalisedGeneralisedPareto:
    return PenalisedGeneralisedPareto()
