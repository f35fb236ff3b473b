"""The regression against independent computations, and its invariances."""

import doctest
import warnings
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats

import jaxtail as jt
from tests.regression.books import LINES, K, N, book, design, fitted, fitted_hidden, hidden_book
from tests.support import assert_rate, shared_path, shared_table

QUANTILE = jt.Quantile(exceedance=0.002)
RISKS = {"size": [0.1, 1.0, 1.9], "line": ["motor", "fire", "marine"]}


def ends(interval):
    return np.array([interval.estimate, interval.low, interval.high])


def glm(response, columns, family):
    with warnings.catch_warnings(action="ignore"):  # The log link is not the canonical one.
        return sm.GLM(response, columns, family=family).fit(tol=1e-13, scale=1.0)


def by_statsmodels(amounts, threshold, columns, index_columns):
    tail, gamma = amounts > threshold * (1 + 1e-12), sm.families.Gamma(sm.families.links.Log())
    excesses = np.log(amounts / threshold)[tail]
    return glm(tail, columns, sm.families.Binomial()), glm(excesses, index_columns[tail], gamma)


def test_coefficients_are_those_of_a_logistic_and_a_gamma_regression():
    amounts, covariates, model = fitted()
    columns = design(covariates)
    logistic, gamma = by_statsmodels(amounts, model.threshold, columns, columns)
    found = {part: list(line.values()) for part, line in model.parameters.items()}
    assert list(model.parameters["gamma"]) == ["intercept", "size", "line=marine", "line=motor"]
    np.testing.assert_allclose(found["tail_probability"], logistic.params, atol=1e-7)
    np.testing.assert_allclose(found["gamma"], gamma.params, atol=1e-7)
    np.testing.assert_allclose(np.exp(columns @ found["threshold"]), model.threshold)
    assert logistic.model.endog.sum() == model.k == K
    exact = sm.QuantReg(np.log(amounts), columns).fit(1 - K / N)
    assert np.all(np.abs(found["threshold"] - exact.params) < exact.bse)
    residuals = model.residuals()
    np.testing.assert_allclose(residuals["residual"], gamma.model.endog / gamma.fittedvalues, 1e-6)
    np.testing.assert_array_equal(residuals["row"], np.flatnonzero(logistic.model.endog))


def brute_force(function, level=0.95):
    """The extremes of function(logit line, log gamma line) on the contour, by SLSQP."""
    amounts, covariates, model = fitted()
    columns = design(covariates)
    parts = by_statsmodels(amounts, model.threshold, columns, columns)
    best = np.concatenate([part.params for part in parts])

    def height(point):
        logit, log_gamma = columns @ point[:4], parts[1].model.exog @ point[4:]
        counts = parts[0].model.endog @ logit - np.logaddexp(0, logit).sum()
        return counts - np.sum(log_gamma + parts[1].model.endog * np.exp(-log_gamma))

    def room(point):
        return stats.chi2.ppf(level, 1) - 2 * (height(best) - height(point))

    def extreme(sign):
        options = {"constraints": {"type": "ineq", "fun": room}, "tol": 1e-12}
        bounds = optimize.Bounds(best - 0.7, best + 0.7)
        return optimize.minimize(
            lambda at: sign * np.log(value(at)), best, bounds=bounds, **options
        ).x

    def value(point):
        return function(point[:4], point[4:])

    return [value(best), value(extreme(1)), value(extreme(-1))]


def tail_of(columns, logit, log_gamma):
    curve = list(fitted()[2].parameters["threshold"].values())
    return np.exp(columns @ curve), special.expit(columns @ logit), np.exp(columns @ log_gamma)


def quantile_of(columns, exceedance, *lines):
    threshold, probability, gamma = tail_of(columns, *lines)
    return threshold * (probability / exceedance) ** gamma


def test_a_risks_interval_is_the_profile_over_every_coefficient():
    found = fitted()[2].at(RISKS).interval(QUANTILE)
    for place, columns in enumerate(design(RISKS)):
        expected = brute_force(lambda *lines, own=columns: quantile_of(own, 0.002, *lines))
        np.testing.assert_allclose(ends(found)[:, place], expected, rtol=1e-5)
    assert found.table()["line"].tolist() == RISKS["line"]
    narrow = fitted()[2].at(RISKS).interval(QUANTILE, level=0.8)
    assert np.all(found.low < narrow.low) and np.all(narrow.high < found.high)


def test_an_effect_is_a_ratio_of_quantiles_with_its_profile_interval():
    _, covariates, model = fitted()
    table = model.coefficients(exceedance=0.005)
    assert table["change"].tolist() == ["+1", "marine against fire", "motor against fire"] * 2
    assert table["on"].tolist() == ["claims"] * 3 + ["gamma"] * 3
    found = np.array([table["factor"], table["low"], table["high"]])
    pair = design({"size": covariates["size"].mean(), "line": ["marine", "fire"]})
    expected = brute_force(lambda *lines: np.divide(*quantile_of(pair, 0.005, *lines)))
    np.testing.assert_allclose(found[:, 1], expected, rtol=1e-5)
    np.testing.assert_allclose(found[:, 3], brute_force(lambda _, line: np.exp(line[1])), rtol=1e-5)
    np.testing.assert_allclose(ends(model.effect("line", "gamma")), found[:, 4:])


