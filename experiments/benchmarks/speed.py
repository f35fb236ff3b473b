"""Speed, as ratios to baselines that run here too and must give the same answers.

It runs on whatever device JAX finds. All samples are simulated, but for the Danish and the
Secura losses.
"""

import logging
import os
import platform
import sys
import warnings
from collections.abc import Iterator

import jax
import numpy as np

import jaxtail as jt
from experiments.benchmarks import estimators, waiting
from experiments.benchmarks.intervals import complete_rows, incomplete_rows
from experiments.benchmarks.timing import Row, best, best_in_turns
from experiments.benchmarks.treaties import treaty_rows
from experiments.common import Run, launch


def _numpy_hill(sample: np.ndarray) -> np.ndarray:
    logs = np.log(np.sort(sample))[::-1]
    return np.cumsum(logs)[:-1] / np.arange(1, sample.size) - logs[1:]


def hill_rows(run: Run) -> Iterator[Row]:
    from tailestim.estimators.tail_methods import get_moments_estimates_1

    logging.disable(logging.WARNING)
    for n in run.choose((10**6, 10**7), quick=(10**4,)):
        x = np.exp(0.5 * np.random.default_rng(2).exponential(size=n))
        works = [
            lambda x=x: jt.fit(x, k=range(1, x.size)).gamma,
            lambda x=x: _numpy_hill(x),
            lambda x=x: get_moments_estimates_1(np.sort(x)[::-1]),
        ]
        # By chance, the three largest of the shorter sample look like a wrong unit.
        with warnings.catch_warnings(action="ignore", category=jt.DataWarning):
            (ours, gamma), *baselines = best_in_turns(works, 7)
        aims = [("NumPy", 1 / 1.2), ("tailestim", None)]
        for (name, reach), (seconds, theirs) in zip(aims, baselines, strict=True):
            np.testing.assert_allclose(gamma, theirs, rtol=1e-8)
            yield Row(f"Hill path, n = {n:,}", name, seconds, ours, None, reach)
    ours, one = best(lambda: jt.fit(x, k=1000).gamma, 7)
    np.testing.assert_allclose(one, theirs[999], rtol=1e-8)
    sort, _ = best(lambda: np.sort(x), 7)
    yield Row(f"one fit at k = 1000, n = {n:,}", "np.sort", sort, ours, None, 1)


def estimator_rows(run: Run) -> Iterator[Row]:
    for work, against, measure, reach in [
        ("double bootstrap", "tailestim", estimators.double_bootstrap, 5),
        ("GPD along the Danish path", "genpareto.fit loop", estimators.gpd_path, 50),
    ]:
        times = measure(run.quick)
        print(f"{work}: {times['note']}")
        seconds = times["baseline_seconds"], times["warm_seconds"], times["first_seconds"]
        yield Row(work, against, *seconds, reach)


def _ratio(ratio: float) -> str:
    if ratio < 1:
        return f"{1 / ratio:.2f}x the time"
    return f"{ratio:,.0f}x faster" if ratio >= 20 else f"{ratio:.1f}x faster"


def _cells(row: Row) -> list[str]:
    ratio = row.baseline / row.ours
    times = ["" if s is None else f"{s:.3g}" for s in (row.baseline, row.ours, row.first)]
    aim = "" if row.reach is None else _ratio(row.reach)
    met = "" if row.reach is None else "yes" if ratio >= row.reach else "no"
    return [row.work, row.against, *times, _ratio(ratio), aim, met]


def main(run: Run) -> None:
    os.environ["JAXTAIL_CACHE_MB"] = "0"  # A first call here must compile.
    device = jax.devices()[0].device_kind
    print(f"{device}, {os.cpu_count()} cores, {platform.machine()}, jax {jax.__version__}")
    rows = []
    groups = complete_rows, incomplete_rows, hill_rows, estimator_rows, treaty_rows
    for group in (*groups, *waiting.GROUPS):
        for row in group(run):
            rows.append(_cells(row))
            print(" | ".join(rows[-1]), file=sys.stderr, flush=True)
    header = ["Work", "Baseline", "Baseline, s", "Ours, s", "First call, s", "Ratio", "Aim", "Met"]
    run.table("benchmark", header, rows)


if __name__ == "__main__":
    launch(main)
