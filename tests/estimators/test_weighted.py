"""A user's index: against the built-in weighted means, and a jackknife done by hand."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxtail as jt
from tests.estimators.test_tail_model import CLAIMS, SCHEMES, ends

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TheoryWarning")


def mean(excesses, weights):
    return weights @ excesses


def geometric(excesses, weights):
    return jnp.exp(weights @ jnp.log(excesses) + np.euler_gamma)


def test_the_weighted_mean_has_hills_tilting_interval():
    layer, k = jt.Premium(retention=5, limit=30), [40, 80]
    own = jt.fit(CLAIMS, k=k, estimator=jt.WeightedEstimator(mean)).interval(layer, "tilting")
    np.testing.assert_allclose(
        ends(own), ends(jt.fit(CLAIMS, k=k).interval(layer, "tilting")), 1e-7
    )


@pytest.mark.parametrize(
    ("scheme", "name"),
    [("censored", "kaplan-meier"), ("deductibles", "kaplan-meier"), ("truncated", "lynden-bell")],
)
def test_the_weighted_mean_is_the_schemes_own_integral(scheme, name):
    amounts, columns = SCHEMES[scheme]
    if "censored" in columns:  # The built-in drops what lies beyond a censored maximum.
        columns = {"censored": columns["censored"] & (amounts < amounts.max())}
    own, built_in = (
        jt.fit(amounts, k=80, estimator=one, **columns)
        for one in (jt.WeightedEstimator(mean), name)
    )
    assert own.parameters == pytest.approx(built_in.parameters, rel=1e-10)
    # The mean log-excess is also a target, whose intervals reweight the rows in the same way.
    method = "normal" if scheme == "deductibles" else "tilting"
    expected = jt.fit(amounts, k=80, **columns).interval(jt.TailIntegral(jnp.log), method)
    np.testing.assert_allclose(ends(own.interval(jt.TailIndex(), method)), ends(expected), 1e-6)


def test_another_index_has_its_jackknife_error_at_a_chosen_k():
    fit = jt.fit(CLAIMS, estimator=jt.WeightedEstimator(geometric))
    logs = np.log(np.log(np.sort(CLAIMS)[-fit.k :] / fit.threshold))
    gamma = np.exp(logs.mean() + np.euler_gamma)
    margin = stats.norm.ppf(0.975) * gamma * logs.std() / np.sqrt(fit.k)
    found = ends(fit.interval(jt.TailIndex(), "normal"))
    np.testing.assert_allclose(found, [gamma, gamma - margin, gamma + margin], rtol=1e-9)


def test_a_censored_maximum_keeps_the_mass_that_is_left():
    fit = jt.fit([1, 2, 4, 8], censored=[0, 0, 0, 1], k=3, estimator=jt.WeightedEstimator(mean))
    assert fit.gamma == pytest.approx(np.log([2, 4, 8]).mean())


@pytest.mark.parametrize("function", [lambda e, w: e.mean(), lambda e, w: e[0] - e[9]])
def test_an_index_that_ignores_the_weights_is_refused(function):
    with pytest.raises(jt.ArgumentError, match="through their weights"):
        jt.WeightedEstimator(function)
