"""Heavy-tailed laws that draw samples and know every target's true value.

Examples
--------
>>> import jaxtail as jt
>>> law = jt.laws.Burr(gamma=0.5, second_order=-1)
>>> law.sample(1000, seed=1).shape
(1000,)
>>> print(law.true_value(jt.Quantile(exceedance=0.1)).round(6))
3.0
"""

from jaxtail.laws._copulas import GaussianCopula, GumbelCopula, Joined, StudentCopula
from jaxtail.laws._families import Burr, Frechet, GeneralisedPareto, LognormalPareto, Pareto
from jaxtail.laws._implicit import AbsoluteStudent, LogGamma
from jaxtail.laws._law import Law
from jaxtail.laws._observed import Censored, Deductible, Truncated
from jaxtail.laws._sample import Sample

__all__ = [
    "AbsoluteStudent",
    "Burr",
    "Censored",
    "Deductible",
    "Frechet",
    "GaussianCopula",
    "GeneralisedPareto",
    "GumbelCopula",
    "Joined",
    "Law",
    "LogGamma",
    "LognormalPareto",
    "Pareto",
    "Sample",
    "StudentCopula",
    "Truncated",
]
