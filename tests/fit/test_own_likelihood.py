import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, stats

import jaxtail as jt
from tests.support import assert_rate

CRITICAL = stats.chi2.ppf(0.95, 1)
START = {"gamma": 0.1, "scale": 1.0}


def gpd(parameters, excesses):
    gamma, scale = parameters["gamma"], parameters["scale"]
    return -jnp.log(scale) - (1 + 1 / gamma) * jnp.log1p(gamma * excesses / scale)


def mean(parameters):
    gamma = parameters["gamma"]
    return jnp.where(gamma < 1, parameters["scale"] / (1 - gamma), jnp.inf)


def index(parameters):
    return parameters["gamma"]


def exponential(log_mean, waits):
    return -log_mean - waits * jnp.exp(-log_mean)


def excesses(gamma):
    return stats.genpareto.isf(np.arange(0.5, 60) / 60, gamma, scale=3)


def profile(sample, maximum, value):
    """The likelihood ratio for the mean, by a search over gamma."""
    best = optimize.minimize_scalar(
        lambda g: -stats.genpareto.logpdf(sample, g, scale=value * (1 - g)).sum(),
        bounds=(0.01, 0.9999),
        options={"xatol": 1e-10},
    )
    return 2 * (maximum + best.fun)


def test_a_generalised_pareto_fit_and_profile_match_scipy_in_any_currency():
    sample = excesses(0.4)
    model = jt.fit_model(gpd, START, sample)
    gamma, _, scale = stats.genpareto.fit(sample, floc=0)
    assert model.parameters == pytest.approx({"gamma": gamma, "scale": scale}, rel=1e-3)
    assert model.log_likelihood >= stats.genpareto.logpdf(sample, gamma, scale=scale).sum()
    interval = model.interval(mean, guide=index)
    assert (interval.method, interval.status) == ("likelihood", jt.Status.OK)
    assert interval.low < interval.estimate == model.estimate(mean) < interval.high
    for end in (interval.low, interval.high):
        assert profile(sample, model.log_likelihood, end) == pytest.approx(CRITICAL, abs=1e-6)

    scaled = jt.fit_model(gpd, {"gamma": 0.1, "scale": 1e9}, 1e9 * sample[::-1]).interval(
        mean, guide=index
    )
    assert [scaled.low, scaled.high] == pytest.approx([1e9 * interval.low, 1e9 * interval.high])
    narrow = model.interval(mean, level=0.8, guide=index)
    assert interval.low < narrow.low < narrow.high < interval.high
    assert "['gamma']" in repr(model)


@pytest.mark.parametrize(("gamma", "warning"), [(0.8, "no upper bound"), (1.1, "is infinite")])
def test_an_end_is_infinite_when_the_contour_reaches_a_pole(gamma, warning):
    sample = excesses(gamma)
    model = jt.fit_model(gpd, START, sample)
    with pytest.warns(jt.ResultWarning, match=warning):
        interval = model.interval(mean, guide=index)
    assert interval.high == np.inf
    assert profile(sample, model.log_likelihood, interval.low) == pytest.approx(CRITICAL, abs=1e-6)


def test_the_exponential_mean_by_hand():
    model = jt.fit_model(exponential, 5.0, [1.0, 2.0, 3.0, 6.0])
    assert model.parameters == pytest.approx(np.log(3), abs=1e-12)
    assert model.standard_errors == pytest.approx(0.5) and model.covariance.shape == (1, 1)
    normal = model.interval(jnp.exp, method="normal")
    assert normal.high == pytest.approx(3 + 1.5 * np.sqrt(CRITICAL))
    values = np.array([1.0, 3.0, 20.0])
    expected = 8 * (np.log(values / 3) + 3 / values - 1)
    np.testing.assert_allclose(model.statistic(jnp.exp, values), expected, atol=1e-9)


