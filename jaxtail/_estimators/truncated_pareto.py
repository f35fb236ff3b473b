"""A Pareto tail that ends, with intervals calibrated by the law of the largest claim.

The likelihood is greatest when the tail ends at the largest claim, and is not regular there. But
at the true end, the probability that no claim exceeds the largest is uniform. The square of its
normal score takes the end's place in the deviance, and the estimate puts it at one half.
"""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtri

from jaxtail._base.pytree import pytree
from jaxtail._base.status import Status
from jaxtail._base.types import Method
from jaxtail._estimators.base import Estimate, Estimator, Move
from jaxtail._estimators.below_largest import BelowLargest
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.roots import increasing_root
from jaxtail._numerics.small import Vector
from jaxtail._schemes.base import Split
from jaxtail._tails.truncated_pareto import TruncatedParetoExcess
from jaxtail._targets.base import Target


class _End(NamedTuple):
    """The cut, and the share of Pareto's tail between the largest claim and the end."""

    cut: Array
    gap: Array


def _end(claims: BelowLargest, alpha: Array, nearness: Array) -> _End:
    """There is no end at a ``nearness`` of zero, which is a stationary point. Far from zero on
    either side, each unit of it brings the end e times nearer to the largest claim."""
    reach = alpha * claims.largest
    log_below = jnp.where(reach > 1, jnp.log1p(-jnp.exp(-reach)), jnp.log(-jnp.expm1(-reach)))
    left, taken = 1 / jnp.cosh(nearness), jnp.tanh(nearness) * jnp.tanh(nearness / 2)
    return _End(-jnp.expm1(taken * log_below), jnp.exp(log_below) * jnp.expm1(-left * log_below))


def _score(overdue: Array) -> Array:
    """The normal score of the probability exp(-overdue), which rises as the end recedes."""
    rare, overdue = overdue > 1, jnp.clip(overdue, 1e-100, 600.0)
    score = ndtri(jnp.where(rare, jnp.exp(-overdue), -jnp.expm1(-overdue)))
    return jnp.where(rare, -score, score)


@pytree
class TruncatedParetoLikelihood(Estimator):
    """An estimate's ``details`` is the nearness of its end."""

    name: ClassVar[str] = "truncated-pareto"
    dimension: ClassVar[int] = 3
    may_end: ClassVar[bool] = True
    fades: ClassVar[bool] = True

    def methods(self, target: Target) -> tuple[Method, ...]:
        """The end's estimate is far from normal, and no weights can move the largest claim."""
        return ("likelihood",)

    def fit(self, split: Split) -> Estimate:
        claims = BelowLargest.of(split)
        alpha = claims.best()
        flat = alpha * claims.largest < 1e-3
        status = first_status([(claims.status != 0, claims.status), (flat, Status.NO_MAXIMUM)])
        alpha = jnp.where(flat, 1 / claims.largest, alpha)

        def receding(nearness: Array) -> Array:
            return -claims.overdue(alpha, _end(claims, alpha, nearness).gap)

        half = jnp.asarray(-np.log(2))
        ends = receding(jnp.zeros(())) < half
        nearness = jnp.where(ends, increasing_root(receding, half, 0.0, 30.0), 0.0)
        law = TruncatedParetoExcess(1 / alpha, _end(claims, alpha, nearness).cut)
        return Estimate(status, split.pareto()[0], law, nearness)

    def refit(
        self, split: Split, estimate: Estimate, weights: Array
    ) -> tuple[Array, TruncatedParetoExcess]:
        claims = BelowLargest.of(split, weights)
        alpha = claims.best()
        law = TruncatedParetoExcess(1 / alpha, _end(claims, alpha, estimate.details).cut)
        return split.pareto(weights)[0], law

    def move(self, split: Split, estimate: Estimate, coordinates: Vector) -> Move:
        (offset, growth, approach), claims = coordinates, BelowLargest.of(split)
        best = 1 / estimate.law.gamma
        alpha = best * jnp.exp(-growth)
        end = _end(claims, alpha, estimate.details + approach)
        score = _score(claims.overdue(alpha, end.gap))
        # Where even no end leaves the score below zero, that is the least that it can be.
        least = jnp.minimum(_score(claims.overdue(alpha, jnp.exp(-alpha * claims.largest))), 0.0)
        deviance = 2 * (claims.log_likelihood(best) - claims.log_likelihood(alpha))
        return Move(
            offset, TruncatedParetoExcess(1 / alpha, end.cut), deviance + score**2 - least**2
        )

    def allows(self, parameters: Mapping[str, Array]) -> Array:
        return (parameters["gamma"] > 0) & (parameters["cut"] >= 0) & (parameters["cut"] < 1)

    def first_step(self, estimate: Estimate) -> Vector:
        zero = jnp.zeros(())
        return zero, zero, jnp.maximum(0.5 - estimate.details, 0.0)

    def boundary_start(self, estimate: Estimate) -> Vector:
        return jnp.zeros(()), jnp.zeros(()), -estimate.details


def build() -> TruncatedParetoLikelihood:
    return TruncatedParetoLikelihood()
