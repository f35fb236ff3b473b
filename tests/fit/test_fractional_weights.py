"""Weights that are not whole, and the derivative of a fit in its weights."""

import jax
import numpy as np
import pytest
from scipy import optimize, stats

import jaxtail as jt
from tests.support import pareto_sample

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")

CLAIMS, LIMITS = pareto_sample(5, 240), pareto_sample(6, 240, gamma=2.0)
AMOUNTS = np.minimum(CLAIMS, LIMITS)
WEIGHTS = np.random.default_rng(0).uniform(0.2, 1.8, 240)
SCHEMES = {
    "complete": (CLAIMS, {}),
    "censored": (
        AMOUNTS,
        {"censored": CLAIMS > LIMITS, "deductible": np.where(AMOUNTS > 1.6, 1.3, 1)},
    ),
    "truncated": (CLAIMS, {"truncated_at": CLAIMS * LIMITS}),
}
LAYERS = jt.Premium(retention=np.array([1.5, 4.0]), limit=5.0)


def test_hill_s_estimate_and_its_interval_by_hand():
    fit, top = jt.fit(CLAIMS, threshold=2, weights=WEIGHTS), CLAIMS > 2
    count, gamma = WEIGHTS[top].sum(), np.average(np.log(CLAIMS[top] / 2), weights=WEIGHTS[top])
    assert (fit.gamma, fit.tail_probability) == pytest.approx((gamma, count / WEIGHTS.sum()))

    def miss(value):
        return 2 * count * (np.log(value / gamma) + gamma / value - 1) - stats.chi2.ppf(0.95, 1)

    assert fit.interval(jt.TailIndex()).high == pytest.approx(optimize.brentq(miss, gamma, 2))


@pytest.mark.parametrize(
    ("scheme", "estimator", "method"),
    [
        ("complete", "gpd", "likelihood"),
        ("complete", "likelihood", "empirical-likelihood"),
        ("censored", "likelihood", "likelihood"),
        ("truncated", "likelihood", "likelihood"),
    ],
)
def test_a_row_split_into_two_shares_is_that_row(scheme, estimator, method):
    amounts, columns = SCHEMES[scheme]
    twice = {name: np.tile(column, 2) for name, column in columns.items()}
    shares = np.append(WEIGHTS, 2 - WEIGHTS) / 2
    whole = jt.fit(amounts, **columns, threshold=2, estimator=estimator)
    split = jt.fit(np.tile(amounts, 2), **twice, threshold=2, weights=shares, estimator=estimator)
    found, expected = (fit.interval(LAYERS, method) for fit in (split, whole))
    np.testing.assert_allclose([found.low, found.high], [expected.low, expected.high], rtol=1e-6)
    other = {"gamma": 0.6, "tail_probability": 0.2}
    falls = [fit.log_likelihood() - fit.log_likelihood(other) for fit in (split, whole)]
    assert falls[0] == pytest.approx(falls[1])


def test_the_derivative_at_equal_weights_is_the_influence(x64):
    slope = jax.grad(lambda weights: jt.fit(CLAIMS, k=40, weights=weights).gamma)(np.ones(240))
    fit = jt.fit(CLAIMS, k=40)
    expected = (fit.threshold < CLAIMS) * (np.log(CLAIMS / fit.threshold) - fit.gamma) / 40
    np.testing.assert_allclose(slope, expected, atol=1e-12)


@pytest.mark.parametrize(("scheme", "cut"), [("censored", {}), ("truncated", {"k": 50})])
def test_the_derivative_of_an_end_matches_finite_differences(scheme, cut, x64):
    amounts, columns = SCHEMES[scheme]
    start, direction = 1.0 + (np.arange(240) % 5 == 0), WEIGHTS - 1

    def high(step):
        fit = jt.fit(amounts, **columns, **cut, weights=start + step * direction)
        return fit.interval(jt.Quantile(exceedance=0.01)).high

    value, slope = jax.jit(jax.value_and_grad(high))(0.0)
    assert value == pytest.approx(high(0.0), rel=1e-8)
    assert slope == pytest.approx((high(1e-4) - high(-1e-4)) / 2e-4, rel=1e-4)


def test_a_row_of_no_weight_has_no_derivative(x64):
    slope = jax.grad(lambda w: jt.fit(CLAIMS, k=40, weights=w).gamma)(np.append(0.0, WEIGHTS[1:]))
    assert np.isnan(slope[0]) and np.isfinite(slope[1:]).all()


@pytest.mark.parametrize("options", [{"years": 4}, {"estimator": "moment"}])
def test_what_counts_rows_refuses_them(options, x64):
    with pytest.raises(jt.DataError, match="not a whole number"):
        jt.fit(CLAIMS, k=40, weights=WEIGHTS, **options)
    traced = jax.jit(lambda weights: jt.fit(CLAIMS, k=40, weights=weights, **options).status)
    assert traced(WEIGHTS) == jt.Status.INVALID_DATA


def test_tests_and_the_bootstrap_refuse_them(x64):
    fit = jt.fit(CLAIMS, k=40, weights=WEIGHTS)
    assert "bootstrap" not in fit.methods(jt.TailIndex())
    with pytest.raises(jt.ArgumentError, match="not whole"):
        jt.plot.survival(fit)
    for test in (jt.Fit.goodness_of_fit, jt.Fit.endpoint_test):
        with pytest.raises(jt.ArgumentError, match="not whole"):
            test(fit)
        traced = jax.jit(lambda w, test=test: test(jt.fit(CLAIMS, k=40, weights=w)).pvalue)
        assert np.isnan(traced(WEIGHTS))
        assert traced(np.ones(240)) == pytest.approx(test(jt.fit(CLAIMS, k=40)).pvalue)


def test_shares_in_place_of_counts_are_remarked_on():
    with pytest.warns(jt.TheoryWarning, match="if these are shares"):
        jt.fit(CLAIMS, k=40, weights=WEIGHTS / WEIGHTS.sum())
