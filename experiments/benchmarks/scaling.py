"""Time and peak memory of the default fit and interval, at ten times the size, for each scheme.

Each size runs in a fresh process on simulated claims. Memory is counted above that of a small run.
"""

import resource
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import jaxtail as jt
from experiments.benchmarks.timing import first_and_best
from experiments.common import Run, launch


def measure(scheme: str, n: int) -> tuple[float, float]:
    """Warm seconds, and the process's peak megabytes."""
    rng = np.random.default_rng(3)
    amounts, bounds = (np.exp(gamma * rng.exponential(size=n)) for gamma in (0.5, 2.0))
    inside = amounts <= bounds
    claims = {
        "complete": {"amounts": amounts},
        "censored": {"amounts": np.minimum(amounts, bounds), "censored": ~inside},
        "truncated": {"amounts": amounts[inside], "truncated_at": bounds[inside]},
    }[scheme]
    layer = jt.Premium(retention=50, limit=100)
    with warnings.catch_warnings(action="ignore", category=jt.DataWarning):
        _, seconds, interval = first_and_best(lambda: jt.fit(**claims).interval(layer), repeats=2)
    assert interval.status == jt.Status.OK
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def main(run: Run) -> None:
    sizes = run.choose((1000, 400_000, 4_000_000), quick=(1000, 10_000, 100_000))
    rows = []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for scheme in ("complete", "censored", "truncated"):
            (_, floor), *results = (pool.submit(measure, scheme, n).result() for n in sizes)
            (short, low), (long, high) = results
            rows.append(
                [scheme, short, long, long / short, round(low - floor), round(high - floor)]
            )
    small, large = (f"n = {n:,}" for n in sizes[1:])
    header = ["Scheme", f"s, {small}", f"s, {large}", "Ratio", f"MB, {small}", f"MB, {large}"]
    run.table("scaling", header, rows)


if __name__ == "__main__":
    launch(main)
