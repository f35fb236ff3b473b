import jax
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import jaxtail as jt
from jaxtail._base.errors import collect_warnings
from tests.support import assert_rate, pareto_sample

INDEX, FAR = jt.TailIndex(), jt.Quantile(exceedance=0.001)
CLAIMS, GROUPS = pareto_sample(1, 100), np.arange(500) // 5


def ends(interval):
    return np.array([interval.low, interval.high])


def grouped(seed, correlation=0.9):
    shared, own = np.random.default_rng(seed).normal(size=(2, 500))
    return special.ndtr(correlation**0.5 * shared[GROUPS] + (1 - correlation) ** 0.5 * own) ** -0.5


def copies(**options):
    with collect_warnings():  # Of ties.
        return jt.fit(CLAIMS, weights=np.full(100, 5), cluster=np.arange(100), **options)


@pytest.mark.parametrize("method", ["likelihood", "tilting", "log-normal"])
def test_copies_within_a_cluster_add_nothing(method):
    plain, copied = jt.fit(CLAIMS, threshold=1.5), copies(threshold=1.5)
    np.testing.assert_allclose(
        ends(copied.interval(FAR, method)), ends(plain.interval(FAR, method)), 1e-6
    )


def test_copies_add_nothing_to_censored_claims_or_a_yearly_rate():
    options = {"censored": np.arange(100) % 5 == 0, "threshold": 1.5, "years": 10}
    plain, copied, rate = jt.fit(CLAIMS, **options), copies(**options), jt.Frequency(above=4)
    np.testing.assert_allclose(ends(copied.interval(rate)), 5 * ends(plain.interval(rate)), 1e-6)
    # Five at a time, a count with mean m has variance 5 m.
    assert 1 + copied.contagion * copied.n / 10 == pytest.approx(5)
    assert copied.methods(rate) == ("likelihood", "log-normal", "normal", "bootstrap")


def test_one_row_a_cluster_is_independence(x64):
    plain = jt.fit(CLAIMS, k=30)
    assert repr(jt.fit(CLAIMS, k=30, cluster=np.arange(100)).interval(INDEX)) == repr(
        plain.interval(INDEX)
    )
    # Traced labels cannot be seen to differ, and go the whole way.
    traced = jax.jit(lambda labels: jt.fit(CLAIMS, k=30, cluster=labels).interval(INDEX, "normal"))
    np.testing.assert_allclose(
        ends(traced(np.arange(100))), ends(plain.interval(INDEX, "normal")), 1e-9
    )


def test_the_variance_by_hand_and_any_labels_in_any_order():
    claims = grouped(2)
    fit = jt.fit(claims, threshold=2, cluster=GROUPS)
    influence = (claims > 2) * (np.log(claims / 2) - fit.gamma)
    joint, apart = np.bincount(GROUPS, influence) ** 2, np.bincount(GROUPS, influence**2)
    shares = np.bincount(GROUPS, claims > 2) / fit.k
    even, mean_cluster_size = 1 / np.count_nonzero(shares), fit.k * shares @ shares
    joint /= (1 - np.maximum(shares - even, 0)) ** 2
    doubt, effect = 3 / (3 + fit.k / mean_cluster_size), joint.sum() / apart.sum()
    variance = np.sum((joint / joint.sum() - apart / apart.sum()) ** 2) + 4 * (
        shares @ shares - even
    )
    error = fit.gamma * np.sqrt(
        effect ** (1 - doubt) * max(mean_cluster_size, effect) ** doubt / fit.k
    )
    margin = stats.t(2 / variance).ppf(0.975) * error
    found = fit.interval(INDEX, "normal")
    assert found.high - fit.gamma == pytest.approx(margin, rel=1e-3)
    order = np.random.default_rng(0).permutation(500)
    days = np.datetime64("2020-01-01") + GROUPS
    for labels in (days, pd.Series([f"storm {group}" for group in GROUPS]).values):
        again = jt.fit(1e6 * claims[order], threshold=2e6, cluster=labels[order])
        np.testing.assert_allclose(ends(again.interval(INDEX, "normal")), ends(found), 1e-9)
    alone = [
        np.where(GROUPS < 50, GROUPS, 100 + np.arange(500)),
        [g if g < 50 else None for g in GROUPS],
    ]
    first, second = (
        ends(jt.fit(claims, threshold=2, cluster=one).interval(INDEX, "normal")) for one in alone
    )
    np.testing.assert_allclose(first, second, 1e-9)


def test_groups_are_covered_and_would_not_be_otherwise():
    hits = []
    with collect_warnings():
        for seed in range(200):
            fits = (jt.fit(grouped(seed), threshold=1.5, cluster=one) for one in (GROUPS, None))
            hits.append(
                [np.prod(ends(fit.interval(INDEX, "log-normal", 0.9)) - 0.5) < 0 for fit in fits]
            )
    allowed, ignored = np.transpose(hits)
    assert_rate(allowed, 0.85, 0.93)
    assert ignored.mean() < 0.75


def test_what_clusters_refuse():
    claims = grouped(2)
    with pytest.raises(jt.DataError, match="cluster has length 3"):
        jt.fit(claims, k=100, cluster=["a", "b", "a"])
    fit = jt.fit(claims, k=100, cluster=GROUPS)
    with pytest.raises(jt.ArgumentError, match=r"'pivotal' does not apply.*clustered complete"):
        fit.interval(INDEX, "pivotal")
    for ask in (
        fit.goodness_of_fit,
        fit.endpoint_test,
        lambda: jt.fit(claims, cluster=GROUPS, estimator="truncated-pareto"),
    ):
        with pytest.raises(jt.ArgumentError, match="rests on independent claims"):
            ask()
    with pytest.warns(jt.TheoryWarning, match="only 3 clusters"):
        few = jt.fit(claims, threshold=2, cluster=GROUPS % 3)
    with pytest.warns(jt.ResultWarning, match="fewer than 5 clusters"):
        found = few.interval(INDEX, "normal")
    assert found.status == jt.Status.NO_VARIANCE and np.isnan(found.low) and found.estimate > 0


def test_the_extremal_index():
    noise = np.random.default_rng(3).pareto(1, (20, 10_002))
    moving = np.maximum.reduce([noise[:, :-2], noise[:, 1:-1], noise[:, 2:]])
    found = [
        np.mean([jt.extremal_index(one, k=500).index for one in rows]) for rows in (noise, moving)
    ]
    np.testing.assert_allclose(found, [1, 1 / 3], atol=0.04)
    assert (
        jt.extremal_index([9, 8, 7, 6, 1], k=4, cluster=["a", None, "a", None, "b"]).index == 0.75
    )
