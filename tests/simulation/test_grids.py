"""Coverage over named laws, sizes and estimators; and intervals of one's own."""

from concurrent.futures import ThreadPoolExecutor

import jax.numpy as jnp
import numpy as np
import pytest
from matplotlib.figure import Figure

import jaxtail as jt

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.DataWarning")

L, INDEX, KS = jt.laws, jt.TailIndex(), np.array([30, 60])
LAWS = {
    "Burr": L.Burr(gamma=0.5, second_order=-1),
    "capped": L.Censored(L.Pareto(gamma=0.3), by=L.Pareto(gamma=3)),
    "Frechet": L.Frechet(gamma=0.25),
}
ROOT = jt.WeightedEstimator(lambda excesses, weights: jnp.sqrt(weights @ excesses**2 / 2))
ESTIMATORS = {"Hill": "likelihood", "mine": ROOT}
SETTINGS = {"k": KS, "level": 0.9, "replicates": 200, "seed": 5}


def run(**options):
    return jt.coverage(LAWS, INDEX, n=[200, 400], estimator=ESTIMATORS, **SETTINGS | options)


@pytest.fixture(scope="module")
def grid():
    return run()


def test_a_cell_is_the_study_on_its_own(grid):
    assert grid.coverage.shape == (3, 2, 2, 2)
    alone = jt.coverage(LAWS["Frechet"], INDEX, n=400, estimator=ROOT, **SETTINGS)
    cell = grid.select(law="Frechet", n=400, estimator="mine")
    assert (cell.method, cell.n, cell.law) == ("log-normal", 400, "Frechet")
    table = grid.table()
    rows = (table["law"] == "Frechet") & (table["n"] == 400) & (table["estimator"] == "mine")
    for name, column in alone.table().items():
        expected = column if column.dtype.kind == "U" else pytest.approx(column)
        assert np.all(table[name][rows] == expected) and np.all(cell.table()[name] == expected)
    assert table["truth"][rows].tolist() == [0.25, 0.25]


def test_differences_are_paired(grid):
    def both(sample):
        return [
            jt.fit(sample, k=KS, estimator=one).interval(INDEX, level=0.9)
            for one in ESTIMATORS.values()
        ]

    hill, mine = jt.simulate(LAWS["Burr"], both, n=200, replicates=200, seed=5).values
    found = {name: column[:2] for name, column in grid.differences().items()}
    assert set(found["against"]) == {"Hill"} and set(found["estimator"]) == {"mine"}
    covers = [1.0 * ((one.low <= 0.5) & (one.high >= 0.5)) for one in (hill, mine)]
    squares = [(one.estimate - 0.5) ** 2 for one in (hill, mine)]
    linear = [square / (2 * np.sqrt(square.mean(axis=0, keepdims=True))) for square in squares]
    paired = {"coverage": covers, "bias": [hill.estimate, mine.estimate], "rmse": linear}
    for name, (first, second) in paired.items():
        gaps = second - first
        np.testing.assert_allclose(found[f"{name}_error"], gaps.std(axis=0, ddof=1) / np.sqrt(200))
        np.testing.assert_allclose(found[name], gaps.mean(axis=0) * (2 if name == "rmse" else 1))
    assert grid.select(estimator="mine").differences()["bias"][0] == found["bias"][0]
    with pytest.raises(jt.ArgumentError, match="nothing to compare"):
        grid.select(estimator="Hill").differences()
    lengths = (mine.high - mine.low) - (hill.high - hill.low)
    np.testing.assert_allclose(found["length"], np.median(lengths, axis=0))


def test_it_resumes_and_runs_on_workers(grid, tmp_path):
    path = tmp_path / "grid.npz"
    with ThreadPoolExecutor(2) as pool:
        first = run(checkpoint=path, executor=pool)
    for other in (first, run(checkpoint=path)):
        np.testing.assert_array_equal(other.differences()["rmse"], grid.differences()["rmse"])
    stored = jt.read_checkpoint(path)
    np.testing.assert_array_equal(stored.coverage["coverage"], grid.table()["coverage"])
    for name in ("law", "n", "estimator", "k"):
        np.testing.assert_array_equal(stored.coverage[name], grid.table()[name])
    with pytest.raises(jt.ArgumentError, match="its seed is 5"):
        run(checkpoint=path, seed=6)


def test_the_plot_has_a_panel_for_each_law(grid):
    axes = jt.plot.study(grid, axes=Figure().subplots(3, 3))
    assert [ax.get_title() for ax in axes[0]] == list(LAWS)
    lines = {line.get_label(): line.get_ydata() for line in axes[1, 2].lines}
    assert len(lines) == 4
    np.testing.assert_array_equal(lines["mine, n = 400"], grid.rmse[2, 1, 1])
    assert len(jt.plot.coverage(grid, ax=Figure().subplots()).lines) == 13


def wald(fit, target, level):
    margin = 1.6448536269514722 * fit.gamma / jnp.sqrt(1.0 * fit.k)
    return jt.Interval(fit.gamma, fit.gamma - margin, fit.gamma + margin, level)


def test_an_interval_of_one_s_own_is_scored_as_the_library_s_are():
    law, options = LAWS["Burr"], {"replicates": 300, "n": 300}
    study = jt.coverage(
        {"Burr": law}, INDEX, k=lambda largest: 40, method=["normal", wald], level=0.9, **options
    )
    assert study.method == ("normal", "wald") and study.k.shape == (1, 2)
    gaps = study.differences()
    assert gaps["against"].tolist() == ["normal"] and gaps["coverage_error"] == 0
    own = jt.simulate(law, lambda x: wald(jt.fit(x, k=40), INDEX, 0.9), truth=INDEX, **options)
    assert own.coverage == study.coverage[0, 0]


def test_an_interval_of_one_s_own_has_statuses():
    found = jt.Interval(1.0, [0.5, np.nan, 0.5], [2.0, 2.0, np.inf], standard_error=0.3)
    assert found.table()["status"].tolist() == ["ok", "undefined", "infinite-upper"]
    assert found.standard_error == 0.3
    with pytest.raises(jt.ArgumentError, match="low exceeds high"):
        jt.Interval(1.0, 2.0, 0.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"law": list(LAWS.values())}, "need names"),
        ({"law": {}}, "at least one entry"),
        ({"n": [200, 200]}, "twice"),
        ({"n": [50, 400]}, "from 1 to 49"),
        ({"truth": {"Pareto": 1.0}}, "make them agree"),
        ({"method": lambda fit, target, level: fit.gamma}, "must return a jt.Interval"),
        ({"resamples": 100}, "belongs to method='bootstrap'"),
    ],
)
def test_a_bad_grid_is_named(changes, message):
    with pytest.raises(jt.ArgumentError, match=message):
        jt.coverage(**{"law": LAWS, "target": INDEX, "n": 200, "k": KS} | changes)
