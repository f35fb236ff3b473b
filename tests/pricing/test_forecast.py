"""Forecasts, against years simulated from a Pareto tail's pivots; and burning costs by hand."""

import numpy as np
import pytest

import jaxtail as jt
from tests.support import pareto_sample

LOSSES = pareto_sample(3, 400)
LOW = jt.Treaty(retention=3, limit=3, aggregate_deductible=2, reinstatements=[1.0, 1.0])
HIGH = jt.Treaty(retention=6, limit=30)


@pytest.fixture(scope="module")
def fit():
    return jt.fit(LOSSES, threshold=3, years=jt.Years(10, contagion=0.1))


@pytest.fixture(scope="module")
def years(fit):
    """Each year has its own gamma and rate, from their sampling laws."""
    rng, count = np.random.default_rng(0), 400_000
    gamma = fit.gamma * fit.k / rng.gamma(fit.k + 1 / 3, size=count)
    rate = fit.k / 10 * rng.lognormal(0, np.sqrt(1 / fit.k + 0.01), count)
    year = np.repeat(np.arange(count), rng.poisson(rate * rng.gamma(10, 0.1, count)))
    claims = 3 * rng.random(year.size) ** -gamma[year]
    low = np.clip(np.bincount(year, np.clip(claims - 3, 0, 3), count) - 2, 0, 9)
    return low, np.bincount(year, np.clip(claims - 6, 0, 30), count)


def assert_matches(forecast, draws):
    worst = np.sort(draws)[-draws.size // 100 :]
    ours = forecast.mean, forecast.std, forecast.quantile(exceedance=0.01)
    ours += (forecast.shortfall(exceedance=0.01), forecast.probability(above=4))
    theirs = draws.mean(), draws.std(), worst[0], worst.mean(), np.mean(draws > 4)
    assert ours == pytest.approx(theirs, rel=0.03)


def test_a_treaty_and_a_programme(fit, years):
    programme = fit.forecast([LOW, HIGH])
    for forecast, draws in zip([*programme.layers, programme], [*years, sum(years)], strict=True):
        assert_matches(forecast, draws)
    assert programme.layers[0].quantile(exceedance=0.005) == 9
    assert programme.std > np.hypot(*(layer.std for layer in programme.layers))
    with pytest.raises(jt.ArgumentError, match="ask its layers"):
        programme.quantile(exceedance=1e-7)


def test_samples_are_seeded_and_follow_the_law(fit):
    forecast = fit.forecast(HIGH)
    draws = forecast.sample(200_000, seed=1)
    assert_matches(forecast, draws)
    np.testing.assert_array_equal(draws[:50], forecast.sample(50, seed=1))


def test_an_infinite_variance_is_said(fit):
    with pytest.warns(jt.ResultWarning, match="infinite standard deviation"):
        forecast = fit.forecast(jt.Treaty(retention=6))
    assert forecast.std == np.inf and forecast.mean < forecast.shortfall(exceedance=0.01) < np.inf


def test_below_the_threshold_with_an_estimator_that_has_no_likelihood():
    fit = jt.fit(LOSSES, k=100, years=5, estimator="kaplan-meier")
    forecast, payments = (
        fit.forecast(jt.Treaty(retention=1.2, limit=0.5)),
        (LOSSES - 1.2).clip(0, 0.5),
    )
    # The year's own variance, and a fifth as much again for the five years behind the estimate.
    expected = payments.sum() / 5, np.sqrt(1.2 * np.sum(payments**2) / 5)
    assert (forecast.mean, forecast.std) == pytest.approx(expected, rel=0.02)


def test_burning_cost_by_hand():
    losses = np.r_[np.linspace(1, 4, 48), 9, 30, 12, 7]
    year = np.r_[np.resize(np.arange(2020, 2026), 48), 2020, 2020, 2022, 2025]
    exposure = {**dict.fromkeys(range(2020, 2027), 100), 2022: 50}
    years = jt.Years(year, exposure=exposure, development={2025: 2})
    fit = jt.fit(losses, k=30, censored=losses == 12, years=years)
    treaty = jt.Treaty(retention=8, limit=10, aggregate_deductible=1, reinstatements=[0.5])
    past = fit.burning_cost(treaty)
    assert past["hits"].tolist() == [2, 0, 1, 0, 0, 1] and past["open"].sum() == 1
    assert past["loss"].tolist() == [11, 0, 4, 0, 0, 6]
    assert past["recovery"].tolist() == [10, 0, 7, 0, 0, 5]
    assert past.mean == pytest.approx(18.5 / 5.5) and "at least" in repr(past)
    assert past.premium == pytest.approx(past.mean / (1 + 0.05 * past.mean))
    capped = fit.burning_cost(jt.Treaty(retention=8, limit=10, policy_limits=[5, 13, np.inf]))
    assert capped["loss"][0] == pytest.approx(2 / 3 + 15 / 3)
