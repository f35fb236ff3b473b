"""Estimators that are given by their equations."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, stats

import jaxtail as jt
from experiments.scorecards.own_equations import POWER, power_divergence, weighted_moments
from tests.support import assert_rate, pareto_sample

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")

CLAIMS = pareto_sample(3, 400, gamma=0.3)
LIMITS = pareto_sample(4, 400, gamma=2.0)
AMOUNTS, OPEN = np.minimum(CLAIMS, LIMITS), CLAIMS > LIMITS
K, INDEX = 80, jt.TailIndex()


def gpd_score(ratios, weights, p):
    def log_likelihood(p):
        growth = jnp.log1p(p["gamma"] * (ratios - 1) / p["scale"])
        return weights @ (-jnp.log(p["scale"]) - (1 + 1 / p["gamma"]) * growth)

    return jax.grad(log_likelihood)(p)


def pareto_score(ratios, weights, p):
    return {"gamma": weights @ jnp.log(ratios) - p["gamma"]}


def kaplan_meier(amounts, is_open):
    """The ratios upwards, and their masses; the largest keeps what is left."""
    order = np.argsort(amounts)[-K - 1 :]
    ratios, closed = amounts[order[1:]] / amounts[order[0]], ~is_open[order[1:]]
    survival = np.append(np.cumprod(1 - closed / np.arange(K, 0, -1))[:-1], 0)
    return ratios, -np.diff(survival, prepend=1)


def test_the_score_gives_the_likelihood_s_estimate():
    for score, model in ((pareto_score, "likelihood"), (gpd_score, "gpd")):
        own = jt.fit(CLAIMS, k=[50, K], estimator=jt.EstimatingEquations(score, model))
        for name, value in jt.fit(CLAIMS, k=[50, K], estimator=model).parameters.items():
            np.testing.assert_allclose(own.parameters[name], value, atol=1e-8, rtol=0)


EDGES = np.geomspace(1, 40, 25)
BAND = np.searchsorted(EDGES, CLAIMS)
HIDDEN = {
    "a common limit": (np.minimum(CLAIMS, 2.5), {"policy_limit": 2.5}),
    "deductibles": (AMOUNTS, {"censored": OPEN, "deductible": np.where(AMOUNTS > 2, 1.8, 1)}),
    "bands": (EDGES[BAND - 1], {"at_most": EDGES[BAND]}),
}


@pytest.mark.parametrize("case", HIDDEN)
def test_so_it_does_for_hidden_claims_when_the_model_spreads_them(case):
    amounts, columns = HIDDEN[case]
    score = jt.EstimatingEquations(pareto_score, "pareto", masses="model")
    own, plain = (jt.fit(amounts, **columns, k=K, estimator=one) for one in (score, None))
    assert own.parameters == pytest.approx(plain.parameters, abs=1e-8)
    errors = [
        fit.interval(INDEX, way).standard_error for fit, way in ((own, None), (plain, "tilting"))
    ]
    assert errors[0] == pytest.approx(errors[1], rel=1e-6)


def test_truncated_and_mixed_claims_give_the_conditional_likelihood_s_estimate():
    bounds = CLAIMS * pareto_sample(5, 400, gamma=0.8)
    is_open = np.arange(400) % 9 == 0
    score = jt.EstimatingEquations(pareto_score, "pareto", masses="model")
    for flags in (0 * is_open, is_open):
        top = CLAIMS > 1.5
        x, b, hidden = CLAIMS[top] / 1.5, bounds[top] / 1.5, flags[top] == 1

        def loss(alpha, x=x, b=b, hidden=hidden):
            chance = np.where(hidden, x**-alpha - b**-alpha, alpha * x**-alpha)
            return -np.log(chance / (1 - b**-alpha)).sum()

        best = optimize.minimize_scalar(loss, bounds=(0.1, 20), options={"xatol": 1e-10})
        fit = jt.fit(CLAIMS, censored=flags, truncated_at=bounds, threshold=1.5, estimator=score)
        assert fit.alpha == pytest.approx(best.x, rel=1e-6)


@pytest.mark.parametrize(("amounts", "is_open"), [(CLAIMS, np.zeros(400, bool)), (AMOUNTS, OPEN)])
def test_two_estimators_match_numpy(amounts, is_open):
    ratios, masses = kaplan_meier(amounts, is_open)
    first = masses @ (ratios - 1)
    second = masses @ ((ratios - 1) * (1 - np.cumsum(masses) + masses / 2))
    gamma = 2 - first / (first - 2 * second)
    moments = jt.EstimatingEquations(weighted_moments, "gpd")
    found = jt.fit(amounts, censored=is_open, k=K, estimator=moments).parameters
    assert (found["gamma"], found["scale"]) == pytest.approx((gamma, first * (1 - gamma)), 1e-9)

    def divergence(gamma):
        density = stats.expon(scale=gamma).pdf(np.log(ratios))
        return gamma**-POWER / (1 + POWER) - (1 + 1 / POWER) * masses @ density**POWER

    best = optimize.minimize_scalar(divergence, bounds=(0.05, 2), options={"xatol": 1e-10})
    robust = jt.EstimatingEquations(power_divergence, "pareto")
    assert jt.fit(amounts, censored=is_open, k=K, estimator=robust).gamma == pytest.approx(best.x)


def test_the_error_is_the_sandwich_and_the_interval_is_student_s():
    excess = np.log(kaplan_meier(CLAIMS, np.zeros(400, bool))[0])
    fit = jt.fit(CLAIMS, k=K, estimator=jt.EstimatingEquations(pareto_score, "pareto"))
    found, squares = fit.interval(INDEX, "normal", 0.9), (excess - excess.mean()) ** 2
    assert found.standard_error == pytest.approx(excess.std() / np.sqrt(K), rel=1e-9)
    student = stats.t.ppf(0.95, 2 * squares.sum() ** 2 / (squares @ squares))
    assert found.high - found.estimate == pytest.approx(student * found.standard_error, rel=2e-3)


def test_a_parameter_of_either_sign_in_a_model_of_one_s_own():
    model = jt.TailModel(
        lambda ratio, p: -jnp.log1p(p["gamma"] * (ratio - 1) / p["scale"]) / p["gamma"],
        {"gamma": 0.2, "scale": 1.0},
        bounds={"gamma": (-np.inf, np.inf)},
    )
    light = 3 - 2 / CLAIMS
    own, named = (
        jt.fit(light, k=K, estimator=jt.EstimatingEquations(weighted_moments, law))
        for law in (model, "gpd")
    )
    assert own.gamma < 0 and own.parameters == pytest.approx(named.parameters, rel=1e-8)


def test_wild_claims_do_not_hide_a_robust_root():
    robust = jt.EstimatingEquations(power_divergence, "pareto")
    wild = np.append(CLAIMS, 1e12 * np.arange(1, 5))
    assert jt.fit(wild, k=K).gamma > 1.5
    assert jt.fit(wild, k=K, estimator=robust).gamma == pytest.approx(0.3, abs=0.08)


def test_units_order_and_pickles_change_nothing():
    robust = jt.EstimatingEquations(power_divergence, "pareto")
    first = jt.fit(AMOUNTS, censored=OPEN, k=K, estimator=robust).interval(INDEX)
    again = pickle.loads(pickle.dumps(robust))
    other = jt.fit(1e6 * AMOUNTS[::-1], censored=OPEN[::-1], k=K, estimator=again).interval(INDEX)
    assert (other.low, other.high) == pytest.approx((first.low, first.high), rel=1e-9)


def test_a_robust_interval_covers():
    law = jt.laws.Censored(jt.laws.Frechet(gamma=0.5), by=jt.laws.Pareto(gamma=4.5))
    robust = jt.EstimatingEquations(power_divergence, "pareto")
    study = jt.coverage(law, INDEX, n=1000, k=80, estimator=robust, level=0.9, replicates=600)
    assert_rate(np.arange(600) < 600 * study.coverage, 0.9)


@pytest.mark.parametrize(
    ("function", "model", "message"),
    [
        (lambda r, w, p: {"index": w @ r}, "pareto", r"one entry for each parameter, \['gamma'\]"),
        (lambda r, w, p: w @ r, "pareto", "must return a dict"),
        (pareto_score, "gpd", "one entry for each parameter"),
        (lambda r, w, p: {"gamma": w @ r - p["shape"]}, "pareto", "the model has only gamma"),
        (lambda r, w, p: {"gamma": w * r}, "pareto", "must be one number"),
        (lambda r, w, p: {"gamma": r.mean() - p["gamma"]}, "pareto", "through their weights"),
        (lambda r, w, p: {"gamma": np.log(r) @ w}, "pareto", "must be traceable"),
        (pareto_score, "moment", "the model must be"),
        (lambda r, w: {"gamma": w @ r}, "pareto", "three arguments"),
        ("score", "pareto", "must be a function"),
    ],
)
def test_bad_equations_are_named(function, model, message):
    with pytest.raises(jt.ArgumentError, match=message):
        jt.EstimatingEquations(function, model)


def test_no_root_and_a_singular_jacobian_have_statuses():
    def twice(ratios, weights, p):
        one = weights @ jnp.log(ratios) - p["gamma"] - p["scale"]
        return {"gamma": one, "scale": 2 * one}

    cases = {
        jt.Status.NO_ROOT: (lambda r, w, p: {"gamma": w @ r + p["gamma"]}, "pareto"),
        jt.Status.SINGULAR_JACOBIAN: (twice, "gpd"),
    }
    for status, arguments in cases.items():
        with pytest.warns(jt.ResultWarning, match=str(status)):
            fit = jt.fit(CLAIMS, k=K, estimator=jt.EstimatingEquations(*arguments))
        assert fit.status == status and np.isnan(fit.gamma)


@pytest.mark.filterwarnings("error::jaxtail.TheoryWarning")
def test_equations_that_are_not_zero_on_average_get_a_warning():
    def huber(mean):
        return jt.EstimatingEquations(
            lambda r, w, p: {"gamma": w @ jnp.minimum(jnp.log(r) / p["gamma"], 2) - mean}, "pareto"
        )

    assert jt.fit(CLAIMS, k=300, estimator=huber(1 - np.exp(-2))).status == jt.Status.OK
    with pytest.warns(jt.TheoryWarning, match="not zero on average"):
        jt.fit(CLAIMS, k=300, estimator=huber(1.0))


@pytest.mark.parametrize("k", [K, None, "reiss-thomas"])
def test_equations_of_one_form_keep_their_own_numbers(k):
    def scaled(factor):
        return jt.EstimatingEquations(
            lambda r, w, p: {"gamma": factor * (w @ jnp.log(r)) - p["gamma"]}, "pareto"
        )

    for factor in (1.0, 1.5):
        fit = jt.fit(CLAIMS, k=k, estimator=scaled(factor))
        assert fit.gamma == pytest.approx(factor * jt.fit(CLAIMS, k=fit.k).gamma)
