"""The bootstrap, and empirical likelihood."""

import jax
import numpy as np
import pytest
from scipy import optimize, stats

import jaxtail as jt
from jaxtail._questions.kernels import split_at
from jaxtail._questions.regions import FitAtK
from jaxtail._questions.resampling import Resampling, from_fit, from_rows, with_room
from tests.support import pareto_sample

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")

CLAIMS, K = pareto_sample(2, 300), 30
INDEX, QUANTILE = jt.TailIndex(), jt.Quantile(exceedance=0.001)
LIMITS = pareto_sample(3, 300, gamma=2.0)


def ends(interval):
    return np.array([interval.low, interval.high])


def test_it_finds_the_exact_interval_of_hill_s_estimate():
    """k Hill / gamma is a gamma variable, and the likelihood's own ends are 3% lower."""
    fit = jt.fit(CLAIMS, k=12)
    exact = 12 * fit.gamma / stats.gamma(12).ppf([0.95, 0.05])
    found = fit.interval(INDEX, "bootstrap", 0.9, resamples=40_000)
    np.testing.assert_allclose(ends(found), exact, rtol=0.012)
    assert np.all(ends(fit.interval(INDEX, level=0.9)) < 0.985 * exact)


def test_with_no_likelihood_it_is_the_bootstrap_t():
    mean = jt.WeightedEstimator(lambda excesses, weights: weights @ excesses)
    fit, rng = jt.fit(CLAIMS, k=K, estimator=mean), np.random.default_rng(0)

    def log_estimate(rows):
        excess = np.log(rows[rows > fit.threshold] / fit.threshold)
        return np.log(excess.mean()), excess.std() / excess.mean() / np.sqrt(excess.size)

    centre, error = log_estimate(CLAIMS)
    found = np.array([log_estimate(rng.choice(CLAIMS, 300)) for _ in range(10_000)])
    expected = centre - error * np.quantile((found[:, 0] - centre) / found[:, 1], [0.95, 0.05])
    interval = fit.interval(INDEX, "bootstrap", 0.9, resamples=10_000)
    # Four Monte Carlo errors of the difference between the two quantiles.
    np.testing.assert_allclose(np.log(ends(interval)), expected, atol=0.15 * error)


def test_it_is_seeded_nested_and_free_of_units_and_order():
    def found(amounts=CLAIMS, level=0.9, **options):
        return ends(jt.fit(amounts, k=K).interval(QUANTILE, "bootstrap", level, **options))

    np.testing.assert_array_equal(found(), found(seed=0))
    assert np.all(found() != found(seed=1))
    np.testing.assert_allclose(found(1e3 * CLAIMS[::-1]), 1e3 * found(), rtol=1e-9)
    low, high = found(level=np.array([0.5, 0.9, 0.99]))
    assert np.all(np.diff(low) < 0) and np.all(np.diff(high) > 0)
    curve = jt.fit(CLAIMS, k=K).statistic(QUANTILE, found(), "bootstrap")
    np.testing.assert_allclose(curve, stats.chi2.ppf(0.9, 1), rtol=1e-5)


def test_its_derivative_includes_the_calibration(x64):
    direction = np.random.default_rng(1).normal(size=300) * CLAIMS

    def high(step):
        fit = jt.fit(CLAIMS + step * direction, k=K)
        return fit.interval(jt.Probability(above=20), "bootstrap", 0.8, resamples=99).high

    slope = (high(1e-6) - high(-1e-6)) / 2e-6
    assert jax.jit(jax.grad(high))(0.0) == pytest.approx(slope, rel=1e-4)


def resamples(fit, draw, measure, count=400):
    path, resampling = fit._path, Resampling.of(count, 0)
    with jax.enable_x64(True):
        whole = path.sample.whole()
        shared = with_room(whole) if whole.is_clustered else whole, path.estimator

        @jax.jit
        def every(shared):
            fitted = FitAtK(shared[1], split_at(shared, path.cut), path.estimate, False, False)
            return jax.vmap(lambda i: measure(*draw(fitted, resampling.key(i), 128)))(
                np.arange(count)
            )

        return np.array(every(shared), float)


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4 * values.std() / np.sqrt(values.size) + 1e-12


