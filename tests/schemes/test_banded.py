import jax
import numpy as np
import pytest
from scipy import optimize, stats

import jaxtail as jt
from tests.support import assert_rate, pareto_sample

CLAIMS = pareto_sample(1, 400)
LOW, HIGH = np.round(CLAIMS) - 0.5, np.round(CLAIMS) + 0.5
INDEX, FAR = jt.TailIndex(), jt.Quantile(exceedance=0.001)


def ends(interval):
    return [interval.estimate, interval.low, interval.high]


def overlapping(seed, n):
    """Exact claims, open ones, and open ones under a ceiling."""
    rng = np.random.default_rng(seed)
    losses, paid = rng.random(n) ** -0.5, rng.random(n) ** -0.8
    ceiling = np.where(losses <= 2.5 * paid, 2.5 * paid, np.inf)
    low = np.where(ceiling == np.inf, 2.5 * paid, paid)
    closed = losses <= paid
    return np.where(closed, losses, low), np.where(closed, losses, ceiling)


def test_exact_and_open_bands_are_complete_and_censored_data():
    is_open = np.arange(400) % 4 == 0
    assert repr(jt.fit(CLAIMS, at_most=CLAIMS, k=50)) == repr(jt.fit(CLAIMS, k=50))
    censored = jt.fit(CLAIMS, censored=is_open, k=50)
    for columns in (
        {"at_most": np.where(is_open, np.inf, CLAIMS)},
        {"at_most": CLAIMS, "censored": is_open},
    ):
        assert repr(jt.fit(CLAIMS, **columns, k=50)) == repr(censored)


@pytest.mark.parametrize("open_share", [0, 0.4])
def test_the_banded_likelihood_itself_tends_to_them(open_share):
    is_open = np.random.default_rng(2).random(400) < open_share
    at_most = np.where(is_open, 1e200, CLAIMS * (1 + 1e-10))
    banded = jt.fit(CLAIMS, at_most=at_most, threshold=2.5)
    plain = jt.fit(CLAIMS, censored=is_open, threshold=2.5)
    assert banded.scheme == "banded"
    np.testing.assert_allclose(ends(banded.interval(FAR)), ends(plain.interval(FAR)), rtol=1e-6)


def test_open_claims_that_all_lie_below_a_closed_one():
    open_ = (np.arange(400) % 7 == 0) & (CLAIMS < 5)
    banded = jt.fit(CLAIMS, at_most=CLAIMS * np.where(open_, np.inf, 1 + 1e-6), threshold=2)
    assert banded.scheme == "banded"
    assert banded.gamma == pytest.approx(jt.fit(CLAIMS, censored=open_, threshold=2).gamma, 1e-5)


def test_the_body_at_an_edge_is_a_binomial_share():
    share = jt.Probability(above=1.5)
    banded, plain = jt.fit(LOW, at_most=HIGH, threshold=3.5), jt.fit(CLAIMS, threshold=3.5)
    np.testing.assert_allclose(ends(banded.interval(share)), ends(plain.interval(share)), rtol=1e-3)
    with pytest.warns(jt.TheoryWarning, match="where the claims lie within bands"):
        banded.estimate(jt.Probability(above=2))


def brute_force(low, high, u):
    """The profile log-likelihood of (log theta, gamma), with a free mass at every end up to u."""
    atoms = np.unique(np.r_[high[high <= u], u])
    exact = low == high
    holds = np.where(
        exact[:, None], low[:, None] == atoms, (low[:, None] < atoms) & (atoms <= high[:, None])
    )

    def profile(point):
        theta, alpha = np.exp(point[0]), 1 / point[1]
        near, far = ((np.maximum(end, u) / u) ** -alpha for end in (low, high))
        above = theta * np.where(exact, alpha * near * (low > u), near - far)
        mass = np.full(atoms.size, (1 - theta) / atoms.size)
        for _ in range(600):
            mass *= (1 / (holds @ mass + above)) @ holds
            mass *= (1 - theta) / mass.sum()
        return np.log(holds @ mass + above).sum()

    return profile


@pytest.mark.parametrize(("low", "high", "u"), [(LOW, HIGH, 3.0), (*overlapping(3, 200), 2.0)])
def test_the_fit_is_the_brute_force_maximum(low, high, u):
    profile, fit = brute_force(low, high, u), jt.fit(low, at_most=high, threshold=u)
    best = optimize.minimize(lambda at: -profile(at), [-2, 0.5], method="Nelder-Mead", tol=1e-6)
    found = [np.log(fit.tail_probability), fit.gamma]
    np.testing.assert_allclose(found, best.x, rtol=2e-4)
    quantile = fit.interval(FAR)
    for end in (quantile.low, quantile.high):
        rise = np.log(end / u)
        along = optimize.minimize_scalar(
            lambda t, r=rise: -profile([t, r / (t + np.log(1000))]), bounds=(-4, -0.5)
        )
        assert 2 * (along.fun - best.fun) == pytest.approx(stats.chi2(1).ppf(0.95), abs=0.02)


