"""The Kaplan-Meier curve, the share of closed claims and the Pareto quantile plot."""

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxtail as jt
from tests.schemes.censored_by_hand import extreme_masses, risk_table, small_claims
from tests.support import pareto_sample, shared_table

CLAIMS = small_claims()


@pytest.mark.parametrize(("name", "column"), [("lossalae", "loss"), ("fremarine", "paid")])
def test_the_curve_matches_survfit_in_any_row_order(name, column):
    claims = shared_table(f"data/{name}.csv").query(f"{column} > 0")
    expected = shared_table(f"reference/{name}_survfit.csv")
    for seed in range(3):
        rows = claims.sample(frac=1, random_state=seed)
        curve = jt.kaplan_meier(rows[column], censored=rows.censored)
        assert np.isin(expected.x, curve.amount).all()
        ours = pd.DataFrame(curve.table()).set_index("amount").loc[expected.x]
        counts = expected[["n_risk", "n_event", "n_censored"]]
        assert_array_equal(ours[["at_risk", "closed", "censored"]], counts)
        assert_allclose(ours.survival, expected.surv, rtol=1e-9)
        assert_allclose(ours.variance, expected.greenwood_var.fillna(0), rtol=1e-9)


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_the_curve_and_its_band_match_scipy():
    amounts, censored, _ = CLAIMS
    curve = jt.kaplan_meier(amounts, censored=censored, level=0.9)
    theirs = stats.ecdf(stats.CensoredData.right_censored(amounts, censored)).sf
    band = theirs.confidence_interval(0.9, method="log-log")
    assert_allclose(curve.survival, theirs.probabilities)
    assert_allclose([curve.low, curve.high], [band.low.probabilities, band.high.probabilities])
    points = np.array([0, *amounts, *(amounts + 0.01), np.inf])
    assert_allclose(curve.at(points), theirs.evaluate(points))


def test_deductibles_thin_the_risk_sets():
    curve, (times, at_risk, events) = jt.kaplan_meier(**CLAIMS.arguments()), risk_table(CLAIMS)
    assert_array_equal(curve.at_risk[curve.closed > 0], at_risk)
    assert_allclose(curve.at(times), np.cumprod(1 - events / at_risk))


def test_the_extreme_law_is_conditional_on_the_threshold():
    curve = jt.kaplan_meier(**CLAIMS.arguments(), k=12)
    assert curve.threshold == np.sort(CLAIMS.amounts)[-13]
    ratios, masses = extreme_masses(CLAIMS, curve.threshold)
    assert_allclose(curve.amount[curve.closed > 0], ratios * curve.threshold)
    assert_allclose(curve.survival[curve.closed > 0], 1 - np.cumsum(masses), atol=1e-15)
    assert "above" in repr(curve)


def test_closed_share_ranks_open_claims_first_and_skips_zeros():
    for order in (slice(None), slice(None, None, -1)):
        amounts, censored = np.array([[9, 7, 7, 3, 1, 0], [0, 0, 1, 0, 0, 1]])[:, order]
        share = jt.closed_share(amounts, censored=censored, level=0.9)
        assert_array_equal(share.table()["closed"], [1, 1, 2, 3])
        assert_array_equal(share.threshold, [7, 7, 3, 1])
    wilson = stats.binomtest(2, 3).proportion_ci(0.9, "wilson")
    assert_allclose([share.low[2], share.high[2]], wilson)
    assert jt.closed_share(amounts, censored=censored, k=2).share == 0.5


def test_every_scheme_reduces_to_the_usual_plotting_positions():
    amounts = np.array([4, 0, 2, 8, 2])
    for idle in ({}, {"censored": [0] * 5}, {"deductible": 0}, {"truncated_at": np.inf}):
        points = jt.pareto_quantiles(amounts, **idle)
        assert_array_equal(points.amount, [8, 4, 2, 2])
        assert_allclose(points.table()["exponential_quantile"], -np.log(np.arange(1, 5) / 6))
        assert not points.censored.any()


@pytest.mark.parametrize("scheme", ["censored", "deductible", "truncated_at"])
def test_the_plot_has_the_slope_of_the_losses_and_not_of_what_is_seen(scheme):
    losses, other = pareto_sample(1, 40_000), pareto_sample(2, 40_000, gamma=1.0)
    if scheme == "censored":
        amounts, column = np.minimum(losses, other), losses > other
    else:
        other = other / 1.2 if scheme == "deductible" else other
        seen = losses >= other if scheme == "deductible" else losses <= other
        amounts, column = losses[seen], other[seen]

    def slope(points):
        return np.polyfit(points.exponential_quantile, points.log_amount, 1)[0]

    assert abs(slope(jt.pareto_quantiles(amounts, **{scheme: column})) - 0.5) < 0.02
    assert abs(slope(jt.pareto_quantiles(amounts)) - 0.5) > 0.05


def test_a_collapsed_truncated_risk_set_still_gives_a_plot():
    with pytest.warns(jt.DataWarning, match="claim of 4 is alone at risk"):
        points = jt.pareto_quantiles([8, 4, 2, 1], truncated_at=[9, 9, 3, 3])
    assert_allclose(points.exceedance, 0.8 * (1 - np.exp(-np.array([0.5, 1.5, 2, 3]))))


def test_bad_input_is_refused(x64):
    for diagnostic in (jt.kaplan_meier, jt.pareto_quantiles):
        with pytest.raises(jt.DataError, match="empty just above 2"):
            diagnostic([1, 2, 4, 8], deductible=[0, 0, 3, 3])
        with pytest.raises(jt.ArgumentError, match="cannot run under jit"):
            jax.jit(diagnostic)(np.arange(1.0, 5))
    with pytest.raises(jt.DataError, match="none of the k largest"):
        jt.kaplan_meier([1, 2, 4], censored=[0, 0, 1], k=1)
    with pytest.raises(jt.ArgumentError, match="one k"):
        jt.kaplan_meier([1, 2, 4], k=[1, 2])
    with pytest.raises(jt.DataError, match="not a flag"):
        jt.closed_share([1, 2, 4], censored=[0, 2, 1])
