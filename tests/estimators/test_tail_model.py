"""A user's law: against the built-in ones, SciPy, and a profile found by brute force."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import jaxtail as jt
from jaxtail._base.errors import collect_warnings
from tests.support import assert_rate, pareto_sample

CRITICAL = stats.chi2.ppf(0.9, 1)
CLAIMS, OTHER = pareto_sample(1, 500), pareto_sample(2, 500, gamma=1.5)
SCHEMES = {
    "complete": (CLAIMS, {}),
    "censored": (np.minimum(CLAIMS, OTHER), {"censored": CLAIMS > OTHER}),
    "deductibles": (CLAIMS, {"deductible": np.minimum(OTHER**0.3, CLAIMS) * 0.9}),
    "truncated": (CLAIMS, {"truncated_at": np.maximum(CLAIMS, 3 * OTHER)}),
}


def pareto(ratio, p):
    return -jnp.log(ratio) / p["gamma"]


def log_weibull(ratio, p):
    return -((jnp.log(ratio) / p["gamma"]) ** p["shape"])


def tempered(ratio, p):
    return pareto(ratio, p) - p["rate"] * (ratio - 1)


def generalised(ratio, p):
    return -jnp.log1p(p["gamma"] * (ratio - 1) / p["scale"]) / p["gamma"]


def ends(interval):
    return [interval.estimate, interval.low, interval.high]


@pytest.mark.parametrize(
    ("scheme", "target", "method"),
    [
        ("complete", jt.Premium(retention=[5, 20], limit=[30, np.inf], aversion=1.1), "likelihood"),
        ("complete", jt.Quantile(exceedance=0.001), "tilting"),
        ("censored", jt.ExpectedShortfall(exceedance=0.01), "normal"),
        ("deductibles", jt.Premium(retention=1.5, limit=10), "likelihood"),
        ("truncated", jt.Quantile(exceedance=0.002), "likelihood"),
    ],
)
def test_a_pareto_model_gives_the_built_in_intervals(scheme, target, method):
    amounts, columns = SCHEMES[scheme]
    model = jt.TailModel(pareto, start={"gamma": 2.0})
    own, built_in = (jt.fit(amounts, k=80, estimator=e, **columns) for e in (model, None))
    assert own.parameters == pytest.approx(built_in.parameters, rel=1e-7)
    found, expected = (ends(fit.interval(target, method)) for fit in (own, built_in))
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_law_that_ends_gives_the_built_in_interval():
    amounts = 1 + stats.genpareto(-0.3).rvs(300, random_state=0)
    free = {"gamma": (-np.inf, np.inf)}
    model = jt.TailModel(generalised, {"gamma": 0.1, "scale": 0.5}, bounds=free)
    own, built_in = (jt.fit(amounts, threshold=1.5, estimator=e) for e in (model, "gpd"))
    assert own.gamma < 0
    layer = jt.Premium(retention=2.5)
    np.testing.assert_allclose(ends(own.interval(layer)), ends(built_in.interval(layer)), rtol=1e-5)


def weibull_claims(seed, n=400):
    """Censored claims with deductibles, whose logarithms are Weibull."""
    rng = np.random.default_rng(seed)
    losses, limits = np.exp(0.8 * rng.weibull(1.4, n)), np.exp(rng.exponential(3, n))
    amounts = np.minimum(losses, limits)
    deductible = np.where(rng.random(n) < 0.5, 1.0, np.exp(rng.random(n)))
    return amounts, {
        "censored": losses > limits,
        "deductible": deductible,
        "mask": amounts >= deductible,
    }


def test_a_model_that_is_not_shipped_matches_scipy_and_a_brute_force_profile():
    amounts, columns = weibull_claims(0)
    model = jt.TailModel(log_weibull, {"gamma": 0.5, "shape": 1.0})
    fit = jt.fit(amounts, threshold=1.0, estimator=model, **columns)
    seen = columns.pop("mask")
    logs, entry = np.log(amounts[seen]), np.log(columns["deductible"][seen])

    def deviance(scale, shape):
        law = stats.weibull_min(shape, scale=scale)
        terms = np.where(columns["censored"][seen], law.logsf(logs), law.logpdf(logs) - logs)
        return -2 * np.sum(terms - law.logsf(entry))

    best = optimize.minimize(lambda at: deviance(*at), [1, 1], method="Nelder-Mead", tol=1e-10)
    assert [fit.gamma, fit.parameters["shape"]] == pytest.approx(best.x, rel=1e-6)
    assert fit.log_likelihood() == pytest.approx(-best.fun / 2, rel=1e-10)
    interval = fit.interval(jt.Quantile(exceedance=0.002), level=0.9)
    for end in (interval.low, interval.high):
        profile = optimize.minimize_scalar(
            lambda shape, end=end: deviance(np.log(end) / np.log(500) ** (1 / shape), shape),
            bounds=(0.5, 4),
            options={"xatol": 1e-9},
        )
        assert profile.fun - best.fun == pytest.approx(CRITICAL, abs=1e-6)
    law = stats.weibull_min(best.x[1], scale=best.x[0])
    layers = [integrate.quad(lambda x: law.sf(np.log(x)), 1, top)[0] for top in (9, np.inf)]
    found = fit.estimate(jt.Premium(retention=1, limit=[8, np.inf]))
    np.testing.assert_allclose(found, layers, rtol=1e-6)


def test_its_interval_covers_on_censored_claims_with_deductibles(x64):
    model = jt.TailModel(log_weibull, {"gamma": 0.5, "shape": 1.0})

    def interval(claims):
        fit = jt.fit(claims[0], threshold=1.0, estimator=model, **claims[1])
        found = fit.interval(jt.Quantile(exceedance=0.002), level=0.9)
        return found.low, found.high

    samples = jax.tree.map(lambda *rows: np.stack(rows), *map(weibull_claims, range(1000)))
    low, high = jax.lax.map(interval, samples)
    truth = np.exp(0.8 * np.log(500) ** (1 / 1.4))
    assert_rate((low < truth) & (truth < high), 0.9)


@pytest.mark.parametrize("bend", [0.015, -0.01], ids=["heavier than Pareto", "lighter"])
def test_a_maximum_or_an_end_on_a_bound_matches_brute_force(bend):
    depths = -np.log(np.arange(0.5, 200) / 200)
    amounts = np.exp(0.5 * depths + bend * depths**2)
    with collect_warnings() as messages:
        model = jt.TailModel(tempered, {"gamma": 0.5, "rate": 0.1})
        fit = jt.fit(amounts, threshold=1.0, estimator=model)

    def deviance(alpha, rate):
        terms = np.log(alpha / amounts + rate) - alpha * np.log(amounts) - rate * (amounts - 1)
        return -2 * terms.sum()

    def least(alpha_at):
        rates = np.linspace(0, 0.8, 8001) ** 2
        return min(deviance(alpha_at(rate), rate) for rate in rates if alpha_at(rate) > 0)

    best = optimize.minimize(
        lambda at: deviance(*at), [2, 0.1], bounds=[(0.1, 9), (0, 9)], tol=1e-14
    )
    assert fit.log_likelihood() == pytest.approx(-best.fun / 2, rel=1e-9)
    assert (
        any("rate lies on its bound" in text for text in messages) == (best.x[1] == 0) == (bend > 0)
    )
    interval = fit.interval(jt.Probability(above=20), level=0.9)
    for end in (interval.low, interval.high):
        profile = least(lambda rate, end=end: (-np.log(end) - 19 * rate) / np.log(20))
        assert profile - best.fun == pytest.approx(CRITICAL, abs=1e-4)


def test_a_closed_form_a_path_and_a_pickle_change_nothing():
    knots = np.array([1.0, 1.0])
    model = jt.TailModel(
        lambda ratio, p: pareto(ratio, p) * jnp.mean(knots),
        {"gamma": 1.0},
        quantile=lambda exceedance, p: exceedance ** -p["gamma"],
    )
    knots[:] = 7
    own = pickle.loads(pickle.dumps(jt.fit(CLAIMS, k=[30, 60, 90], estimator=model)))
    target = jt.Quantile(exceedance=0.001)
    expected = jt.fit(CLAIMS, k=[30, 60, 90]).estimate(target)
    np.testing.assert_allclose(own.estimate(target), expected, rtol=1e-7)
    assert jt.plot.hill(own).lines


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda r, p: r ** (-1 / p["gamma"]), {}, "take its logarithm"),
        (lambda r, p: -r / p["gamma"], {}, "subtract its value at 1"),
        (lambda r, p: jnp.log(r) / p["gamma"], {}, "it rises"),
        (lambda r, p: (1 / r - 1) / p["gamma"], {}, "levels off"),
        (lambda r, p: -np.log(r), {}, "must be traceable"),
        (lambda r, p: -jnp.log(r) * p["alpha"], {}, "reads the parameter 'alpha'"),
        (pareto, {"start": 0.5}, "each parameter by name"),
        (pareto, {"start": {"gamma": [1, 2]}}, "one finite"),
        (pareto, {"bounds": {"gamma": (1, 2)}}, "strictly between"),
        (pareto, {"bounds": {"rate": (0, 2)}}, "some of gamma"),
        (pareto, {"quantile": lambda q, p: 1 / q}, "not the inverse"),
    ],
)
def test_what_is_no_model_is_refused(function, options, message):
    with pytest.raises(jt.ArgumentError, match=message):
        jt.TailModel(function, **{"start": {"gamma": 0.5}, **options})


def test_a_bare_function_is_no_estimator():
    with pytest.raises(jt.ArgumentError, match="wrap a law as"):
        jt.fit(CLAIMS, k=50, estimator=pareto)
