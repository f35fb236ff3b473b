"""A Pareto tail that fades, by maximum likelihood with two gentle penalties.

The deviance gains (log(power) / 0.7)^2 + r - 1 - log r, where r is the Pareto index over gamma.
The first term fixes the power when the rate is near zero, and the second keeps gamma finite.
"""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxtail._base.pytree import pytree
from jaxtail._base.types import Method
from jaxtail._estimators.base import Estimate
from jaxtail._estimators.likelihood import MaximumLikelihood
from jaxtail._estimators.pareto import ParetoLikelihood
from jaxtail._numerics.small import Vector
from jaxtail._schemes.base import Split
from jaxtail._tails.tempered_pareto import TemperedParetoExcess
from jaxtail._targets.base import Target

# With a rate of zero nothing else fixes the power, so its logarithm has this spread about zero.
POWER_SPREAD = 0.7
# So many claims at the Pareto index keep gamma finite where the fading explains the whole tail.
PARETO_CLAIMS = 0.5


class _TemperedAnchor(NamedTuple):
    """The Pareto index, and the largest log-excess."""

    hill: Array
    reach: Array


@pytree
class TemperedParetoLikelihood(MaximumLikelihood):
    """The parameters are the growth of gamma, the fading and the log of the power.

    The square of 1 + fading is what tempering adds to the cumulative hazard at the largest claim.
    That folds a rate of zero into an ordinary stationary point.
    """

    name: ClassVar[str] = "tempered-pareto"
    dimension: ClassVar[int] = 4
    fades: ClassVar[bool] = True

    def methods(self, target: Target) -> tuple[Method, ...]:
        """The rate is often on its bound or near it, which only the likelihood allows for."""
        return ("likelihood",)

    def pilot(self, split: Split) -> Estimate:
        return ParetoLikelihood().pilot(split)

    def anchor(self, split: Split, start: Estimate) -> _TemperedAnchor:
        return _TemperedAnchor(start.law.gamma, jnp.maximum(split.excess[0], 1e-6))

    def law(self, pilot: _TemperedAnchor, parameters: Vector) -> TemperedParetoExcess:
        growth, fading, log_power = parameters
        power = jnp.exp(log_power)
        # Only a rate of exactly zero never fades, so rounding must not keep a point off the bound.
        root = 1 + fading
        root -= lax.stop_gradient(jnp.where(jnp.abs(root) < 1e-12, root, 0.0))
        rate = root**2 / jnp.expm1(jnp.minimum(power * pilot.reach, 60.0))
        return TemperedParetoExcess(pilot.hill * jnp.exp(growth), rate, power)

    def penalty(self, split: Split, pilot: _TemperedAnchor, parameters: Vector) -> Array:
        growth, _, log_power = parameters
        return PARETO_CLAIMS * (jnp.expm1(-growth) + growth) + (log_power / POWER_SPREAD) ** 2 / 2

    def fit(self, split: Split) -> Estimate:
        found = super().fit(split)
        maximum = found.details
        growth, fading, log_power = maximum.parameters
        # A maximum on the bound is found only to within the search's tolerance.
        parameters = growth, jnp.where(jnp.abs(1 + fading) < 1e-6, -1.0, fading), log_power
        law = self.law(maximum.pilot, parameters)
        return found._replace(law=law, details=maximum._replace(parameters=parameters))

    def allows(self, parameters: Mapping[str, Array]) -> Array:
        return (parameters["gamma"] > 0) & (parameters["rate"] >= 0) & (parameters["power"] > 0)

    def first_step(self, estimate: Estimate) -> Vector:
        zero = jnp.zeros(())
        return zero, zero, jnp.where(estimate.details.parameters[1] == -1, 0.3, 0.0), zero

    def boundary_start(self, estimate: Estimate) -> Vector:
        growth, fading, log_power = estimate.details.parameters
        return jnp.zeros(()), -growth, -1 - fading, -log_power


def build() -> TemperedParetoLikelihood:
    return TemperedParetoLikelihood()
