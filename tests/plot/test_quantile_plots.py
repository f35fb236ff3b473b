import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import jaxtail as jt

PAPERS = [
    (jt.plot.exponential_quantiles, stats.expon(scale=3), lambda y: y, 3),
    (jt.plot.lognormal_quantiles, stats.lognorm(1.5), np.log, 1.5),
    (jt.plot.weibull_quantiles, stats.weibull_min(0.5), np.log, 2),
]


def closed_points(plot, *claims, **scheme):
    return plot(*claims, ax=Figure().add_subplot(), **scheme).lines[0].get_data()


@pytest.mark.parametrize(("plot", "law", "scale", "slope"), PAPERS)
def test_each_law_is_a_line_on_its_own_paper_even_among_nil_claims(plot, law, scale, slope):
    x, y = closed_points(plot, np.r_[law.isf(np.arange(1, 201) / 201), np.zeros(90)])
    np.testing.assert_allclose(np.diff(scale(y)) / np.diff(x), slope, rtol=1e-9)


@pytest.mark.parametrize(("plot", "law", "scale", "slope"), PAPERS)
def test_censoring_leaves_the_slope(plot, law, scale, slope):
    losses, bounds = law.rvs((2, 20_000), random_state=1)
    claims = np.minimum(losses, 2 * bounds)

    def fitted(**scheme):
        x, y = closed_points(plot, claims, **scheme)
        inside = (y > law.isf(0.8)) & (y < law.isf(0.05))
        return np.polyfit(x[inside], scale(y[inside]), 1)[0] / slope

    assert abs(fitted(censored=losses > claims) - 1) < 0.05
    assert plot is jt.plot.weibull_quantiles or fitted() < 0.9  # Weibull minima keep their shape.
