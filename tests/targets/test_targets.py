"""Every target against algebra by hand or SciPy's quadrature."""

import pickle
from itertools import pairwise

import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import norm
from scipy import integrate, stats

import jaxtail as jt
from tests.support import pareto_sample

CLAIMS = pareto_sample(1, 400)
FIT = jt.fit(CLAIMS, k=60)
U, THETA, GAMMA = FIT.threshold, 60 / 400, FIT.gamma


def survival(x):
    return THETA * (x / U) ** (-1 / GAMMA) if x >= U else np.mean(x < CLAIMS)


def layer(g, retention, limit):
    top = retention + limit
    knots = np.unique(np.clip([retention, *CLAIMS[CLAIMS <= U]], retention, min(top, U)))
    body = sum(g(survival(a)) * (b - a) for a, b in pairwise(knots))
    if top <= U:
        return body
    edges = np.linspace(np.log(max(retention, U)), min(np.log(top), 150), 60)
    return body + sum(
        integrate.quad(lambda y: g(survival(np.exp(y))) * np.exp(y), a, b, epsabs=1e-13)[0]
        for a, b in pairwise(edges)
    )


def test_a_tiny_unsorted_tied_sample_by_hand():
    with pytest.warns(jt.TheoryWarning, match="very small"):
        fit = jt.fit([2, 0, 8, 1, 2, 4, 0, 1], k=3)
    # The top three are 8, 4 and 2, over a threshold of 2.
    assert (fit.n, fit.k, fit.threshold, fit.tail_probability) == (8, 3, 2, 3 / 8)
    assert fit.gamma == pytest.approx(np.log(2)) and fit.alpha == pytest.approx(1 / np.log(2))
    # Below the threshold: S = 6/8 on [0, 1) and 4/8 on [1, 2).
    assert fit.estimate(jt.Premium(retention=0.5, limit=1)) == pytest.approx(0.375 + 0.25)


def test_quantile_probability_and_moments():
    q = U * (THETA / 0.002) ** GAMMA
    assert FIT.estimate(jt.Quantile(exceedance=0.002)) == pytest.approx(q, rel=1e-12)
    assert FIT.estimate(jt.Probability(above=q)) == pytest.approx(0.002, rel=1e-12)
    assert FIT.estimate(jt.ExpectedShortfall(exceedance=0.002)) == pytest.approx(q / (1 - GAMMA))
    moment = FIT.estimate(jt.TailMoment(order=1.5, exceedance=0.002))
    assert moment == pytest.approx(q**1.5 / (1 - 1.5 * GAMMA), rel=1e-12)
    with pytest.warns(jt.TheoryWarning, match="order 1.5 is too high"):
        empirical = FIT.estimate(jt.TailMoment(order=1.5, exceedance=0.002, empirical=True))
    assert empirical == pytest.approx(q**1.5 * np.mean((CLAIMS[CLAIMS > U] / U) ** 1.5), rel=1e-12)


def test_targets_below_the_threshold_use_the_empirical_law():
    ordered = np.sort(CLAIMS)[::-1]
    exceedance = np.array([60, 60.5, 61, 100, 399.5]) / 400
    quantiles = FIT.estimate(jt.Quantile(exceedance=exceedance))
    np.testing.assert_allclose(quantiles, ordered[[60, 60, 61, 100, 399]], rtol=1e-12)
    amounts = np.array([0, 1.2, ordered[100], ordered[61]])
    expected = [np.mean(x < CLAIMS) for x in amounts]
    np.testing.assert_allclose(FIT.estimate(jt.Probability(above=amounts)), expected, rtol=1e-12)
    mean = (ordered[60:100].sum() + 60 * U / (1 - GAMMA)) / 100
    assert FIT.estimate(jt.ExpectedShortfall(exceedance=0.25)) == pytest.approx(mean, rel=1e-12)
    root = (np.sqrt(ordered[60:100]).sum() + 60 * np.sqrt(U) / (1 - GAMMA / 2)) / 100
    assert FIT.estimate(jt.TailMoment(order=0.5, exceedance=0.25)) == pytest.approx(root, rel=1e-12)


@pytest.mark.parametrize(
    ("retention", "limit", "aversion"),
    [
        (10, np.inf, 1.2),
        (10, 30, 4.0),
        (10, 30, 1 / GAMMA),
        (10, 30, 1 / GAMMA + 1e-7),
        (1.5, np.inf, 1.1),
        (1.5, 20, 1.3),
        (1.1, 0.4, 1.3),
        (0, np.inf, 1.0),
    ],
)
def test_premium_is_the_integral(retention, limit, aversion):
    value = FIT.estimate(jt.Premium(retention=retention, limit=limit, aversion=aversion))
    assert value == pytest.approx(layer(lambda s: s ** (1 / aversion), retention, limit), rel=1e-9)


