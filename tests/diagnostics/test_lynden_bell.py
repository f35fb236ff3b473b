"""The Lynden-Bell and Woodroofe curves."""

import jax
import numpy as np
import pytest

import jaxtail as jt
from tests.schemes.truncated_by_hand import pareto_pairs
from tests.support import shared_table


def test_the_reference_from_r():
    aids = shared_table("data/aids_transfusion.csv")
    reference = shared_table("reference/aids_transfusion_LyndenBell.csv")
    table = jt.lynden_bell(aids.induction, truncated_at=aids.bound).table()
    theirs = ("x", "n_risk", "n_event", "cdf", "greenwood_var")
    for ours, name in zip(("amount", "at_risk", "events", "cdf", "variance"), theirs, strict=True):
        np.testing.assert_allclose(table[ours], reference[name], rtol=1e-9)


def test_ties_by_hand():
    curve = jt.lynden_bell([2, 4, 1, 2], truncated_at=[2, 9, 5, 3])
    assert curve.status == jt.Status.OK
    assert curve.cdf == pytest.approx([1 / 6, 1 / 2, 1])
    assert curve.variance == pytest.approx([(1 / 2 + 2 / 3) / 36, 1 / 8, 0])
    assert curve.woodroofe == pytest.approx(np.exp([-7 / 6, -1 / 2, 0]))
    assert curve.woodroofe_variance == pytest.approx(curve.woodroofe**2 * [17 / 36, 1 / 4, 0])
    assert curve.at([0, 1, 3, 4]) == pytest.approx([1, 5 / 6, 1 / 2, 0])
    assert "4 claims" in repr(curve)


def test_without_truncation_it_is_the_empirical_law():
    x = np.random.default_rng(0).integers(0, 30, 200)
    curve = jt.lynden_bell(x, truncated_at=np.inf)
    share = np.mean(x[:, None] <= curve.amount[None, :], axis=0)
    assert curve.cdf == pytest.approx(share)
    assert curve.variance == pytest.approx(share * (1 - share) / 200)


def test_a_collapse_spares_woodroofe():
    with pytest.warns(jt.ResultWarning, match="collapses at 5: .* the 2 below"):
        curve = jt.lynden_bell([1, 2, 5, 6], truncated_at=[3, 3, 8, 8])
    assert curve.status == jt.Status.EMPTY_RISK_SET
    assert curve.cdf == pytest.approx([0, 0, 1 / 2, 1])
    assert list(np.isnan(curve.variance)) == [True, True, False, False]
    assert curve.woodroofe == pytest.approx(np.exp([-2, -3 / 2, -1 / 2, 0]))


@pytest.mark.filterwarnings("ignore::jaxtail.ResultWarning")
def test_the_variances_match_a_simulation():
    rows = []
    for seed in range(2000):
        x, y = pareto_pairs(seed, 500)
        curve = jt.lynden_bell(x, truncated_at=y)
        row = np.searchsorted(curve.amount, 2.0) - 1
        columns = curve.cdf, curve.woodroofe, curve.variance, curve.woodroofe_variance
        rows.append([column[row] for column in columns])
    estimates, variances = np.split(np.transpose(rows), 2)
    assert estimates.mean(axis=1) == pytest.approx(1 - 2 ** (-1 / 0.6), abs=0.005)
    assert estimates.var(axis=1) == pytest.approx(variances.mean(axis=1), rel=0.12)


def test_bad_input(x64):
    with pytest.raises(jt.DataError, match="swapped"):
        jt.lynden_bell([5, 6], truncated_at=[1, 2])
    with pytest.raises(jt.ArgumentError, match="truncated_at is None"):
        jt.lynden_bell([5, 6], truncated_at=None)
    with pytest.raises(jt.ArgumentError, match="cannot run under jit"):
        jax.jit(lambda x: jt.lynden_bell(x, truncated_at=9))(np.arange(3.0))
