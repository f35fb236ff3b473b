"""Intervals against brute force, and the properties that every interval must have."""

import numpy as np
import pytest
from scipy import optimize, stats

import jaxtail as jt
from tests.support import assert_rate, pareto_sample

METHODS = ["likelihood", "tilting", "log-normal", "normal"]
CLAIMS = pareto_sample(3, 500)
SMALL = np.sort(pareto_sample(4, 30))[::-1]
CRITICAL = stats.chi2.ppf(0.9, 1)


def ends(ci):
    return np.array([ci.low, ci.estimate, ci.high])


def brute_force(target, statistic, size):
    """The extremes of a target over all the coordinates, by SLSQP."""
    constraint = {"type": "ineq", "fun": lambda z: CRITICAL - statistic(z)}
    options = {"ftol": 1e-13, "maxiter": 500}
    return [
        target(
            optimize.minimize(
                lambda z, sign=sign: sign * np.log(target(z)),
                np.zeros(size),
                method="SLSQP",
                bounds=[(-2, 2)] * size,
                constraints=constraint,
                options=options,
            ).x
        )
        for sign in (1, -1)
    ]


def small_layer(masses, gamma, retention, limit, aversion):
    """The premium when the 30 rows have these masses, and the top 12 a Pareto tail."""
    u, b = SMALL[12], 1 / (aversion * gamma) - 1
    edges = np.maximum(np.append(SMALL[12:], 0), retention)
    body = -np.diff(edges) @ np.cumsum(masses)[12:] ** (1 / aversion)
    first, last = max(retention / u, 1), (retention + limit) / u
    return body + u * masses[:12].sum() ** (1 / aversion) * (first**-b - last**-b) / b


@pytest.mark.parametrize("retention", [1.1, 4.0])
def test_tilting_is_the_optimum_over_all_weights(retention):
    def weights(z):
        return np.exp(z) / np.exp(z).sum()

    def premium(z):
        q = weights(z)
        return small_layer(
            q, q[:12] @ np.log(SMALL[:12] / SMALL[12]) / q[:12].sum(), retention, 9, 1.3
        )

    expected = brute_force(premium, lambda z: 60 * weights(z) @ np.log(30 * weights(z)), 30)
    layer = jt.Premium(retention=retention, limit=9, aversion=1.3)
    ci = jt.fit(SMALL, k=12).interval(layer, "tilting", 0.9)
    np.testing.assert_allclose([ci.low, ci.high], expected, rtol=1e-6)


def test_likelihood_below_the_threshold_is_the_optimum_over_all_masses():
    hill = np.log(SMALL[:12] / SMALL[12]).mean()

    def masses(z):
        raw = np.exp(np.concatenate([np.full(12, z[1]), z[2:]]))
        return raw / raw.sum()

    def ratio(z):
        return 24 * (z[0] + np.exp(-z[0]) - 1) - 2 * np.log(30 * masses(z)).sum()

    expected = brute_force(
        lambda z: small_layer(masses(z), hill * np.exp(z[0]), 1.1, 9, 1.3), ratio, 20
    )
    ci = jt.fit(SMALL, k=12).interval(jt.Premium(retention=1.1, limit=9, aversion=1.3), level=0.9)
    assert ci.method == "likelihood"
    np.testing.assert_allclose([ci.low, ci.high], expected, rtol=1e-6)


def test_a_layer_within_the_body_has_the_standard_error_of_a_mean():
    paid = np.clip(CLAIMS - 1.2, 0, 0.8)
    ci = jt.fit(CLAIMS, k=40).interval(jt.Premium(retention=1.2, limit=0.8), "normal", 0.9)
    margin = stats.norm.ppf(0.95) * paid.std() / np.sqrt(500)
    np.testing.assert_allclose(ends(ci), paid.mean() + margin * np.array([-1, 0, 1]), rtol=1e-10)


def test_normal_intervals_of_the_index():
    fit = jt.fit(CLAIMS, k=100)
    steps = stats.norm.ppf(0.975) / 10 * np.array([-1, 0, 1])
    for method, factors in [("normal", 1 + steps), ("log-normal", np.exp(steps))]:
        ci = fit.interval(jt.TailIndex(), method)
        np.testing.assert_allclose(ends(ci), fit.gamma * factors, rtol=1e-12)
        curve = fit.statistic(jt.TailIndex(), ends(ci), method)
        np.testing.assert_allclose(curve, (10 * steps) ** 2, atol=1e-10)


def test_the_statistic_is_the_likelihood_ratio_with_the_shape_of_k_then_values():
    k, values = np.array([20, 80, 300]), np.array([0.05, 0.3, 0.5, 0.9, 7.0])
    fit = jt.fit(CLAIMS, k=k)
    ratio = fit.gamma[:, None] / values
    expected = 2 * k[:, None] * (ratio - np.log(ratio) - 1)
    np.testing.assert_allclose(fit.statistic(jt.TailIndex(), values), expected, rtol=1e-9)


