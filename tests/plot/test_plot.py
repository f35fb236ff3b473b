"""The plots draw the numbers that they claim to."""

import dataclasses
import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import jaxtail as jt
from jaxtail.plot._subject import subject
from tests.support import pareto_sample

LOSSES = pareto_sample(3, 400)
TOP = np.sort(LOSSES)[::-1]
OPEN = np.arange(400) % 5 == 0
ENTRY = np.minimum(LOSSES, np.where(np.arange(400) % 3, 1, 2.5))
BOUNDS = LOSSES * pareto_sample(5, 400, 2)


@pytest.fixture
def ax():
    figure = Figure(figsize=(4, 3), dpi=40)
    yield figure.add_subplot()
    figure.savefig(io.BytesIO(), format="raw")  # Drawing must not warn.


def line(ax, label):
    return next(one.get_data() for one in ax.lines if one.get_label().startswith(label))


def hill(k):
    return np.array([np.log(TOP[:count] / TOP[count]).mean() for count in k])


@pytest.mark.parametrize("k", [None, 50, range(137, 9, -1)])
def test_hill_plot_of_claims_a_fit_or_a_path(ax, k):
    data = LOSSES if k is None else jt.fit(LOSSES, k=k)
    assert jt.plot.hill(data, method="normal", level=0.9, ax=ax) is ax
    depth, gamma = line(ax, "Hill")
    assert np.all(np.diff(depth) > 0)
    np.testing.assert_allclose(gamma, hill(depth))
    band = ax.collections[0].get_paths()[0].vertices
    ends = band[band[:, 0] == depth[-1], 1]
    assert ends.max() == pytest.approx(gamma[-1] * (1 + stats.norm.ppf(0.95) / depth[-1] ** 0.5))


def test_a_path_from_one_fit_reaches_rows_that_the_fit_never_sorted():
    losses = pareto_sample(1, 3000)
    path = subject(jt.fit(losses, k=300)).path()
    assert path.k.max() == 900
    np.testing.assert_allclose(path.gamma, jt.fit(losses, k=path.k).gamma)


@pytest.mark.parametrize("power", [2.2, 5])
def test_infinite_results_run_off_the_top(ax, power):
    target = jt.Premium(retention=1e6)
    jt.plot.against_k(LOSSES**power, target, method="normal", ax=ax)
    k, drawn = line(ax, "estimate")
    infinite = power * hill(k) >= 1
    assert infinite.any() and np.all(drawn[infinite] > ax.get_ylim()[1])
    assert bool(ax.texts) == infinite.all()


@pytest.mark.parametrize(
    "scheme",
    [{}, {"censored": OPEN}, {"censored": OPEN, "deductible": ENTRY}, {"truncated_at": BOUNDS}],
)
def test_pareto_quantile_plot_of_each_scheme(ax, scheme):
    jt.plot.pareto_quantiles(LOSSES, ax=ax, **scheme)
    points = jt.pareto_quantiles(LOSSES, **scheme)
    rarity, amount = ax.lines[0].get_data()
    expected = dict(zip(points.amount, points.exponential_quantile, strict=True))
    np.testing.assert_allclose(rarity, [expected[one] for one in amount])
    assert amount[0] == LOSSES[~scheme.get("censored", OPEN & False)].max()


def test_fitted_survival_is_the_pareto_tail(ax):
    jt.plot.survival(jt.fit(LOSSES, k=50), method="normal", ax=ax)
    amount, fitted = line(ax, "fitted")
    np.testing.assert_allclose(fitted, 50 / 400 * (amount / TOP[50]) ** (-1 / hill([50])))


def test_mean_excess(ax):
    rounded = np.round(LOSSES, 1)
    levels, means = jt.plot.mean_excess(rounded, ax=ax).lines[0].get_data()
    np.testing.assert_allclose(means, [(rounded[rounded > t] - t).mean() for t in levels])


def test_closed_share(ax):
    k, share = line(jt.plot.closed_share(jt.fit(LOSSES, censored=OPEN, k=50), ax=ax), "share")
    np.testing.assert_allclose(share, np.cumsum(~OPEN[np.argsort(-LOSSES)])[k - 1] / k)


def test_goodness_of_fit(ax):
    k, pvalue = line(jt.plot.goodness_of_fit(LOSSES, ax=ax), "Kolmogorov")
    np.testing.assert_allclose(pvalue, jt.fit(LOSSES, k=k).goodness_of_fit().pvalue)


def test_statistic_crosses_the_line_at_the_ends(ax):
    jt.plot.statistic(jt.fit(LOSSES, k=50), jt.TailIndex(), method="normal", level=0.9, ax=ax)
    ends, critical = ax.lines[1].get_data()
    assert critical[0] == pytest.approx(stats.chi2.ppf(0.9, 1))
    np.testing.assert_allclose(np.interp(ends, *line(ax, "normal")), critical, rtol=0.01)


def test_coverage(ax):
    fields = {field.name: np.zeros(2) for field in dataclasses.fields(jt.Coverage)}
    del fields["threshold"], fields["_arguments"]
    fields |= {"target": "index", "method": "normal", "n": 100, "replicates": 50, "level": 0.9}
    study = jt.Coverage(**fields | {"k": np.array([30, 10]), "coverage": np.array([0.8, 0.92])})
    k, covered = line(jt.plot.coverage(study, ax=ax), "normal")
    assert (list(k), list(covered)) == ([10, 30], [0.92, 0.8])


def test_without_axes_a_figure_is_made():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    ax = jt.plot.mean_excess(LOSSES)
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: jt.plot.survival(LOSSES), "a fit at one k"),
        (lambda: jt.plot.statistic(jt.fit(LOSSES, k=[20, 30]), jt.TailIndex()), "a fit at one k"),
        (lambda: jt.plot.closed_share(LOSSES), "censored="),
        (lambda: jt.plot.hill(jt.fit(LOSSES, k=50), censored=OPEN), "already knows"),
        (lambda: jt.plot.hill(LOSSES, colour="red"), "no colour"),
        (lambda: jt.plot.hill([1, np.nan, 3]), "NaN"),
        (lambda: jt.plot.mean_excess([1, 2, 3]), "four claims"),
        (lambda: jt.plot.coverage(LOSSES), "jaxtail.coverage"),
    ],
)
def test_bad_input(draw, message):
    with pytest.raises(jt.InputError, match=message):
        draw()


@pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")
def test_the_quantile_plots_range_shows_a_bad_fit_and_holds_a_good_one():
    def largest_inside(amounts):
        ax = jt.plot.pareto_quantiles(jt.fit(amounts, k=300), ax=Figure().add_subplot())
        return ax.collections[0].get_paths()[0].contains_points(ax.lines[0].get_xydata()[1:9])

    rng = np.random.default_rng(0)
    assert np.mean([largest_inside(rng.random(2000) ** -0.5) for _ in range(20)]) > 0.8
    assert largest_inside(rng.uniform(0.02, 1, 2000) ** -0.5).mean() < 0.3
