"""Tail moments and other targets across columns, under their own indices and the pooled one."""

import jax
import numpy as np
import pytest
from scipy import optimize, stats

import jaxtail as jt
from tests.compare.student import student_table
from tests.support import assert_rate

PAIR = student_table(1, (500, 2))
LIGHT = PAIR**0.4
K = np.array([40, 60])


def test_tail_moments_are_row_sums():
    order = np.array([1.0, 0.5])
    ordered = -np.sort(-LIGHT, axis=0)
    rows = np.maximum(LIGHT**order - ordered[K, [0, 1]] ** order, 0) / K
    lines = jt.compare(LIGHT, k=K)
    moments = lines.tail_moments(order)
    means = np.array([np.mean(ordered[: K[j], j] ** order[j]) for j in range(2)])
    assert moments.estimate == pytest.approx(means)
    assert moments.covariance == pytest.approx(500 * np.cov(rows.T, bias=True))
    far = lines.tail_moments(order, exceedance=0.001)
    assert far.estimate == pytest.approx(means * (K / 0.5) ** (order * lines.gamma))
    with pytest.raises(jt.ArgumentError, match="different units"):
        moments.test()


def test_several_orders_of_one_column_are_the_average_shortfalls():
    moments = jt.compare(LIGHT, k=K).tail_moments([1, 0.5], column=1)
    averages = jt.average_shortfall(LIGHT[:, 1], [lambda x: x, lambda x: x**0.5], k=60)
    assert moments.names == ("1[0]", "1[1]")
    assert moments.estimate == pytest.approx(averages.estimate)
    assert moments.covariance == pytest.approx(averages.covariance)


def test_equal_shortfalls_are_tested_by_their_ratio():
    moments = jt.compare(LIGHT, k=K).tail_moments(exceedance=0.01)
    slope = np.array([1, -1]) / moments.estimate
    error, ratio = np.sqrt(slope @ moments.covariance @ slope), np.divide(*moments.estimate)
    assert moments.test().statistic == pytest.approx((np.log(ratio) / error) ** 2)
    pair = moments.contrasts()
    assert (pair.kind, pair.pvalue[0]) == ("ratio", pytest.approx(moments.test().pvalue))
    assert pair.low[0] == pytest.approx(ratio * np.exp(-stats.norm.isf(0.025) * error))
    for scale in 1e-6, 1e9:
        shuffled = np.random.default_rng(0).permutation(LIGHT) * scale
        other = jt.compare(shuffled, k=K).tail_moments(exceedance=0.01)
        assert other.covariance == pytest.approx(moments.covariance * scale**2, rel=1e-9, abs=0)
        assert other.test().statistic == pytest.approx(moments.test().statistic, rel=1e-9)


def test_an_infinite_variance_names_the_column():
    lines = jt.compare({"motor": LIGHT[:, 0], "fire": PAIR[:, 1] ** 1.5}, k=K)
    with pytest.warns(jt.ResultWarning, match="of 'fire': the variance is infinite"):
        moments = lines.tail_moments()
    assert np.isfinite(moments.estimate).all()
    assert np.isnan(moments.interval().high).tolist() == [False, True]
    with pytest.warns(jt.ResultWarning, match="'fire' has no usable"):
        assert moments.test().status == jt.Status.NO_VARIANCE
    with pytest.raises(jt.ArgumentError, match="tail probability of column 'motor'"):
        lines.tail_moments(exceedance=0.1)
    with pytest.raises(jt.ArgumentError, match="no column 'marine'; choose from motor, fire"):
        lines.tail_moments(column="marine")
    with pytest.raises(jt.ArgumentError, match="order must be"):
        lines.tail_moments(order=0)


def test_joint_targets_count_the_body_and_agree_with_each_fit():
    table = np.where(PAIR < 1.2, 0, PAIR.round(3))
    lines = jt.compare(table, k=K)
    # The first layer is the claims' own capped mean, and the second is in the modelled tail.
    joint = lines.joint(jt.Premium(retention=[0, 10], limit=[2, 20]))
    capped = np.minimum(table[:, 0], 2)
    assert joint.estimate[0] == pytest.approx(capped.mean())
    assert joint.standard_error[0] == pytest.approx(capped.std() / np.sqrt(500))
    alone = jt.fit(table[:, 1], k=60).interval(jt.Premium(retention=10, limit=20), "log-normal")
    both = joint.interval()
    assert (both.low[1], both.high[1]) == pytest.approx((alone.low, alone.high))
    means = lines.joint(jt.Premium(retention=[0, 0], limit=[2, 2]))
    assert means.covariance == pytest.approx(np.cov(np.minimum(table, 2).T, bias=True) / 500)


@pytest.mark.filterwarnings("ignore:.*heavy ties")
def test_joint_targets_ignore_the_order_of_tied_rows():
    table, layer = (2 * PAIR).round() / 2, jt.Premium(retention=[2, 10], limit=[5, 20])
    first, second = (jt.compare(rows, k=K).joint(layer) for rows in (table, table[::-1]))
    assert first.covariance == pytest.approx(second.covariance, rel=1e-10)


