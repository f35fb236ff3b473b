"""What the tests share: the optional public data, and the bound that judges a coverage."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

SHARED = Path(os.environ.get("JAXTAIL_SHARED", Path(__file__).parents[2] / "shared"))


def shared_path(name):
    """The path of `data/...` or `reference/...`; skips the test where it is absent."""
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"{name} is not part of the project; JAXTAIL_SHARED names its folder")
    return path


def shared_table(name):
    import pandas as pd

    return pd.read_csv(shared_path(name), engine="pyarrow")


def pareto_sample(seed, n, gamma=0.5):
    return np.exp(gamma * np.random.default_rng(seed).exponential(size=n))


def assert_rate(hits, low, high=None):
    """Fail if the share of hits rules out every true rate in [low, high] at the 0.1% level."""
    hits = np.asarray(hits)
    bounds = stats.binomtest(int(hits.sum()), hits.size).proportion_ci(0.999)
    assert bounds.high >= low and bounds.low <= (low if high is None else high), hits.mean()


def burr_sample(seed, n=500, second_order=-0.5):
    uniform = np.random.default_rng(seed).random(n)
    return (uniform**second_order - 1) ** (-0.5 / second_order)
