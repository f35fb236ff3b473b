"""A treaty's price, against Panjer's recursion, simulated years and the reference values."""

import warnings

import jax
import numpy as np
import pytest

import jaxtail as jt
from tests.support import pareto_sample, shared_table

# Hill's estimate is exactly 1 / 1.2, from 50 claims above 100.
SCORES = -np.log(np.arange(1, 51) / 51)
EXACT = np.r_[100 * np.exp(SCORES / SCORES.mean() / 1.2), 100 * np.linspace(0.01, 1, 150)]


def exact_fit(frequency=0.5, contagion=0.0):
    with warnings.catch_warnings(action="ignore", category=jt.TheoryWarning):  # under five years
        return jt.fit(EXACT, threshold=100, years=jt.Years(50 / frequency, contagion=contagion))


def panjer(frequency, contagion, retention, limit, cells=400, limits=12):
    """The law of the year's loss to a layer of that Pareto tail, with rounded payments."""
    step = limit / cells
    passing = ((retention + step * (np.arange(cells) + 0.5)) / 100) ** -1.2
    sizes = -np.diff(np.r_[1, passing, 0])
    a = contagion * frequency / (1 + contagion * frequency)
    b = frequency / (1 + contagion * frequency) - a
    law, hits = np.zeros(limits * cells), frequency * passing[0]
    law[0] = (1 + contagion * hits) ** (-1 / contagion) if contagion else np.exp(-hits)
    for total in range(1, law.size):
        j = np.arange(1, min(total, cells) + 1)
        law[total] = ((a + b * j / total) * sizes[j]) @ law[total - j] / (1 - a * sizes[0])
    return step * np.arange(law.size), law


def simulated(frequency, contagion, retention, limit, years, body=False):
    rng = np.random.default_rng(1)
    means = np.full(years, frequency * (4 if body else 1))
    if contagion:
        means = means * rng.gamma(1 / contagion, contagion, years)
    year = np.repeat(np.arange(years), rng.poisson(means))
    claims = 100 * rng.random(year.size) ** (-1 / 1.2)
    if body:
        claims = np.where(rng.random(year.size) < 0.25, claims, rng.choice(EXACT[50:], year.size))
    return np.bincount(year, np.clip(claims - retention, 0, limit), years)


def assert_mean(value, draws):
    assert abs(value - draws.mean()) < 4 * draws.std() / np.sqrt(draws.size)


@pytest.mark.parametrize("contagion", [0.0, 0.3])
@pytest.mark.parametrize(("retention", "limit"), [(150, 100), (100, 2000)])
def test_against_panjers_recursion(contagion, retention, limit):
    fit = exact_fit(2.0, contagion)
    totals, law = panjer(2.0, contagion, retention, limit, cells=1000, limits=4)

    def part(low, width):
        return width - law @ (width - np.clip(totals - low, 0, width))

    for deductible, rates in [(0, []), (37, [1.0]), (limit, [1.0, 0.5])]:
        treaty = jt.Treaty(
            retention=retention, limit=limit, aggregate_deductible=deductible, reinstatements=rates
        )
        recovery = part(deductible, (len(rates) + 1) * limit)
        income = 1 + sum(
            c * part(deductible + j * limit, limit) / limit for j, c in enumerate(rates)
        )
        assert fit.estimate(treaty.expected_recovery) == pytest.approx(recovery, rel=1e-4)
        assert fit.estimate(treaty) == pytest.approx(recovery / income, rel=1e-4)


def test_reference_values():
    table = shared_table("reference/treaties.csv")
    danish = jt.fit(shared_table("data/danish.csv")["loss"], threshold=10, years=11)
    for row in table.itertuples():
        treaty = jt.Treaty(
            retention=row.retention,
            limit=row.limit,
            aggregate_deductible=row.aggregate_deductible,
            reinstatements=[float(c) for c in row.reinstatements.replace("none", "").split()],
        )
        fit = danish if row.source == "danish" else exact_fit(0.5, row.contagion)
        assert fit.estimate(treaty) == pytest.approx(row.premium, rel=1e-4)
        assert fit.estimate(treaty.expected_recovery) == pytest.approx(row.expected_recovery, 1e-4)
        if row.source == "danish":
            interval = fit.interval(treaty, level=0.9)
            ends = row.premium_low_90, row.premium_high_90
            assert (interval.low, interval.high) == pytest.approx(ends, rel=5e-4)


def test_with_no_aggregate_terms_it_is_frequency_times_premium():
    fit, layers = exact_fit(5.0), {"retention": [0, 40, 300, 300], "limit": [50, 500, 500, np.inf]}
    expected = 200 / 10 * fit.estimate(jt.Premium(**layers))
    np.testing.assert_allclose(fit.estimate(jt.Treaty(**layers)), expected, rtol=1e-9)


@pytest.mark.parametrize("contagion", [0.0, 0.1])
def test_five_hundred_claims_in_the_layer(contagion):
    years = simulated(500, contagion, 100, 100, 8000)
    treaty = jt.Treaty(retention=100, limit=100, aggregate_deductible=32_500, aggregate_limit=5000)
    assert_mean(exact_fit(500, contagion).estimate(treaty), np.clip(years - 32_500, 0, 5000))


