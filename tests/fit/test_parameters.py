"""Parameters as targets, their covariance, and targets at other values of them."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxtail as jt
from tests.support import assert_rate, pareto_sample

CLAIMS, K = pareto_sample(7, 500), 80
INDEX, QUANTILE = jt.TailIndex(), jt.Quantile(exceedance=0.001)


@pytest.fixture(scope="module")
def gpd():
    return jt.fit(CLAIMS, threshold=2.5, estimator="gpd")


def test_a_parameter_is_a_target_like_any_other(gpd):
    by_name, plain = (gpd.interval(one) for one in (jt.Parameter("gamma"), INDEX))
    assert (by_name.low, by_name.high) == pytest.approx((plain.low, plain.high))
    scale = stats.genpareto.fit(CLAIMS[CLAIMS > 2.5] - 2.5, floc=0)[2]
    absolute = gpd.interval(jt.Parameter("absolute_scale"))
    own = gpd.interval(lambda tail: tail.parameters["scale"] * tail.threshold)
    assert absolute.estimate == pytest.approx(scale, rel=1e-3)
    assert (own.low, own.high) == pytest.approx((absolute.low, absolute.high))
    assert gpd.table()["absolute_scale"] == absolute.estimate
    assert f"{absolute.estimate:.4f} in the data's units" in repr(gpd)


@pytest.mark.parametrize("target", [jt.Parameter("shape"), lambda tail: tail.parameters["shape"]])
def test_a_parameter_that_does_not_exist_is_named(gpd, target):
    with pytest.raises(jt.ArgumentError, match="no parameter 'shape'; choose from gamma, scale"):
        gpd.interval(target)


def test_the_covariance_is_the_inverse_information(gpd, x64):
    names = list(gpd.parameters)
    hessian = jax.hessian(lambda at: gpd.log_likelihood(dict(zip(names, at, strict=True))))
    information = -np.asarray(hessian(jnp.array(list(gpd.parameters.values()))))
    np.testing.assert_allclose(gpd.covariance, np.linalg.inv(information), rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(list(gpd.standard_errors.values()), np.diag(gpd.covariance) ** 0.5)


def test_every_method_has_hill_s_standard_error():
    path = jt.fit(CLAIMS, k=[40, K])
    expected = path.gamma / np.sqrt(path.k)
    for method in ("likelihood", "normal", "log-normal", "pivotal"):
        np.testing.assert_allclose(path.interval(INDEX, method).standard_error, expected)
    np.testing.assert_allclose(path.standard_errors["gamma"], expected)
    assert path.covariance.shape == (2, 2, 2)


def test_a_standard_error_is_the_same_when_traced_and_never_silently_flat(gpd, x64):
    def error(amounts, method=None):
        fit = jt.fit(amounts, threshold=2.5, estimator="gpd")
        return fit.interval(QUANTILE, method).standard_error

    assert error(CLAIMS) == pytest.approx(error(CLAIMS, "log-normal"), rel=1e-8)
    assert jax.jit(error)(CLAIMS) == pytest.approx(error(CLAIMS), rel=1e-8)
    with pytest.raises(jt.ArgumentError, match="take it from method='normal'"):
        jax.grad(lambda x: jt.fit(x, k=K).interval(INDEX).standard_error)(CLAIMS)


def test_an_estimator_that_is_far_from_normal_has_no_standard_error():
    fit = jt.fit(CLAIMS, k=K, estimator="truncated-pareto")
    with pytest.raises(jt.ArgumentError, match="far from normal"):
        _ = fit.standard_errors


def test_draws_become_premiums(gpd, x64):
    layer = jt.Premium(retention=10, limit=20)
    draws = {"gamma": np.linspace(0.2, 0.8, 12), "scale": 0.5, "tail_probability": [[0.1], [0.2]]}
    gamma, scale = draws["gamma"], 0.5 * 2.5

    def stop_loss(amount):
        return scale / (1 - gamma) * (1 + gamma * (amount - 2.5) / scale) ** (1 - 1 / gamma)

    expected = np.array([[0.1], [0.2]]) * (stop_loss(10) - stop_loss(30))[None, :]
    np.testing.assert_allclose(gpd.estimate(layer, parameters=draws), expected, rtol=1e-8)
    absolute = {"gamma": gamma, "absolute_scale": scale, "tail_probability": 0.1}
    np.testing.assert_allclose(gpd.estimate(layer, parameters=absolute), expected[0], rtol=1e-8)
    at = jax.jit(lambda gamma: gpd.estimate(layer, parameters=draws | {"gamma": gamma}))
    np.testing.assert_allclose(at(gamma), expected, rtol=1e-8)


@pytest.mark.filterwarnings("ignore:a target reaches down")
def test_the_body_shares_what_the_tail_leaves(gpd):
    share, below = 0.3, CLAIMS[CLAIMS <= 2.5]
    found = gpd.estimate(jt.Probability(above=[0.5, 1.5]), parameters={"tail_probability": share})
    assert found == pytest.approx([1, share + (1 - share) * np.mean(below > 1.5)])
    yearly, often = jt.fit(CLAIMS, k=K, years=5), jt.Frequency(above=2)
    assert yearly.estimate(often, parameters={}) == pytest.approx(yearly.estimate(often))


def test_parameters_that_give_no_law_are_flagged(gpd):
    with pytest.warns(jt.ResultWarning, match="give no law"):
        found = gpd.estimate(QUANTILE, parameters={"scale": [-1.0, 0.5]})
    assert np.isnan(found).tolist() == [True, False]
    with pytest.raises(jt.ArgumentError, match="but it has sigma"):
        gpd.estimate(QUANTILE, parameters={"sigma": 1.0})


def test_parameters_in_a_study():
    law = jt.laws.GeneralisedPareto(gamma=0.3, scale=2.0)
    assert law.true_value(jt.Parameter("absolute_scale"), threshold=5) == pytest.approx(3.5)
    study = jt.coverage(
        law, jt.Parameter("scale"), n=500, k=100, estimator="gpd", level=0.9, replicates=500
    )
    assert_rate(np.arange(500) < 500 * study.coverage, 0.9)
    model = jt.TailModel(lambda ratio, p: -jnp.log(ratio) / p["scale"], {"scale": 1.0})
    with pytest.raises(jt.ArgumentError, match="pass truth="):
        jt.coverage(law, jt.Parameter("scale"), n=500, k=100, estimator=model)
