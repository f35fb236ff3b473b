"""The estimates at every k of a cut, by the route that costs least."""

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._estimators import long_path
from jaxtail._estimators.base import Estimate, Estimator
from jaxtail._estimators.kernels import fit_kernel
from jaxtail._numerics.lanes import over_lanes
from jaxtail._schemes.base import Cut, Sample
from jaxtail._schemes.complete import Complete

# A fit reads little but its window, so padding complete claims to this many is next to free.
_LEAST_ROWS = 4096


def estimates_at(sample: Sample, estimator: Estimator, cut: Cut) -> Estimate:
    if estimator.closed_form(sample):
        return fit_kernel((sample, estimator), cut)
    cut = cut._replace(k=cut.k if is_traced(cut.k) else np.asarray(cut.k))
    if long_path.suits(sample, estimator, cut):
        return long_path.estimates(sample, estimator, cut)  # type: ignore[arg-type]
    if isinstance(sample, Complete):
        sample, cost = sample.resized(max(sample.amounts.size, _LEAST_ROWS)), sample.window
    else:
        sample, cost = sample.lean(), sample.amounts.size
    return over_lanes(fit_kernel, (sample, estimator), cut, cost)