def test_a_portfolio_has_one_profile_interval():
    counts, retention = np.array([30.0, 5.0, 2.0]), np.array([10.0, 20.0, 40.0])

    def cost(*lines):
        threshold, probability, gamma = tail_of(design(RISKS), *lines)
        low, high = ((end / threshold) ** (1 - 1 / gamma) for end in (retention, retention + 50))
        return counts @ (threshold * probability * (low - high) / (1 / gamma - 1))

    layer = jt.Premium(retention=retention, limit=50)
    found = fitted()[2].portfolio(RISKS, counts).interval(layer)
    np.testing.assert_allclose(ends(found), brute_force(cost), rtol=1e-5)


def test_the_tests_are_likelihood_ratios():
    amounts, covariates, model = fitted()
    columns = design(covariates)
    full = by_statsmodels(amounts, model.threshold, columns, columns)[1]
    null = by_statsmodels(amounts, model.threshold, columns, columns[:, :2])[1]
    test = model.test("line", on="gamma")
    assert test.statistic == pytest.approx(null.deviance - full.deviance, rel=1e-7)
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 2))
    # Without the covariate, the threshold is that of the smaller model.
    threshold = jt.regress(amounts, {"line": covariates["line"]}, k=K).threshold
    full = by_statsmodels(amounts, threshold, columns, columns)
    null = by_statsmodels(amounts, threshold, columns[:, [0, 2, 3]], columns[:, [0, 2, 3]])
    gain = sum(part.deviance for part in null) - sum(part.deviance for part in full)
    assert model.test("size").statistic == pytest.approx(gain, rel=1e-7)
    assert str(model.test("line")).startswith("No effect of line on large claims: chi-square(4)")


@pytest.mark.filterwarnings("ignore:against its own")  # A clean sample may have such a claim.
def test_a_covariate_that_moves_only_small_claims_or_only_their_size_is_not_mistaken():
    pvalues = []
    for seed in range(100):
        amounts, covariates = book(seed, shifts=np.zeros(3))
        small = amounts < 1.5 * np.exp(0.5 * covariates["size"])
        amounts[small & (covariates["line"] == "motor")] /= 10
        model = jt.regress(amounts, covariates, k=K)
        pvalues.append([model.test("line").pvalue, model.test("size", "gamma").pvalue])
    assert_rate(np.ravel(pvalues) < 0.1, 0.1)


def test_recoding_rescaling_and_reordering_change_no_answer():
    amounts, covariates, model = fitted()
    order, names = np.random.default_rng(1).permutation(N), dict(zip(LINES, "zax", strict=True))

    def recoded(given):
        line = [names[one] for one in given["line"]]
        return pd.DataFrame({"line": line, "size": 2000 - 8 * np.asarray(given["size"])})

    frame = recoded(covariates).iloc[order]
    other = jt.regress(1000 * amounts[order], frame, index=["line", "size"], k=K)
    np.testing.assert_allclose(
        ends(other.at(recoded(RISKS)).interval(QUANTILE)),
        1000 * ends(model.at(RISKS).interval(QUANTILE)),
        rtol=1e-6,
    )
    np.testing.assert_allclose(other.effect("size").high ** -8, model.effect("size").low, 1e-6)
    np.testing.assert_allclose(other.effect("line").low[::-1], model.effect("line").low, 1e-6)
    assert other.test("line").pvalue == pytest.approx(model.test("line").pvalue, rel=1e-6)