def test_a_lower_end_that_is_lost_in_rounding_is_zero():
    treaty = jt.Treaty(retention=100, limit=100, aggregate_deductible=32_500, aggregate_limit=5000)
    interval = exact_fit(500).interval(treaty, level=0.999)
    assert (interval.low, interval.status) == (0, jt.Status.OK)
    assert interval.high == pytest.approx(5000, rel=1e-3)


def test_an_unlimited_layer():
    # What the deductible keeps has a variance, and the whole loss has a known mean.
    fit, years = exact_fit(3.0, 0.2), simulated(3.0, 0.2, 200, np.inf, 400_000)
    whole = 3 * 200 * 2**-1.2 / 0.2
    assert_mean(
        whole - fit.estimate(jt.Treaty(retention=200, aggregate_deductible=900)),
        np.minimum(years, 900),
    )
    with pytest.warns(jt.ResultWarning, match="give the layer a limit"):
        assert fit.estimate(jt.Treaty(retention=200, deviations=0.1)) == np.inf


def test_a_layer_below_the_threshold():
    treaty = jt.Treaty(retention=60, limit=90, aggregate_deductible=100, reinstatements=[0, 0])
    years = simulated(2.0, 0.2, 60, 90, 300_000, body=True)
    assert_mean(exact_fit(2.0, 0.2).estimate(treaty), np.clip(years - 100, 0, 270))


def test_loadings_are_on_the_years_recovery():
    fit, (totals, law) = exact_fit(2.0, 0.3), panjer(2.0, 0.3, 150, 100, limits=4)
    terms = {"retention": 150, "limit": 100, "aggregate_deductible": 50, "aggregate_limit": 200}
    beyond = (1 - np.cumsum(law))[(totals >= 50) & (totals < 250)]
    distorted = fit.estimate(jt.Treaty(**terms, aversion=1.6))
    assert distorted == pytest.approx(np.sum(beyond ** (1 / 1.6)) / 4, rel=1e-4)
    mean, square = beyond.sum() / 4, beyond @ np.diff((np.arange(801) / 4) ** 2)
    loaded = fit.estimate(jt.Treaty(**terms, deviations=0.3))
    assert loaded == pytest.approx(mean + 0.3 * np.sqrt(square - mean**2), rel=1e-4)
    # A very wide layer, whose variance is the frequency times a payment's second moment.
    top = 1e9
    first = 100**1.2 * (100**-0.2 - top**-0.2) / 0.2
    second = 2 * 100**1.2 * (top**0.8 - 100**0.8) / 0.8 - 200 * first
    wide = fit.estimate(jt.Treaty(retention=100, limit=top - 100, deviations=1.0))
    assert wide == pytest.approx(2 * first + np.sqrt(2 * second + 1.2 * first**2), rel=1e-3)


def test_policy_limits_thin_the_claims():
    fit, layer = exact_fit(2.0), {"retention": 150, "limit": 200}
    limited = fit.estimate(jt.Treaty(**layer, policy_limits=[120, 250, np.inf, np.inf]))
    whole, low = (fit.estimate(jt.Treaty(retention=150, limit=width)) for width in (200, 100))
    assert limited == pytest.approx(whole / 2 + low / 4, rel=1e-9)


def test_slopes_in_the_retention_and_the_aggregate_deductible(x64):
    fit = exact_fit(2.0)

    def price(retention, deductible):
        terms = {"aggregate_deductible": deductible, "aggregate_limit": 200}
        return fit.estimate(jt.Treaty(retention=retention, limit=100, **terms))

    value, (by_retention, by_deductible) = jax.jit(jax.value_and_grad(price, (0, 1)))(150.0, 40.0)
    assert value == pytest.approx(price(150.0, 40.0), rel=1e-10)
    assert by_retention == pytest.approx((price(150.1, 40.0) - price(149.9, 40.0)) / 0.2, rel=1e-5)
    totals, law = panjer(2.0, 0.0, 150, 100, cells=2000, limits=3)
    assert by_deductible == pytest.approx(
        -np.interp(240, totals, law.cumsum()) + np.interp(40, totals, law.cumsum()), rel=1e-3
    )


def test_a_change_of_currency_scales_the_price():
    losses, terms = pareto_sample(1, 200), np.array([2.0, 3.0, 1.0])

    def price(unit):
        retention, limit, deductible = unit * terms
        treaty = jt.Treaty(
            retention=retention, limit=limit, aggregate_deductible=deductible, reinstatements=[1]
        )
        return jt.fit(unit * losses, threshold=1.5 * unit, years=20).estimate(treaty)

    assert price(1e7) == pytest.approx(1e7 * price(1.0), rel=1e-9)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"reinstatements": [1.0], "limit": np.inf}, "nothing to reinstate"),
        ({"reinstatements": [1.0], "aggregate_limit": 500}, "aggregate limit of 200, not 500"),
        ({"reinstatements": 2}, "a rate for each"),
        ({"reinstatements": [100]}, "1.0 for 100%"),
        ({"aversion": 1.2, "deviations": 0.1}, "give one"),
        ({"aggregate_deductible": -1}, "zero or more"),
        ({"policy_limits": [20, 50]}, "no claim can reach"),
    ],
)
def test_terms_that_contradict_each_other(terms, message):
    with pytest.raises(jt.ArgumentError, match=message):
        jt.Treaty(**{"retention": 50, "limit": 100, **terms})
