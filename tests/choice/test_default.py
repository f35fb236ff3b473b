"""The fit with no k: its rule, its estimator, and the coverage of the two together."""

import jax
import numpy as np
import pytest
from scipy import optimize, stats

import jaxtail as jt
from experiments.scorecards import books
from experiments.scorecards.scoring import score
from jaxtail._base.errors import collect_warnings
from jaxtail._choice.default import choose
from jaxtail._schemes.claims import as_claims
from tests.support import assert_rate, burr_sample, pareto_sample, shared_table

N = 500


def chosen_k(amounts, **columns):
    return int(choose(as_claims(amounts, **columns).sample(), None).k)


@pytest.mark.parametrize(("n", "k"), [(125, 15), (1000, 30), (8000, 60)])
def test_k_is_three_cube_roots_whatever_the_claims_look_like(n, k):
    assert chosen_k(pareto_sample(0, n)) == chosen_k(burr_sample(0, n)) == k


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
    assert chosen_k(np.minimum(amounts, 2), censored=capped) > capped.sum() + 30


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
    ],
)
def test_hopeless_samples_are_refused_with_the_cause(amounts, columns, message):
    with pytest.raises(jt.DataError, match=message):
        jt.fit(amounts, **columns)


def test_k_reaches_past_a_large_pile_that_nobody_marked():
    amounts = np.minimum(pareto_sample(0, 400), 1.2)
    with collect_warnings() as messages:
        assert jt.fit(amounts).k > np.sum(amounts == 1.2) + 10
    assert "mark them as censored" in messages[0]


def test_k_goes_deep_enough_below_a_fixed_bound():
    statuses = []
    for seed in range(20):
        losses = 1 / np.random.default_rng(seed).random(2000)
        fit = jt.fit(losses[losses < 50], truncated_at=50)
        assert fit.threshold < 15
        statuses.append(fit.interval(jt.TailIndex(), level=0.9).status)
    assert set(statuses) == {jt.Status.OK}


@pytest.mark.parametrize("share", [0, 0.3])
def test_fit_and_interval_match_a_brute_force_penalised_likelihood(share):
    rng = np.random.default_rng(3)
    amounts = np.sort(rng.lognormal(0, 1.5, N))[::-1]
    closed = rng.random(N) >= share
    fit = jt.fit(amounts, censored=~closed) if share else jt.fit(amounts)
    k, excess = fit.k, amounts[: fit.k] / fit.threshold - 1

    def local_index(first, last):
        exposed = np.log(np.clip(amounts, amounts[last], amounts[first]) / amounts[last])
        return exposed.sum() / closed[first:last].sum()

    middle, hidden = int(np.sqrt(k * 375)), 1 - closed[:k].mean()
    trend = np.log(local_index(k, middle) / local_index(middle, 375)) / np.log(375 / k) * 2
    expected = np.exp((1 + 2 * hidden) * np.clip(trend, -0.25, 0))

    def deviance(gamma):
        def at(log_scale):
            law = stats.genpareto(gamma, scale=np.exp(log_scale))
            terms = np.where(closed[:k], law.logpdf(excess), law.logsf(excess))
            square = (gamma / np.exp(log_scale) / expected) ** 2
            return np.exp(-2 * hidden) * (square - 1 - np.log(square)) - 2 * terms.sum()

        return optimize.minimize_scalar(at, (-0.5, 0.5), tol=1e-10).fun

    best = optimize.minimize_scalar(deviance, bounds=(0.02, 3), options={"xatol": 1e-8})
    assert fit.gamma == pytest.approx(best.x, rel=1e-5)
    interval = fit.interval(jt.TailIndex(), level=0.9)
    for end in (interval.low, interval.high):
        assert deviance(end) - best.fun == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-6)


def test_the_result_names_its_choice_and_can_be_repeated():
    amounts = burr_sample(3)
    fit = jt.fit(amounts)
    assert fit.estimator == "penalised-gpd"
    assert "chosen for coverage" in fit.reason
    assert fit.reason in repr(fit)
    assert jt.fit(amounts, k=fit.k, estimator=fit.estimator).gamma == fit.gamma
    assert jt.fit(amounts, estimator=fit.estimator).gamma == fit.gamma
    assert jt.fit(amounts[::-1] * 1e9).gamma == pytest.approx(fit.gamma, rel=1e-9)
    assert jt.fit(np.append(amounts, [0] * 9)).gamma == pytest.approx(fit.gamma, rel=1e-9)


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
def test_the_default_is_differentiable_in_the_claims():
    amounts = burr_sample(3, second_order=-2)
    direction = amounts * np.random.default_rng(0).normal(size=N)
    gamma, slope = jax.jit(jax.value_and_grad(lambda x: jt.fit(x).gamma))(amounts)
    high, low = (jt.fit(amounts + step * direction).gamma for step in (1e-8, -1e-8))
    assert gamma == pytest.approx(jt.fit(amounts).gamma, rel=1e-9)
    assert slope @ direction == pytest.approx((high - low) / 2e-8, rel=1e-4)


USUAL = books.lognormal(0.9)


@pytest.mark.parametrize(
    "law",
    [
        books.mixture(USUAL, (0.04, 30, USUAL)),
        books.mixture(books.weibull(0.8), (0.1, 8, USUAL), (0.03, 60, books.gpd(0.3))),
        books.tempered(books.pareto(0.8), 0.01),
        books.cut(books.gpd(0.6), 0.001),
    ],
    ids=lambda law: law[0],
)
def test_the_whole_procedure_covers_laws_that_it_does_not_fit(law):
    found = score(books.Book("", *law, 2000), 300, ["quantile"])
    assert_rate(np.arange(300) < round(3 * found.coverage[0]), 0.87, 0.97)
    assert 1 / 1.5 < found.ratio[0] < 1.5


def test_the_index_of_a_barely_heavy_tail_is_covered():
    found = score(books.Book("", *books.gpd(0.1), N, gamma=0.1), 200, ["index"])
    assert_rate(np.arange(200) < round(2 * found.coverage[0]), 0.88, 1)


@pytest.mark.parametrize(("name", "column"), [("danish", "loss"), ("secura", "size")])
def test_real_claims_are_priced_near_their_burning_cost(name, column):
    amounts = np.sort(shared_table(f"data/{name}.csv")[column])
    retention = amounts[-15]
    price = jt.fit(amounts).estimate(jt.Premium(retention=retention, limit=2 * retention))
    assert price == pytest.approx(np.clip(amounts - retention, 0, 2 * retention).mean(), rel=0.25)
