"""The time observed, and what a table by year holds."""

import warnings

import jax
import numpy as np
import pandas as pd
import pytest

import jaxtail as jt
from tests.support import pareto_sample

YEAR = np.repeat(np.arange(2010, 2020), [7, 9, 8, 6, 9, 8, 7, 10, 8, 8])
LOSSES = pareto_sample(3, YEAR.size)
TREATY = jt.Treaty(retention=3, limit=5)


def priced(years, losses=LOSSES):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = jt.fit(losses, years=years, k=30)
    return fit.estimate(TREATY), " ".join(str(one.message) for one in caught)


def exposures(years):
    table = jt.fit(pareto_sample(1, len(years._dates)), years=years, k=3).experience()
    return dict(zip(table["year"].tolist(), table["exposure"].tolist(), strict=True))


pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")


@pytest.mark.parametrize(
    "inflation", [None, 0.03, {y: 1.02 ** (y - 2000) for y in range(2000, 2023)}]
)
def test_a_flat_exposure_of_any_length_changes_no_price_without_a_word(inflation):
    plain, remarks = priced(jt.Years(YEAR, inflation=inflation))
    for first in (2002, 2009, 2010):
        for last in (2019, 2020, 2021, 2022):
            for ends in ({}, {"start": 2010, "end": 2019}):
                flat = dict.fromkeys(range(first, last + 1), 7.0)
                price, said = priced(jt.Years(YEAR, exposure=flat, inflation=inflation, **ends))
                told = "the exposure lists" in said or "the year priced" in said.replace(
                    remarks, ""
                )
                assert told or price == pytest.approx(plain, rel=1e-12), (first, last, ends)


def test_outer_years_are_counted_and_remarked_on_until_they_are_confirmed():
    flat = dict.fromkeys(range(2009, 2021), 1)
    price, said = priced(jt.Years(YEAR, exposure=flat))
    assert "lists 2009, before the first claim" in said and "start=2009" in said
    assert price == pytest.approx(priced(YEAR)[0] * 10 / 11)
    confirmed = priced(jt.Years(YEAR, exposure=flat, start=2009))
    assert confirmed[0] == price and "exposure lists" not in confirmed[1]


@pytest.mark.parametrize("level", [1, 1.03, 3, 100, 103, 250.7])
def test_a_flat_index_changes_no_price(level):
    for last in (2019, 2020, 2024):
        flat = dict.fromkeys(range(2005, last + 1), level)
        assert priced(jt.Years(YEAR, inflation=flat))[0] == pytest.approx(priced(YEAR)[0])


def test_spans_that_were_not_observed():
    dates = ["2009-03-01", "2011-01-15", "2011-11-30", "2015-06-01", "2015-07-01"]
    spans = [range(2012, 2015), ("2011-02-01", "2011-09-30"), "2011-09", "2015-12"]
    index = dict.fromkeys([2009, 2010, 2011, 2015, 2016], 100)
    years = jt.Years(dates, unobserved=spans, inflation=index, exposure=index)
    expected = {2009: 1, 2010: 1, 2011: 123 / 365, 2012: 0, 2013: 0, 2014: 0, 2015: 334 / 365}
    assert exposures(years) == pytest.approx(expected)
    assert "2009 (the first claim's year) to 2015-11-30 (as given), less 3.663" in repr(years)
    with pytest.raises(jt.DataError, match="outside the years at position 1 "):
        jt.Years(dates, unobserved=("2011-01-15", "2011-01-15"))
    with pytest.raises(jt.ArgumentError, match="swap them"):
        jt.Years(dates, unobserved=[(2014, 2012)])


def test_traced_dates_give_the_same_price_and_notice_a_gap(x64):
    kept = YEAR != 2013
    options = {"start": 2010, "end": 2019, "unobserved": [2013, ("2015-01-01", "2015-03-31")]}

    @jax.jit
    def traced(moments):
        return jt.fit(LOSSES[kept], years=jt.Years(moments, **options), k=30).estimate(TREATY)

    moments = YEAR[kept] + 0.5
    eager = priced(jt.Years(moments, **options), LOSSES[kept])[0]
    assert traced(moments) == pytest.approx(eager, rel=1e-9)
    assert eager == pytest.approx(priced(9 - 90 / 365, LOSSES[kept])[0], rel=1e-9)
    assert np.isnan(traced(np.r_[2015.1, moments[1:]]))


