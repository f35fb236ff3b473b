"""A long path gives, at every k, the fit that this k has alone."""

import jax
import numpy as np
import pytest

import jaxtail as jt
from jaxtail._execution import long_path
from jaxtail._numerics.sketch import running_moments, sketch
from tests.support import burr_sample

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")

LOSSES, OTHER = burr_sample(1, 2000), burr_sample(2, 2000)
HIDDEN = {"censored": LOSSES > 30 * OTHER, "deductible": np.where(OTHER > 5, LOSSES / 3, 0.0)}


@pytest.mark.parametrize(
    ("losses", "options"),
    [
        (np.minimum(LOSSES, 30 * OTHER), {**HIDDEN, "estimator": "extended-pareto"}),
        (np.round(LOSSES, 1) + 0.1, {"estimator": "penalised-gpd"}),
    ],
)
def test_each_k_has_its_own_maximum(losses, options, monkeypatch):
    if "deductible" in options:
        options = {**options, "deductible": np.minimum(options["deductible"], losses)}
    routes, estimates = [], long_path.estimates
    monkeypatch.setattr(long_path, "estimates", lambda *a: routes.append(1) or estimates(*a))
    k = np.random.default_rng(0).permutation(np.arange(1, 1700, 7))
    path = jt.fit(losses, k=k, **options)
    for place in np.array_split(np.arange(k.size), 40):
        alone = jt.fit(losses, k=np.append(k[place], 1700), **options)
        np.testing.assert_array_equal(alone.status[:-1], path.status[place])
        np.testing.assert_allclose(alone.gamma[:-1], path.gamma[place], rtol=1e-8)
        heights = (fit._path.estimate.details.log_likelihood for fit in (alone, path))
        found = path.status[place] == jt.Status.OK
        np.testing.assert_allclose(next(heights)[:-1][found], next(heights)[place][found], 0, 1e-8)
    assert routes == [1]


@pytest.mark.parametrize("count", [0, 1, 37, 1999])
def test_a_sketch_keeps_three_moments_of_the_rows_that_count(count, x64):
    logs, counted = -np.sort(-np.log(LOSSES)), OTHER > 1
    points, weights = jax.jit(sketch)(running_moments(logs, counted), count)
    rows = logs[:count][counted[:count]]
    for power in range(4):
        assert weights @ points**power == pytest.approx(np.sum(rows**power), rel=1e-8)
