"""Tests of a Pareto tail: Kolmogorov and Smirnov's, and the one for an end."""

from jaxtail._goodness.endpoint import EndpointTest, endpoint_test
from jaxtail._goodness.kolmogorov import GoodnessOfFit, goodness_of_fit

__all__ = ["EndpointTest", "GoodnessOfFit", "endpoint_test", "goodness_of_fit"]
