"""A price is continuous and monotone in every term, and no layer depends on its neighbours."""

import numpy as np
import pytest

import jaxtail as jt
from tests.cli.commands import answer
from tests.support import burr_sample

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")

RNG = np.random.default_rng(5)
YEAR = np.repeat(np.arange(2012, 2024), RNG.poisson(40 * RNG.gamma(8, 1 / 8, 12)))
CLAIMS = burr_sample(6, YEAR.size)
DEDUCTIBLE = np.minimum(CLAIMS, RNG.choice([0, 0.1, 1], YEAR.size))
BOOKS = {
    "complete": {},
    "censored": {"censored": RNG.random(YEAR.size) < 0.15, "deductible": DEDUCTIBLE},
}
# That of the lattices, which change with the terms.
ACCURACY = 2e-4


@pytest.fixture(scope="module", params=BOOKS)
def fit(request):
    return jt.fit(CLAIMS, years=YEAR, k=50, **BOOKS[request.param])


def price(fit, **changes):
    terms = {"retention": 1.0, "limit": 1.0, "aggregate_deductible": 1.5, "aggregate_limit": 3.0}
    terms = np.broadcast_arrays(*(terms | changes).values())
    names = ("retention", "limit", "aggregate_deductible", "aggregate_limit")
    scaled = {name: fit.threshold * value for name, value in zip(names, terms, strict=True)}
    return fit.estimate(jt.Treaty(**scaled))


@pytest.mark.parametrize(
    ("term", "start", "stop", "sign"),
    [
        ("retention", 0.5, 2, -1),
        ("limit", 0.2, 5, 1),
        ("aggregate_deductible", 0.5, 14, -1),
        ("aggregate_limit", 0.5, 14, 1),
    ],
)
def test_less_cover_costs_less_and_nothing_jumps(fit, term, start, stop, sign):
    values = np.geomspace(start, stop, 61)
    prices = price(fit, **{term: values})
    assert np.all(sign * np.diff(prices) > -ACCURACY * prices[1:]) and np.ptp(prices) > 0
    # The steps of a continuous curve change slowly, and a jump stands out among them.
    steps = np.abs(np.diff(prices))
    assert np.all(steps[1:-1] < 0.75 * (steps[:-2] + steps[2:]) + ACCURACY * prices[2:-1])


def test_across_the_threshold(fit):
    below, above = price(fit, retention=np.linspace(1 - 1e-9, 1 + 1e-9, 61))[[0, -1]]
    assert below == pytest.approx(above, rel=1e-6)
    layers = [jt.Treaty(retention=fit.threshold * by, limit=3) for by in (1 - 1e-9, 1 + 1e-9)]
    below, above = ([one.mean, one.std] for one in map(fit.forecast, layers))
    assert below == pytest.approx(above, rel=1e-6)


def test_layers_add_up(fit):
    low, high, both = (
        jt.Treaty(retention=start * fit.threshold, limit=width * fit.threshold)
        for start, width in ((0.5, 1), (1.5, 2), (0.5, 3))
    )
    assert fit.estimate(low) + fit.estimate(high) == pytest.approx(fit.estimate(both), rel=1e-9)
    programme, alone = fit.forecast([low, high]), fit.forecast(high)
    assert programme.mean == pytest.approx(fit.forecast(both).mean, rel=1e-9)
    assert programme.std == pytest.approx(fit.forecast(both).std, rel=0.02)
    within = programme.layers[1]
    assert (within.mean, within.std) == (alone.mean, alone.std)
    assert within.quantile(exceedance=0.005) == alone.quantile(exceedance=0.005)


def test_a_higher_danish_layer_costs_less():
    fit = jt.fit(jt.datasets.danish(), years=jt.datasets.danish_years())
    prices = fit.estimate(jt.Treaty(retention=[19, 19.5], limit=10, aggregate_deductible=50))
    assert 19 < fit.threshold < 19.5 and 0.7 * prices[0] < prices[1] < prices[0]


def test_a_layer_on_the_command_line_ignores_its_neighbours():
    command = ["price", "--dataset", "danish", "--method", "log-normal", "--layer", "20xs30"]
    alone, beside = answer(*command), answer(*command, "--layer", "5xs5")
    assert alone["layers"][0] == beside["layers"][0]


def test_a_remote_aggregate_deductible_has_an_interval():
    fit = jt.fit(CLAIMS, years=YEAR, k=50)
    terms = {"retention": 2 * fit.threshold, "limit": fit.threshold, "reinstatements": [1.0]}
    deductibles = fit.threshold * np.arange(4.0, 34)
    found = [fit.interval(jt.Treaty(**terms, aggregate_deductible=one)) for one in deductibles]
    low, estimate, high = np.array([(one.low, one.estimate, one.high) for one in found]).T
    assert np.all((low >= 0) & (low <= estimate) & (estimate <= high))
    assert np.all(np.diff(high) <= 0) and low[0] > 0 == high[-1]
    assert np.any((estimate == 0) & (high > 0))
