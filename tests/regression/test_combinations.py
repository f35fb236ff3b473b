"""A regression with a threshold, a law of either sign, a model of one's own, clusters and years."""

import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, log_expit
from scipy.stats import chi2, genpareto

import jaxtail as jt
from tests.regression.books import K, N, book, design, fitted, hidden_book

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")

THRESHOLD, RISK = 5.0, {"size": 1.5, "line": "fire"}
QUANTILE = jt.Quantile(exceedance=0.002)
YEAR = 2005 + np.arange(N) % 20


def maximum(log_likelihood, start, constraint=None):
    constraints = [{"type": "eq", "fun": constraint}] if constraint else []
    options = {"ftol": 1e-13, "maxiter": 500}
    best = minimize(
        lambda at: -log_likelihood(at),
        start,
        method="SLSQP",
        constraints=constraints,
        options=options,
    )
    return best.x, -best.fun


def exceedances(coefficients, columns, above):
    return log_expit(np.where(above, 1, -1) * (columns @ coefficients)).sum()


def ends(interval):
    return interval.estimate, interval.low, interval.high


def test_gpd_above_a_threshold_against_brute_force():
    amounts, covariates = book()
    model = jt.regress(amounts, covariates, index="size", threshold=THRESHOLD, estimator="gpd")
    columns, above, risk = design(covariates), amounts > THRESHOLD, design(RISK)

    def log_likelihood(at):
        gamma, scale = columns[above, :2] @ at[4:6], THRESHOLD * np.exp(columns[above] @ at[6:])
        densities = genpareto.logpdf(amounts[above] - THRESHOLD, gamma, scale=scale)
        return (exceedances(at[:4], columns, above) + np.maximum(densities, -1e6).sum()) / N

    def log_quantile(at):
        share, scale = 0.002 / expit(risk @ at[:4]), np.exp(risk @ at[6:])
        return np.log(THRESHOLD * (1 + genpareto.isf(share, risk[:2] @ at[4:6], scale=scale)))

    best, most = maximum(log_likelihood, [-2, 0, 0, 0, 0.5, 0, -0.7, 0, 0, 0])
    lines = [model.parameters[name].values() for name in ("tail_probability", "gamma", "scale")]
    np.testing.assert_allclose(np.concatenate([[*line] for line in lines]), best, atol=2e-4)
    found = model.at(RISK).interval(QUANTILE, level=0.9)
    for end in (found.low, found.high):
        _, reached = maximum(
            log_likelihood, best, lambda at, end=end: log_quantile(at) - np.log(end)
        )
        assert 2 * N * (most - reached) == pytest.approx(chi2.ppf(0.9, 1), abs=1e-3)
    assert model.test("line").freedom == 4 and model.test("size", "gamma").freedom == 1


def test_one_category_in_everything_is_a_fit_to_each():
    amounts, covariates = book()
    line, options = covariates["line"], {"threshold": 3.0, "estimator": "gpd", "years": 10}
    model = jt.regress(amounts, {"line": line}, index="line", **options)
    alone = jt.fit(amounts[line == "fire"], **options)
    for target in (
        QUANTILE,
        jt.ReturnLevel(period=50),
        jt.Treaty(retention=5, limit=5, reinstatements=[1]),
    ):
        found = model.at(line="fire").interval(target)
        assert ends(found) == pytest.approx(ends(alone.interval(target)), rel=1e-4)
    assert found.per == "year, among the claims of its line"


def test_a_model_of_ones_own_gives_the_built_in_laws():
    amounts, covariates, expected = fitted()
    pareto = jt.TailModel(lambda ratio, p: -jnp.log(ratio) / p["gamma"], {"gamma": 1.0})
    model = jt.regress(amounts, covariates, index=["size", "line"], k=K, estimator=pareto)
    assert model.parameters["gamma"] == pytest.approx(expected.parameters["gamma"], abs=1e-6)
    found, wanted = (one.at(RISK).interval(QUANTILE) for one in (model, expected))
    assert ends(found) == pytest.approx(ends(wanted), rel=1e-5)
    by_alpha = jt.TailModel(lambda ratio, p: -jnp.log(ratio) * p["alpha"], {"alpha": 1.0})
    with pytest.raises(jt.ArgumentError, match="a parameter named gamma"):
        jt.regress(amounts, covariates, index="size", k=K, estimator=by_alpha)


def test_a_threshold_below_every_claim():
    amounts, covariates = book(slope=0, shifts=np.zeros(3))
    model = jt.regress(amounts, covariates, index="line", threshold=1.0)
    assert model.at(RISK).tail_probability == 1
    expected = jt.fit(amounts[covariates["line"] == "fire"], threshold=1.0).interval(QUANTILE)
    assert ends(model.at(RISK).interval(QUANTILE)) == pytest.approx(ends(expected), rel=1e-5)
    with pytest.raises(jt.ArgumentError, match="moves nothing"):
        model.test("size")
    with pytest.warns(jt.DataWarning, match="every claim exceeds the threshold"):
        jt.regress(amounts, covariates, index="line", threshold=1.0)


