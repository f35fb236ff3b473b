"""The mean log-excess under the Kaplan-Meier law of the top k (Worms and Worms, 2014)."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._base.status import Status
from jaxtail._estimators.base import Estimate, Estimator, Move
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.small import Vector
from jaxtail._schemes.base import Split
from jaxtail._tails.pareto import ParetoExcess


@pytree
class KaplanMeier(Estimator):
    """An estimate's ``details`` is the variance of log gamma.

    Under a Pareto tail that is the sum of the squared masses. It is 1 / k with nothing censored,
    tends to p / ((2p - 1) k) when a share p is closed, and holds with deductibles too. The
    jackknife's variance leans on the few largest claims, and its intervals cover less often.
    """

    name: ClassVar[str] = "kaplan-meier"
    dimension: ClassVar[int] = 2
    integrates: ClassVar[bool] = True

    def fit(self, split: Split) -> Estimate:
        top = split.top()
        broken = jnp.isnan(top.mass).any()
        mass = jnp.where(broken, 0.0, top.mass)
        gamma = jnp.sum(mass * top.excess)
        status = first_status(
            [
                (split.status != Status.OK, split.status),
                (broken, Status.EMPTY_RISK_SET),
                (gamma <= 0, Status.UNDEFINED),
            ]
        )
        variance = jnp.sum(mass**2) + (1 - mass.sum()) ** 2
        law = ParetoExcess(jnp.where(status == Status.OK, gamma, 0.5))
        return Estimate(status, split.pareto()[0], law, variance)

    def refit(self, split: Split, estimate: Estimate, weights: Array) -> tuple[Array, ParetoExcess]:
        gamma = split.top(weights).mean(lambda excess: excess)
        return split.pareto(weights)[0], ParetoExcess(gamma)

    def move(self, split: Split, estimate: Estimate, coordinates: Vector) -> Move:
        offset, growth = coordinates
        law = ParetoExcess(estimate.law.gamma * jnp.exp(growth))
        return Move(offset, law, growth**2 / estimate.details)


def build() -> KaplanMeier:
    return KaplanMeier()
