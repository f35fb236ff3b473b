"""Signed data, whose negative values are kept as the body."""

import jax
import numpy as np
import pytest
from scipy import optimize, stats

import jaxtail as jt
from tests.support import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.DataWarning")

RETURNS, K = np.random.default_rng(8).standard_t(4, 900) - 0.3, 70
EXPECTILES = jt.Expectile(exceedance=np.array([0.005, 0.5, 0.8]))


@pytest.fixture(scope="module")
def fit():
    return jt.fit(RETURNS, k=K, estimator="gpd", negatives="keep")


def test_expectiles_by_hand(fit):
    below, u = np.sort(RETURNS)[:-K], fit.threshold
    gamma, scale = fit.gamma, fit.parameters["scale"] * u

    def stop_loss(amount):
        start = max(amount - u, 0)
        beyond = scale / (1 - gamma) * (1 + gamma * start / scale) ** (1 - 1 / gamma)
        return (np.maximum(below - amount, 0).sum() + K * (beyond + max(u - amount, 0))) / 900

    mean = stop_loss(-100) - 100
    expected = [
        optimize.brentq(lambda e, p=p: (1 - 2 * p) * stop_loss(e) - p * (e - mean), -9, 7)
        for p in EXPECTILES.exceedance
    ]
    np.testing.assert_allclose(fit.estimate(EXPECTILES), expected, rtol=1e-7)
    assert fit.estimate(jt.ExpectedShortfall(exceedance=1 - 1e-9)) == pytest.approx(mean, rel=1e-6)
    assert fit.estimate(jt.Quantile(exceedance=0.7)) == np.sort(RETURNS)[269]


def test_a_shift_of_the_data_shifts_every_interval(fit):
    shifted = jt.fit(RETURNS + 50, k=K, estimator="gpd").interval(EXPECTILES)
    found = fit.interval(EXPECTILES)
    assert np.all(found.status == jt.Status.OK) and found.high[-1] < 0
    np.testing.assert_allclose(
        [found.low, found.high], np.array([shifted.low, shifted.high]) - 50, 1e-5
    )
    assert fit.statistic(jt.Expectile(exceedance=0.8), found.low[-1]) == pytest.approx(3.8415, 1e-4)


def test_the_tail_is_that_of_the_losses(fit):
    assert fit.parameters == jt.fit(np.maximum(RETURNS, 0), k=K, estimator="gpd").parameters


def test_a_trace_a_mask_and_clusters_keep_the_signs(x64):
    used, blocks = np.arange(900) % 7 > 0, np.arange(900) // 5
    median = jt.Quantile(exceedance=0.6)

    def low(values, cluster, mask=None):
        fit = jt.fit(values, k=K, cluster=cluster, mask=mask, negatives="keep")
        return fit.interval(median, "normal").low

    expected = low(RETURNS[used][::-1], blocks[used][::-1])
    assert jax.jit(low)(np.where(used, RETURNS, np.nan), blocks, used) == pytest.approx(expected)


def test_an_expectile_and_a_negative_quantile_are_covered():
    student = stats.t(4)

    def balance(e):
        beyond = (4 + e**2) / 3 * student.pdf(e) - e * student.sf(e)
        return 0.98 * beyond - 0.01 * e

    truths = optimize.brentq(balance, 0, 20), student.isf(0.7)
    targets = jt.Expectile(exceedance=0.01), jt.Quantile(exceedance=0.7)

    def held(_, key):
        fit = jt.fit(jax.random.t(key, 4, (400,), float), k=40, estimator="gpd", negatives="keep")
        found = [fit.interval(target, level=0.9) for target in targets]
        return [
            (one.low <= true) & (true <= one.high) for one, true in zip(found, truths, strict=True)
        ]

    for hits in jt.simulate(jt.laws.Pareto(gamma=1), held, n=1, replicates=200).values:
        assert_rate(hits, 0.9)


def test_what_cannot_be_signed_is_named(fit):
    with pytest.raises(jt.DataError, match="negatives='keep'"):
        jt.fit(RETURNS, k=K)
    with pytest.raises(jt.DataError, match="infinite"):
        jt.fit(np.append(RETURNS, -np.inf), k=K, negatives="keep")
    with pytest.raises(jt.ArgumentError, match="above zero"):
        jt.fit(RETURNS, k=600, negatives="keep")
    with pytest.raises(jt.DataError, match="fit minus the values"):
        jt.fit(-np.abs(RETURNS), k=K, negatives="keep")
    with pytest.raises(jt.ArgumentError, match="never negative"):
        fit.distribution()
