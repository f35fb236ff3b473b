"""How far the claims exceed their thresholds: an estimator's law, with log gamma linear."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.compilation import compiled
from jaxtail._base.pytree import pytree
from jaxtail._estimators.likelihood import MaximumLikelihood
from jaxtail._regression.linear import Linear, LinearMaximum, maximise_linear
from jaxtail._schemes.censored import CensoredSplit
from jaxtail._tails.base import ExcessLaw

# Those whose first parameter adds to log gamma. Any other parameter is common to all risks.
ESTIMATORS = ("likelihood", "penalised-gpd", "penalised-burr")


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

    def terms(self, predictors: Array, claims: _Claims) -> Array:
        law, (excess, entry, closed) = self.law(predictors), claims
        terms = closed * jnp.log(law.hazard(excess)) - law.cumulative_hazard(excess)
        return terms if entry is None else terms + law.cumulative_hazard(entry)

    def penalty(self, coefficients: Array) -> Array | float:
        return self.estimator.penalty(self.split, self.pilot, tuple(coefficients[:, 0]))


def fit_excesses(
    top: Any, split: CensoredSplit, estimator: MaximumLikelihood, free: Array
) -> tuple[LinearMaximum[Excesses], Array]:
    """From the ``Rows`` of the tail, with ``free`` the columns that move gamma.

    It also returns log gamma for the average risk.
    """

    def above(ratios: Array) -> Array:
        return jnp.log(jnp.maximum(ratios / split.threshold, 1.0))

    closed = jnp.ones(top.amounts.size) if top.censored is None else 1.0 - top.censored
    entry = None if top.deductible is None else above(top.deductible)
    common = np.broadcast_to(np.arange(free.size) == 0, (estimator.dimension - 2, free.size))
    moving = jnp.concatenate([free[None], common])
    pilot = estimator.anchor(split, estimator.pilot(split))
    likelihood = Excesses(
        top.design, moving, _Claims(above(top.amounts), entry, closed), estimator, split, pilot
    )
    maximum = maximise_linear(likelihood)
    return maximum, jnp.log(likelihood.law(maximum.coefficients[:, 0]).gamma)


@compiled
def cumulative_hazards(maximum: LinearMaximum[Excesses]) -> tuple[Array, Array]:
    """Minus the log of each risk's survival beyond its threshold: at its claim, and at entry."""
    own = maximum.likelihood
    law = own.law(maximum.coefficients @ own.design)
    excess, entry, _ = own.claims
    entry = jnp.zeros_like(excess) if entry is None else entry
    return law.cumulative_hazard(excess), law.cumulative_hazard(entry)
