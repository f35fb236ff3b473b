"""Laws of claims that draw samples and know every target's true value.

Examples
--------
>>> import jaxtail as jt
>>> law = jt.laws.Burr(gamma=0.5, second_order=-1)
>>> law.sample(1000, seed=1).shape
(1000,)
>>> print(law.true_value(jt.Quantile(exceedance=0.1)).round(6))
3.0
"""

from jaxtail.laws._banded import Banded
from jaxtail.laws._clustered import Clustered
from jaxtail.laws._copulas import GaussianCopula, GumbelCopula, Joined, StudentCopula
from jaxtail.laws._custom import Custom
from jaxtail.laws._discrete import Resampled
from jaxtail.laws._distribution import Distribution
from jaxtail.laws._ended import TruncatedPareto
from jaxtail.laws._families import Burr, Frechet, GeneralisedPareto, LognormalPareto, Pareto
from jaxtail.laws._fitted import Fitted
from jaxtail.laws._implicit import AbsoluteStudent, LogGamma
from jaxtail.laws._law import Law
from jaxtail.laws._light import Lognormal, TemperedPareto, Weibull
from jaxtail.laws._mixture import Mixture
from jaxtail.laws._observed import Censored, Deductible, Truncated
from jaxtail.laws._sample import Sample
from jaxtail.laws._scipy import FromScipy
from jaxtail.laws._yearly import Yearly

__all__ = [
    "AbsoluteStudent",
    "Banded",
    "Burr",
    "Censored",
    "Clustered",
    "Custom",
    "Deductible",
    "Distribution",
    "Fitted",
    "Frechet",
    "FromScipy",
    "GaussianCopula",
    "GeneralisedPareto",
    "GumbelCopula",
    "Joined",
    "Law",
    "LogGamma",
    "Lognormal",
    "LognormalPareto",
    "Mixture",
    "Pareto",
    "Resampled",
    "Sample",
    "StudentCopula",
    "TemperedPareto",
    "Truncated",
    "TruncatedPareto",
    "Weibull",
    "Yearly",
]
