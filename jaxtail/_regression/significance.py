"""Likelihood-ratio tests of a covariate."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaincc

from jaxtail._base.boundary import run
from jaxtail._base.chi_square import ChiSquareTest
from jaxtail._base.compilation import compiled
from jaxtail._base.pytree import pytree, static
from jaxtail._base.status import Status
from jaxtail._numerics.faults import first_status
from jaxtail._regression.linear import LinearMaximum
from jaxtail._regression.model import Model
from jaxtail._regression.tails import ThresholdFit
from jaxtail._regression.threshold import fit_curve


@pytree
class CovariateTest(ChiSquareTest):
    """A likelihood-ratio test that a covariate has no effect.

    Attributes
    ----------
    statistic, pvalue
        NaN where the status is a failure.
    freedom : int
        The number of coefficients tested.
    covariate, on, status
        What was tested, and how it went.
    """

    covariate: str = static()
    on: str = static()
    _freedom: int = static()

    @property
    def freedom(self) -> int:
        return self._freedom

    @property
    def hypothesis(self) -> str:
        return (
            f"No effect of {self.covariate} on {'gamma' if self.on == 'gamma' else 'large claims'}"
        )


def of_claims(model: Model, name: str) -> CovariateTest:
    """Under the hypothesis the covariate has no place in the threshold, so that is fitted without.

    A threshold that moved with it would be the effect itself, or else would lend the probability of
    exceeding it an effect that the claims do not have. The bands of the body keep the covariate on
    both sides, since it may matter to small claims alone.
    """
    coding, estimator = model.coding, model.estimator
    sizing, indexing = coding.marks(coding.names), coding.marks(model.index)
    kept = coding.marks(other for other in coding.names if other != name)
    curve, _ = fit_curve(model.rows.design, model.rows.amounts, kept, model.k)
    ratios = model.rows.over(curve)
    threshold_fit = ThresholdFit.at(
        curve, ratios, ratios.pooled(), model.k, model.threshold_fit.top.amounts.size
    )
    full = [threshold_fit.counts(sizing)]
    null = [threshold_fit.counts(kept)]
    if name in model.index:
        full.append(threshold_fit.excesses(estimator, indexing)[0])  # type: ignore[arg-type]
        null.append(threshold_fit.excesses(estimator, indexing & kept)[0])  # type: ignore[arg-type]
    freedom = len(full) * len(coding.find(name).columns)
    return CovariateTest(
        *_judge(model, threshold_fit, full, null, freedom), name, "claims", freedom
    )


def of_gamma(model: Model, name: str) -> CovariateTest:
    """At the model's own threshold, whether or not the covariate is among those that move gamma."""
    coding, threshold_fit = model.coding, model.threshold_fit
    others = [other for other in model.index if other != name]
    full, null = (
        [threshold_fit.excesses(model.estimator, coding.marks(names))[0]]
        for names in ([*others, name], others)
    )
    freedom = len(coding.find(name).columns)
    return CovariateTest(*_judge(model, threshold_fit, full, null, freedom), name, "gamma", freedom)


def _judge(
    model: Model,
    threshold_fit: ThresholdFit,
    full: list[LinearMaximum[Any]],
    null: list[LinearMaximum[Any]],
    freedom: int,
) -> tuple[Any, Any, Any]:
    gain = sum(one.log_likelihood for one in full) - sum(one.log_likelihood for one in null)
    # Under a strong effect a category may have no claim in this tail. Its coefficient then runs
    # off, but the likelihood still has a limit.
    lost = sum(~one.converged for one in full + null) > 0
    faults = [
        (status != Status.OK, status) for status in (model.tails.status, threshold_fit.split.status)
    ]
    return run(
        _chi_square, 2 * gain, 1.0 * freedom, first_status([*faults, (lost, Status.NO_MAXIMUM)])
    )


@compiled
def _chi_square(statistic: Array, freedom: Array, status: Array) -> tuple[Array, Array, Array]:
    # A NaN must not reach the incomplete gamma function, which iterates until it converges.
    statistic = jnp.where(status == Status.OK, jnp.maximum(statistic, 0.0), 1.0)
    both = jnp.stack([statistic, gammaincc(freedom / 2, statistic / 2)])
    statistic, pvalue = jnp.where(status == Status.OK, both, jnp.nan)
    return statistic, pvalue, status
