"""A fit's parameters and log-likelihood, against SciPy and derivatives taken by hand."""

import jax
import numpy as np
import pytest
from scipy import stats

import jaxtail as jt
from tests.estimators.test_tail_model import CLAIMS, SCHEMES


@pytest.mark.parametrize("columns", [{}, {"censored": CLAIMS < 0}, {"truncated_at": np.inf}])
def test_it_is_binomial_times_pareto_with_every_derivative(columns, x64):
    fit = jt.fit(CLAIMS, k=80, **columns)
    ratios = np.sort(CLAIMS)[-80:] / fit.threshold
    expected = 80 * np.log(0.2) + 420 * np.log(0.8) + stats.pareto.logpdf(ratios, 1 / 0.7).sum()
    assert fit.log_likelihood({"gamma": 0.7, "tail_probability": 0.2}) == pytest.approx(expected)

    def third(name, at):
        def slope(function):
            return lambda value: jax.jvp(function, (value,), (1.0,))[1]

        return jax.jit(slope(slope(slope(lambda value: fit.log_likelihood({name: value})))))(at)

    assert third("gamma", 0.7) == pytest.approx(-160 / 0.7**3 + 6 * np.log(ratios).sum() / 0.7**4)
    assert third("tail_probability", 0.2) == pytest.approx(160 / 0.2**3 - 840 / 0.8**3)


@pytest.mark.parametrize("scheme", ["censored", "deductibles", "truncated"])
def test_it_peaks_at_the_estimate_and_gives_the_intervals(scheme, x64):
    amounts, columns = SCHEMES[scheme]
    fit = jt.fit(amounts, k=80, **columns)
    assert jax.jit(jax.grad(fit.log_likelihood))(fit.parameters) == pytest.approx(
        {"gamma": 0, "tail_probability": 0}, abs=1e-6
    )
    if scheme != "truncated":
        end = fit.interval(jt.Probability(above=fit.threshold)).high
        fall = fit.log_likelihood() - fit.log_likelihood({"tail_probability": end})
        assert 2 * fall == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-6)


def test_paths_impossible_values_and_unknown_names():
    path = jt.fit(CLAIMS, k=[40, 80], estimator="gpd")
    assert set(path.parameters) == {"gamma", "scale", "tail_probability"}
    assert (path.log_likelihood() >= jt.fit(CLAIMS, k=[40, 80]).log_likelihood()).all()
    for impossible in ({"scale": [-1, -1]}, {"gamma": [-5, -5]}, {"tail_probability": [0, 2]}):
        assert (path.log_likelihood(impossible) == -np.inf).all()
    with pytest.raises(jt.ArgumentError, match="gamma, scale, tail_probability"):
        path.log_likelihood({"alpha": 2})
