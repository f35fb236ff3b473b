"""The estimates at every k of a cut, by the route that costs least."""

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._estimators.base import Estimate, Estimator
from jaxtail._execution import long_path
from jaxtail._numerics.batching import map_batch
from jaxtail._questions.kernels import fit_kernel
from jaxtail._schemes.base import Cut, SortedSample

# A fit reads little but its window, so padding complete claims to this many is next to free.
_LEAST_ROWS = 4096


def estimates_at(sample: SortedSample, estimator: Estimator, cut: Cut) -> Estimate:
    if estimator.closed_form(sample):
        return fit_kernel((sample, estimator), cut)
    cut = cut._replace(k=cut.k if is_traced(cut.k) else np.asarray(cut.k))
    if long_path.suits(sample, estimator, cut):
        return long_path.estimates(sample, estimator, cut)  # type: ignore[arg-type]
    padded = sample.resized(max(sample.amounts.size, _LEAST_ROWS))
    return map_batch(fit_kernel, (padded, estimator), cut, sample.rows_read)
