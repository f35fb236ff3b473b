"""The likelihood ratio of all coefficients together, as the interval solver takes it."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree, static
from jaxtail._intervals.region import Point, Region
from jaxtail._regression.tails import Moved, Tails


@pytree
class Coefficients(Region):
    """The coordinates move the coefficients of the counts, those of the excesses, and with the
    body the pooled hazards, which shape each band.

    They are all row coordinates: the solver then takes first derivatives only, and what it compiles
    does not grow with the number of coefficients.
    """

    tails: Tails
    with_body: bool = static()

    @property
    def _ends(self) -> np.ndarray:
        maxima = (self.tails.counts, self.tails.excesses)
        return np.cumsum([maximum.coefficients.size for maximum in maxima])

    @property
    def origin(self) -> Point:
        hazards = self.tails.split.sample.amounts.size if self.with_body else 0
        return Point((), jnp.zeros(self._ends[-1] + hazards))

    def evaluate(self, point: Point) -> tuple[Array, Moved]:
        tails, (first, second, hazards) = self.tails, jnp.split(point.rows, self._ends)
        moved = Moved(tails.counts.moved(first), tails.excesses.moved(second), None)
        statistic = tails.counts.deviance(moved.counts) + tails.excesses.deviance(moved.excesses)
        if self.with_body:
            shifted = tails.split.shift(tails.split.pareto()[0], jnp.zeros(()), hazards)
            assert shifted.body is not None
            moved = moved._replace(survival=shifted.body.survival)
            statistic += shifted.deviance
        return statistic, moved

    def row_solver(self, rows: Array) -> Callable[[Array], Array]:
        """The coefficients keep the curvature of the estimate. Taking it afresh costs far more a
        step, and where the bend's is slight it makes the search overshoot."""
        tails, hazards = self.tails, rows[self._ends[-1] :]

        def solve(right: Array) -> Array:
            first, second, rest = jnp.split(right, self._ends)
            steps = [tails.counts.covariance @ first / 2, tails.excesses.covariance @ second / 2]
            if self.with_body:
                steps.append(rest / tails.split.hazard_curvature(hazards))
            return jnp.concatenate(steps)

        return solve