def test_years_that_start_in_july():
    dates = ["2014-06-30", "2014-07-01", "2015-06-30", "2015-07-01", "2015-12-31"]
    sizes = {"2013/14": 1, "FY2014/15": 2, "2015-16": 4, "2016/2017": 4}
    years = jt.Years(dates, year_starts="07-01", exposure=sizes, end="2015-12-31")
    assert exposures(years) == pytest.approx({2013: 1 / 4, 2014: 1 / 2, 2015: 184 / 366})
    assert years._rows.tolist() == [0, 1, 1, 2, 2]
    labels = jt.Years(["2004/05", "2005/06", "2004/05"], year_starts="07-01")
    assert "Years 2004 to 2005, worth 2 years" in repr(labels)
    with pytest.raises(jt.ArgumentError, match="such as '07-01'"):
        jt.Years(dates, year_starts="02-29")


@pytest.mark.parametrize("stray", [1900, 2002, 2041])
def test_a_far_date_is_a_question_until_it_is_confirmed(stray):
    years = np.r_[YEAR[:5], stray, YEAR[6:]]
    with pytest.raises(jt.DataError, match=f"{stray} lies far .* at position 5 "):
        jt.Years(years)
    assert jt.Years(years, start=min(stray, 2010), end=max(stray, 2019))
    between = range(min(stray + 1, 2020), max(stray, 2010))
    assert "worth 11 years" in repr(jt.Years(years, unobserved=between))


def test_a_run_of_empty_years_is_judged_together():
    year = np.repeat(np.r_[2000:2010, 2016:2024], 3)
    assert "no claim in 2010 to 2015" in priced(year, LOSSES[: year.size])[1]
    assert "no claim in" not in priced(np.where(year > 2010, year - 5, year), LOSSES[:54])[1]


def test_a_calendar_year_as_the_number_of_years():
    assert "taken as that many years" in priced(2024)[1]


RATES = np.array([1.6, 1.1, 1.3, 2.1, 2.4, 1.8, 1.2, 4.7, 8.0, 4.1, 2.9])


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("percent", RATES),
        ("percent", RATES - 2),
        ("rates", RATES / 100),
        ("steps", 1 + RATES / 100),
    ],
)
def test_rates_and_steps_are_asked_about_and_then_compounded(kind, values):
    table = dict(zip(range(2010, 2021), values, strict=True))
    with pytest.raises(jt.DataError, match=f"--inflation-as {kind}"):
        jt.Years(YEAR, inflation=table)
    steps = {"percent": 1 + values / 100, "rates": 1 + values, "steps": values}[kind]
    expected = [steps[i + 1 :].prod() for i in range(10)]
    assert jt.Years(YEAR, inflation=table, inflation_as=kind)._factor == pytest.approx(expected)


@pytest.mark.parametrize(
    ("kind", "table"),
    [
        ("shares", {2017: 1, 2018: 0.8, 2019: 0.5}),
        ("shares", {2017: 100, 2018: 80, 2019: 50}),
        ("factors", {2005: 1.1, 2018: 1.25, 2019: 2, 2020: 1}),
        ("factors-by-age", {0: 2, 1: 1.25, 2: 1}),
        ("shares-by-age", {12: 0.5, 24: 0.8, 36: 1}),
    ],
)
def test_every_kind_of_pattern_gives_the_same_factors(kind, table):
    years = jt.Years(
        YEAR, development=table, development_as=kind, unreported=table, unreported_as=kind
    )
    assert years._factor == pytest.approx([1] * 8 + [1.25, 2])
    assert 1 / years._exposure == pytest.approx(years._factor) and not years._notes


def test_factors_just_below_one_are_used_with_a_warning():
    assert "as the shares developed" in priced(jt.Years(YEAR, development={2019: 0.95}))[1]


