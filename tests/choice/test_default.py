"""The fit with no k: its rule, its estimator, and the coverage of the two together."""

import jax
import numpy as np
import pytest
from scipy import optimize, stats

import jaxtail as jt
from jaxtail._choice.default import choose, straight_count
from jaxtail._estimators.penalised_burr import hidden_share
from jaxtail._schemes.claims import as_claims
from jaxtail._tails.burr import Burr
from tests.support import assert_rate, pareto_sample, shared_table

N = 500


def burr_sample(seed, n=N, second_order=-0.5):
    uniform = np.random.default_rng(seed).random(n)
    return (uniform**second_order - 1) ** (-0.5 / second_order)


def chosen_k(amounts, **columns):
    return int(choose(as_claims(amounts, **columns).sample(), None).k)


def straight_by_hand(amounts, closed, deductible):
    """The score test at every depth, from each claim's own exposure."""
    order = np.argsort(-amounts)
    thresholds = amounts[order][np.flatnonzero(closed[order][:-1]) + 1]
    totals = [np.log(np.maximum(amounts, u) / np.maximum(deductible, u)).sum() for u in thresholds]
    spacings, passed = np.diff(totals, prepend=0), 10
    for depth in range(11, spacings.size + 1):
        weight, top = np.sqrt(np.arange(depth) + 0.5), spacings[:depth]
        score = np.sum((weight - weight.mean()) * top / top.mean())
        passed += abs(score) <= 1.645 * weight.std() * np.sqrt(depth)
    return passed


@pytest.mark.parametrize("seed", range(6))
def test_the_straight_count_is_that_of_the_score_test(seed):
    # With under 60 closed claims the rule's grid holds every depth.
    rng, amounts = np.random.default_rng(seed), burr_sample(seed, 60, -1)
    closed, deductible = rng.random(60) < 0.85, amounts * rng.random(60) * (seed % 2)
    sample = as_claims(amounts, ~closed, deductible).sample()
    count = straight_count(sample, sample.closed_sums[59])
    assert count == straight_by_hand(amounts, closed, deductible)


def test_exact_pareto_quantiles_are_straight_throughout():
    spacings = 0.5 / np.arange(1, 10_000)
    amounts = np.exp(np.append(0, np.cumsum(spacings[::-1])))
    assert chosen_k(amounts) == round(1.2 * 9999**0.5 * 10_000**0.25)


def test_k_falls_as_the_approach_to_pareto_slows():
    medians = [
        np.median([chosen_k(burr_sample(seed, 5000, order)) for seed in range(15)])
        for order in (-2, -1, -0.5)
    ]
    assert medians[0] > 1.2 * medians[1] > 1.44 * medians[2]


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("digits", [1, 12])
def test_k_ignores_currency_order_zeros_and_idle_columns(seed, digits):
    amounts = burr_sample(seed).round(digits)
    k, rng = chosen_k(amounts), np.random.default_rng(seed)
    assert chosen_k(amounts * 1e-6) == chosen_k(amounts * 1e9) == k
    assert chosen_k(rng.permutation(np.append(amounts, np.zeros(4000)))) == k
    assert chosen_k(amounts, censored=np.zeros(N, bool), deductible=0.0) == k
    assert chosen_k(amounts, truncated_at=np.inf) == k
    flags, order = rng.random(N) < 0.3, rng.permutation(N)
    assert chosen_k(amounts, censored=flags) == chosen_k(amounts[order], censored=flags[order])


def test_claims_at_a_policy_limit_do_not_use_up_k():
    amounts = pareto_sample(1, 2000)
    capped = amounts > 2
    assert chosen_k(np.minimum(amounts, 2), censored=capped) > capped.sum() + 100


def test_rounding_leaves_hills_estimate_at_the_chosen_k_unbiased():
    errors = []
    for seed in range(100):
        amounts = np.sort(pareto_sample(seed, 2000))[::-1]
        rounded = (amounts * 2).round() / 2
        k = chosen_k(rounded)
        errors.append(np.log(rounded[:k] / rounded[k]).mean() - 0.5)
    # Either end of the group of ties would be out by 0.04 or more.
    assert abs(np.mean(errors)) < 0.015


