"""The benchmark's rows on intervals: many samples and many k, against the SciPy loops."""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxtail as jt
from experiments.benchmarks import baselines as scipy_loops
from experiments.benchmarks.timing import Row, best, first_and_best, process_seconds
from experiments.common import Run

N = 1000
QUANTILE = jt.Quantile(exceedance=scipy_loops.EXCEEDANCE)
GRID, SHORT_GRID = np.arange(20, 301, 2), np.arange(20, 211, 10)
_STUDY = """
import jaxtail as jt
def study():
    return jt.coverage(
        jt.laws.Pareto(gamma=0.5), jt.Quantile(exceedance=0.001), n=1000, k=range(20, 301, 2),
        method=["normal", "likelihood", "tilting"], level=0.9, replicates={replicates},
        progress=False,
    )
"""


def _against_loop(
    columns: tuple[np.ndarray, ...],
    fit: Callable[..., Any],
    method: str,
    loop: Callable[..., list[scipy_loops.Ends]],
    subset: int,
) -> tuple[float, float, float]:
    """Seconds for the loop (scaled up from a subset of the samples), ours warm, and ours first."""

    def ends(row: tuple[jax.Array, ...]) -> jax.Array:
        interval = fit(*row).interval(QUANTILE, method, scipy_loops.LEVEL)
        return jnp.stack([interval.low, interval.high], axis=-1)

    with jax.enable_x64(True):
        study = jax.jit(lambda rows: jax.lax.map(ends, rows))
        first, warm, ours = first_and_best(lambda: np.asarray(study(columns)))
    rows = [[column[i] for column in columns] for i in range(subset)]
    seconds, theirs = best(lambda: [loop(*row) for row in rows], repeats=2)
    np.testing.assert_allclose(ours[:subset], theirs, rtol=1e-6)
    return seconds * len(columns[0]) / subset, warm, first


def _exponentials(replicates: int) -> float:
    """NumPy's time for k exponentials in each of six steps at each of two ends."""
    values = -np.random.default_rng(0).random(GRID.sum())
    out = np.empty_like(values)
    return best(lambda: [np.exp(values, out=out) for _ in range(12 * 20)])[0] * replicates / 20


def complete_rows(run: Run) -> Iterator[Row]:
    replicates, subset = run.choose((1000, 6), quick=(8, 1))
    samples = np.exp(0.5 * np.random.default_rng(0).exponential(size=(replicates, N)))
    loops = 0.0
    for method, reach in [("likelihood", 500), ("tilting", 300)]:

        def loop(sample: np.ndarray, method: str = method) -> list[scipy_loops.Ends]:
            ordered = np.sort(sample)[::-1]
            return [getattr(scipy_loops, method)(ordered, int(k)) for k in GRID]

        times = _against_loop((samples,), lambda x: jt.fit(x, k=GRID), method, loop, subset)
        loops += times[0]
        yield Row(f"{method} intervals, 141 k", "SciPy loop", *times, reach)
    yield Row(
        "tilting intervals", "their exponentials", _exponentials(replicates), *times[1:], 1 / 4
    )

    loops += best(lambda: loop(samples[0], "normal"))[0] * replicates
    source: dict[str, Any] = {}
    exec(_STUDY.format(replicates=replicates), source)
    first, warm, study = first_and_best(source["study"])
    # The loops' ends were checked above; here the study must show the known coverage.
    assert abs(study.coverage[1].mean() - 0.9) < 1.2 / replicates**0.5
    yield Row("jt.coverage, three methods", "SciPy loops", loops, warm, first, 300)
    cold = process_seconds([sys.executable, "-c", _STUDY.format(replicates=replicates) + "study()"])
    yield Row("jt.coverage, cold process", "SciPy loops", loops, cold, None, 50)

    ordered = np.sort(samples[0])[::-1]
    first, warm, _ = first_and_best(
        lambda: jt.fit(samples[0], k=160).interval(QUANTILE, level=0.9), repeats=200
    )
    seconds, _ = best(lambda: scipy_loops.likelihood(ordered, 160), repeats=200)
    yield Row("one eager fit and interval", "SciPy, one interval", seconds, warm, first, 1)


def incomplete_rows(run: Run) -> Iterator[Row]:
    replicates, subset = run.choose((1000, 10), quick=(4, 1))
    rng = np.random.default_rng(1)
    # One claim in five is censored, or unseen.
    amounts, bounds = (np.exp(g * rng.exponential(size=(replicates, N))) for g in (0.5, 2.0))

    def censored(x: np.ndarray, y: np.ndarray) -> list[scipy_loops.Ends]:
        order = np.argsort(-np.minimum(x, y))
        ordered, closed = np.minimum(x, y)[order], (x <= y)[order]
        return [scipy_loops.censored(ordered, closed, int(k)) for k in SHORT_GRID]

    def truncated(x: np.ndarray, y: np.ndarray) -> list[scipy_loops.Ends]:
        ordered, seen = np.sort(x[x <= y])[::-1], y[x <= y]
        return [scipy_loops.truncated(ordered, seen, int(k)) for k in SHORT_GRID]

    fits = {
        censored: lambda x, y: jt.fit(jnp.minimum(x, y), censored=x > y, k=SHORT_GRID),
        truncated: lambda x, y: jt.fit(x, truncated_at=y, mask=x <= y, k=SHORT_GRID),
    }
    for loop, fit in fits.items():
        times = _against_loop((amounts, bounds), fit, "likelihood", loop, subset)
        yield Row(f"{loop.__name__} likelihood intervals, 20 k", "SciPy loop", *times, 100)
