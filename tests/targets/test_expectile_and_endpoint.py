import numpy as np
import pytest
from scipy import optimize, stats

import jaxtail as jt
from tests.support import pareto_sample

CLAIMS = pareto_sample(1, 400, 0.35)


def test_expectile_balances_the_fitted_law():
    fit, exceedances = jt.fit(CLAIMS, k=60), np.array([0.9, 0.5, 0.1, 1e-4])
    u, alpha, body = fit.threshold, fit.alpha, np.sort(CLAIMS)[:-60]

    def beyond(e):
        top = max(e, u)
        modelled = top * (top / u) ** -alpha / (alpha - 1) + top - e
        return 0.15 * modelled + np.maximum(body - e, 0).sum() / 400

    def balance(e, p):
        return (1 - p) * beyond(e) - p * (e - beyond(0) + beyond(e))

    expected = [optimize.brentq(balance, 0, 1e4, (p,), xtol=1e-13) for p in exceedances]
    found = fit.estimate(jt.Expectile(exceedance=exceedances))
    np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_expectile_at_one_half_has_the_interval_of_the_mean():
    fit = jt.fit(CLAIMS, k=60)
    half, mean = map(fit.interval, (jt.Expectile(exceedance=0.5), jt.Premium(retention=0)))
    np.testing.assert_allclose([half.low, half.high], [mean.low, mean.high], rtol=1e-6)
    with pytest.warns(jt.ResultWarning, match="use the quantile"):
        heavy = jt.fit(CLAIMS**3.2, k=60).interval(jt.Expectile(exceedance=0.01))
    assert heavy.estimate == heavy.high == np.inf > heavy.low


def test_true_expectile():
    # For alpha = 2 the balance is a quadratic, whose root is 1 + sqrt((1 - p) / p).
    found = jt.laws.Pareto(gamma=0.5).true_value(jt.Expectile(exceedance=[0.5, 0.001]))
    np.testing.assert_allclose(found, [2, 1 + 999**0.5], rtol=1e-9)


def test_endpoint_of_a_generalised_pareto_tail_is_its_profile_interval():
    claims = 1 + stats.genpareto(-0.3).rvs(300, random_state=2)
    fit = jt.fit(claims, threshold=1.0, estimator="gpd")
    end = fit.interval(jt.Endpoint(), level=0.9)

    def profile(amount):
        depth = -np.log1p(-(claims - 1) / (amount - 1)).mean()  # Minus the best gamma.
        return stats.genpareto(-depth, 1, depth * (amount - 1)).logpdf(claims).sum()

    drops = [2 * (profile(end.estimate) - profile(one)) for one in (end.low, end.high)]
    np.testing.assert_allclose(drops, stats.chi2(1).ppf(0.9), rtol=1e-6)
    with pytest.warns(jt.ResultWarning, match="the fitted tail has no end"):
        heavy = jt.fit(CLAIMS**2, threshold=1.0, estimator="gpd").interval(jt.Endpoint(), level=0.9)
    assert heavy.status == jt.Status.INFINITE_ESTIMATE and heavy.high == np.inf


def test_a_model_with_no_end_refuses_the_endpoint():
    with pytest.raises(jt.ArgumentError, match=r"no end, whatever the claims.*truncated-pareto"):
        jt.fit(CLAIMS, k=60).interval(jt.Endpoint())
    assert jt.laws.Pareto(gamma=0.5).true_value(jt.Endpoint()) == np.inf