def storms(days=3000):
    """A simulated daily series in which each large value lasts three days."""
    dates = pd.date_range("2001-01-01", periods=days)
    return np.repeat(pareto_sample(2, days // 3), 3) * np.tile([0.9, 1, 0.8], days // 3), dates


def test_peaks_against_a_loop_in_any_order():
    values, dates = storms()
    values[500:900] = np.nan
    expected, latest = [], -np.inf
    for day in np.flatnonzero(values > 3):
        if day - latest > 4:
            expected.append(day)
        elif values[day] > values[expected[-1]]:
            expected[-1] = day
        latest = day
    order = np.random.default_rng(0).permutation(values.size)
    peaks = jt.peaks(values[order], dates[order], above=3, gap=4)
    assert order[peaks.positions].tolist() == expected
    assert (peaks.dates == dates[expected]).all() and (peaks.amounts == values[expected]).all()
    fit = jt.fit(peaks, threshold=3)
    assert fit.estimate(jt.Frequency(above=3)) == pytest.approx(len(expected) / 2600 * 365.25, 1e-3)
    assert "claim" not in repr(fit).replace("per claim", "")
    with pytest.raises(jt.ArgumentError, match="below the reporting amount"):
        jt.fit(peaks, threshold=2)


def test_a_gap_in_hours():
    hours = pd.date_range("2020-01-01", periods=48, freq="h", tz="Asia/Tokyo")
    values = np.isin(np.arange(48), [1, 3, 10]) * np.arange(48.0)
    assert jt.peaks(values, hours, above=0, gap=pd.Timedelta("6h")).amounts.tolist() == [3, 10]


def test_a_return_level_of_a_dependent_series_warns():
    values, dates = storms()
    for years in (dates, 3000 / 365):
        with pytest.warns(jt.DataWarning, match="one of days and not of events"):
            jt.fit(values, years=years, k=150).estimate(jt.ReturnLevel(period=10))
    shuffled = jt.fit(np.random.default_rng(0).permutation(values), years=dates, k=150)
    with warnings.catch_warnings(record=True, action="always") as caught:
        shuffled.estimate(jt.ReturnLevel(period=10))
    assert not any("not of events" in str(one.message) for one in caught)


@pytest.mark.parametrize("step", ["D", "B", "W", "MS", "ME", "6h"])
def test_a_series_counts_only_the_time_with_readings(step):
    dates = pd.date_range("2001-01-01", "2010-12-31 23:00", freq=step)
    whole = jt.Years(dates)
    assert whole._exposure.tolist() == [1] * 10 and not whole._notes
    broken = dates[(dates < "2003-07-01") | (dates >= "2005-07-01")]
    assert jt.Years(broken)._exposure.sum() == pytest.approx(8, abs=0.02)
    assert jt.Years(broken, unobserved=[])._exposure.sum() == 10


def test_the_extremal_index_at_a_threshold():
    values = storms()[0]
    by_k = jt.extremal_index(values, k=[90, 150])
    found = jt.extremal_index(values, threshold=by_k.threshold)
    assert found.k.tolist() == [90, 150] and (found.index == by_k.index).all()


def test_a_seasonal_gauge_with_an_outage_and_copied_days():
    days = pd.date_range("2001-01-01", "2010-12-31")
    days = days[days.month.isin([1, 2, 11, 12]) & (days.year != 2004)]
    peaks = jt.peaks(pareto_sample(1, days.size), days, above=2, gap=2)
    assert "with no reading" in peaks.years._notes[0]
    years = jt.Years(peaks, unobserved=[2004, "none"])
    assert years._exposure.sum() == 9 and not years._notes
    assert "200 days of this series" in jt.Years(days.append(days[:200]), unobserved=[])._notes[0]


def test_shares_are_not_divided_by_100_again():
    table = dict(zip(range(2010, 2021), RATES / 100, strict=True))
    with pytest.raises(jt.DataError, match="--inflation-as rates"):
        jt.Years(YEAR, inflation=table, inflation_as="percent")


def test_days_missing_one_by_one_stay_observed_with_a_warning():
    days = pd.date_range("2001-01-01", "2010-12-31")
    years = jt.Years(days[np.arange(days.size) % 4 > 0])
    assert years._exposure.sum() == 10 and "readings for 7.5 of its 10 years" in years._notes[0]