def test_pooling_disjoint_lines_is_the_likelihood_of_all_their_excesses():
    table = PAIR.copy()
    table[:250, 0] = table[250:, 1] = 0
    lines = jt.compare(table, k=K)
    pooled = lines.pooled()
    assert pooled.gamma == pytest.approx(lines.gamma @ K / 100)
    assert pooled.effective_k == pytest.approx(100)

    def beyond(gamma):
        ratio = pooled.gamma / gamma
        return 200 * (ratio - np.log(ratio) - 1) - stats.chi2.ppf(0.9, 1)

    ends = [optimize.brentq(beyond, pooled.gamma, far) for far in (0.01, 10)]
    found = pooled.interval(level=0.9)
    assert (found.method, found.k) == ("likelihood", 100)
    assert [found.low, found.high] == pytest.approx(ends)
    with pytest.raises(jt.ArgumentError, match="choose from likelihood, log-normal, normal"):
        pooled.interval(method="tilting")


def test_pooled_quantile_has_the_error_of_the_index_and_of_the_tail_probability():
    lines = jt.compare(PAIR, k=K)
    pooled, threshold = lines.pooled(), lines.threshold
    tops = threshold < PAIR
    scores = (np.log(PAIR / threshold) - lines.gamma) * tops
    on_index = scores / np.sqrt(K * np.sum(scores**2, axis=0)) @ pooled.weights
    for column in range(2):
        reach = np.log(K[column] / 500 / 0.001)
        by_index = reach * pooled.standard_error
        by_count = pooled.gamma * np.sqrt(1 / K[column] - 1 / 500)
        correlation = np.corrcoef(on_index, tops[:, column])[0, 1]
        error = np.sqrt(by_index**2 + by_count**2 + 2 * correlation * by_index * by_count)
        found = pooled.interval(jt.Quantile(exceedance=0.001), "log-normal", column=column)
        assert found.estimate == pytest.approx(threshold[column] * np.exp(reach * pooled.gamma))
        assert np.log(found.high / found.estimate) == pytest.approx(stats.norm.isf(0.025) * error)


def test_pooled_premiums_nest_scale_and_reach_infinity_with_the_index():
    def interval(aversion, level, scale=1.0, rows=slice(None)):
        pooled = jt.compare(PAIR[rows] * scale, k=K, names=["motor", "fire"]).pooled()
        return pooled.interval(jt.Premium(retention=2 * scale, aversion=aversion), level=level)

    narrow, wide = interval(1.1, 0.8), interval(1.1, 0.95)
    assert np.all(
        np.diff([wide.low, narrow.low, wide.estimate, narrow.high, wide.high], axis=0) > 0
    )
    assert interval(1.1, 0.95, 1e9, slice(None, None, -1)).high == pytest.approx(1e9 * wide.high)
    assert "motor" in repr(wide)

    index = jt.compare(PAIR, k=K).pooled().interval()
    assert np.isfinite(interval(0.999 / index.high, 0.95).high).all()
    with pytest.warns(jt.ResultWarning, match="'motor', 'fire': the upper end is infinite"):
        assert np.isinf(interval(1.001 / index.high, 0.95).high).all()
    with pytest.warns(jt.ResultWarning, match="infinite-estimate"):
        assert np.isfinite(interval(0.999 / index.low, 0.95).low).all()
        assert np.isinf(interval(1.001 / index.low, 0.95).low).all()


def test_levels_hold_under_vmap(x64):
    def study(table):
        lines = jt.compare(table, k=K)
        quantile = lines.pooled().interval(jt.Quantile(exceedance=0.002), level=0.9, column=0)
        return quantile, lines.tail_moments(exceedance=0.002).test()

    quantile, test = jax.jit(jax.vmap(study))(student_table(6, (800, 800, 2), gamma=0.2))
    assert not np.any(quantile.status) and not np.any(test.status)
    assert_rate((quantile.low < 0.002**-0.2) & (quantile.high > 0.002**-0.2), 0.9)
    assert_rate(test.pvalue < 0.05, 0.035, 0.07)


def test_tables_carry_the_targets_arguments_and_basis():
    scores, rng = (np.arange(1, 501) / 501) ** -0.25, np.random.default_rng(0)
    lines = jt.compare({name: rng.permutation(scores) for name in "abc"}, k=50)
    joint = lines.joint(jt.Premium(retention=[3, 4, 5], limit=10))
    for result in (joint, joint.interval()):
        assert list(result.table()["retention"]) == [3, 4, 5]
        assert set(result.table()["per"]) == {"row, zeros included"} and "per row" in repr(result)
    pairs = joint.contrasts().table()
    assert (list(pairs["first_retention"]), list(pairs["second_retention"])) == (
        [3, 3, 4],
        [4, 5, 5],
    )
    assert list(lines.tail_moments([0.5, 1], column=0).table()["order"]) == [0.5, 1]
    assert lines.joint().per is None
