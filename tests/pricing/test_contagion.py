"""A fit has one contagion, from all the claims that every year would list, open ones included."""

import numpy as np
import pytest
from scipy import integrate, stats

import jaxtail as jt
from jaxtail._base.errors import collect_warnings
from tests.support import assert_rate, pareto_sample

SHARES = np.array([3, 1, 4, 1, 2, 4, 1, 4]) / 20
YEAR = np.random.default_rng(2).choice(8, 400, p=SHARES) + 2010
LOSSES = pareto_sample(3, 400)


def pearson(counts):
    return (counts.var(ddof=1) / counts.mean() - 1) / counts.mean()


def test_it_is_the_same_at_every_threshold_and_ignores_nil_claims():
    expected = pearson(np.bincount(YEAR - 2010))
    np.testing.assert_allclose(jt.fit(LOSSES, k=[12, 60, 399], years=YEAR).contagion, expected)
    with_nil = jt.fit(np.r_[LOSSES, np.zeros(90)], k=60, years=np.r_[YEAR, [2011] * 90])
    assert with_nil.contagion == pytest.approx(expected)


@pytest.mark.parametrize("reported_above", [1.0, None])
def test_it_counts_from_the_greatest_indexed_reporting_amount(reported_above):
    start = reported_above or LOSSES.min()
    listed = start * 1.05**8 <= LOSSES * 1.05 ** (2018 - YEAR)
    years = jt.Years(YEAR, inflation=0.05, reported_above=reported_above)
    expected = pearson(np.bincount(YEAR[listed] - 2010))
    assert jt.fit(LOSSES, k=40, years=years).contagion == pytest.approx(expected)


def test_its_posterior_has_a_flat_prior_on_the_root():
    rate, counts = jt.fit(LOSSES, k=40, years=YEAR)._path.rate, np.bincount(YEAR - 2010)

    def likelihood(root):
        scale = (50 + root**2 * 50**2) / 7
        return stats.chi2.pdf(counts.var(ddof=1), 7, scale=scale)

    shares = np.array([0.1, 0.5, 0.99])
    below = [integrate.quad(likelihood, 0, c**0.5)[0] for c in rate.contagion_quantiles(shares)]
    np.testing.assert_allclose(below / shares, integrate.quad(likelihood, 0, np.inf)[0], 1e-4)


@pytest.mark.filterwarnings("ignore:a target reaches down to 0")
def test_the_bad_year_of_a_large_poisson_book():
    """With 1,000 claims a year the true mean is 1,950, and the 1 in 200 year 2,176."""
    capital = []
    for seed in range(5):
        year = np.repeat(np.arange(2010, 2020), np.random.default_rng(seed).poisson(1000, 10))
        fit = jt.fit(pareto_sample(seed, year.size), years=year)
        forecast = fit.forecast(jt.Treaty(retention=0, limit=20))
        capital.append(forecast.quantile(exceedance=0.005) - forecast.mean)
    assert 1 < np.median(capital) / (2176 - 1950) < 1.5


def immature_book(seed):
    """Poisson years. Most of the last ones' claims are open, with little paid."""
    rng = np.random.default_rng(seed)
    year = np.repeat(np.arange(2012, 2024), rng.poisson(60, 12))
    final = pareto_sample(seed + 500, year.size, 0.55)
    paid = 0.3 * (2024 - year) ** 2 * rng.lognormal(size=year.size)
    return np.minimum(final, paid), paid < final, year


@pytest.mark.parametrize("reported_above", [None, 1.0])
def test_an_open_claim_is_not_yet_a_small_one(reported_above):
    found, alarms = [], []
    for amounts, censored, year in map(immature_book, range(100)):
        with collect_warnings() as messages:
            years = jt.Years(year, reported_above=reported_above)
            fit = jt.fit(amounts, censored=censored, years=years, threshold=2)
            found.append((fit.contagion, fit.estimate(jt.Treaty(retention=3, limit=5))))
        alarms.append(bool(messages))
    contagion, prices = np.transpose(found)
    truth = 60 * integrate.quad(lambda x: x ** (-1 / 0.55), 3, 8)[0]
    assert np.median(contagion) < 0.005 and contagion.max() < 0.05
    assert abs(prices.mean() - truth) < 3.3 * prices.std() / 10
    assert_rate(alarms, 0, 0.02)


@pytest.mark.filterwarnings("ignore::jaxtail.DataWarning")
def test_clusters_give_the_contagion_of_all_the_claims():
    copies = np.repeat(np.arange(400), 5)
    fit = jt.fit(LOSSES[copies], cluster=copies, k=[200, 400], years=10)
    # Five at a time, a count with mean m has variance 5 m.
    np.testing.assert_allclose(1 + fit.contagion * 200, 5)
    with pytest.warns(jt.DataWarning, match="give jt.Years contagion=0.1 "):
        fit.estimate(jt.Frequency(above=9))
