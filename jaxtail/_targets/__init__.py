"""Targets: the quantities that users estimate, each a function of a fitted tail."""

from jaxtail._targets.integral import TailIntegral
from jaxtail._targets.moment import ExpectedShortfall, TailMoment
from jaxtail._targets.premium import Premium
from jaxtail._targets.simple import Probability, Quantile, TailIndex

__all__ = [
    "ExpectedShortfall",
    "Premium",
    "Probability",
    "Quantile",
    "TailIndex",
    "TailIntegral",
    "TailMoment",
]
