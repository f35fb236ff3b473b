"""A guard belongs to the scheme or the question, whichever estimator or result meets it."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import jaxtail as jt
from jaxtail._base.errors import collect_warnings
from tests.support import assert_rate, pareto_sample

L = jt.laws
PARETO = L.Pareto(gamma=0.5)
CLAIMS = pareto_sample(1, 400)


def mean(excesses, weights):
    return weights @ excesses


@pytest.mark.parametrize(
    ("law", "name", "message"),
    [
        (L.Censored(PARETO, by=7.0), "kaplan-meier", "the largest claim is censored"),
        (L.Censored(PARETO, by=L.Pareto(0.3)), "kaplan-meier", "half or fewer"),
        (L.Truncated(PARETO, by=7.0), "lynden-bell", "beyond the largest bound"),
        (L.Truncated(PARETO, by=L.Pareto(0.45, 1.2)), "lynden-bell", "strong truncation"),
    ],
)
def test_an_index_of_ones_own_has_the_guards_of_the_built_in_integrals(law, name, message):
    statuses = []
    for estimator in (name, jt.WeightedEstimator(mean)):
        with collect_warnings() as messages:
            fit = law.sample(2000, seed=1).fit(k=200, estimator=estimator)
            statuses.append(fit.interval(jt.TailIndex()).status)
        assert message in " ".join(messages)
    assert statuses[0] == statuses[1]


def test_an_empirical_target_under_a_wall():
    fit = L.Truncated(PARETO, by=7.0).sample(2000, seed=1).fit(k=200)
    with pytest.warns(jt.TheoryWarning, match="beyond the largest bound"):
        fit.estimate(jt.TailIntegral(jnp.log))


def test_an_index_that_jumps_with_the_weights_and_its_remedy():
    def trimmed(excesses, weights):
        kept = weights * (jnp.cumsum(weights) > 0.2)
        return kept @ excesses / kept.sum()

    def winsorised(excesses, weights):
        return weights @ jnp.minimum(excesses, excesses[jnp.argmax(jnp.cumsum(weights) > 0.1)])

    for function in (trimmed, winsorised):
        with pytest.warns(jt.TheoryWarning, match="jumps as the weights change"):
            jt.WeightedEstimator(function)
    # Under an exponential law, the lower 80% add up to this share of the mean.
    share = 0.8 + 0.2 * np.log(0.2)
    smooth = jt.WeightedEstimator(lambda e, w: jnp.clip(jnp.cumsum(w) - 0.2, 0, w) @ e / share)
    options = {"n": 400, "k": 150, "level": 0.9, "replicates": 500}
    study = jt.coverage(PARETO, jt.TailIndex(), estimator=smooth, **options)
    assert_rate(np.arange(500) < round(500 * study.coverage), 0.9)


def test_a_models_quantile_is_checked_at_the_estimate(x64):
    model = jt.TailModel(
        lambda r, p: -jnp.log(r) * p["a"], {"a": 1.0}, quantile=lambda e, p: e ** -p["a"]
    )
    with pytest.raises(jt.ArgumentError, match=r"at the estimate of .* not the inverse"):
        jt.fit(CLAIMS, k=50, estimator=model)
    traced = jax.jit(lambda claims: jt.fit(claims, k=50, estimator=model))(CLAIMS)
    assert traced.status == jt.Status.INCONSISTENT_MODEL and np.isnan(traced.gamma)


def test_an_estimate_that_the_bounds_make():
    """Two populations, under bounds that hide most of the upper one. The quantile is 166."""
    far, estimates = jt.Quantile(exceedance=0.001), {True: [], False: []}
    for rng in map(np.random.default_rng, range(100, 130)):
        upper = (rng.random(1300) < 0.03) * 60 * rng.weibull(1.2, 1300)
        losses, bounds = rng.pareto(2.6, 1300) + upper, rng.lognormal(0.3, 2.6, 1300)
        seen = losses <= bounds
        with collect_warnings() as messages:
            estimate = jt.fit(losses[seen], truncated_at=bounds[seen]).estimate(far)
        estimates["the bounds, and not the claims" in str(messages)].append(estimate)
    assert max(estimates[False]) < 600 and min(estimates[True]) > 166


def test_moderate_truncation_seldom_gets_that_warning():
    law, alarms = L.Truncated(L.Pareto(0.6), by=L.Pareto(2.4)), []
    for replicate in range(100):
        with collect_warnings() as messages:
            law.sample(800, replicate=replicate).fit().estimate(jt.Quantile(exceedance=0.001))
        alarms.append("the bounds, and not the claims" in str(messages))
    assert_rate(alarms, 0, 0.02)


def test_an_expectile_needs_both_tails():
    student, target = stats.t(4), jt.Expectile(exceedance=0.05)
    returns = student.isf((np.arange(4000) + 0.5) / 4000)
    with pytest.raises(jt.DataError, match="An expectile needs both tails"):
        jt.fit(returns)
    with pytest.warns(jt.DataWarning, match="50% of the amounts are zero"):
        jt.fit(np.maximum(returns, 0), k=100).estimate(target)

    def balance(e):
        beyond = (4 + e**2) / 3 * student.pdf(e) - e * student.sf(e)
        return 0.95 * beyond - 0.05 * (e + beyond)

    remedy = jt.fit(returns, k=100, estimator="gpd", negatives="keep").estimate(target)
    assert remedy == pytest.approx(optimize.brentq(balance, 0, 9), abs=0.01)


def test_a_comparison_refuses_what_a_fit_refuses():
    lines = jt.compare({"motor": CLAIMS, "fire": pareto_sample(2, 400)}, k=40)
    for ask in (lines.joint, lines.pooled().estimate, lines.pooled().interval):
        with pytest.raises(jt.ArgumentError, match="have no end"):
            ask(jt.Endpoint())
        with pytest.raises(jt.ArgumentError, match="a comparison has no years"):
            ask(jt.Frequency(above=5))


def test_the_test_of_fit_says_which_law_it_tests():
    exact = stats.genpareto(0.1).isf((np.arange(2000) + 0.5) / 2000)
    with pytest.warns(jt.TheoryWarning, match="says nothing against the gpd fit"):
        test = jt.fit(exact, k=1500, estimator="gpd").goodness_of_fit()
    assert "of a Pareto tail, not of the gpd fit" in repr(test)


def test_studies_in_one_plot_have_their_own_colours():
    ax = Figure().add_subplot()
    for gamma in (0.2, 0.5, 0.8):
        options = {"n": 100, "k": [10, 50], "method": "normal", "replicates": 40}
        jt.plot.coverage(
            jt.coverage(L.Burr(gamma), jt.TailIndex(), **options), label=f"{gamma}", ax=ax
        )
    assert len({line.get_color() for line in ax.lines}) == len(ax.lines) == 4
    assert "0.8, normal" in ax.get_legend_handles_labels()[1]
