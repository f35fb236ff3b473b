"""The solver on 10,000 simulated samples, on both sides of the pole."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxtail as jt

REPLICATES, N = 10_000, 500


@pytest.mark.parametrize("method", ["likelihood", "tilting"])
def test_solves_succeed_and_land_on_the_contour(method, x64):
    rng = np.random.default_rng(11)
    k = rng.integers(10, 301, REPLICATES)
    aversion = rng.uniform(1, 1.5, REPLICATES)
    gamma = rng.uniform(0.3, 1.2, REPLICATES) / aversion
    burr = np.arange(REPLICATES) % 2
    samples = (1 / rng.random((REPLICATES, N)) - burr[:, None]) ** gamma[:, None]

    def solve(case):
        fit = jt.fit(case[0], k=case[1])
        layer = jt.Premium(retention="threshold", aversion=case[2])
        ci = fit.interval(layer, method, 0.9)
        ends = jnp.stack([ci.low, ci.high])
        return ends, ci.status, fit.statistic(layer, ends, method)

    cases = (samples, k, aversion)
    ends, status, statistic = map(np.asarray, jax.lax.map(solve, cases, batch_size=100))
    failed = status >= jt.Status.NOT_CONVERGED
    assert failed.mean() < 0.001
    np.testing.assert_array_equal(np.isnan(ends).any(axis=1), failed)
    np.testing.assert_array_equal(np.isinf(ends[~failed, 1]), status[~failed] != jt.Status.OK)
    assert (ends[~failed] > 0).all() and 0.2 < np.isinf(ends[:, 1]).mean() < 0.6
    finite = np.isfinite(ends)
    np.testing.assert_allclose(statistic[finite], stats.chi2.ppf(0.9, 1), atol=1e-6, rtol=0)
