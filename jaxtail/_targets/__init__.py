"""Targets: the quantities that users estimate, each a function of a fitted tail."""

from jaxtail._targets.integral import TailIntegral
from jaxtail._targets.moment import ExpectedShortfall, TailMoment
from jaxtail._targets.premium import Premium
from jaxtail._targets.simple import Probability, Quantile, TailIndex
from jaxtail._targets.yearly import Frequency, ReturnLevel

__all__ = [
    "ExpectedShortfall",
    "Frequency",
    "Premium",
    "Probability",
    "Quantile",
    "ReturnLevel",
    "TailIndex",
    "TailIntegral",
    "TailMoment",
]
