"""The Hill ratio, its correction and the Lynden-Bell integral; and the warnings on truncation."""

import jax
import numpy as np
import pytest
from scipy import special, stats

import jaxtail as jt
from jaxtail._base.errors import collect_warnings
from jaxtail._estimators import build_estimator
from jaxtail._fit.from_claims import fit_sample
from jaxtail._schemes.truncated import TruncatedSample
from tests.schemes.truncated_by_hand import pareto_pairs
from tests.support import pareto_sample, shared_table

X, Y = pareto_pairs(2, 400)
K = 40
Z = stats.norm.ppf(0.95)
LAYER = jt.Premium(retention=10)
quietly = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")


def hill(values, k):
    top = np.sort(values)[::-1]
    return np.log(top[:k] / top[k]).mean()


def error_of(fit, target):
    interval = fit.interval(target, "normal", 0.9)
    return (interval.high - interval.low) / (2 * Z)


def messages(x, y, target=None, **options):
    with collect_warnings() as found:
        fit = jt.fit(x, truncated_at=y, **{"k": K, **options})
    if target is not None:
        with collect_warnings() as found:
            fit.estimate(target)
    return " | ".join(found)


@quietly
def test_a_tiny_sample_by_hand():
    # At each of the top two, three pairs are at risk: their masses are 1/3 and 2/9.
    x, y = [2, 8, 1, 4], [16, 64, 256, 5]
    fit = jt.fit(x, truncated_at=y, k=2, estimator="lynden-bell")
    assert fit.tail_probability == pytest.approx(5 / 9)
    assert fit.gamma == pytest.approx((3 * np.log(4) + 2 * np.log(2)) / 5)
    # Hill's estimates are 1.5 log 2 and 3 log 2.
    fit = jt.fit(x, truncated_at=y, k=2, estimator="hill-ratio")
    assert (fit.gamma, fit.tail_probability) == pytest.approx((3 * np.log(2), 5 / 9))


@pytest.mark.parametrize("used", [None, 90])
def test_hill_ratio_and_its_variance(used):
    fit = jt.fit(X, truncated_at=Y, k=K, estimator="hill-ratio", truncation_k=used)
    seen, bound = hill(X, K), hill(Y, used or K)
    gamma = seen * bound / (bound - seen)
    variance = gamma**4 * (1 / (seen**2 * K) + 1 / (bound**2 * (used or K)))
    assert fit.gamma == pytest.approx(gamma, rel=1e-12)
    assert error_of(fit, jt.TailIndex()) == pytest.approx(np.sqrt(variance), rel=1e-9)


@quietly
def test_the_papers_premium_and_its_delta_method():
    fit = jt.fit(X, truncated_at=Y, k=K, estimator="hill-ratio")
    gamma, theta = fit.gamma, jt.lynden_bell(X, truncated_at=Y).at(X[K])
    premium = gamma / (1 - gamma) * X[K] * (10 / X[K]) ** (1 - 1 / gamma) * theta
    errors = fit._path.estimate.details
    first = (1 - theta) * errors.probability
    second = (1 / (1 - gamma) + np.log(10 / X[K]) / gamma) * errors.gamma
    variance = first**2 + second**2 + 2 * errors.correlation * first * second
    assert fit.estimate(LAYER) == pytest.approx(premium, rel=1e-10)
    assert error_of(fit, LAYER) == pytest.approx(premium * np.sqrt(variance), rel=1e-9)