def test_a_regression_with_many_parameters_has_its_closed_form():
    rng = np.random.default_rng(0)
    design, y = rng.normal(size=(40, 6)) * np.geomspace(1e-3, 1e3, 6), rng.normal(size=40)
    model = jt.fit_model(lambda beta: -((y - design @ beta) ** 2) / 2, np.zeros(6))
    covariance = np.linalg.inv(design.T @ design)
    beta = covariance @ design.T @ y
    np.testing.assert_allclose(model.covariance, covariance, rtol=1e-8)
    interval = model.interval(lambda beta: beta[2] - beta[3])
    margin = np.sqrt(CRITICAL * (covariance[2, 2] + covariance[3, 3] - 2 * covariance[2, 3]))
    assert interval.low == pytest.approx(beta[2] - beta[3] - margin)


def test_intervals_cover_inside_a_simulation():
    def covers(sample):
        interval = jt.fit_model(exponential, 0.0, jnp.log(sample)).interval(jnp.exp, level=0.9)
        return (interval.low <= 0.5) & (interval.high >= 0.5)

    assert_rate(jt.simulate(jt.laws.Pareto(gamma=0.5), covers, n=50, replicates=2000).values, 0.9)


def test_parameters_have_derivatives_in_the_data(x64):
    slope = jax.grad(lambda waits: jt.fit_model(exponential, 0.0, waits).parameters)
    np.testing.assert_allclose(slope(jnp.array([1.0, 2.0, 3.0, 6.0])), 1 / 12)


@pytest.mark.parametrize("weights", [[1.0, 0.0], [0.0, 1.0]], ids=["ridge", "supremum at infinity"])
def test_a_missing_maximum_is_reported(weights):
    def log_likelihood(p, weights):
        return -weights[0] * (p[0] + p[1] - 1) ** 2 - weights[1] * (jnp.exp(-p[0]) + p[1] ** 2)

    with pytest.warns(jt.ResultWarning, match="no single interior maximum"):
        model = jt.fit_model(log_likelihood, np.zeros(2), weights)
    assert model.status == jt.Status.NO_MAXIMUM and np.isnan(model.parameters).all()


def test_bad_arguments_are_named():
    model = jt.fit_model(gpd, START, excesses(0.4))
    for call, message in [
        (lambda: jt.fit_model(gpd, {"gamma": 0.1, "scale": -1}, excesses(0.4)), "not finite at"),
        (lambda: jt.fit_model(gpd, {}, [1.0]), "no parameter"),
        (lambda: jt.fit_model(lambda p: np.log(p), 1.0), "must be traceable"),
        (lambda: model.interval(mean, method="tilting"), "choose from likelihood"),
        (lambda: model.interval(mean, level=95), "level must be"),
        (lambda: model.estimate(jt.TailIndex()), "model's own parameters"),
        (lambda: model.estimate(lambda p: jnp.ones(2)), "one number"),
    ]:
        with pytest.raises(jt.ArgumentError, match=message):
            call()


def test_unseen_rows_that_hold_nan_do_no_harm():
    sample = jt.laws.Truncated(jt.laws.Pareto(0.5), by=jt.laws.Pareto(2)).sample(200, seed=0)

    def given_bounds(gamma, rows):
        seen = jnp.log1p(-(rows.truncated_at ** (-1 / gamma)))
        return jnp.where(rows.mask, -jnp.log(gamma) - jnp.log(rows.values) / gamma - seen, 0)

    expected = sample.fit(threshold=1).gamma
    assert jt.fit_model(given_bounds, 1.0, sample).parameters == pytest.approx(expected)
    assert jt.fit_model(lambda g: given_bounds(g, sample), 1.0).parameters == pytest.approx(
        expected
    )
    with pytest.raises(jt.ArgumentError, match="its slope is not"):
        jt.fit_model(lambda g, x: jnp.where(jnp.isnan(x), 0, -((x - g) ** 2)), 1.0, sample.values)
