"""Years that are not alike are noticed, and years that are alike seldom are."""

import re

import numpy as np
import pytest

import jaxtail as jt
from jaxtail._base.errors import collect_warnings
from tests.support import assert_rate, pareto_sample


def book(seed, years=12, claims=150, contagion=0.01):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(claims * rng.gamma(1 / contagion, contagion, years))
    moments = 2010 + np.repeat(np.arange(years), counts) + rng.random(counts.sum())
    return pareto_sample(seed + 1000, moments.size), moments


def said(losses, years, **more):
    with collect_warnings() as messages:
        jt.fit(losses, years=years, **{"k": losses.size // 4, **more})
    return " ".join(messages)


@pytest.mark.parametrize("contagion", [1e-6, 0.1])
def test_like_years_seldom_get_a_warning(contagion):
    alarms = [bool(said(*book(seed, contagion=contagion))) for seed in range(200)]
    assert_rate(alarms, 0, 0.02)


def test_a_trend_in_counts_gives_the_inflation_that_explains_it():
    losses, moments = book(1, claims=600)
    nominal = losses * 1.08 ** (np.floor(moments) - 2022)
    found = re.search(r"rises .* inflation of ([\d.]+)%", said(nominal, moments, k=800))
    assert float(found[1]) == pytest.approx(8, abs=1.5)
    assert not said(nominal, jt.Years(moments, inflation=0.08), k=800)


def test_no_inflation_is_named_for_a_trend_that_the_largest_claims_lack():
    losses, moments = book(1, claims=600)
    listed = (losses > 4) | (np.random.default_rng(0).random(losses.size) < (moments - 2006) / 16)
    found = said(losses[listed], moments[listed], k=1500)
    assert "rises" in found and "do not share" in found and "would explain" not in found


def test_a_trend_in_sizes():
    losses, moments = book(2)
    heavier = np.where(losses > 2, 2 * (losses / 2) ** ((moments - 2006) / 10), losses)
    assert "grow larger" in said(heavier, moments)


def test_an_incomplete_last_year_by_its_dates_or_its_count():
    losses, moments = book(3)
    losses, moments = losses[moments < 2021.4], moments[moments < 2021.4]
    assert "2021, looks incomplete: there is no claim in the last 7 months" in said(losses, moments)
    assert "2021, looks incomplete: it has" in said(losses, np.floor(moments))
    assert not said(losses, jt.Years(moments, end=2021.4))


def test_a_stray_date_and_too_few_years():
    losses, moments = book(4)
    assert "stray date" in said(losses, np.r_[2007, moments[1:]])
    assert "cover 3 years" in said(losses, 3)


def test_a_burning_cost_outside_the_interval():
    losses = np.r_[pareto_sample(5, 380, 0.3), np.linspace(30, 40, 20)]
    fit = jt.fit(losses, threshold=1.2, years=10)
    with pytest.warns(jt.DataWarning, match="20 of which reach it, .* comes to 20.00 a year"):
        fit.interval(jt.Treaty(retention=20, limit=10), "log-normal")


def said_of(losses, years, target, **more):
    with collect_warnings() as messages:
        jt.fit(losses, years=years, **more).estimate(target)
    return [text for text in messages if "times the next" not in text]


def unevenly_listed(seed):
    """Claims under 4 are listed ever more often, and the others always."""
    rng = np.random.default_rng(seed)
    year = np.repeat(np.arange(1985, 2025), rng.poisson(12, 40))
    losses = 1 / rng.random(year.size)
    listed = (losses >= 4) | (rng.random(year.size) < (year - 1984) / 40)
    return losses[listed], year[listed]


def test_a_trend_in_small_claims_concerns_only_a_low_layer():
    high, low = jt.Treaty(retention=30, limit=30), jt.Treaty(retention=1.1, limit=1)
    books = [unevenly_listed(seed) for seed in range(200)]
    assert_rate([bool(said_of(*one, high, k=20)) for one in books], 0, 0.03)
    assert_rate(["too low" in str(said_of(*one, low, k=20)) for one in books[:30]], 0.95, 1)


def test_inflation_is_noticed_with_a_short_tail_too():
    def noticed(seed):
        losses, moments = book(seed)
        return "inflation of" in said(losses * 1.08 ** (np.floor(moments) - 2022), moments, k=36)

    assert_rate([noticed(seed) for seed in range(60)], 0.85, 1)


def test_a_layer_whose_cost_has_moved():
    losses, moments = book(6)
    layer = jt.Treaty(retention=8, limit=8)
    assert not said_of(losses, moments, layer, k=450)
    # The earlier years' largest claims are cut down, which leaves the count above k as it is.
    cut = np.where((moments < 2016) & (losses > 8), 8 * (losses / 8) ** 0.03, losses)
    assert "2010 to 2015, and" in str(said_of(cut, moments, layer, k=450))


def test_large_claims_that_come_in_bunches_and_the_remedy():
    losses, moments = book(7, contagion=1e-6)
    large, often = losses > 5, jt.Frequency(above=9)
    moments[large] = np.resize([2011.5, 2015.5, 2016.5, 2020.5], large.sum())
    (message,) = (
        text for text in said_of(losses, moments, often, threshold=5) if "variance" in text
    )
    years = jt.Years(moments, contagion=float(re.search(r"contagion=([\d.]+)", message)[1]))
    assert "variance" not in str(said_of(losses, years, often, threshold=5))


def test_a_layer_that_every_year_uses_up_raises_no_alarm():
    losses, moments = book(8)
    fit = jt.fit(losses, years=moments, threshold=3)
    for cover in (1, 4):
        treaty = jt.Treaty(retention=3, limit=1, aggregate_limit=cover)
        assert fit.interval(treaty).high <= fit.burning_cost(treaty).premium * (1 + 1e-12)
