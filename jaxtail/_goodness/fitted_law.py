"""The Kolmogorov-Smirnov test of the law that was fitted, with a simulated null law.

Estimating the parameters draws the law towards the claims, by an amount that depends on the
estimator and on the scheme. So each sample from the fit is fitted again in the same way.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import require_single, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError
from jaxtail._base.status import Status
from jaxtail._checks.statuses import warn_of_statuses
from jaxtail._estimators.base import Estimate
from jaxtail._execution.resampling import for_resampling
from jaxtail._goodness.kolmogorov import GoodnessOfFit
from jaxtail._numerics.batching import over_points
from jaxtail._numerics.control import vmap_in_chunks
from jaxtail._numerics.faults import first_status
from jaxtail._questions.kernels import Shared, fit_kernel, split_at
from jaxtail._questions.path import FittedPath
from jaxtail._questions.regions import FitAtK
from jaxtail._questions.resampling import Resampling, chunk_of, from_fit
from jaxtail._schemes.base import Cut
from jaxtail._schemes.combinations import require_independent, require_scheme

_SUBJECT = "the test of the fitted law"
# With fewer, no p-value is below 5%.
_FEWEST_RESAMPLES = 20


def goodness_of_fitted_law(path: FittedPath, resampling: Resampling) -> GoodnessOfFit:
    require_single(np.ndim(path.sample.n))
    require_independent("fitted-goodness", path.sample.is_clustered, _SUBJECT)
    require_scheme("fitted-goodness", path.sample.scheme, _SUBJECT)
    if resampling.count < _FEWEST_RESAMPLES:
        raise ArgumentError(
            f"resamples={resampling.count} is too few for a test; give {_FEWEST_RESAMPLES} or more"
        )
    resampling = resampling.for_cut(path.sample, path.k)
    shared = for_resampling(path, resampling, tail_only=True)
    statistic, pvalue, status, null = run(_test, shared, (path.cut, path.estimate), resampling)
    warn_of_statuses(_SUBJECT, status, path.k)
    return GoodnessOfFit(path.k, statistic, pvalue, status, path.estimator.name, null)


@compiled
def _test(
    shared: Shared, points: tuple[Cut, Estimate], resampling: Resampling
) -> tuple[Array, ...]:
    def at_one_k(point: tuple[Cut, Estimate]) -> tuple[Array, ...]:
        cut, estimate = point
        fitted = FitAtK(shared[1], split_at(shared, cut), estimate, False, False)

        def resampled(number: Array) -> Array:
            drawn, cut = from_fit(fitted, resampling.key(number), resampling.window)
            return _distance((drawn, shared[1]), cut, fit_kernel((drawn, shared[1]), cut))

        numbers, statistic = jnp.arange(resampling.count), _distance(shared, cut, estimate)
        null = vmap_in_chunks(resampled, numbers, chunk_of(shared[0], resampling))
        count = jnp.sum(~jnp.isnan(null))
        status = first_status(
            [
                (estimate.status != Status.OK, estimate.status),
                (shared[0].has_fractions, Status.INVALID_ARGUMENT),
                (jnp.isnan(statistic), Status.EMPTY_RISK_SET),
                (2 * count < resampling.count, Status.TOO_FEW_RESAMPLES),
            ]
        )
        spoilt = jnp.where(status == Status.OK, 0.0, jnp.nan)
        pvalue = (1.0 + jnp.sum(null >= statistic)) / (1.0 + count)
        return statistic + spoilt, pvalue + spoilt, status, null + spoilt

    return over_points(at_one_k, points)


def _distance(shared: Shared, cut: Cut, estimate: Estimate) -> Array:
    """sqrt(k) times the greatest gap from the product-limit law of the excesses."""
    split, law = split_at(shared, cut), estimate.law
    top = split.top()
    # Lynden-Bell's law says nothing of losses above every bound, so the model leaves them out too.
    reach = jnp.max(jnp.where(split.in_top, split.ranges.bound, 0.0))
    beyond = jnp.exp(-law.cumulative_hazard(jnp.where(reach < jnp.inf, reach, 0.0)))
    beyond = jnp.where(reach < jnp.inf, beyond, 0.0)
    fitted = (jnp.exp(-law.cumulative_hazard(top.excess)) - beyond) / (1 - beyond)
    # The estimate steps by each mass; measure from the middle of the step.
    middle = 1 - top.mass.sum() + jnp.cumsum(top.mass) - top.mass / 2
    gaps = jnp.where(split.in_top, jnp.abs(middle - fitted) + top.mass / 2, 0.0)
    return jnp.where(estimate.status == Status.OK, gaps.max() * jnp.sqrt(1.0 * split.k), jnp.nan)