def test_frames_codes_weights_and_idle_schemes_are_the_same_data():
    amounts, covariates, model = fitted()
    codes = {**covariates, "line": np.argmax(covariates["line"][:, None] == LINES, axis=1)}
    options = {"index": ["size", "line"], "k": K}
    idle = {"censored": np.zeros(N, bool), "deductible": amounts.min()}
    for other in (
        jt.regress(amounts, pl.DataFrame(covariates), **options),
        jt.regress(amounts, pd.DataFrame(codes).astype({"line": "category"}), **options),
        jt.regress(amounts, codes, categories={"line": [2, 0, 1]}, **options),
        jt.regress(amounts, covariates, **idle, **options),
    ):
        np.testing.assert_allclose(other.threshold, model.threshold, rtol=1e-8)
        np.testing.assert_allclose(
            other.residuals()["residual"], model.residuals()["residual"], 1e-6
        )
    weights = np.tile([0, 2, 1, 1], N // 4)
    repeated = {name: np.repeat(column, weights) for name, column in covariates.items()}
    np.testing.assert_allclose(
        jt.regress(amounts, covariates, weights=weights, k=K).at(RISKS).table()["threshold"],
        jt.regress(np.repeat(amounts, weights), repeated, k=K).at(RISKS).table()["threshold"],
    )


def test_nil_claims_lower_the_probability_of_a_large_one():
    amounts, covariates = book()
    model = jt.regress(np.where(np.arange(N) % 2, amounts, 0), covariates, k=K)
    found = model.at(RISKS).interval(QUANTILE, level=0.99)
    truth = np.exp(design(RISKS) @ [0, 0.5, 0.7, -0.5]) * (0.5 / 0.002) ** 0.5
    assert np.all((found.low < truth) & (truth < found.high))
    np.testing.assert_allclose(model.at(RISKS).tail_probability, K / N, rtol=0.1)


def test_with_no_covariate_it_is_a_plain_fit():
    amounts = book()[0]
    model, plain = jt.regress(amounts, {}, k=K), jt.fit(amounts, k=K)
    layer = jt.Premium(retention=30, limit=50)
    expected = ends(plain.interval(layer))
    np.testing.assert_array_equal(ends(model.at().interval(layer)), expected)
    # A portfolio goes through the regression's own likelihoods.
    np.testing.assert_allclose(ends(model.portfolio().interval(layer)), N * expected, rtol=1e-6)


def test_with_no_covariate_and_no_k_it_is_the_default_fit_of_hidden_claims():
    amounts, _, scheme = hidden_book()
    model, plain = jt.regress(amounts, **scheme), jt.fit(amounts, **scheme)
    assert (model.k, model.estimator, model.reason) == (plain.k, plain.estimator, plain.reason)
    own = {part: line["intercept"] for part, line in model.parameters.items()}
    assert special.expit(own["tail_probability"]) == pytest.approx(plain.tail_probability, 1e-8)
    assert np.exp(own["gamma"]) == pytest.approx(plain.gamma, 1e-6) == model.at().gamma


def test_hidden_claims_are_covered_above_and_below_the_threshold():
    scale = np.exp(design(RISKS) @ [0, 0.5, 0.7, -0.5])
    retention = np.array([[2.0], [30.0]]) * scale
    layer, truth = jt.Premium(retention=retention, limit=retention), scale**2 / retention / 2
    hits = []
    for seed in range(12):
        amounts, covariates, scheme = hidden_book(seed)
        risks = jt.regress(amounts, covariates, **scheme).at(RISKS)
        found = risks.interval(layer, level=0.9)
        assert np.all((retention < risks.threshold) == [[True], [False]])
        np.testing.assert_allclose(found.estimate[0], truth[0], rtol=0.4)
        hits.append((found.low < truth) & (truth < found.high))
    assert_rate(np.ravel(hits), 0.85, 0.95)


def test_a_portfolio_adds_up_its_risks_and_allows_for_what_deductibles_hide():
    model, layer = fitted_hidden()[3], jt.Premium(retention=4.0, limit=20.0)
    each = model.at(RISKS).interval(layer).estimate
    seen = model.at(RISKS).interval(jt.Premium(retention=[3, 3, 30], limit=1e-7)).estimate * 1e7
    found = model.portfolio(RISKS, [1, 2, 3], deductible=[3, 3, 0]).estimate(layer)
    assert found == pytest.approx(each @ [1 / seen[0], 2 / seen[1], 3], rel=1e-6)


@pytest.mark.usefixtures("x64")
def test_it_traces_and_a_study_gives_the_eager_answers():
    covariates = book()[1]
    codes = np.argmax(covariates["line"][:, None] == LINES, axis=1)

    def gamma(sample, line):
        given = {"size": covariates["size"], "line": line}
        model = jt.regress(sample, given, index="line", categories={"line": [0, 1, 2]}, k=K)
        return model.at(size=1.0, line=2).estimate(jt.TailIndex())

    law = jt.laws.Pareto(gamma=0.5)
    statistic = jax.tree_util.Partial(gamma, line=codes)
    study = jt.simulate(law, statistic, n=N, replicates=40, truth=0.5)
    sample = law.sample(N, seed=0, replicate=3)
    eager = jt.regress(sample, covariates, index="line", k=K).at(size=1.0, line="marine")
    assert study.values[3] == pytest.approx(eager.gamma, rel=1e-7)
    assert abs(study.mean - 0.5) < 0.05


def test_real_claims_exceed_their_predicted_quantiles_at_the_right_rate():
    claims = shared_table("data/beaonre.csv")
    covariates = pd.DataFrame({"size": np.log(claims.sum_insured), "type": claims.building == "B"})
    half = np.random.default_rng(0).random(len(claims)) < 0.6
    model = jt.regress(claims.loss[half], covariates[half], k=K)
    with warnings.catch_warnings(action="ignore", category=jt.TheoryWarning):
        risks = model.at(covariates[~half])
    quantile = risks.threshold * (risks.tail_probability / 0.1) ** risks.gamma
    above, large = claims.loss[~half] > quantile, covariates["size"][~half] > 10
    assert_rate(above[large], 0.1)
    assert_rate(above[~large], 0.1)


def test_the_guide_shows_what_the_fire_losses_give(monkeypatch):
    monkeypatch.chdir(shared_path("data/beaonre.csv").parent)
    guide = Path(__file__).parents[2] / "docs/covariates.md"
    failed, attempted = doctest.testfile(str(guide), module_relative=False, encoding="utf-8")
    assert attempted > 10 and not failed
