"""The likelihood ratio of all coefficients together, as the interval solver takes it."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree, static
from jaxtail._intervals.region import Point, Region
from jaxtail._questions.rate import poisson_deviance
from jaxtail._regression.tails import Moved, Tails
from jaxtail._tails.own_law import ENDED


class Allowance(NamedTuple):
    """For one question: what clusters divide the likelihood ratio by, and the variance of the log
    of a yearly rate. Each is None where it does not apply."""

    factor: Array | None = None
    variance: Array | None = None


@pytree
class Coefficients(Region):
    """The coordinates move the coefficients of the counts and of the excesses, the log of a yearly
    rate, and with the body the pooled hazards, which shape each band.

    They are all row coordinates: the solver then takes first derivatives only, and what it compiles
    does not grow with the number of coefficients.
    """

    tails: Tails
    allowance: Allowance
    with_body: bool = static()

    @property
    def _ends(self) -> np.ndarray:
        sizes = [maximum.coefficients.size for maximum in (self.tails.counts, self.tails.excesses)]
        return np.cumsum([*sizes, self.tails.rates is not None])

    @property
    def origin(self) -> Point:
        hazards = self.tails.split.sample.amounts.size if self.with_body else 0
        return Point((), jnp.zeros(self._ends[-1] + hazards))

    def evaluate(self, point: Point) -> tuple[Array, Moved]:
        tails, (factor, variance) = self.tails, self.allowance
        first, second, growth, hazards = jnp.split(point.rows, self._ends)
        moved = Moved(tails.counts.moved(first), tails.excesses.moved(second), None, None)
        statistic = tails.counts.deviance(moved.counts) + tails.excesses.deviance(moved.excesses)
        if tails.may_end:
            # NaN sends the solver back from a tail that ends below one of its claims.
            statistic += jnp.where(statistic < ENDED / 2, 0.0, jnp.nan)
        if self.with_body:
            shifted = tails.split.shift(tails.split.pareto()[0], jnp.zeros(()), hazards)
            assert shifted.body is not None
            moved = moved._replace(survival=shifted.body.survival)
            statistic += shifted.deviance
        statistic = statistic if factor is None else statistic / factor
        if variance is None:
            return statistic, moved
        return statistic + poisson_deviance(growth[0], variance), moved._replace(growth=growth[0])

    def row_solver(self, rows: Array) -> Callable[[Array], Array]:
        """The coefficients keep the curvature of the estimate. Taking it afresh costs far more a
        step, and where the bend's is slight it makes the search overshoot."""
        tails, hazards, (factor, variance) = self.tails, rows[self._ends[-1] :], self.allowance
        half = 0.5 if factor is None else factor / 2

        def solve(right: Array) -> Array:
            first, second, growth, rest = jnp.split(right, self._ends)
            steps = [half * tails.counts.covariance @ first]
            steps.append(half * tails.excesses.covariance @ second)
            if variance is not None:
                steps.append(growth * variance / 2)
            if self.with_body:
                steps.append(2 * half * rest / tails.split.hazard_curvature(hazards))
            return jnp.concatenate(steps)

        return solve
