"""Plots, on matplotlib. Each draws on ``ax``, or on a new figure, and returns the axes.

Plots do not repeat a fit's warnings. A k at which there is no result is a gap, and an infinite
end runs off the top.
"""

from jaxtail.plot._claims import mean_excess, survival
from jaxtail.plot._covariates import against_covariate, residuals
from jaxtail.plot._curves import region, statistic
from jaxtail.plot._paths import against_k, closed_share, extremal_index, goodness_of_fit, hill
from jaxtail.plot._quantiles import (
    exponential_quantiles,
    lognormal_quantiles,
    pareto_quantiles,
    weibull_quantiles,
)
from jaxtail.plot._studies import coverage, study

__all__ = [
    "against_covariate",
    "against_k",
    "closed_share",
    "coverage",
    "exponential_quantiles",
    "extremal_index",
    "goodness_of_fit",
    "hill",
    "lognormal_quantiles",
    "mean_excess",
    "pareto_quantiles",
    "region",
    "residuals",
    "statistic",
    "study",
    "survival",
    "weibull_quantiles",
]
