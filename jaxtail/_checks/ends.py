"""Errors and warnings about a tail that ends."""

from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.status import Status
from jaxtail._estimators.base import Estimator
from jaxtail._questions.path import FittedPath
from jaxtail._schemes.base import SortedSample
from jaxtail._targets.base import Target
from jaxtail._targets.simple import Endpoint

_OTHERS = "fit tempered-pareto or gpd, which allow for them"
OPEN_CLAIMS = f"open claims in the tail hide how large the largest is; {_OTHERS}"
_RISING = (
    "the claims do not thin out towards the largest, as a Pareto tail's would; choose a larger k, "
    "or the gpd estimator"
)


def require_closed(sample: SortedSample, k: Any, subject: str) -> None:
    """What rests on the law of the largest claim needs every claim of the tail in full."""
    if sample.closed_flags is not None and not is_traced(sample, k):
        closed = int(np.argmin(np.append(sample.closed_flags, False)))
        if np.min(k) > closed:
            shorter = f", or choose k up to {closed:,}" * (closed >= 10)
            raise DataError(f"{subject} does not apply: {OPEN_CLAIMS}{shorter}")


def reasons_for_fit(fit: FittedPath) -> dict[Status, str]:
    """What a failure of the truncated Pareto estimator means."""
    if fit.estimator.name != "truncated-pareto":
        return {}
    require_closed(fit.sample, fit.k, "the truncated-pareto estimator")
    return {Status.UNDEFINED: OPEN_CLAIMS, Status.NO_MAXIMUM: _RISING}


def refuse_endless(estimator: Estimator, target: Target) -> None:
    """A model that cannot end would answer ``inf`` whatever the claims, which says nothing."""
    if not isinstance(target, Endpoint):
        return
    if estimator.has_own_law:
        raise ArgumentError(
            f"{estimator} does not state where its tail ends; ask for a remote quantile, such "
            "as jt.Quantile(exceedance=1e-12), in place of the endpoint"
        )
    if not estimator.may_end:
        raise ArgumentError(
            f"the tail of the {estimator.name} estimator has no end, whatever the claims; for "
            "an endpoint choose the estimator truncated-pareto, or gpd for a light tail"
        )
