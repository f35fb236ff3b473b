"""Pivotal intervals, against the gamma and beta laws that define them."""

import jax
import numpy as np
import pytest
from scipy import integrate, special, stats

import jaxtail as jt
from tests.support import assert_rate, pareto_sample

N = 500
X = pareto_sample(0, N)
PATH = np.array([1, 2, 5, 20, 100, 499])
FIT = jt.fit(X, k=PATH)


@pytest.mark.parametrize("level", [0.5, 0.9, 0.9999])
def test_index_ends_are_gamma_quantiles(level):
    interval = FIT.interval(jt.TailIndex(), "pivotal", level)
    low, high = stats.gamma(PATH).interval(level)
    np.testing.assert_allclose(interval.low, PATH * FIT.gamma / high, rtol=1e-6)
    np.testing.assert_allclose(interval.high, PATH * FIT.gamma / low, rtol=1e-6)


def test_quantile_ends_match_adaptive_quadrature():
    exceedance = 1e-4
    interval = FIT.interval(jt.Quantile(exceedance=exceedance), "pivotal", 0.9)
    for row, k in enumerate(PATH):

        def below(end, row=row, k=k):
            def given(share):
                gamma = k * FIT.gamma[row] / special.gammaincinv(k, share)
                limit = np.log(exceedance) + np.log(end / FIT.threshold[row]) / gamma
                return special.betainc(k + 1, N - k, np.exp(min(limit, 0)))

            return integrate.quad(given, 0, 1, points=[0.02, 0.05, 0.1, 0.9, 0.95, 0.98])[0]

        shares = below(interval.low[row]), below(interval.high[row])
        assert shares == pytest.approx((0.05, 0.95), abs=1e-4)


@pytest.mark.filterwarnings("ignore::jaxtail.DataWarning")  # the odd false alarm in many samples
def test_quantile_interval_is_exact_at_a_small_k():
    hits = []
    for seed in range(300):
        fit = jt.fit(pareto_sample(seed, N), k=PATH)
        interval = fit.interval(jt.Quantile(exceedance=0.002), "pivotal", 0.9)
        hits.append([interval.low > 0.002**-0.5, interval.high < 0.002**-0.5])
    for misses in np.array(hits)[:, :, 2].T:
        assert_rate(misses, 0.05)


def test_premium_is_infinite_exactly_where_the_index_reaches_the_pole():
    with pytest.warns(jt.ResultWarning, match="infinite"):
        interval = FIT.interval(jt.Premium(retention="threshold", aversion=1.2), "pivotal", 0.9)
    reaches = 1.2 * PATH * FIT.gamma / stats.gamma(PATH).ppf(0.05) >= 1
    assert reaches.any() and not reaches.all()
    np.testing.assert_array_equal(np.isinf(interval.high), reaches)

    rng, shape = np.random.default_rng(0), (100_000, PATH.size)
    power = rng.gamma(PATH, size=shape) / (1.2 * PATH * FIT.gamma) - 1
    height = rng.beta(PATH + 1, N - PATH, shape) ** (1 / 1.2)
    draws = np.where(power > 0, FIT.threshold * height / power, np.inf)
    for row in np.flatnonzero(np.isfinite(interval.low)):
        assert_rate(draws[:, row] < interval.low[row], 0.05)
    for row in np.flatnonzero(~reaches):
        assert_rate(draws[:, row] > interval.high[row], 0.05)


def test_a_target_that_turns_back_gets_no_end():
    with pytest.warns(jt.ResultWarning):
        interval = FIT.interval(lambda tail: (tail.gamma - 0.5) ** 2, "pivotal", 0.9)
    assert np.isnan(interval.low[:-1]).all()
    assert (interval.status[:-1] >= jt.Status.NOT_CONVERGED).all()


def test_gradients_in_the_data_and_the_level(x64):
    def high(power, level):
        return jt.fit(X**power, k=20).interval(jt.TailIndex(), "pivotal", level).high

    value, (in_power, in_level) = jax.jit(jax.value_and_grad(high, (0, 1)))(1.0, 0.9)
    point = stats.gamma(20).ppf(0.05)
    assert in_power == pytest.approx(float(value), rel=1e-6)
    assert in_level == pytest.approx(
        float(value) / (2 * point * stats.gamma(20).pdf(point)), rel=1e-5
    )


def test_refused_where_there_is_no_pivot():
    with pytest.raises(jt.ArgumentError, match="below the threshold"):
        FIT.interval(jt.Quantile(exceedance=0.5), "pivotal")
    empirical = jt.TailMoment(order=1, exceedance=0.001, empirical=True)
    for fit, target in [
        (FIT, empirical),
        (jt.fit(X, k=50, censored=np.arange(N) % 9 == 0), jt.TailIndex()),
        (jt.fit(X, k=50, estimator="moment"), jt.TailIndex()),
    ]:
        with pytest.raises(jt.ArgumentError, match="does not apply"):
            fit.interval(target, "pivotal")
