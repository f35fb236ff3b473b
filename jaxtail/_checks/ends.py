"""Errors and warnings about a tail that ends."""

from jaxtail._base.errors import ArgumentError
from jaxtail._estimators.path import FittedPath
from jaxtail._targets.base import Target
from jaxtail._targets.simple import Endpoint


def refuse_endless(fit: FittedPath, target: Target) -> None:
    """A model that cannot end would answer ``inf`` whatever the claims, which says nothing."""
    if not isinstance(target, Endpoint):
        return
    if fit.estimator.own and fit.estimate.law.may_end:
        raise ArgumentError(
            f"{fit.estimator} does not state where its tail ends; ask for a remote quantile, such "
            "as jt.Quantile(exceedance=1e-12), in place of the endpoint"
        )
    if not fit.estimate.law.may_end:
        raise ArgumentError(
            f"the tail of the {fit.estimator.name} estimator has no end, whatever the claims; for "
            "an endpoint choose the estimator truncated-pareto, or gpd for a light tail"
        )
