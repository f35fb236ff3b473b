"""What the rules that minimise Hill's squared error share: where they apply, and their bounds."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._estimators.base import Estimator
from jaxtail._numerics.order import count_above
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.combinations import LIMITS, require_scheme
from jaxtail._schemes.complete import CompleteSample

FEWEST_CLAIMS = 50
_FEWEST_IN_TAIL = 10
# On complete data the first two are Hill's; the corrected Hill customarily takes Hill's best k.
_ESTIMATORS = ("likelihood", "kaplan-meier", "reduced-bias")


def complete_sample(rule: str, sample: SortedSample, estimator: Estimator) -> CompleteSample:
    """The sample as complete data, or an error if the rule does not apply."""
    if not isinstance(sample, CompleteSample):
        if is_traced(sample) or sample.deepest_complete_k() < np.count_nonzero(sample.amounts) - 1:
            require_scheme(rule, sample.scheme, f"k={rule!r}")
        sample = CompleteSample.from_sorted(sample.amounts, sample.n, None, sample.valid)
    if estimator.name not in _ESTIMATORS:
        raise ArgumentError(
            f"k={rule!r} minimises the error of Hill's estimator, so it does not apply to "
            f"estimator {estimator.name!r}; choose from {', '.join(_ESTIMATORS)}, "
            f"or {LIMITS[rule].remedy}"
        )
    if not is_traced(sample) and (positive := np.count_nonzero(sample.amounts)) < FEWEST_CLAIMS:
        raise DataError(
            f"k={rule!r} takes at least {FEWEST_CLAIMS} claims above zero, but there are "
            f"{positive}; give k as a number"
        )
    return sample


def least_k(sample: CompleteSample) -> Array:
    """A pile at the maximum has no variance, and would pass for a perfect fit."""
    pile = count_above(sample.amounts, sample.amounts[0], inclusive=True)
    return jnp.maximum(_FEWEST_IN_TAIL, 2 * pile)


def bounded_k(wanted: Array, sample: CompleteSample) -> Array:
    """The nearest k that leaves the threshold above zero; zero where there is none."""
    positive, least = jnp.count_nonzero(sample.amounts), least_k(sample)
    usable = (positive >= FEWEST_CLAIMS) & (least < positive) & ~jnp.isnan(wanted)
    return jnp.where(usable, jnp.clip(jnp.round(wanted), least, positive - 1), 0).astype(int)
