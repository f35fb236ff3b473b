"""Likelihood-ratio tests of a covariate."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaincc

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.chi_square import ChiSquareTest
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail._base.status import Status
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.order import take
from jaxtail._regression.checks import require_index
from jaxtail._regression.clustering import Clustering
from jaxtail._regression.model import Model
from jaxtail._regression.tails import ThresholdFit
from jaxtail._regression.threshold import fit_curve
from jaxtail._schemes.base import Fault
from jaxtail._schemes.clusters import FEWEST_CLUSTERS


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
    coding, threshold_fit = model.coding, model.threshold_fit
    sizing, indexing = coding.marks(coding.names), coding.marks(model.index)
    kept = coding.marks(other for other in coding.names if other != name)
    if not threshold_fit.is_flat:
        curve, _ = fit_curve(model.rows.design, model.rows.amounts, kept, model.k)
        ratios, most = model.rows.over(curve), threshold_fit.top.amounts.size
        threshold_fit = ThresholdFit.at(curve, ratios, ratios.pooled(), model.k, most)
    return _test(model, threshold_fit, (sizing, indexing), (kept, indexing & kept), name, "claims")


def of_gamma(model: Model, name: str) -> CovariateTest:
    """At the model's own threshold, whether or not the covariate is among those that move gamma."""
    coding, others = model.coding, [other for other in model.index if other != name]
    require_index(model.estimator, model.tails.links)
    sizing = coding.marks(coding.names)
    full, null = ((sizing, coding.marks(names)) for names in ([*others, name], others))
    return _test(model, model.threshold_fit, full, null, name, "gamma")


Marks = tuple[np.ndarray, np.ndarray]


def _test(
    model: Model, threshold_fit: ThresholdFit, full: Marks, null: Marks, name: str, on: str
) -> CovariateTest:
    """Each hypothesis marks the columns that move the size of claims, and those that move gamma."""
    split, estimator = threshold_fit.split, model.estimator
    free = [threshold_fit.free(estimator, model.tails.links, *marks) for marks in (full, null)]
    tested = (full[0] & ~null[0])[None], free[0] & ~free[1]
    all_in_tail = (split.k >= split.sample.n) & tested[0].any()
    faults: list[Fault] = [(one != Status.OK, one) for one in (model.tails.status, split.status)]
    if is_traced(all_in_tail):
        faults.append((all_in_tail, Status.NOT_TRACEABLE))
    elif all_in_tail:
        tested = np.zeros_like(tested[0]), tested[1]
    if not (freedom := int(tested[0].sum() + tested[1].sum())):
        raise ArgumentError(
            f"every claim exceeds the threshold, so {name!r} moves nothing that could be tested; "
            "name it in index=, or raise the threshold"
        )
    maxima: list[Any] = [model.tails.counts, model.tails.excesses]
    gain, converged = 0.0, np.True_
    for part in (part for part in (0, 1) if tested[part].any()):
        maxima[part], without = (
            threshold_fit.excesses(estimator, own)[0] if part else threshold_fit.counts(marks[0])
            for marks, own in zip((full, null), free, strict=True)
        )
        gain += maxima[part].log_likelihood - without.log_likelihood
        # Under a strong effect a category may have no claim in this tail. Its coefficient then
        # runs off, but the likelihood still has a limit.
        converged &= maxima[part].converged & without.converged
    faults.append((~converged, Status.NO_MAXIMUM))
    if (clustering := threshold_fit.clustering()) is not None:
        gain /= run(_mean_factor, clustering, tuple(maxima), _gradients(maxima, tested))
        few = take(clustering.clusters.distinct, split.k) < FEWEST_CLUSTERS
        faults.append((few, Status.NO_VARIANCE))
    numbers = run(_chi_square, 2 * gain, 1.0 * freedom, first_status(faults))
    return CovariateTest(*numbers, name, on, freedom)  # type: ignore[call-arg]


def _gradients(maxima: list[Any], tested: Marks) -> tuple[np.ndarray, ...]:
    """Of each coefficient that is tested, along the first axis."""
    shapes = [maximum.coefficients.shape for maximum in maxima]
    # Of the counts only the first predictor is tested, which is the tail's.
    first = np.pad(tested[0], [(0, shapes[0][0] - 1), (0, 0)])
    units = np.eye(first.size + tested[1].size)[np.append(first, tested[1])]
    parts = np.split(units, [first.size], axis=1)
    return tuple(part.reshape(-1, *shape) for part, shape in zip(parts, shapes, strict=True))


@compiled
def _mean_factor(clustering: Clustering, maxima: Any, gradients: tuple[Array, ...]) -> Array:
    """Rao and Scott's (1981) first-order correction, with the allowances of a 5% test."""
    return jax.vmap(lambda own: clustering.dependence(maxima, own).factor(0.95))(gradients).mean()


@compiled
def _chi_square(statistic: Array, freedom: Array, status: Array) -> tuple[Array, Array, Array]:
    # A NaN must not reach the incomplete gamma function, which iterates until it converges.
    statistic = jnp.where(status == Status.OK, jnp.maximum(statistic, 0.0), 1.0)
    both = jnp.stack([statistic, gammaincc(freedom / 2, statistic / 2)])
    statistic, pvalue = jnp.where(status == Status.OK, both, jnp.nan)
    return statistic, pvalue, status
