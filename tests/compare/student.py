"""Dependent Pareto columns drawn with NumPy alone, independently of jaxtail's own laws."""

import numpy as np


def student_table(seed, shape, gamma=0.5):
    """A Student copula along the last axis, with correlation 1/2 and two degrees of freedom."""
    rng, rows = np.random.default_rng(seed), (*shape[:-1], 1)
    student = (rng.normal(size=shape) + rng.normal(size=rows)) / np.sqrt(rng.chisquare(2, rows))
    return (0.5 - student / (2 * np.sqrt(2 + student**2))) ** -gamma