@pytest.mark.parametrize(
    ("estimator", "used", "bound_gamma"),
    [("hill-ratio", None, 1.4), ("hill-ratio", np.int64(25), 1.4), ("lynden-bell", None, 3.0)],
)
def test_variances_and_correlation_match_a_simulation(estimator, used, bound_gamma):
    chosen, rows = build_estimator(estimator, "truncated", truncation_k=used), []
    for seed in range(2000):
        x, y = pareto_pairs(seed, 4000, bound_gamma=bound_gamma)
        sample = TruncatedSample.from_sorted(x, y, np.int64(x.size), np.True_)
        estimate = chosen.fit(sample.at(np.int64(150)))
        miss = special.logit(estimate.probability) - special.logit(x[150] ** (-1 / 0.6))
        rows.append([miss, np.log(estimate.law.gamma), *estimate.details])
    first, second, *formulas = np.transpose(rows)
    # Over 2000 replicates a standard deviation has an error of 1.6%, and a correlation of 0.02.
    assert [first.std(), second.std()] == pytest.approx(np.mean(formulas[:2], axis=1), rel=0.06)
    assert np.corrcoef(first, second)[0, 1] == pytest.approx(formulas[2].mean(), abs=0.07)


def test_infinite_bounds_give_hill_and_its_variance():
    for name in ("hill-ratio", "lynden-bell"):
        fit = jt.fit(X, truncated_at=np.inf, k=K, estimator=name)
        assert (fit.gamma, fit.tail_probability) == pytest.approx((hill(X, K), K / X.size), 1e-12)
        assert error_of(fit, jt.TailIndex()) == pytest.approx(fit.gamma / np.sqrt(K), rel=1e-9)
        binomial = 1 / np.sqrt(K * (1 - K / X.size))
        assert fit._path.estimate.details.probability == pytest.approx(binomial, rel=1e-9)


@pytest.mark.parametrize("name", ["hill-ratio", "lynden-bell", "reduced-bias"])
def test_paths_scaling_order_masks_and_refits_agree(name, x64):
    path = jt.fit(X, truncated_at=Y, k=[K, 100], estimator=name)
    order = np.random.default_rng(0).permutation(X.size)
    x, y = (np.r_[np.nan, 1e3 * column[order]] for column in (X, Y))

    def traced(x, y):
        fit = jt.fit(x, truncated_at=y, mask=x > 0, k=K, estimator=name)
        weights = 1.0 * fit._path.sample.exists
        probability, law = fit._path.estimator.refit(
            fit._path.sample.at(K), fit._path.estimate, weights
        )
        return fit.gamma, fit.tail_probability, law.gamma, probability

    wanted = [path.gamma[0], path.tail_probability[0]] * 2
    assert np.array(jax.jit(traced)(x, y)) == pytest.approx(wanted, rel=1e-9)


def test_the_correction_applies_to_each_hill_estimate():
    seen, bound = (jt.fit(v, k=k, estimator="reduced-bias").gamma for v, k in ((X, K), (Y, 90)))
    fit = jt.fit(X, truncated_at=Y, k=K, truncation_k=90, estimator="reduced-bias")
    assert fit.gamma == pytest.approx(seen * bound / (bound - seen), rel=1e-9)


def test_the_correction_removes_most_of_the_bias():
    rng, found = np.random.default_rng(0), []
    for _ in range(100):
        x, y = ((1 / rng.random(2400) - 1) ** gamma for gamma in (0.6, 2.4))
        sample = TruncatedSample.from_rows(x[x <= y], y[x <= y])
        chosen = [build_estimator(name, "truncated") for name in ("hill-ratio", "reduced-bias")]
        found.append([fit_sample(sample, np.int64(400), one).gamma for one in chosen])
    plain, corrected = np.mean(found, axis=0) - 0.6
    assert plain > 0.05 and abs(corrected) < plain / 2


@pytest.mark.parametrize("bounds", [X * 1.5, X**1.05, X.max() + 1], ids=["equal", "near", "fixed"])
def test_an_undefined_ratio_is_a_status_and_a_warning(bounds):
    with collect_warnings() as found:
        fit = jt.fit(X, truncated_at=bounds, k=K, estimator="hill-ratio")
    assert fit.status == jt.Status.UNDEFINED and np.isnan(fit.gamma)
    assert any("Hill ratio is undefined" in message for message in found)


