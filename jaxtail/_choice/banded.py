"""The k for banded claims: the default's, on Turnbull's quantiles, and deep enough to fit."""

from dataclasses import replace

import numpy as np

from jaxtail._choice import Choice, default
from jaxtail._estimators.base import Estimator
from jaxtail._numerics.order import namespace, take
from jaxtail._schemes.banded import BandedSample


def choose(sample: BandedSample, estimator: Estimator | None) -> Choice:
    points, xp = sample.as_points(), namespace(sample.amounts, sample.n)
    choice = default.choose(sample, estimator)
    rows = xp.searchsorted(sample.closed_sums, take(points.closed_sums, choice.k))
    # A law cannot be fitted to fewer bands than it has parameters, with the tail probability.
    bands = xp.cumsum(xp.diff(sample.amounts, prepend=np.inf) < 0)
    rows = xp.maximum(rows, 1 + xp.searchsorted(bands, choice.estimator.dimension))
    k = xp.minimum(rows, xp.minimum(xp.count_nonzero(sample.amounts), sample.n - 1))
    return replace(choice, k=xp.where(choice.k > 0, k, 0).astype(int))
