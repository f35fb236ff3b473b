"""The likelihood ratio of all coefficients together, as the interval solver takes it."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import cho_solve

from jaxtail._base.pytree import pytree, static
from jaxtail._intervals.region import Point, Region
from jaxtail._regression.linear import Peak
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
        peaks = (self.tails.counts, self.tails.excesses)
        return np.cumsum([peak.coefficients.size for peak in peaks])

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
        """The counts keep the curvature of the estimate, since theirs would cost a pass over every
        claim for each pair of coefficients."""
        tails, (_, second, hazards) = self.tails, jnp.split(rows, self._ends)
        roots = jnp.linalg.cholesky(tails.counts.information), _root(tails.excesses, second)

        def solve(right: Array) -> Array:
            *blocks, rest = jnp.split(right, self._ends)
            steps = [
                cho_solve((root, True), block) / 2
                for root, block in zip(roots, blocks, strict=True)
            ]
            if self.with_body:
                steps.append(rest / tails.split.hazard_curvature(hazards))
            return jnp.concatenate(steps)

        return solve


def _root(peak: Peak[Any], offsets: Array) -> Array:
    """Cholesky's factor of the information here, or at the estimate if it is not definite here."""
    root = jnp.linalg.cholesky(peak.likelihood.expansion(peak.moved(offsets))[2])
    return jnp.where(jnp.isfinite(root).all(), root, jnp.linalg.cholesky(peak.information))