def test_the_three_retentions_agree_in_value_and_differ_in_uncertainty():
    retentions = [U, "threshold", jt.Quantile(exceedance=THETA)]
    fixed, sample, population = (
        FIT.interval(jt.Premium(retention=retention), "normal") for retention in retentions
    )
    for ci in (fixed, sample, population):
        assert ci.estimate == pytest.approx(U * THETA * GAMMA / (1 - GAMMA), rel=1e-12)
    z = stats.norm.ppf(0.975) / np.sqrt(60)
    index_part = 1 / (1 - GAMMA) ** 2
    assert sample.high / sample.estimate - 1 == pytest.approx(z * np.sqrt(1 - THETA + index_part))
    error = np.sqrt(GAMMA**2 * (1 - THETA) + index_part)
    assert 1 - population.low / population.estimate == pytest.approx(z * error)


DISTORTIONS = {
    "power": (lambda s: s ** (1 / 1.3),) * 2,
    "dual power, which cancels for small s": (lambda s: 1 - (1 - s) ** 2, lambda s: s * (2 - s)),
    "kinked": (lambda s: jnp.minimum(s / 0.003, 1), lambda s: min(s / 0.003, 1)),
    "wang": (
        lambda s: norm.cdf(norm.ppf(s) + 0.4),
        lambda s: stats.norm.cdf(stats.norm.ppf(s) + 0.4),
    ),
}


@pytest.mark.parametrize("name", DISTORTIONS)
def test_any_distortion(name):
    traced, plain = DISTORTIONS[name]
    limits = np.array([np.inf, 40, 3])
    values = FIT.estimate(jt.Premium(retention=1.5, limit=limits, distortion=traced))
    np.testing.assert_allclose(values, [layer(plain, 1.5, limit) for limit in limits], rtol=1e-7)


def test_a_step_distortion_gives_the_quantile():
    premium = jt.Premium(retention=5, distortion=lambda s: jnp.where(s > 0.001, 1.0, 0.0))
    assert FIT.estimate(premium) == pytest.approx(U * (THETA / 0.001) ** GAMMA - 5, rel=1e-8)


@pytest.mark.filterwarnings("ignore::jaxtail.ResultWarning")
def test_a_power_distortion_has_the_intervals_of_its_aversion_poles_included():
    path = jt.fit(pareto_sample(2, 400, 0.62), k=range(10, 140, 9))
    closed = path.interval(jt.Premium(retention=40, aversion=1.4))
    general = path.interval(jt.Premium(retention=40, distortion=lambda s: s ** (1 / 1.4)))
    assert np.isinf(closed.high).any() and np.isfinite(closed.low).all()
    np.testing.assert_allclose([general.low, general.high], [closed.low, closed.high], rtol=1e-7)
    np.testing.assert_array_equal(general.status, closed.status)


def test_a_function_of_the_tail_is_a_target():
    index = FIT.interval(jt.TailIndex())
    alpha = FIT.interval(lambda tail: tail.alpha)
    np.testing.assert_allclose([alpha.low, alpha.high], [1 / index.high, 1 / index.low], rtol=1e-10)
    below = FIT.estimate(lambda tail: jt.Premium(retention=1.5)(tail) / tail.survival(1.5))
    assert below == pytest.approx(layer(lambda s: s, 1.5, np.inf) / survival(1.5))


def test_a_function_that_reads_a_variable_sees_its_present_value():
    settings = {"exceedance": 0.01}

    def target(tail):
        return tail.quantile(settings["exceedance"])

    first = FIT.estimate(target)
    settings["exceedance"] = 0.001
    assert FIT.estimate(target) / first == pytest.approx(10**GAMMA)


def logarithm(ratio):
    return jnp.log(ratio)


def test_an_integrand_keeps_the_value_that_it_was_built_with():
    settings = {"power": 0.25}
    first = jt.TailIntegral(lambda ratio: ratio ** settings["power"])
    settings["power"] = 0.125
    assert FIT.estimate(first) == pytest.approx(np.mean((CLAIMS[CLAIMS > U] / U) ** 0.25))
    copied = pickle.loads(pickle.dumps(jt.TailIntegral(logarithm)))
    assert FIT.estimate(copied) == pytest.approx(GAMMA)


def test_a_pole_that_a_function_hides_is_flagged_not_crossed():
    pole = GAMMA * 1.05
    with pytest.warns(jt.ResultWarning):
        ci = FIT.interval(lambda tail: 1 / (pole - tail.gamma))
    assert ci.status == jt.Status.NOT_CONVERGED and np.isnan(ci.high)