def test_a_flat_fee_stays_out_of_the_tail():
    amounts = np.append(pareto_sample(2, 40), np.ones(3000))
    assert 10 <= chosen_k(amounts) <= 42


@pytest.mark.parametrize("n", [20, 21, 30, 100])
def test_small_samples_keep_ten_claims_in_the_tail(n):
    assert all(10 <= chosen_k(burr_sample(seed, n)) < 0.6 * n for seed in range(30))


@pytest.mark.parametrize(
    ("amounts", "columns", "message"),
    [
        (pareto_sample(0, 19), {}, "at least 20 claims above zero, but there are 19"),
        (np.append(pareto_sample(0, 5), np.zeros(400)), {}, "there are 5; give k"),
        (pareto_sample(0, 400), {"censored": np.arange(400) > 11}, "20 closed claims"),
        (np.append(np.ones(400), [2, 3, 4]), {}, "no usable k"),
        (np.minimum(pareto_sample(0, 400), 1.2), {}, "mark those claims as censored"),
    ],
)
def test_hopeless_samples_are_refused_with_the_cause(amounts, columns, message):
    with pytest.raises(jt.DataError, match=message):
        jt.fit(amounts, **columns)


@pytest.mark.usefixtures("x64")
def test_the_excess_law_is_burrs_above_any_threshold():
    def survival(x):
        return stats.burr12.sf(x, 0.5 / 0.7, 2)

    law, excess = Burr(0.7, np.log(1 - survival(3.0) ** 0.5)), np.array([0, 0.1, 2, 30])
    depth = np.log(survival(3.0) / survival(3 * np.exp(excess)))
    np.testing.assert_allclose(law.cumulative_hazard(excess), depth, atol=1e-12)
    np.testing.assert_allclose(law.inverse(depth), excess, atol=1e-12)
    slopes = jax.vmap(jax.grad(law.cumulative_hazard))(excess)
    np.testing.assert_allclose(law.hazard(excess), slopes, rtol=1e-12)
    assert np.isfinite(law.inverse(1e4))


def test_fit_and_interval_match_a_brute_force_penalised_likelihood():
    amounts = burr_sample(3)
    fit = jt.fit(amounts)
    ratios = np.sort(amounts)[-fit.k :] / fit.threshold

    def deviance(gamma):
        def at(bend):
            # The power of a ratio, less one, has Lomax's law.
            power = ratios ** (0.5 / gamma)
            density = stats.lomax.logpdf(power - 1, 2, scale=np.exp(-bend)) + np.log(power / gamma)
            return 3 * bend**2 - 2 * density.sum()

        return optimize.minimize_scalar(at, (-0.5, 0.5), tol=1e-10).fun

    best = optimize.minimize_scalar(deviance, bounds=(0.2, 3), options={"xatol": 1e-8})
    assert fit.gamma == pytest.approx(best.x, rel=1e-5)
    interval = fit.interval(jt.TailIndex(), level=0.9)
    for end in (interval.low, interval.high):
        assert deviance(end) - best.fun == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-6)


@pytest.mark.parametrize("share", [0.05, 0.4])
def test_censoring_eases_the_penalty_on_a_falling_index(share):
    rng = np.random.default_rng(5)
    amounts, flags = rng.pareto(4, N), rng.random(N) < share
    fit = jt.fit(amounts, censored=flags, k=200, estimator="penalised-burr")
    top = amounts > fit.threshold
    precision = 3 - 2 * min(flags[top].mean() / 0.2, 1)

    def deviance(point):
        gamma, bend = np.exp(point[0]), point[1]
        power, law = (
            (amounts[top] / fit.threshold) ** (0.5 / gamma),
            stats.lomax(2, 1, np.exp(-bend)),
        )
        terms = np.where(flags[top], law.logsf(power), law.logpdf(power) + np.log(power / gamma))
        return (precision if bend < 0 else 3) * bend**2 - 2 * terms.sum()

    best = optimize.minimize(deviance, [-1, 0], method="Nelder-Mead", tol=1e-9).x
    assert best[1] < -0.2
    assert fit.gamma == pytest.approx(np.exp(best[0]), rel=1e-5)


