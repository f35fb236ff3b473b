"""The warning of claims far above the rest."""

import numpy as np
import pytest

import jaxtail as jt
from jaxtail._checks.outliers import count_outliers
from jaxtail._schemes.claims import as_claims
from tests.support import assert_rate, pareto_sample


@pytest.mark.parametrize("tail", [{}, {"k": 50}, {"threshold": 3}])
def test_the_row_is_named_with_the_index_without_it(tail):
    clean = pareto_sample(0, 500)
    with pytest.warns(jt.DataWarning, match="99,999,999 at position 7 ") as caught:
        fit = jt.fit(np.insert(clean, 7, 99999999), **tail)
    same = {"threshold": 3} if "threshold" in tail else {"k": fit.k - 1}
    without = jt.fit(clean, estimator=fit.estimator, **same).gamma
    assert f"{fit.gamma:#.3g} with it and {without:#.3g} without" in str(caught[0].message)


def test_positions_are_the_callers_under_masks_and_weights():
    amounts, weights = pareto_sample(0, 300), np.ones(300)
    amounts[[20, 40]], weights[:5], weights[5] = (1e7, 2e7), 0, 2
    with pytest.warns(jt.DataWarning, match="2 largest claims.* positions 20, 40 "):
        jt.fit(amounts, k=50, weights=weights, censored=np.arange(300) % 9 == 0)


def test_claims_from_a_file_are_named_by_its_rows(tmp_path):
    amounts = np.insert(pareto_sample(0, 200), 10, 5e6)
    np.savetxt(tmp_path / "claims.csv", amounts, "%.4f", header="loss", comments="")
    with pytest.warns(jt.DataWarning, match="5,000,000 at row 12,"):
        jt.fit(jt.read_claims(tmp_path / "claims.csv"), k=30)


@pytest.mark.parametrize(
    ("gamma", "n", "most"), [(0.3, 40, 0.012), (0.5, 1000, 0.012), (2, 200, 0.033)]
)
def test_false_alarms_are_rare(gamma, n, most):
    samples = (as_claims(pareto_sample(seed, n, gamma=gamma)).sample() for seed in range(1000))
    assert_rate([count_outliers(sample) > 0 for sample in samples], 0, most)


def test_a_small_claim_in_the_wrong_unit_is_noticed_above_a_long_tail():
    amounts = np.random.default_rng(0).random(1000) ** -0.5
    amounts[5] *= 1000
    with pytest.warns(jt.DataWarning, match="at position 5 "):
        jt.fit(amounts)