def test_grouped_counts_by_hand():
    # In bands that double, a Pareto claim leaves each with one probability: 70 of 140 chances.
    low, counts = np.array([0, 1, 2, 4, 8]), [120, 40, 20, 10, 10]
    fit = jt.fit(low, at_most=[1, 2, 4, 8, np.inf], weights=counts, threshold=1)
    assert (fit.k, fit.n) == (80, 200)
    np.testing.assert_allclose([fit.tail_probability, 2**-fit.alpha], [0.4, 70 / 140], rtol=1e-9)
    whole = jt.fit(low[1:], at_most=[2, 4, 8, np.inf], weights=counts[1:], k=75)
    assert (whole.k, whole.threshold, whole.tail_probability) == (80, 1, 1)
    np.testing.assert_allclose(ends(whole.interval(INDEX)), ends(fit.interval(INDEX)), rtol=1e-7)


def test_row_order_and_currency_do_not_matter():
    low, high = overlapping(4, 400)
    first = jt.fit(low, at_most=high, threshold=2.5).interval(FAR)
    second = jt.fit(1e6 * low[::-1], at_most=1e6 * high[::-1], threshold=2.5e6).interval(FAR)
    np.testing.assert_allclose(ends(second), 1e6 * np.array(ends(first)), rtol=1e-8)


@pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")
@pytest.mark.parametrize("kind", ["rounded", "zipf"])
def test_the_index_covers(kind):
    rng, hits = np.random.default_rng(5), []
    for _ in range(400):
        counts = np.round(rng.random(500) ** -0.5) if kind == "rounded" else rng.zipf(3, 500)
        index = jt.fit(counts - 0.5, at_most=counts + 0.5, threshold=2.5).interval(INDEX, level=0.9)
        hits.append(index.low <= 0.5 <= index.high)
    assert_rate(hits, 0.9)


def test_traced_bands_agree_and_report_a_reversed_one(x64):
    gamma = jax.jit(lambda high: jt.fit(LOW, at_most=high, threshold=2.5).gamma)
    assert gamma(HIGH) == pytest.approx(jt.fit(LOW, at_most=HIGH, threshold=2.5).gamma, rel=1e-9)
    assert np.isnan(gamma(np.r_[0.1, HIGH[1:]]))


def test_turnbull_meets_the_conditions_of_a_maximum_and_kaplan_meier():
    low, high = overlapping(6, 300)
    curve = jt.turnbull(low, at_most=high)

    def holds(at):
        inside = (low[:, None] < at) & (at <= high[:, None])
        return inside | (low[:, None] == at) & (high[:, None] == at)

    weights = 1 / (holds(curve.high) @ curve.mass) / 300
    np.testing.assert_allclose(weights @ holds(curve.high), 1, atol=1e-4)
    assert np.max(weights @ holds(high)) < 1 + 1e-6
    is_open = high > low
    plain = jt.turnbull(low, at_most=np.where(is_open, np.inf, low)).at(low[~is_open])
    np.testing.assert_allclose(
        plain, [jt.kaplan_meier(low, censored=is_open).at(low[~is_open])] * 2, atol=1e-12
    )


def test_turnbull_matches_lifelines():
    # From lifelines 0.30.3, KaplanMeierFitter.fit_interval_censoring with tol=1e-12. Its bands are
    # closed at both ends, so no two ends here coincide.
    low = np.array([0, 1.1, 2.2, 0.3, 3.4, 4.5, 2.6, 5.7, 1.8, 6.9])
    high = np.array([1.5, 3.1, 5.2, 2.4, 4.7, 8.3, 6.1, np.inf, 3.6, 9.5])
    least, most = jt.turnbull(low, at_most=high).at([1.6, 2.5, 3.2, 4, 5, 6.5])
    np.testing.assert_allclose(
        [least, most], [[0.779129, 0.63457, 0.6345, 0.389564, 0.269069, 0.269069]] * 2, atol=1e-5
    )
    assert [float(end) for end in jt.turnbull([0, 2], at_most=[2, 4]).at(3)] == [0, 0.5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at_most": LOW / 2}, "band is reversed"),
        ({"at_most": HIGH[:9]}, "at_most has length 9"),
        ({"at_most": HIGH * np.nan}, "inf for an open one"),
        ({"censored": CLAIMS > 3}, "could mean two things"),
        ({"k": "amse"}, "needs complete data"),
        ({"k": "reiss-thomas"}, "bands tie together"),
        ({"estimator": "moment"}, "does not apply to banded data"),
        ({"estimator": jt.WeightedEstimator(lambda e, w: w @ e)}, "which bands hide"),
        ({"years": jt.Years(np.arange(400) % 4 + 2020, reported_above=1.0)}, "cuts through"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(jt.InputError, match=message):
        jt.fit(LOW, **{"at_most": HIGH, **options})


def test_too_few_bands_are_refused():
    table = {"amounts": [0, 5, 10], "at_most": [5, 10, np.inf], "weights": [70, 20, 10]}
    with pytest.raises(jt.DataError, match="fall in 1 band, and the likelihood estimator needs 2"):
        jt.fit(**table, threshold=7)
    with pytest.raises(jt.ArgumentError, match="starts at zero"):
        jt.fit(**table, k=50)
    with pytest.raises(jt.ArgumentError, match="which bands hide"):
        jt.fit(**table, k=30).estimate(jt.TailIntegral(lambda ratio: ratio))