@pytest.mark.usefixtures("x64")
def test_the_hidden_share_under_truncation_is_the_bounds_part_of_the_decay():
    amounts, bounds = pareto_sample(1, 50_000), pareto_sample(2, 50_000, gamma=2)
    seen = amounts <= bounds
    sample = as_claims(amounts[seen], truncated_at=bounds[seen]).sample()
    assert hidden_share(sample.at(3000)) == pytest.approx(0.2, abs=0.05)


def test_the_result_names_its_choice_and_can_be_repeated():
    amounts = burr_sample(3)
    fit = jt.fit(amounts)
    assert (fit.estimator, fit.second_order) == ("penalised-burr", -0.5)
    assert "chosen for coverage" in fit.reason
    assert fit.reason in repr(fit)
    assert jt.fit(amounts, k=fit.k, estimator=fit.estimator).gamma == fit.gamma
    assert jt.fit(amounts * 1e9).gamma == pytest.approx(fit.gamma, rel=1e-9)
    assert jt.fit(amounts**2).gamma == pytest.approx(2 * fit.gamma, rel=1e-9)
    hill = jt.fit(amounts, estimator="likelihood")
    assert hill.estimator == "likelihood"
    assert 10 <= hill.k < fit.k / 2


@pytest.mark.parametrize("columns", [{"censored": np.zeros(N, bool)}, {"truncated_at": np.inf}])
def test_nothing_hidden_gives_the_complete_result(columns):
    amounts = burr_sample(3)
    fit, complete = jt.fit(amounts, **columns), jt.fit(amounts)
    assert fit.k == complete.k
    assert fit.gamma == pytest.approx(complete.gamma, rel=1e-8)
    assert fit.tail_probability == pytest.approx(complete.tail_probability, rel=1e-8)


@pytest.mark.usefixtures("x64")
def test_a_traced_masked_rule_chooses_as_the_eager_one_does():
    rng = np.random.default_rng(4)
    amounts = np.stack([burr_sample(seed).round(1 + seed % 3) for seed in range(30)])
    flags, mask = rng.random((2, 30, N)) < np.array([0.2, 0.7])[:, None, None]
    mask[0, 15:] = False

    @jax.jit
    @jax.vmap
    def traced(amounts, flags, mask):
        return choose(as_claims(amounts, flags, amounts / 3, mask=mask).sample(), None).k

    found = traced(np.where(mask, amounts, np.nan), flags, mask)
    rows = list(zip(amounts, flags, mask, strict=True))[1:]
    eager = [chosen_k(x, censored=c, deductible=x / 3, mask=m) for x, c, m in rows]
    assert found.tolist() == [0, *eager]


@pytest.mark.usefixtures("x64")
def test_the_whole_procedure_covers_a_slowly_converging_law():
    target = jt.Quantile(exceedance=1 / 2000)
    amounts = np.stack([burr_sample(seed, 2000) for seed in range(500)])

    def ends(amounts):
        fit = jt.fit(amounts)
        interval = fit.interval(target, level=0.9)
        return interval.low, interval.high, fit.k

    low, high, k = map(np.asarray, jax.lax.map(ends, amounts))
    truth = 2000**0.5 - 1
    assert np.isfinite(low + high).all()
    assert_rate((low < truth) & (truth < high), 0.88, 0.93)
    assert k.tolist() == [chosen_k(row) for row in amounts]


@pytest.mark.parametrize(
    ("name", "column", "low", "high"),
    [("danish", "loss", 0.5, 0.75), ("secura", "size", 0.2, 0.35)],
)
def test_real_claims_give_the_index_of_their_hill_plateau(name, column, low, high):
    assert low < jt.fit(shared_table(f"data/{name}.csv")[column]).gamma < high