@pytest.mark.parametrize("name", ["hill-ratio", "lynden-bell"])
def test_a_collapse_in_the_tail_is_a_status_and_a_warning(name):
    with collect_warnings() as found:
        fit = jt.fit(np.r_[X, 2 * Y.max()], truncated_at=np.r_[Y, 1e30], k=K, estimator=name)
    assert fit.status == jt.Status.EMPTY_RISK_SET and np.isnan(fit.tail_probability)
    assert any("risk set collapses at" in message for message in found)


def test_a_collapse_in_the_body_concerns_the_targets_that_reach_it():
    x, y, options = np.r_[X, 0.5], np.r_[Y, 0.7], {"estimator": "lynden-bell"}
    assert not messages(x, y, **options)
    assert not messages(x, y, jt.Probability(above=1.5), **options)
    assert "collapses at 1.0" in messages(x, y, jt.Probability(above=0.6), **options)
    many = np.r_[X, np.linspace(0.1, 0.5, 20)], np.r_[Y, np.full(20, 0.7)]
    assert "the 20 below it" in messages(*many, **options)
    with collect_warnings():
        fit = jt.fit(x, truncated_at=y, k=K, **options)
        interval = fit.interval(jt.Premium(retention=[0.6, 1.5], limit=5))
    assert list(interval.table()["status"]) == ["collapsed-body", "ok"]


@pytest.mark.parametrize("name", ["likelihood", "hill-ratio", "lynden-bell"])
def test_strong_truncation_is_warned_of_and_weak_truncation_is_not(name):
    for seed in range(10):
        strong, weak = pareto_pairs(seed, 1200, 1.0, 0.4), pareto_pairs(seed, 550, 0.6, 2.4)
        assert "strong truncation" in messages(*strong, k=100, estimator=name)
        assert not messages(*weak, k=100, estimator=name)


@quietly
def test_strong_truncation_leaves_the_lynden_bell_index_without_an_interval():
    x, y = pareto_pairs(0, 1200, 1.0, 0.4)
    fit = jt.fit(x, truncated_at=y, k=100, estimator="lynden-bell")
    interval = fit.interval(jt.TailIndex(), "normal")
    assert interval.status == jt.Status.NO_VARIANCE
    assert interval.estimate == fit.gamma and np.isnan(interval.high)


def test_bounds_that_the_explicit_estimators_cannot_allow_for():
    some = np.where(np.arange(X.size) == 7, np.inf, Y)
    assert "1 of 290 bounds are infinite" in messages(X, some, estimator="hill-ratio")
    x = pareto_sample(0, 500)
    assert "beyond the largest bound, 4," in messages(x[x < 4], 4, k=150, estimator="lynden-bell")


@quietly
def test_the_tail_probability_is_the_reference_curve_despite_ties():
    aids = shared_table("data/aids_transfusion.csv")
    reference = shared_table("reference/aids_transfusion_LyndenBell.csv")[:-1]
    k = [np.sum(aids.induction > amount) for amount in reference.x]
    fit = jt.fit(aids.induction, truncated_at=aids.bound, k=k, estimator="lynden-bell")
    theta = fit.tail_probability
    variance = (theta * (1 - theta) * fit._path.estimate.details.probability) ** 2
    np.testing.assert_allclose(1 - theta, reference.cdf, rtol=1e-9)
    np.testing.assert_allclose(variance, reference.greenwood_var, rtol=1e-9)


@pytest.mark.parametrize("step", [1e-9, 0.25])
def test_the_decay_of_the_bounds_is_their_exponential_likelihood_estimate(step):
    x, y = np.ceil(X / step) * step, np.ceil(Y / step) * step
    y[::9] = np.inf
    start, end = np.maximum(x, x[K]), np.clip(y, x[K], x[0])
    wanted = np.sum((y > x[K]) & (y <= x[0])) / np.log(end / start).sum()
    assert TruncatedSample.from_rows(x, y).at(np.int64(K)).bound_decay == pytest.approx(
        wanted, 1e-10
    )
