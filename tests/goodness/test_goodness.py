"""The Kolmogorov-Smirnov test: its statistic against SciPy, its p-values against simulation."""

import jax
import numpy as np
import pytest
from scipy import stats

import jaxtail as jt
from experiments.scorecards.goodness_table import plain, rare
from jaxtail._goodness.null_law import _knots, null_pvalue
from tests.support import assert_rate, pareto_sample

X = pareto_sample(0, 400)
PATH = np.array([2, 3, 10, 19, 20, 57, 399])


def pvalues(statistics, k):
    with jax.enable_x64(True):
        return np.asarray(_pvalues(np.asarray(statistics, float), k))


_pvalues = jax.jit(jax.vmap(null_pvalue, (0, None)))


@pytest.mark.filterwarnings("ignore::jaxtail.DataWarning")
@pytest.mark.parametrize("amounts", [X, X.round(1)], ids=["continuous", "tied"])
def test_statistic_matches_scipy(amounts):
    test, ordered = jt.fit(amounts, k=PATH).goodness_of_fit(), np.sort(amounts)[::-1]
    for k, statistic in zip(PATH, test.statistic, strict=True):
        excess = np.log(ordered[:k] / ordered[k])
        expected = stats.kstest(excess / excess.mean(), "expon").statistic * np.sqrt(k)
        assert statistic == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("k", [2, 3, 5, 12, 19, 20, 45, 300, 3000])
def test_pvalues_are_uniform_in_a_fresh_simulation(k):
    distances = plain(k, 40_000 if k < 1000 else 4000, np.random.default_rng(1))
    values = pvalues(np.resize(distances * np.sqrt(k), 40_000), k)[: distances.size]
    assert stats.kstest(values, "uniform").pvalue > 1e-3
    assert_rate(values < 0.05, 0.05)
    assert_rate(values < 0.002, 0.002)


@pytest.mark.parametrize("k", [3, 8, 19, 27, 120])
def test_small_pvalues_match_fresh_importance_sampling(k):
    distances, above = rare(k, 40_000, np.random.default_rng(1))
    wanted = np.array([1e-4, 1e-7, 1e-11])
    statistics = np.interp(-np.log(wanted), -np.log(above), distances) * np.sqrt(k)
    np.testing.assert_allclose(pvalues(statistics, k), wanted, rtol=0.25)


def test_two_excesses_match_their_exact_law():
    # Over their mean the excesses are a and 2 - a, with a uniform. Large distances are 1 - e^-a.
    wanted = np.array([0.2, 1e-3, 1e-9])
    statistics = -np.expm1(wanted - 1) * np.sqrt(2)
    np.testing.assert_allclose(pvalues(statistics, 2), wanted, rtol=0.05)


def test_far_tail_of_three_excesses_matches_its_exact_law():
    # Only two tiny excesses give a distance near 2/3: both below c of the sum, with chance 6 c^2.
    wanted = np.array([1e-4, 1e-8, 1e-14])
    shares = np.sqrt(wanted / 6)
    statistics = (2 / 3 + np.expm1(-3 * shares)) * np.sqrt(3)
    np.testing.assert_allclose(pvalues(statistics, 3), wanted, rtol=0.1)


def test_quantiles_rise_at_every_k(x64):
    sizes = np.concatenate([np.arange(2, 500), 10 ** np.arange(3, 10)])
    assert np.all(np.diff(jax.jit(jax.vmap(lambda k: _knots(k)[1]))(sizes), axis=1) > 0)


def test_critical_value_inverts_the_pvalue():
    test = jt.fit(X, k=PATH).goodness_of_fit()
    np.testing.assert_allclose(test.critical_value(1 - test.pvalue), test.statistic, rtol=1e-9)
    assert list(test.table()) == ["k", "statistic", "critical_value", "pvalue", "status"]
    with pytest.raises(jt.ArgumentError, match="level"):
        test.critical_value(95)


@pytest.mark.filterwarnings("ignore:the tail looks cut off", "ignore:the claims do not look heavy")
def test_a_light_tail_is_rejected_and_one_excess_says_nothing():
    test = jt.fit(np.linspace(1, 2, 400), k=[1, 399]).goodness_of_fit()
    assert test.pvalue[0] == 1
    assert 0 < test.pvalue[1] < 1e-12


def test_a_constant_tail_has_a_status():
    with pytest.warns(jt.ResultWarning):
        fit = jt.fit(np.append(X, [99.0, 99.0]), k=[1, 50])
    with pytest.warns(jt.ResultWarning, match="goodness-of-fit"):
        test = fit.goodness_of_fit()
    assert np.isnan(test.pvalue[0]) and test.status[0] == jt.Status.CONSTANT_TAIL
    assert test.status[1] == jt.Status.OK


def test_same_under_currency_order_estimator_and_tracing(x64):
    expected = jt.fit(X, k=PATH).goodness_of_fit().pvalue
    other = jt.fit(X[::-1] * 1e9, k=PATH, estimator="moment").goodness_of_fit()
    traced = jax.jit(jax.vmap(lambda x: jt.fit(x, k=PATH).goodness_of_fit()))(np.stack([X, X**2]))
    np.testing.assert_allclose([other.pvalue, *traced.pvalue], [expected] * 3, rtol=1e-8)


@pytest.mark.parametrize("column", ["censored", "deductible", "truncated_at"])
def test_other_schemes_are_tested_only_where_the_tail_is_complete(column):
    x = np.sort(X)[::-1]
    spoilt = np.arange(x.size) == 57
    values = {
        "censored": spoilt,
        "deductible": np.where(spoilt, x, 0),
        "truncated_at": np.where(spoilt, 1e3, np.inf),
    }[column]
    expected = jt.fit(x, k=57).goodness_of_fit().pvalue
    assert jt.fit(x, k=57, **{column: values}).goodness_of_fit().pvalue == pytest.approx(expected)
    with pytest.raises(jt.ArgumentError, match=r"needs complete data.*k up to 57"):
        jt.fit(x, k=58, **{column: values}).goodness_of_fit()
