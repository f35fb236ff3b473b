"""The warnings about the shape of a tail: they fire when they should, and seldom otherwise."""

import numpy as np
import pytest
from scipy import stats

import jaxtail as jt
from jaxtail._base.errors import collect_warnings
from jaxtail._checks.tail_shape import _SHAPES, _largest, check_tail
from tests.support import assert_rate, pareto_sample, shared_table

LIGHT, CUT, SHIFTED = "do not look heavy-tailed", "looks cut off", "shifted"


def said(amounts, **columns):
    with collect_warnings() as messages:
        check_tail(np.asarray(amounts, float), **columns)
    return {phrase for phrase in (LIGHT, CUT, SHIFTED) if phrase in " ".join(messages)}


def pareto(rng, n=2000):
    return rng.random(n) ** -0.5


def censored_at_a_limit(rng):
    amounts = pareto(rng)
    return np.minimum(amounts, 5), {"censored": amounts > 5}


def truncated_by_bounds(rng):
    amounts, bounds = pareto(rng), rng.uniform(3, 8, 2000)
    return amounts[amounts <= bounds], {"truncated_at": bounds[amounts <= bounds]}


def above_deductibles(rng):
    deductible = rng.uniform(1, 100, 2000)
    return deductible * pareto(rng), {"deductible": deductible}


def verdicts(sampler, replicates=60):
    samples = (sampler(np.random.default_rng(seed)) for seed in range(replicates))
    return [said(amounts, **columns) for amounts, columns in samples]


@pytest.mark.parametrize(
    "sampler",
    [
        lambda rng: (pareto(rng), {}),
        lambda rng: (pareto(rng).round(), {}),
        lambda rng: (pareto(rng) ** 6, {}),
        lambda rng: (rng.pareto(3, 2000), {}),
        lambda rng: (np.abs(rng.standard_t(4, 500)), {}),
        censored_at_a_limit,
        truncated_by_bounds,
        above_deductibles,
    ],
)
def test_heavy_tails_pass_however_they_are_seen(sampler):
    assert_rate([bool(verdict) for verdict in verdicts(sampler)], 0, 0.05)


@pytest.mark.parametrize(
    ("sampler", "phrase"),
    [
        (lambda rng: (rng.exponential(size=10_000), {}), LIGHT),
        (lambda rng: (pareto(rng, 1000) + 100, {}), SHIFTED),
        (lambda rng: (5 + rng.random(30) / 10, {}), SHIFTED),
        (lambda rng: (rng.normal(100, 10, 500), {}), LIGHT),
        (lambda rng: (rng.gamma(3, size=2000), {"censored": rng.random(2000) < 0.2}), LIGHT),
        (lambda rng: (rng.random(500), {}), CUT),
        (lambda rng: (rng.uniform(0.02, 1, 2000) ** -0.5, {}), CUT),
        (lambda rng: (truncated_by_bounds(rng)[0], {}), LIGHT),
    ],
)
def test_light_and_cut_tails_are_noticed(sampler, phrase):
    assert_rate([phrase in verdict for verdict in verdicts(sampler)], 0.9, 1)


def test_the_likelihood_is_the_conditional_generalised_pareto_one():
    rng = np.random.default_rng(0)
    amounts = pareto(rng, 200)
    top = _largest(amounts, None, amounts * rng.random(200), amounts * (1 + rng.random(200)))
    law = stats.genpareto(_SHAPES[5], scale=1.3)
    expected = law.logpdf(top.excess) - np.log(law.sf(top.entry) - law.sf(top.bound))
    assert top.log_likelihood(_SHAPES[5], np.array(1.3)) == pytest.approx(expected.sum())


@pytest.mark.parametrize("seed", range(10))
def test_verdicts_ignore_currency_order_and_zeros(seed):
    amounts = np.random.default_rng(seed).lognormal(0, 0.5, 500)
    assert said(amounts) == said(amounts[::-1] * 1e9) == said(np.append(amounts / 1e6, [0] * 900))


def test_too_few_claims_are_not_judged():
    assert said(np.arange(15)) == said(np.append(np.ones(500), [2, 3])) == set()


@pytest.mark.parametrize("tail", [{}, {"k": 100}, {"threshold": 2}, {"k": [50, 100]}])
def test_the_warnings_do_not_depend_on_how_k_is_set(tail):
    amounts = pareto_sample(0, 550)
    with collect_warnings() as messages:
        jt.fit(amounts[amounts < 3], **tail)
    assert CUT in " ".join(messages)


def test_the_remedy_for_a_shift_is_not_warned_against():
    amounts = pareto_sample(1, 500)
    with pytest.warns(jt.DataWarning, match="shifted.*gpd"):
        jt.fit(amounts + 100, k=100)
    shifted, plain = (jt.fit(amounts + by, k=100, estimator="gpd").gamma for by in (100, 0))
    assert shifted == pytest.approx(plain, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "column"),
    [("danish", "loss"), ("secura", "size"), ("lossalae", "loss"), ("fremarine", "paid")],
)
def test_real_claims_pass(name, column):
    table = shared_table(f"data/{name}.csv")
    columns = {"censored": table["censored"].to_numpy()} if "censored" in table else {}
    assert said(table[column], **columns) == set()
