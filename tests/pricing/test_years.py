"""Years bring the claims and their number to the year priced, and the rate has its error."""

import datetime
import warnings

import jax
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import optimize, stats

import jaxtail as jt
from tests.support import assert_rate, pareto_sample, shared_table

LOSSES = pareto_sample(3, 400)
YEAR = np.repeat(np.arange(2015, 2025), 40)
ABOVE = jt.Frequency(above=2)
K = np.sum(LOSSES > 2)


def rate(years, losses=LOSSES, **more):
    with warnings.catch_warnings(action="ignore", category=jt.DataWarning):
        return jt.fit(losses, threshold=2, years=years, **more).estimate(ABOVE)


def test_a_number_of_years_gives_poissons_interval():
    fit = jt.fit(LOSSES, threshold=2, years=12.5)
    for amount, count in ((2, K), (1.3, np.sum(LOSSES > 1.3))):
        interval = fit.interval(jt.Frequency(above=amount), level=0.9)

        def excess(ratio, count=count):
            return 2 * count * (ratio - 1 - np.log(ratio)) - stats.chi2.ppf(0.9, 1)

        ends = [optimize.brentq(excess, *span) * count / 12.5 for span in ((0.1, 1), (1, 9))]
        assert (interval.low, interval.high) == pytest.approx(ends, rel=1e-6)
    assert interval.per == "year" and "pivotal" not in fit.methods(ABOVE)


def test_uneven_counts_widen_the_interval_by_pearson_and_student():
    year = np.random.default_rng(2).choice(8, 400, p=np.array([3, 1, 4, 1, 2, 4, 1, 4]) / 20)
    fit = jt.fit(LOSSES, threshold=2, years=year + 2010)
    counts, large = np.bincount(year), np.bincount(year[LOSSES > 2])
    dispersion = counts.var(ddof=1) / counts.mean()
    assert fit.contagion == pytest.approx((dispersion - 1) / counts.mean())
    interval = fit.interval(ABOVE, "normal", 0.9)
    # Student's interval for the mean of all the counts, and a binomial share of them above 2.
    of_rate = stats.t.ppf(0.95, 7) * counts.std(ddof=1) / np.sqrt(8) / counts.mean()
    of_share = stats.norm.ppf(0.95) * np.sqrt(1 / K - 1 / 400)
    margin = large.mean() * np.hypot(of_rate, of_share)
    assert interval.high - interval.estimate == pytest.approx(margin, rel=2e-3)
    np.testing.assert_array_equal(fit.experience()["large"], large)


def test_a_low_layer_feels_the_contagion_that_a_short_tail_cannot_show():
    year = np.random.default_rng(2).choice(8, 400, p=np.array([3, 1, 4, 1, 2, 4, 1, 4]) / 20)
    year[np.argsort(-LOSSES)[:16]] = np.arange(16) % 8
    fit, counts = jt.fit(LOSSES, k=16, years=year), np.bincount(year)
    interval = fit.interval(jt.Frequency(above=1.2), "normal", 0.9)
    assert interval.high / interval.estimate - 1 == pytest.approx(
        stats.t.ppf(0.95, 7) * counts.std(ddof=1) / counts.mean() / np.sqrt(8), rel=0.25
    )


def test_a_return_level_has_its_frequency_and_so_does_its_interval():
    fit = jt.fit(LOSSES, threshold=2, years=10)
    level = fit.interval(jt.ReturnLevel(period=200))
    assert fit.estimate(jt.Frequency(above=level.estimate)) == pytest.approx(1 / 200)
    assert fit.interval(jt.Frequency(above=level.high)).high == pytest.approx(1 / 200, rel=1e-6)
    assert fit.estimate(jt.ReturnLevel(period=10 / 200.5)) == np.sort(LOSSES)[-201]
    assert fit.estimate(lambda tail: 1 / tail.frequency(level.estimate)) == pytest.approx(200)


def test_dates_of_every_kind():
    days = (YEAR - 1970).astype("M8[Y]") + np.tile(np.arange(40) * 9, 10).astype("m8[D]")
    zoned = pd.Series(days).dt.tz_localize("Asia/Tokyo")
    kinds = [YEAR, YEAR + 0.5, YEAR.astype(str), days, days.astype("M8[Y]"), days.tolist()]
    kinds += [days.astype(str).tolist(), pd.Series(days), zoned, pl.Series(days), pl.Series(zoned)]
    kinds += [pd.Series(days).dt.to_period("M"), pd.Series(YEAR, dtype="Int64")]
    for dates in kinds:
        assert rate(dates) == pytest.approx(K / 10)


