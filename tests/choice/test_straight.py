"""The k of an estimator that is named without one."""

import numpy as np
import pytest

import jaxtail as jt
from jaxtail._choice.straight import choose, straight_count
from jaxtail._estimators.penalised_burr import PenalisedBurr
from jaxtail._schemes.claims import as_claims
from tests.support import burr_sample, pareto_sample


def chosen_k(amounts):
    return int(choose(as_claims(amounts).sample(), PenalisedBurr()).k)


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


def test_rounding_leaves_hills_estimate_at_the_chosen_k_unbiased():
    errors = []
    for seed in range(100):
        amounts = np.sort(pareto_sample(seed, 2000))[::-1]
        rounded = (amounts * 2).round() / 2
        k = chosen_k(rounded)
        errors.append(np.log(rounded[:k] / rounded[k]).mean() - 0.5)
    # Either end of the group of ties would be out by 0.04 or more.
    assert abs(np.mean(errors)) < 0.015


def test_an_estimator_with_no_allowance_for_bias_stays_higher_up():
    amounts = burr_sample(3)
    hill = jt.fit(amounts, estimator="likelihood")
    assert hill.estimator == "likelihood"
    assert 10 <= hill.k < chosen_k(amounts) / 2
    assert jt.fit(amounts, estimator=jt.WeightedEstimator(lambda x, w: w @ x)).k == hill.k
