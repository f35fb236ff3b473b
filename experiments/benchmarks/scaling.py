"""Time and peak memory of the default fit and interval, at ten times the size, for each scheme
and for a regression.

Each size runs in a fresh process on simulated claims. Memory is counted above that of a small run.
"""

import resource
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import jaxtail as jt
from experiments.benchmarks.timing import first_and_best
from experiments.common import Run, launch


def plain(scheme: str, n: int) -> Callable[[], jt.Interval]:
    rng = np.random.default_rng(3)
    amounts, bounds = (np.exp(gamma * rng.exponential(size=n)) for gamma in (0.5, 2.0))
    inside = amounts <= bounds
    claims = {
        "complete": {"amounts": amounts},
        "censored": {"amounts": np.minimum(amounts, bounds), "censored": ~inside},
        "truncated": {"amounts": amounts[inside], "truncated_at": bounds[inside]},
    }[scheme]
    return lambda: jt.fit(**claims).interval(jt.Premium(retention=50, limit=100))


def regression(scheme: str, n: int) -> Callable[[], jt.Interval]:
    """Twenty coefficients: an intercept, ten numbers, and ten categories given as text."""
    rng = np.random.default_rng(3)
    numbers, line = rng.normal(size=(10, n)), rng.integers(10, size=n)
    covariates = {f"z{i}": column for i, column in enumerate(numbers)}
    covariates["line"] = np.array(list("abcdefghij"))[line]
    amounts = np.exp(0.1 * (numbers.sum(axis=0) + line) + 0.5 * rng.exponential(size=n))
    bounds = np.exp(1 + 2 * rng.exponential(size=n)) if "censored" in scheme else np.inf
    censored = amounts > bounds if "censored" in scheme else None
    amounts, risk = np.minimum(amounts, bounds), {name: c[0] for name, c in covariates.items()}
    layer = jt.Premium(retention=500, limit=1000)
    return lambda: jt.regress(amounts, covariates, censored=censored).at(risk).interval(layer)


def measure(scheme: str, n: int) -> tuple[float, float]:
    """Warm seconds, and the process's peak megabytes."""
    work = (regression if scheme.startswith("regression") else plain)(scheme, n)
    with warnings.catch_warnings(action="ignore", category=jt.TailWarning):
        _, seconds, interval = first_and_best(work, repeats=2)
    assert interval.status == jt.Status.OK
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def main(run: Run) -> None:
    sizes = dict.fromkeys(("complete", "censored", "truncated"), 400_000)
    sizes |= dict.fromkeys(("regression", "regression, censored"), 100_000)
    rows = []
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for scheme, size in sizes.items():
            n = run.choose(size, quick=10_000)
            (_, floor), (short, low), (long, high) = (
                pool.submit(measure, scheme, count).result() for count in (1000, n, 10 * n)
            )
            memory = round(low - floor), round(high - floor)
            rows.append([scheme, f"{n:,}", short, long, long / short, *memory])
    run.table("scaling", ["Scheme", "n", "s, n", "s, 10 n", "Ratio", "MB, n", "MB, 10 n"], rows)


if __name__ == "__main__":
    launch(main)