def test_empty_years_part_years_and_exposure():
    assert rate(np.where(YEAR == 2020, 2019, YEAR)) == pytest.approx(K / 10)
    assert rate(jt.Years(YEAR, start=2013, end=2025)) == pytest.approx(K / 13)
    half = jt.Years(YEAR, end=datetime.date(2024, 7, 1))
    assert rate(half) == pytest.approx(K / 9.5)
    exposure = {year: 100.0 + 5 * (year - 2014) for year in range(2014, 2026)}
    share = (sum(exposure.values()) - 155) / 155
    assert rate(jt.Years(YEAR, exposure=pd.Series(exposure))) == pytest.approx(K / share)
    assert rate(jt.Years(YEAR, unreported={2024: 2.0})) == pytest.approx(K / 9.5)


def test_inflation_and_development_scale_the_claims():
    factor = 1.04 ** (2027 - YEAR) * np.where(YEAR == 2024, 1.3, 1)
    expected = jt.fit(LOSSES, k=60).gamma
    index = {year: 1.04**year for year in [*range(2015, 2025), 2027]}
    for more in ({"inflation": 0.04, "to": 2027}, {"inflation": index}):
        years = jt.Years(YEAR, development={2024: 1.3}, **more)
        assert jt.fit(LOSSES / factor, k=60, years=years).gamma == pytest.approx(expected)


def test_row_order_weights_and_masks():
    order, weights = np.random.default_rng(0).permutation(400), np.arange(400) % 3

    def contagion(losses, year, **more):
        with warnings.catch_warnings(action="ignore", category=jt.DataWarning):
            fit = jt.fit(losses, threshold=2, years=jt.Years(year, inflation=0.1), **more)
            return fit.contagion, fit.estimate(ABOVE)

    assert contagion(LOSSES[order], YEAR[order]) == contagion(LOSSES, YEAR)
    repeated = contagion(np.repeat(LOSSES, weights), np.repeat(YEAR, weights))
    assert contagion(LOSSES, YEAR, weights=weights) == repeated


def test_a_fixed_reporting_amount_invents_no_trend():
    rng = np.random.default_rng(4)
    year = np.repeat(np.arange(2005, 2025), rng.poisson(600, 20))
    nominal = pareto_sample(5, year.size) / 1.05 ** (2025 - year)
    listed = nominal >= 1
    years = jt.Years(year[listed], inflation=0.05, reported_above=1)
    # Above 2.65 every year lists its claims; at 1.5 only the last eight do.
    for threshold, scheme in ((3, "complete"), (1.5, "censored")):
        fit = jt.fit(nominal[listed], threshold=threshold, years=years)
        interval = fit.interval(jt.Frequency(above=threshold), "log-normal", 0.999)
        assert interval.low < 600 / threshold**2 < interval.high < 1.3 * interval.low
        assert fit.scheme == scheme
    with pytest.raises(jt.ArgumentError, match=r"below the reporting amount, which is 2\.653"):
        jt.fit(nominal[listed], k=100, years=years).estimate(jt.Treaty(retention=2, limit=5))
    with pytest.warns(jt.DataWarning) as caught:
        jt.fit(nominal[listed], threshold=1.5, years=jt.Years(year[listed], inflation=0.05))
    assert "reported_above" in str(caught[0].message)


def test_a_claim_above_a_deductible_stands_for_the_losses_that_it_hides():
    losses, deductible = pareto_sample(6, 1500), np.resize([1.0, 1.5, 4.0], 1500)
    seen = losses >= deductible
    fit = jt.fit(losses[seen], deductible=deductible[seen], threshold=2, years=10)
    weights = np.maximum(deductible / 2, 1)[seen & (losses > 2)] ** fit.alpha
    with pytest.warns(jt.DataWarning, match="deductibles hide"):
        at, below = fit.estimate(jt.Frequency(above=[2, 2 - 1e-9]))
    assert at == pytest.approx(weights.sum() / 10) and below == pytest.approx(at)


@pytest.mark.parametrize("estimator", [None, "gpd", "moment", "kaplan-meier"])
def test_every_kind_of_estimator_gets_the_rates_error(estimator):
    fit = jt.fit(LOSSES, years=jt.Years(10, contagion=0.2), estimator=estimator)
    interval = fit.interval(jt.Frequency(above=fit.threshold), "log-normal", 0.9)
    error = np.log(interval.high / interval.estimate) / stats.norm.ppf(0.95)
    assert error == pytest.approx(np.sqrt(1 / fit.k + 0.2 / 10), rel=0.02)


def test_a_path_and_a_trace_agree_with_single_fits(x64):
    year = np.random.default_rng(2).choice(8, 400, p=np.array([3, 1, 4, 1, 2, 4, 1, 4]) / 20)
    years = jt.Years(year, inflation=0.02, reported_above=1)
    single = [jt.fit(LOSSES, k=k, years=years).contagion for k in (60, 120)]
    np.testing.assert_allclose(jt.fit(LOSSES, k=[60, 120], years=years).contagion, single)
    traced = jax.jit(lambda losses: jt.fit(losses, k=120, years=years).contagion)(LOSSES)
    assert traced == pytest.approx(single[1])