def test_copies_in_clusters_say_what_one_claim_does():
    amounts, covariates = book()
    once = {name: column[: N // 2] for name, column in covariates.items()}
    twice = {name: np.tile(column, 2) for name, column in once.items()}
    plain = jt.regress(amounts[: N // 2], once, threshold=THRESHOLD)
    copies = np.tile(amounts[: N // 2], 2), twice
    model = jt.regress(*copies, threshold=THRESHOLD, cluster=np.arange(N) % (N // 2))
    found, expected = (one.at(RISK).interval(QUANTILE) for one in (model, plain))
    assert ends(found) == pytest.approx(ends(expected), rel=1e-5)
    assert model.test("line").statistic == pytest.approx(plain.test("line").statistic, rel=1e-5)
    few = jt.regress(*copies, threshold=THRESHOLD, cluster=np.arange(N) % 4)
    assert few.at(RISK).interval(QUANTILE).status == jt.Status.NO_VARIANCE


def test_a_trend_in_time_against_brute_force():
    rng = np.random.default_rng(3)
    year = rng.choice(np.arange(2005, 2025), N, p=np.arange(20, 40) / 590)
    amounts = 1.04 ** (year - 2015) * rng.random(N) ** -0.5
    years = jt.Years(year, contagion=0)
    model = jt.regress(amounts, {"year": year}, years=years, threshold=3.0)
    columns, above, counts = (
        np.stack([year**0, year - 2015], 1),
        amounts > 3,
        np.bincount(year - 2005),
    )

    def log_likelihood(at):
        log_means, excess = at[3] + at[4] * np.arange(-10, 10), np.log(amounts[above] / 3)
        of_counts = counts @ log_means - np.exp(log_means).sum()
        return (
            exceedances(at[:2], columns, above) + of_counts - np.sum(np.log(at[2]) + excess / at[2])
        )

    def log_level(at):
        return np.log(3) + at[2] * np.log(
            100 * np.exp(at[3] + 9 * at[4]) * expit(at[0] + 9 * at[1])
        )

    with np.errstate(all="ignore"):
        best, most = maximum(lambda at: log_likelihood(at) / N, [-2, 0.1, 0.5, 4.6, 0.03])
        found = model.at(year=2024).interval(jt.ReturnLevel(period=100), level=0.9)
        assert found.estimate == pytest.approx(np.exp(log_level(best)), rel=1e-4)
        assert model.parameters["frequency"]["trend"] == pytest.approx(best[4], abs=1e-5)
        reached = maximum(
            lambda at: log_likelihood(at) / N, best, lambda at: log_level(at) - np.log(found.high)
        )[1]
    assert 2 * N * (most - reached) == pytest.approx(chi2.ppf(0.9, 1), abs=2e-3)
    assert "Their number moves with year" in repr(model)


def test_a_year_counts_the_losses_that_deductibles_hide():
    amounts, covariates, scheme = hidden_book()
    model = jt.regress(amounts, covariates, **scheme, k=K, years=10)
    own = covariates["line"] == "fire"
    risks = model.at({name: column[own] for name, column in covariates.items()})
    seen = risks.estimate(jt.Probability(above=scheme["deductible"][own] * (1 - 1e-12)))
    expected = np.sum(1 / seen) / 10 * model.at(RISK).estimate(jt.Probability(above=20))
    assert model.at(RISK).estimate(jt.Frequency(above=20)) == pytest.approx(expected, rel=1e-6)


def test_every_route_gives_one_answer(x64):
    amounts, covariates = book()
    covariates, storms = {"size": covariates["size"], "year": YEAR}, np.arange(N) // 4

    def ask(amounts, period=50.0):
        options = {"threshold": THRESHOLD, "estimator": "gpd", "cluster": storms, "years": YEAR}
        risk = jt.regress(amounts, covariates, **options).at(size=1.5, year=2020)
        return ends(risk.interval(jt.ReturnLevel(period=period)))

    expected = ask(amounts)
    np.testing.assert_allclose(jax.jit(ask)(amounts), expected, rtol=1e-6)
    np.testing.assert_allclose(np.array(ask(amounts, [50.0, 10.0]))[:, 0], expected, rtol=1e-6)


def test_no_covariate_is_a_plain_fit():
    amounts, _ = book()
    options = {
        "threshold": THRESHOLD,
        "estimator": "gpd",
        "years": YEAR,
        "cluster": np.arange(N) // 4,
    }
    target = jt.ReturnLevel(period=50)
    found = jt.regress(amounts, {}, **options).at().interval(target)
    assert ends(found) == ends(jt.fit(amounts, **options).interval(target))


def test_a_category_of_some_years_only_is_remarked_on():
    rng = np.random.default_rng(0)
    year, amounts = rng.integers(2010, 2020, 600), rng.random(600) ** -0.5
    with pytest.warns(jt.DataWarning, match=r"only in 201[05] to 201[49].*too low"):
        jt.regress(amounts, {"late": year >= 2015}, years=year, k=100)
    with warnings.catch_warnings(record=True, action="always") as caught:
        jt.regress(amounts, {"marine": rng.random(600) < 0.1}, years=year, k=100)
    assert not any("too low" in str(one.message) for one in caught)


def test_the_growth_of_the_count_has_poissons_interval():
    year = np.repeat(np.arange(2010, 2020), 60)
    amounts = np.random.default_rng(0).random(600) ** -0.5
    model = jt.regress(amounts, {"year": year}, years=jt.Years(year, contagion=0), k=100)
    low, high = np.expm1(np.array([-1.96, 1.96]) / np.sqrt(600 * year.var()))
    assert f"95% interval {low:+.1%} to {high:+.1%}" in repr(model)


def test_a_claim_at_its_policy_limit_is_censored():
    rng = np.random.default_rng(0)
    size, amounts = {"size": rng.random(600)}, np.minimum(rng.random(600) ** -0.5, 6)
    capped = jt.regress(amounts, size, policy_limit=6, k=100)
    assert capped.parameters == jt.regress(amounts, size, censored=amounts == 6, k=100).parameters
