"""Values that others have published, each with its source."""

import numpy as np
import pytest
from scipy import stats

import jaxtail as jt
from tests.support import shared_table

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")


def test_the_rainfall_of_coles():
    """Coles (2001), section 4.4.1. The interval is SciPy's profile, with the rate free."""
    rain = shared_table("data/rain.csv")["Rainfall"]
    fit = jt.fit(rain, threshold=30, estimator="gpd", years=len(rain) / 365)
    assert (30 * fit.parameters["scale"], fit.gamma) == pytest.approx((7.44, 0.184), abs=3e-3)
    level = fit.interval(jt.ReturnLevel(period=100))
    assert (level.estimate, level.low, level.high) == pytest.approx((106.3, 80.78, 185.4), abs=0.06)


def test_the_danish_quantile_and_shortfall():
    """SciPy's profile of the generalised Pareto likelihood above 10."""
    fit = jt.fit(jt.datasets.danish(), threshold=10, estimator="gpd")
    found = fit.interval(jt.Quantile(exceedance=0.01))
    assert (found.estimate, found.low, found.high) == pytest.approx((27.29, 22.63, 34.27), abs=5e-3)
    assert fit.estimate(jt.ExpectedShortfall(exceedance=0.01)) == pytest.approx(58.24, abs=5e-3)


def test_layers_of_the_r_package_pareto():
    layer = jt.Premium(retention=2000, limit=8000)
    endless = jt.laws.Pareto(gamma=1 / 1.5, scale=1000)
    ended = jt.laws.TruncatedPareto(alpha=1.5, endpoint=20_000, scale=1000)
    assert endless.true_value(layer) == pytest.approx(781.758030, abs=1e-6)
    assert ended.true_value(layer) == pytest.approx(700.143150, abs=1e-6)


def test_a_layer_of_gemact():
    law = jt.laws.Yearly(stats.gamma(5), frequency=4)
    assert law.true_value(jt.Treaty(retention=2, limit=50)) == pytest.approx(12.089952, abs=1e-6)


@pytest.mark.parametrize(
    ("columns", "bound", "alpha"),
    [
        ([], None, 3.4060),
        (["deductible"], None, 4.61698),
        (["deductible", "censored"], None, 3.69358),
        ([], 3000, 2.9601),
        (["weights", "deductible"], 3000, 4.20722),
        (["weights", "deductible", "censored"], 3000, 2.47743),
    ],
)
def test_fits_of_the_r_package_pareto(columns, bound, alpha):
    table = shared_table("reference/pareto_losses.csv")
    scheme = {name: np.asarray(table[name.replace("weights", "weight")]) for name in columns}
    fit = jt.fit(table["loss"], threshold=1000, truncated_at=bound, **scheme)
    assert fit.alpha == pytest.approx(alpha, abs=5e-5)
