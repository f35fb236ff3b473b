"""How far the claims exceed their thresholds: an estimator's law, with linear parameters."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.compilation import compiled
from jaxtail._base.pytree import pytree
from jaxtail._estimators.likelihood import Links, MaximumLikelihood
from jaxtail._numerics.faults import first_status
from jaxtail._regression.linear import Linear, LinearMaximum, maximise_linear
from jaxtail._regression.rows import DesignRows
from jaxtail._schemes.censored import CensoredSplit
from jaxtail._tails.base import ExcessLaw

ESTIMATORS = ("likelihood", "penalised-gpd", "penalised-burr", "gpd")
T = TypeVar("T")


class _Claims(NamedTuple):
    """Log-excesses: each claim's, and that from which it could be seen."""

    excess: Array
    entry: Array | None
    closed: Array


@pytree
class Excesses(Linear):
    """The predictors are the estimator's parameters. Its pilot comes from all risks pooled."""

    estimator: MaximumLikelihood
    split: CensoredSplit
    pilot: Any

    def law(self, predictors: Array) -> ExcessLaw:
        return self.estimator.law(self.pilot, tuple(predictors))

    def for_each(self, function: Callable[..., T], predictors: Array, *columns: Any) -> T:
        """``function(law, *columns)`` for each risk along the last axis."""
        return jax.vmap(lambda own, *rest: function(self.law(own), *rest), -1)(predictors, *columns)

    def terms(self, predictors: Array, claims: _Claims) -> Array:
        def term(law: ExcessLaw, excess: Array, entry: Array | None, closed: Array) -> Array:
            value = closed * jnp.log(law.hazard(excess)) - law.cumulative_hazard(excess)
            return value if entry is None else value + law.cumulative_hazard(entry)

        return self.for_each(term, predictors, *claims)

    def penalty(self, coefficients: Array) -> Array | float:
        return self.estimator.penalty(self.split, self.pilot, tuple(coefficients[:, 0]))


def free_coefficients(
    estimator: MaximumLikelihood, links: Links, indexing: np.ndarray, scaling: np.ndarray
) -> np.ndarray:
    """A row for each parameter of the law, which marks the columns that move it."""
    free = np.tile(np.arange(indexing.size) == 0, (estimator.dimension - 1, 1))
    for place, columns in ((links.gamma, indexing), (links.scale, scaling)):
        if place is not None:
            free[place] = columns
    return free


def fit_excesses(
    top: DesignRows, split: CensoredSplit, estimator: MaximumLikelihood, free: Array
) -> tuple[LinearMaximum[Excesses], Array, Array]:
    """From the rows of the tail. The average risk's gamma and status come after the maximum."""

    def above(ratios: Array) -> Array:
        return jnp.log(jnp.maximum(ratios / split.threshold, 1.0))

    closed = jnp.ones(top.amounts.size) if top.censored is None else 1.0 - top.censored
    entry = None if top.deductible is None else above(top.deductible)
    pilot = estimator.anchor(split, estimator.pilot(split))
    likelihood = Excesses(
        top.design, free, _Claims(above(top.amounts), entry, closed), estimator, split, pilot
    )
    maximum = maximise_linear(likelihood)
    average = likelihood.law(maximum.coefficients[:, 0])
    return maximum, average.gamma, first_status(estimator.faults(average))


@compiled
def cumulative_hazards(maximum: LinearMaximum[Excesses]) -> tuple[Array, Array]:
    """Minus the log of each risk's survival beyond its threshold: at its claim, and at entry."""
    own = maximum.likelihood
    excess, entry, _ = own.claims
    both = jnp.stack([excess, jnp.zeros_like(excess) if entry is None else entry])
    predictors = maximum.coefficients @ own.design
    return tuple(own.for_each(lambda law, at: law.cumulative_hazard(at), predictors, both).T)  # type: ignore[return-value]
