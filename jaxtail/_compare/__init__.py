"""Several lines of business observed on the same rows, after Stupfler (2019)."""

from jaxtail._compare.averages import average_excess, average_shortfall
from jaxtail._compare.comparison import Comparison, compare
from jaxtail._compare.copula import tail_copula

__all__ = ["Comparison", "average_excess", "average_shortfall", "compare", "tail_copula"]