def test_the_statistic_is_infinite_for_values_out_of_reach():
    fit = jt.fit(CLAIMS, k=50)
    beyond_every_excess = np.log(CLAIMS.max() / fit.threshold) + 0.1
    assert np.isposinf(fit.statistic(jt.TailIndex(), [-1, beyond_every_excess], "tilting")).all()
    assert np.isposinf(fit.statistic(jt.Premium(retention=9, limit=2), [-1, 0, 2.5, np.inf])).all()
    at_the_pole = 100 * (fit.gamma - np.log(fit.gamma) - 1)
    assert fit.statistic(jt.Premium(retention=9), [np.inf])[0] == pytest.approx(at_the_pole, 1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("retention", [1.3, 6.0])
def test_currency_row_order_and_level(method, retention):
    def interval(claims, scale=1.0, level=0.9):
        layer = jt.Premium(retention=retention * scale, limit=20 * scale, aversion=1.2)
        return ends(jt.fit(claims * scale, k=80).interval(layer, method, level))

    base = interval(CLAIMS)
    for scale in (1e-6, 1e9):
        np.testing.assert_allclose(interval(CLAIMS, scale) / scale, base, rtol=1e-10)
    np.testing.assert_array_equal(interval(np.random.default_rng(0).permutation(CLAIMS)), base)
    narrow, wide = interval(CLAIMS, level=0.5), interval(CLAIMS, level=0.99)
    assert np.all(np.diff([wide[0], base[0], *narrow, base[2], wide[2]]) > 0)


def test_a_path_is_its_single_fits_on_both_sides_of_the_retention():
    k = np.array([[15, 40], [120, 400]])
    layer = jt.Premium(retention=2.5, limit=20, aversion=1.2)
    path = jt.fit(CLAIMS, k=k)
    assert (path.threshold > 2.5).any() and (path.threshold < 2.5).any()
    along = ends(path.interval(layer))
    for index in np.ndindex(2, 2):
        single = ends(jt.fit(CLAIMS, k=k[index]).interval(layer))
        np.testing.assert_allclose(along[:, *index], single, rtol=1e-10)


@pytest.mark.parametrize("method", ["likelihood", "tilting"])
def test_an_end_is_infinite_exactly_when_the_index_interval_reaches_the_pole(method):
    fit = jt.fit(CLAIMS, k=40)
    low, estimate, high = ends(fit.interval(jt.TailIndex(), method))

    def interval(pole):
        return fit.interval(jt.Premium(retention=9, aversion=1 / pole), method)

    assert 1e4 < interval(high * (1 + 1e-7)).high < np.inf
    with pytest.warns(jt.ResultWarning, match="give the layer a limit"):
        upper, both, all_three = map(interval, [high * (1 - 1e-7), low * (1 + 1e-7), low * 0.999])
    assert upper.status == jt.Status.INFINITE_UPPER and upper.estimate < upper.high == np.inf
    assert both.status == jt.Status.INFINITE_ESTIMATE and 1e4 < both.low < both.estimate == np.inf
    assert np.isposinf(ends(all_three)).all() and low < estimate


def test_normal_intervals_say_when_they_mean_little():
    fit = jt.fit(CLAIMS, k=15)
    with pytest.warns(jt.ResultWarning, match="normal approximation is poor"):
        ci = fit.interval(jt.Premium(retention=300), "normal")
    assert ci.low < 0 and ci.status == jt.Status.OUT_OF_RANGE
    for method in ("normal", "log-normal"):
        with pytest.warns(jt.ResultWarning, match="estimate is infinite"):
            ci = fit.interval(jt.Premium(retention=300, aversion=9), method)
        assert (ci.low, ci.estimate, ci.high) == (0, np.inf, np.inf)


@pytest.mark.parametrize("method", METHODS)
def test_a_layer_below_every_claim_is_degenerate(method):
    unlisted = pytest.warns(jt.DataWarning, match="the least claim is")
    with unlisted, pytest.warns(jt.ResultWarning, match="no width"):
        ci = jt.fit(CLAIMS, k=80).interval(jt.Premium(retention=0.2, limit=0.5), method)
    np.testing.assert_allclose(ends(ci), 0.5, rtol=1e-12)


def test_the_empirical_moment_has_every_interval():
    fit = jt.fit(pareto_sample(5, 500, 0.1), k=200)
    target = jt.TailMoment(order=1, exceedance=0.4, empirical=True)
    ratios = np.sort(pareto_sample(5, 500, 0.1))[-200:] / fit.threshold
    # At this exceedance the estimate is the plain mean of the top claims.
    error = np.sqrt(((ratios.std() / ratios.mean()) ** 2 + fit.gamma**2 * 0.6) / 200)
    normal = fit.interval(target, "normal", 0.9)
    assert normal.high / normal.estimate - 1 == pytest.approx(np.sqrt(CRITICAL) * error)
    for method in ("likelihood", "tilting"):
        ci = fit.interval(target, method, 0.9)
        assert ci.high - ci.low == pytest.approx(normal.high - normal.low, rel=0.02)


@pytest.mark.filterwarnings("ignore::jaxtail.DataWarning")  # the odd false alarm in 1,000 samples
def test_intervals_below_the_threshold_cover():
    layer, quantile = jt.Premium(retention=1.5, limit=8.5), jt.Quantile(exceedance=0.25)
    at_quantile = jt.Premium(retention=quantile, limit=3)
    truths = {layer: 1 / 1.5 - 1 / 10, quantile: 2.0, at_quantile: 1 / 2 - 1 / 5}
    fits = [jt.fit(pareto_sample(seed, 500), k=50) for seed in range(1000, 2000)]
    for target, truth in truths.items():
        intervals = [fit.interval(target, level=0.9) for fit in fits]
        assert_rate([ci.low <= truth <= ci.high for ci in intervals], 0.9)
