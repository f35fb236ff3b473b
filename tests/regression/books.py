"""Simulated claims with covariates, all of one shape so that the tests share their programs."""

from functools import cache

import numpy as np

import jaxtail as jt

LINES = np.array(["fire", "motor", "marine"])
SHIFTS = np.array([0.0, -0.5, 0.7])
N, K = 2000, 200


def book(seed=0, slope=0.5, shifts=SHIFTS):
    """Pareto claims of index 0.5, whose size grows with a number and differs by line."""
    rng = np.random.default_rng(seed)
    size, line = rng.uniform(0, 2, N), rng.choice(3, N, p=[0.5, 0.3, 0.2])
    amounts = np.exp(slope * size + shifts[line] + 0.5 * rng.exponential(size=N))
    return amounts, {"size": size, "line": LINES[line]}


def hidden_book(seed=0):
    """The same law under deductibles and censoring, neither of which scales with the risk."""
    rng = np.random.default_rng([seed, 1])
    size, line = rng.uniform(0, 2, 2 * N), rng.choice(3, 2 * N, p=[0.5, 0.3, 0.2])
    amounts = np.exp(0.5 * size + SHIFTS[line] + 0.5 * rng.exponential(size=2 * N))
    deductible = rng.choice([0.0, 2.0, 6.0], 2 * N, p=[0.5, 0.3, 0.2])
    seen = np.flatnonzero(amounts >= deductible)[:N]
    bound = deductible[seen] + np.exp(0.5 + 2 * rng.exponential(size=N))
    scheme = {"censored": amounts[seen] > bound, "deductible": deductible[seen]}
    return np.minimum(amounts[seen], bound), {"size": size[seen], "line": LINES[line[seen]]}, scheme


def design(covariates):
    """As `parameters` orders it, with fire as the reference."""
    size, line = np.broadcast_arrays(covariates["size"], covariates["line"])
    return np.stack([np.ones(size.shape), size, line == "marine", line == "motor"], axis=-1)


@cache
def fitted():
    amounts, covariates = book()
    return amounts, covariates, jt.regress(amounts, covariates, index=["size", "line"], k=K)


@cache
def fitted_hidden():
    amounts, covariates, scheme = hidden_book()
    return amounts, covariates, scheme, jt.regress(amounts, covariates, **scheme)