def test_intervals_cover_under_contagion_censoring_and_deductibles():
    losses = jt.laws.Censored(jt.laws.Pareto(gamma=0.6), by=jt.laws.Pareto(gamma=2.5))
    hidden = jt.laws.Deductible(losses, by=jt.laws.Resampled([1.0, 1.0, 1.5, 3.0]))
    law = jt.laws.Yearly(hidden, frequency=50, contagion=0.3)
    truth = law.true_value(jt.Treaty(retention=3, limit=3))
    assert truth == pytest.approx(50 * 1.5 * (3 ** (-2 / 3) - 6 ** (-2 / 3)))

    options = {"n": 8, "threshold": 2, "method": "log-normal", "level": 0.9, "replicates": 1000}
    study = jt.coverage(law, jt.Treaty(retention=3, limit=3), **options)
    assert_rate(np.arange(1000) < round(1000 * study.coverage), 0.87, 0.94)


def test_a_yearly_law_knows_a_treatys_true_value():
    law = jt.laws.Yearly(jt.laws.Pareto(gamma=1 / 1.2, scale=50), frequency=0.5 * 2**1.2)
    treaty = jt.Treaty(retention=100, limit=100, aggregate_deductible=100, reinstatements=[1, 1])
    assert law.true_value(treaty) == pytest.approx(4.31935, rel=1e-5)  # by Panjer's recursion


def test_the_norwegian_fires():
    fires = shared_table("data/norfire.csv")
    index = (fires["loss"] / fires["loss_2012"]).groupby(fires["year"]).mean().to_dict()
    years = jt.Years(fires["year"], inflation={**index, 2012: 1.0}, reported_above=500)
    treaty = jt.Treaty(retention=50_000, limit=50_000)
    with warnings.catch_warnings(action="ignore", category=jt.DataWarning):
        fit = jt.fit(fires["loss"], years=years)
    interval, past = fit.interval(treaty, level=0.9), fit.burning_cost(treaty)
    assert past.mean == pytest.approx(125_155, abs=1) and interval.low < past.mean < interval.high
    with pytest.warns(jt.DataWarning) as caught:
        jt.fit(fires["loss"], years=jt.Years(fires["year"], reported_above=500))
    assert any("inflation of" in str(one.message) for one in caught)


EXPOSURE = dict.fromkeys(range(2015, 2026), 1.0)


@pytest.mark.parametrize(
    ("dates", "more", "message"),
    [
        (YEAR, {"start": 2016}, "outside the years"),
        (YEAR, {"end": "2023-12-31"}, "outside the years"),
        (YEAR, {"end": np.datetime64("NaT", "D")}, "end is missing"),
        (YEAR, {"start": 2030, "end": 2020}, "swap"),
        (YEAR, {"exposure": {**EXPOSURE, 2018: 0}}, "claims but no exposure in 2018"),
        (YEAR, {"exposure": EXPOSURE, "to": 2027}, "no exposure for 2027"),
        (YEAR, {"exposure": [1] * 10}, "a value for each year"),
        (YEAR, {"inflation": {2015: 1, 2025: 2}}, "index has no value for 2016"),
        (YEAR, {"inflation": 3}, "0.03 for 3%"),
        (YEAR, {"inflation": dict.fromkeys(EXPOSURE, 0.03)}, "looks like yearly rates"),
        (YEAR, {"development": {1: 1.5}}, "not by their age"),
        (YEAR, {"unreported": {2024: 0.6}}, "at least 1"),
        (YEAR, {"reported_above": 1e6}, "claims' unit"),
        (YEAR[1:], {}, "399 dates"),
        (YEAR * 10_000 + 101, {}, "not a year"),
        (np.where(YEAR == 2020, np.nan, YEAR), {}, "missing"),
        (["03/04/2020"] * 400, {}, "read_claims"),
        (10, {"inflation": 0.03}, "needs a date"),
        (0, {}, "above zero"),
    ],
)
def test_bad_years(dates, more, message):
    with pytest.raises(jt.InputError, match=message):
        jt.fit(LOSSES, k=50, years=jt.Years(dates, **more))


def test_yearly_questions_need_years():
    fit, treaty = jt.fit(LOSSES, k=50), jt.Treaty(retention=5, limit=5)
    for ask in (fit.estimate, fit.interval, fit.forecast, fit.burning_cost):
        with pytest.raises(jt.ArgumentError, match="fit with years="):
            ask(treaty)
