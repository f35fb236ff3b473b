"""A target that is flat at the estimate need not be flat over the region."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, stats

import jaxtail as jt
from tests.support import pareto_sample

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.DataWarning")
BOUNDED = stats.genpareto(-0.3).rvs(300, random_state=np.random.default_rng(0))
CRITICAL = stats.chi2.ppf(0.9, 1)


def least_deviance(fit, measure, wanted):
    """Over the index and the scale, with the tail probability that gives the wanted value."""
    excess = np.sort(BOUNDED)[-50:] - fit.threshold

    def deviance(gamma, scale, share):
        terms = stats.genpareto.logpdf(excess, gamma, scale=scale).sum()
        return -2 * (terms + stats.binom.logpmf(50, 300, share))

    def constrained(at):
        share = wanted / max(measure(stats.genpareto(at[0], fit.threshold, at[1])), 1e-300)
        return deviance(*at, share) if share < 1 else 1e9 + np.log(share)

    best = optimize.minimize(constrained, [-0.1, 0.45], method="Nelder-Mead", tol=1e-9)
    return best.fun - deviance(fit.gamma, fit.parameters["scale"] * fit.threshold, 1 / 6)


@pytest.mark.parametrize("kind", ["probability", "layer"])
def test_beyond_the_fitted_endpoint(kind):
    fit = jt.fit(BOUNDED, k=50, estimator="gpd")
    target, measure = {
        "probability": (jt.Probability(above=2.9), lambda law: law.sf(2.9)),
        "layer": (
            jt.Premium(retention=2.9, limit=1),
            lambda law: law.sf(np.linspace(2.9005, 3.8995, 1000)).mean(),
        ),
    }[kind]
    interval = fit.interval(target, level=0.9)
    assert (interval.estimate, interval.low, interval.status) == (0, 0, jt.Status.OK)
    assert least_deviance(fit, measure, interval.high) == pytest.approx(CRITICAL, abs=1e-4)
    if kind == "probability":
        values = np.array([0, interval.high / 100, interval.high])
        expected = [0, least_deviance(fit, measure, values[1]), CRITICAL]
        np.testing.assert_allclose(fit.statistic(target, values), expected, atol=1e-4)


def test_a_users_target_on_either_plateau_eagerly_and_traced(x64):
    fit = jt.fit(pareto_sample(0, 500), k=80)
    plain = fit.interval(jt.Quantile(exceedance=0.001))

    def clipped(low, high):
        found = fit.interval(lambda tail: jnp.clip(tail.quantile(0.001), low, high))
        return found.low, found.high

    above, below = 0.999 * plain.high, 1.001 * plain.low
    assert clipped(above, 1e9) == pytest.approx((above, plain.high), rel=1e-9)
    assert clipped(0.0, below) == pytest.approx((plain.low, below), rel=1e-9)
    steps = (1.1 * plain.estimate, 1.2 * plain.estimate)
    assert clipped(*steps) == pytest.approx(steps)
    np.testing.assert_allclose(jax.jit(clipped)(above, 1e9), (above, plain.high), rtol=1e-9)
    with pytest.warns(jt.ResultWarning, match="no width"):
        assert clipped(2 * above, 1e9) == (2 * above, 2 * above)


def test_a_model_of_ones_own():
    model = jt.fit_model(lambda means: -((means - np.array([1.0, 2.0])) ** 2) / 2, np.zeros(2))
    interval = model.interval(lambda means: jnp.maximum(means.sum() - 5, 0), level=0.9)
    assert [interval.low, interval.high] == pytest.approx([0, np.sqrt(2 * CRITICAL) - 2])


def test_a_quantile_among_nil_claims():
    amounts = np.append(pareto_sample(0, 100), np.zeros(300))
    with pytest.warns(jt.ResultWarning, match="no width"):
        interval = jt.fit(amounts, k=30).interval(jt.Quantile(exceedance=[0.5, 0.26]))
    np.testing.assert_allclose([interval.estimate, interval.low], 0, atol=1e-8)
    # One claim in four is above zero, give or take 0.043: at the upper end 13 lie below 26%.
    assert interval.high[0] == 0 and 0.5 < interval.high[1] < np.sort(amounts)[325]
