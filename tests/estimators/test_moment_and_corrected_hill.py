"""The two explicit estimators for complete data."""

import jax
import numpy as np
import pytest
from scipy import stats

import jaxtail as jt
from tests.support import assert_rate, pareto_sample, shared_table

N, K = 2000, 200


def bounded(seed, gamma=-0.3):
    return 20 + stats.genpareto.rvs(gamma, size=N, random_state=np.random.default_rng(seed))


def by_hand(x):
    """Gamma and the generalised Pareto law of the amounts above the threshold."""
    x = np.sort(x)[::-1]
    first, second = (np.mean(np.log(x[:K] / x[K]) ** power) for power in (1, 2))
    shape = 1 - 0.5 / (1 - first**2 / second)
    return first + shape, stats.genpareto(first + shape, x[K], x[K] * first * (1 - shape))


@pytest.mark.filterwarnings("ignore::jaxtail.DataWarning")
@pytest.mark.parametrize("name", ["danish", "secura"])
def test_moment_matches_reins(name):
    reference = shared_table(f"reference/{name}_Moment.csv")
    with pytest.warns(jt.ResultWarning, match="k = 1: .*undefined"):
        fit = jt.fit(
            shared_table(f"data/{name}.csv").iloc[:, -1], k=reference.k, estimator="moment"
        )
    assert fit.status[0] == jt.Status.UNDEFINED and np.isnan(fit.gamma[0])
    np.testing.assert_allclose(fit.gamma[1:], reference.gamma[1:], rtol=1e-9)


@pytest.mark.parametrize("x", [pareto_sample(0, N, 0.3), bounded(0)], ids=["heavy", "bounded"])
@pytest.mark.filterwarnings("ignore:the tail looks cut off")
def test_moment_targets_match_scipy(x):
    fit, (gamma, law) = jt.fit(x, k=K, estimator="moment"), by_hand(x)
    q, end = law.isf(0.01 * N / K), law.support()[1]
    expected = {
        jt.TailIndex(): gamma,
        jt.Quantile(exceedance=0.01): q,
        jt.Probability(above=q): 0.01,
        jt.ExpectedShortfall(exceedance=0.01): law.expect(lb=q, ub=end, conditional=True),
        jt.Premium(retention=q, limit=0.5): K / N * law.expect(lambda v: np.clip(v - q, 0, 0.5)),
    }
    for target, value in expected.items():
        assert fit.estimate(target) == pytest.approx(value, rel=1e-5), target


@pytest.mark.filterwarnings("ignore:the tail looks cut off", "ignore:the claims do not look heavy")
def test_moment_index_has_the_published_variance():
    for x in (pareto_sample(0, N), bounded(0) + 1e5):
        interval = jt.fit(x, k=K, estimator="moment").interval(jt.TailIndex(), level=0.9)
        g, hill = interval.estimate, jt.fit(x, k=K).gamma
        negative = (1 - g) ** 2 * (1 - 2 * g) * (1 - g + 6 * g**2) / ((1 - 3 * g) * (1 - 4 * g))
        margin = stats.norm.ppf(0.95) * np.sqrt((1 + hill**2 if g > 0 else negative) / K)
        assert interval.method == "normal"
        assert interval.high - g == pytest.approx(margin, rel=1e-4)


@pytest.mark.filterwarnings("ignore::jaxtail.TheoryWarning")
@pytest.mark.parametrize("gamma", [-0.3, 0.5])
@pytest.mark.filterwarnings("ignore::jaxtail.DataWarning")  # the odd false alarm in many samples
def test_moment_intervals_cover(gamma):
    truths = {
        jt.TailIndex(): gamma,
        jt.Quantile(exceedance=0.002): 20 + stats.genpareto.isf(0.002, gamma),
    }
    if gamma > 0:
        truths = dict(zip(truths, (gamma, 0.002**-gamma), strict=True))
    samples = [pareto_sample(seed, N) if gamma > 0 else bounded(seed) for seed in range(400)]
    fits = [jt.fit(x, k=K, estimator="moment") for x in samples]
    for target, truth in truths.items():
        intervals = [fit.interval(target, level=0.9) for fit in fits]
        assert_rate([one.low < truth < one.high for one in intervals], 0.9)


def test_moment_reweights_for_an_empirical_target():
    x, target = pareto_sample(0, N, 0.2), jt.TailMoment(order=1, exceedance=K / N, empirical=True)
    interval = jt.fit(x, k=K, estimator="moment").interval(target)
    assert interval.estimate == pytest.approx(np.sort(x)[-K:].mean())
    assert interval.low < interval.estimate < interval.high


@pytest.mark.filterwarnings("ignore:the tail looks cut off")
def test_moment_warns_of_an_endpoint_below_the_largest_claim():
    with pytest.warns(jt.TheoryWarning, match="below the largest claim"):
        jt.fit(np.append(np.linspace(1, 2, N), 2.05), k=K, estimator="moment")


def test_moment_is_traceable_and_free_of_currency(x64):
    def index(x):
        return jt.fit(x, k=K, estimator="moment").gamma

    x = pareto_sample(0, N)
    value, slope = jax.jit(jax.value_and_grad(lambda power: index(1e9 * x[::-1] ** power)))(1.0)
    assert value == pytest.approx(index(x), rel=1e-9)
    # A power of the claims scales Hill's part, and leaves the shape.
    assert slope == pytest.approx(jt.fit(x, k=K).gamma)


def test_corrected_hill_matches_its_formula():
    x = np.sort((1 / np.random.default_rng(0).random(N) - 1) ** 0.5)[::-1]
    deep = int(N**0.999)
    rank = np.arange(1, deep + 1)
    spacings, share = rank * -np.diff(np.log(x[: deep + 1])), rank / deep
    plain, first, second = (np.mean(share**power * spacings) for power in range(3))
    beta = N / deep * (share.mean() * plain - first) / (share.mean() * first - second)
    fit = jt.fit(x, k=K, estimator="reduced-bias", second_order=-1)
    assert fit.gamma == pytest.approx(jt.fit(x, k=K).gamma * (1 - beta * K / N / 2), rel=1e-9)


@pytest.mark.parametrize("second_order", [-0.5, -1.0, -2.0])
@pytest.mark.filterwarnings("ignore::jaxtail.DataWarning")  # the odd false alarm in many samples
def test_corrected_hill_covers_where_hill_does_not(second_order):
    uniforms = np.random.default_rng(0).random((150, N))
    hits = []
    for x in (uniforms**second_order - 1) ** (-0.5 / second_order):
        fits = (jt.fit(x, k=600, estimator=name) for name in ("reduced-bias", "likelihood"))
        intervals = (fit.interval(jt.TailIndex(), "log-normal", 0.9) for fit in fits)
        hits.append([one.low < 0.5 < one.high for one in intervals])
    corrected, hill = np.transpose(hits)
    assert_rate(corrected, 0.9, 1.0)
    assert hill.mean() < corrected.mean()
