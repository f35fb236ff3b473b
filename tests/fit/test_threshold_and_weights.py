"""A threshold in place of k, and rows that stand for several claims."""

import jax
import numpy as np
import pytest
from scipy import optimize, stats

import jaxtail as jt
from tests.estimators.test_tail_model import CLAIMS, SCHEMES, ends
from tests.support import pareto_sample

LAYER = jt.Premium(retention=5, limit=30)
CRITICAL = stats.chi2.ppf(0.95, 1)


def test_the_tail_is_the_claims_strictly_above_the_threshold():
    amounts = np.append(CLAIMS, [2.0, 2.0])
    fit = jt.fit(amounts, threshold=[2.0, 3.0])
    for place, threshold in enumerate(fit.threshold):
        logs = np.log(amounts[amounts > threshold] / threshold)
        assert (fit.k[place], fit.gamma[place]) == (logs.size, pytest.approx(logs.mean()))
    assert list(fit.interval(LAYER).table()["threshold"]) == [2, 3]
    fit = jt.fit(amounts, threshold=2.5)
    # Up to the threshold a layer costs what it cost on the claims.
    low = fit.estimate(jt.Premium(retention=1.5, limit=1))
    assert low == pytest.approx(np.clip(amounts - 1.5, 0, 1).mean())
    ratios = amounts[amounts > 2.5] / 2.5
    distance = stats.kstest(ratios, stats.pareto(fit.alpha).cdf).statistic
    assert fit.goodness_of_fit().statistic == pytest.approx(distance * np.sqrt(fit.k))


@pytest.mark.filterwarnings("ignore::jaxtail.TheoryWarning")
@pytest.mark.parametrize(
    ("scheme", "estimator"),
    [
        *[(scheme, "likelihood") for scheme in SCHEMES],
        ("complete", "moment"),
        ("censored", "gpd"),
        ("truncated", "hill-ratio"),
    ],
)
def test_a_threshold_at_a_claim_is_that_k_and_scales_with_the_currency(scheme, estimator):
    amounts, columns = SCHEMES[scheme]
    by_k = jt.fit(amounts, k=80, estimator=estimator, **columns)
    scaled = {name: one * 1 if one.dtype == bool else one * 1024 for name, one in columns.items()}
    fit = jt.fit(amounts * 1024, threshold=by_k.threshold * 1024, estimator=estimator, **scaled)
    assert fit.k == 80 and fit.parameters == pytest.approx(by_k.parameters, rel=1e-9)


def test_deductibles_and_bounds_count_from_the_threshold():
    amounts, columns = SCHEMES["deductibles"]
    top = amounts > 2.5
    exposure = np.log(amounts / np.maximum(columns["deductible"], 2.5))[top]
    assert jt.fit(amounts, threshold=2.5, **columns).gamma == pytest.approx(exposure.mean())


@pytest.mark.parametrize("scheme", ["complete", "censored", "truncated"])
def test_every_claim_may_lie_above_the_threshold(scheme):
    # 512 rows leave no padding after the last claim.
    amounts = pareto_sample(3, 512)
    bounds = np.where(amounts < 2, 8.0, 1.5 * amounts.max()) if scheme == "truncated" else np.inf
    extra = {"censored": {"censored": amounts < 0}, "truncated": {"truncated_at": bounds}}
    fit = jt.fit(amounts, threshold=1.0, **extra.get(scheme, {}))
    assert (fit.k, fit.tail_probability) == (512, 1)

    def deviance(gamma):
        law = stats.pareto(1 / gamma)
        return -2 * np.sum(law.logpdf(amounts) - law.logcdf(bounds))

    best = optimize.minimize_scalar(deviance, bounds=(0.1, 3), options={"xatol": 1e-9})
    assert fit.log_likelihood() == pytest.approx(-best.fun / 2)
    for end in ends(fit.interval(jt.Quantile(exceedance=0.001)))[1:]:
        assert deviance(np.log(end) / np.log(1000)) - best.fun == pytest.approx(CRITICAL, abs=1e-6)
    if scheme == "complete":
        for method in ("tilting", "pivotal"):
            assert fit.interval(jt.TailIndex(), method).status == jt.Status.OK


def test_a_threshold_traces(x64):
    top = CLAIMS[CLAIMS > 2.5]
    slope = jax.jit(jax.grad(lambda amount: jt.fit(CLAIMS, threshold=amount).gamma))
    assert slope(2.5) == pytest.approx(-1 / 2.5)
    gamma = jax.jit(lambda amounts, amount: jt.fit(amounts, threshold=amount).gamma)
    assert gamma(CLAIMS, 2.5) == pytest.approx(np.log(top / 2.5).mean())
    assert np.isnan([gamma(CLAIMS, 1e9), gamma(CLAIMS, -1.0)]).all()


def test_a_threshold_below_the_listed_claims_is_warned_of():
    with pytest.warns(jt.DataWarning, match="never listed"):
        jt.fit(CLAIMS * 1.2, threshold=1)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.filterwarnings("ignore:heavy ties")
def test_whole_weights_are_repeated_rows(scheme):
    amounts, columns = SCHEMES[scheme]
    weights = np.random.default_rng(0).integers(0, 3, amounts.size)
    repeated = {name: np.repeat(one, weights) for name, one in columns.items()}
    fit = jt.fit(np.where(weights, amounts, np.nan), k=81, weights=weights, **columns)
    expected = jt.fit(np.repeat(amounts, weights), k=81, **repeated)
    assert fit.n == weights.sum() and fit.parameters == pytest.approx(expected.parameters, 1e-12)


@pytest.mark.filterwarnings("ignore:heavy ties")
def test_traced_weights_give_a_bootstrap(x64):
    weights = np.random.default_rng(0).multinomial(500, np.full(500, 1 / 500), size=3)
    weights[2, 0] += 501
    found = jax.jit(jax.vmap(lambda w: jt.fit(CLAIMS, k=50, weights=w).gamma))(weights)
    expected = [jt.fit(np.repeat(CLAIMS, row), k=50).gamma for row in weights[:2]]
    np.testing.assert_allclose(found, [*expected, np.nan])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 2, "k": 10}, "leave one out"),
        ({"threshold": 0}, "above zero"),
        ({"threshold": 1e6}, "no claim lies above"),
        ({"threshold": 0.5, "deductible": 1}, "below the least deductible"),
        ({"weights": np.full(500, 0.5), "years": 3}, "not a whole number"),
        ({"weights": np.full(500, -1)}, "of zero or more"),
        ({"weights": np.full(500, 1e6)}, "the limit is"),
        ({"weights": np.zeros(500)}, "at least two claims"),
        ({"weights": [1, 2]}, "one value a claim"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(jt.InputError, match=message):
        jt.fit(CLAIMS, **options)
