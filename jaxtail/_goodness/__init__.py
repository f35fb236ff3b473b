"""The Kolmogorov-Smirnov test of a Pareto tail."""

from jaxtail._goodness.kolmogorov import GoodnessOfFit, goodness_of_fit

__all__ = ["GoodnessOfFit", "goodness_of_fit"]
