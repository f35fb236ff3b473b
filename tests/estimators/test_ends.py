from fractions import Fraction
from math import comb

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import jaxtail as jt
from jaxtail._base.errors import collect_warnings
from tests.support import assert_rate, pareto_sample, shared_table

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.ResultWarning")
END, CUTOFF = jt.Endpoint(), stats.chi2(1).ppf(0.9)


def cut_sample(seed, end=30.0, n=400):
    return 1 / np.random.default_rng(seed).uniform(1 / end, 1, n)


def truncated(claims, **options):
    return jt.fit(claims, **{"k": 100, "estimator": "truncated-pareto", **options})


def test_gamma_matches_reins():
    reference = shared_table("reference/secura_trHill.csv")
    fit = truncated(shared_table("data/secura.csv")["size"], k=reference["k"])
    np.testing.assert_allclose(fit.gamma, reference["gamma"], rtol=1e-8)


@pytest.mark.parametrize("late", [False, True])
def test_the_endpoint_is_where_the_largest_claim_is_likely(late):
    claims = cut_sample(1)
    deductible = np.where(np.arange(400) % 2 * late, claims**0.6, 0)
    with collect_warnings():
        fit = truncated(claims, deductible=deductible if late else None)
    top = claims > fit.threshold
    claims, entry, largest = claims[top], np.maximum(deductible[top], fit.threshold), claims.max()

    def log_likelihood(alpha, end):
        return np.sum(np.log(alpha * claims**-alpha / (entry**-alpha - end**-alpha)))

    def deviance(alpha, end):
        score = stats.norm.ppf(np.exp(log_likelihood(alpha, end) - log_likelihood(alpha, largest)))
        return score**2 + 2 * (log_likelihood(fit.alpha, largest) - log_likelihood(alpha, largest))

    def profile(end):
        return optimize.minimize_scalar(
            deviance, bounds=(0.2, 3), args=(end,), options={"xatol": 1e-9}
        ).fun

    end = fit.interval(END, level=0.9)
    np.testing.assert_allclose(
        list(map(profile, (end.low, end.estimate, end.high))), [CUTOFF, 0, CUTOFF], atol=1e-6
    )
    assert largest < end.low


def test_the_endpoint_covers_and_is_unbounded_without_an_end():
    ends = [truncated(cut_sample(seed)).interval(END, level=0.9) for seed in range(60)]
    assert_rate([end.low <= 30 <= end.high for end in ends], 0.9)
    with collect_warnings():  # One of so many samples has a stray.
        fits = [truncated(pareto_sample(seed, 400)) for seed in range(30)]
    assert_rate([fit.interval(END, level=0.9).high == np.inf for fit in fits], 0.95)


def test_a_premium_under_the_truncated_law():
    fit = truncated(cut_sample(1))
    u, alpha, cut = fit.threshold, fit.alpha, fit.parameters["cut"]
    end = u * cut**-fit.gamma
    area = integrate.quad(lambda x: 0.25 * ((x / u) ** -alpha - cut) / (1 - cut), 10, end)[0]
    assert fit.estimate(jt.Premium(retention=10)) == pytest.approx(area, rel=1e-9)
    assert fit.estimate(jt.Premium(retention=1.01 * end)) == 0


@pytest.mark.parametrize("end", [10.0, 60.0, 1e9])
def test_the_pvalue_is_fishers_exact_one(end):
    claims = np.sort(cut_sample(2, end))[::-1]
    with collect_warnings():
        test = jt.fit(claims, k=60).endpoint_test()
    logs = np.log(claims[:60] / claims[60])
    share = Fraction(logs[0] / logs.sum())
    exact = sum((-1) ** j * comb(60, j) * max(1 - j * share, 0) ** 59 for j in range(61))
    assert test.pvalue == pytest.approx(float(exact), rel=0.02)


def test_what_the_end_cannot_be_told_from():
    claims = cut_sample(1)
    with pytest.raises(jt.DataError, match=r"open claims in the tail.*tempered-pareto"):
        truncated(claims, censored=claims == np.sort(claims)[-3])
    with pytest.raises(jt.ArgumentError, match="does not apply to truncated data"):
        truncated(claims, truncated_at=50.0)
    with pytest.raises(jt.ArgumentError, match=r"choose from likelihood$"):
        truncated(claims).interval(END, "normal")
    with collect_warnings() as messages:
        assert np.isnan(truncated(np.linspace(1, 9, 400)).gamma)
    assert "do not thin out" in messages[0]
    with pytest.raises(jt.ArgumentError, match="as truth="):
        jt.coverage(
            jt.laws.TruncatedPareto(1, 30), jt.TailIndex(), n=400, estimator="truncated-pareto"
        )
    with collect_warnings() as messages:
        jt.fit(cut_sample(1, 10.0), k=100)
    assert all(word in messages[0] for word in ("cut off", "truncated-pareto", "tempered-pareto"))


def test_the_tempered_fit_and_interval_by_brute_force():
    claims = jt.laws.TemperedPareto(1, 0.1).quantile(np.random.default_rng(3).random(400))
    fit = jt.fit(claims, k=200, estimator="tempered-pareto")
    ratios = np.sort(claims)[-200:] / fit.threshold
    hill = np.log(ratios).mean()

    def loss(gamma, rate, power):
        depth = np.log(ratios) / gamma + rate * (ratios**power - 1)
        penalty = (hill / gamma - np.log(hill / gamma)) / 2 + np.log(power) ** 2 / (2 * 0.7**2)
        return np.sum(depth - np.log(1 / gamma + rate * power * ratios**power)) + penalty

    def least(function, start):
        return optimize.minimize(
            lambda at: function(*np.exp(at)), start, method="Nelder-Mead", tol=1e-10
        )

    best = least(loss, [0, -2, 0])
    np.testing.assert_allclose(
        [fit.parameters[name] for name in ("gamma", "rate", "power")], np.exp(best.x), 1e-5
    )
    index = fit.interval(jt.TailIndex(), level=0.9)
    for end in (index.low, index.high):
        drop = least(lambda rate, power, end=end: loss(end, rate, power), best.x[1:]).fun - best.fun
        assert 2 * drop == pytest.approx(CUTOFF, abs=1e-5)


def test_a_tempered_tail_that_may_not_fade_is_as_heavy_as_paretos():
    claims, layer = (np.arange(1, 401) / 401) ** -0.9, jt.Premium(retention=300)
    heavier = np.exp(0.2 * np.log(claims) ** 1.6)
    fit = jt.fit(heavier, k=200, estimator="tempered-pareto")
    assert fit.parameters["rate"] == 0
    assert fit.estimate(layer) == pytest.approx(jt.fit(heavier, k=200).estimate(layer), rel=1e-8)
    faded = jt.fit(claims, k=200, estimator="tempered-pareto")
    assert faded.parameters["rate"] > 0
    assert faded.interval(layer, level=0.99).status == jt.Status.INFINITE_UPPER
