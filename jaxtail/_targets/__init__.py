"""Targets: the quantities that users estimate, each a function of a fitted tail."""

from jaxtail._targets.expectile import Expectile
from jaxtail._targets.integral import TailIntegral
from jaxtail._targets.moment import ExpectedShortfall, TailMoment
from jaxtail._targets.parameter import Parameter
from jaxtail._targets.premium import Premium
from jaxtail._targets.simple import Endpoint, Probability, Quantile, TailIndex
from jaxtail._targets.yearly import Frequency, ReturnLevel

__all__ = [
    "Endpoint",
    "ExpectedShortfall",
    "Expectile",
    "Frequency",
    "Parameter",
    "Premium",
    "Probability",
    "Quantile",
    "ReturnLevel",
    "TailIndex",
    "TailIntegral",
    "TailMoment",
]