def test_draws_from_the_fit_keep_the_censoring_and_the_deductibles():
    amounts = np.minimum(CLAIMS, np.minimum(LIMITS, 5.0))
    is_open, deductible = (
        amounts < CLAIMS,
        np.where(amounts[::-1] > 1.5, np.minimum(amounts, 1.2), 0),
    )
    fit = jt.fit(amounts, censored=is_open, deductible=deductible, k=K)

    def measure(sample, cut):
        probability = sample.at(cut.k).moved_to(cut.threshold).pareto()[0]
        return sample.valid, sample.amounts[0], sample.closed.sum(), probability

    valid, largest, closed, probability = resamples(fit, from_fit, measure)
    assert valid.all() and largest.max() == 5
    assert closed.mean() == pytest.approx(np.sum(~is_open), rel=0.02)
    assert_mean(probability, fit.tail_probability)


def test_draws_from_a_truncated_fit_have_its_expected_tail():
    bounds = CLAIMS * LIMITS
    fit = jt.fit(CLAIMS, truncated_at=bounds, k=K)
    valid, k = resamples(fit, from_fit, lambda sample, cut: (sample.valid, cut.k))
    beyond = fit.tail_probability * np.minimum(fit.threshold / bounds, 1) ** fit.alpha
    assert valid.all()
    assert_mean(k, np.sum((fit.tail_probability - beyond) / (1 - beyond)))


def test_clusters_are_drawn_whole():
    labels = np.repeat(np.arange(100), 3)
    fit = jt.fit(CLAIMS[labels], cluster=labels, k=K)

    def measure(sample, cut):
        return cut.k, sample.clusters.distinct[sample.n], sample.clusters.mean_cluster_size(cut.k)

    k, clusters, size = resamples(fit, from_rows, measure)
    assert np.all(k % 3 == 0) and np.all(clusters == 100) and np.all(size[k > 0] == 3)
    assert_mean(k, K)


EDGES = np.geomspace(1, 200, 30)
BAND = np.searchsorted(EDGES, CLAIMS)
SCHEMES = {
    "banded": (EDGES[BAND - 1], {"at_most": EDGES[BAND]}, QUANTILE),
    "clustered": (
        CLAIMS,
        {"cluster": np.arange(300) // 3},
        lambda tail: jt.Premium(retention=1.2, limit=2)(tail),
    ),
    "yearly": (CLAIMS, {"years": 6}, jt.Frequency(above=2.5)),
}


@pytest.mark.parametrize("scheme", SCHEMES)
def test_it_stays_near_the_likelihood_where_that_is_good(scheme):
    amounts, columns, target = SCHEMES[scheme]
    fit = jt.fit(amounts, **columns, k=100)
    plain, found = (
        fit.interval(target, level=0.8),
        fit.interval(target, "bootstrap", 0.8, resamples=300),
    )
    assert found.status == jt.Status.OK and found.standard_error > 0
    np.testing.assert_allclose(ends(found), ends(plain), atol=0.2 * (plain.high - plain.low))


def test_too_few_resamples_are_named(x64):
    fit = jt.fit(CLAIMS, k=K)
    with pytest.raises(jt.ArgumentError, match=r"too few for a level of 0\.99.*999 or more"):
        fit.interval(INDEX, "bootstrap", 0.99, resamples=200)
    traced = jax.jit(lambda level: fit.interval(INDEX, "bootstrap", level, resamples=200))(0.99)
    assert traced.status == jt.Status.TOO_FEW_RESAMPLES and np.isnan(traced.high)
    with pytest.raises(jt.ArgumentError, match="belong to method='bootstrap'"):
        fit.interval(INDEX, seed=1)


def test_empirical_likelihood_is_owen_s_for_the_mean_log_excess():
    fit = jt.fit(CLAIMS, k=K)
    excess = np.log(np.sort(CLAIMS)[-K:] / fit.threshold)

    def ratio(gamma):
        gaps = excess - gamma
        bracket = (1e-9 - 1) / gaps.max(), (1e-9 - 1) / gaps.min()
        tilt = optimize.brentq(lambda t: np.sum(gaps / (1 + t * gaps)), *bracket)
        return 2 * np.log1p(tilt * gaps).sum()

    found = ends(fit.interval(INDEX, "empirical-likelihood", 0.9))
    np.testing.assert_allclose(list(map(ratio, found)), stats.chi2.ppf(0.9, 1), rtol=1e-5)
