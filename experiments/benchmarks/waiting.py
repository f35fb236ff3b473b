"""How long a person waits for a first answer and for the next, as ratios to a start.

A start is a fresh process that imports JAX and adds two numbers. Claims are simulated, but for the
Danish and the Secura losses.
"""

import statistics
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import jax
import numpy as np

import jaxtail as jt
from experiments.benchmarks.timing import Row, best, first_and_best, process_seconds
from experiments.common import Run, launch, public_data

_START = ["-c", "import jax.numpy as jnp; print(jnp.add(1.0, 2.0))"]
_FIRST = """
import numpy as np, jaxtail as jt
rng = np.random.default_rng(1)
fit = jt.fit(10 * rng.pareto(2, 3000))
fit.interval(jt.Premium(retention=100, limit=200))
"""
_MORE = """
fit.interval(jt.Quantile(exceedance=0.001))
fit.interval(jt.ExpectedShortfall(exceedance=0.001))
fit.interval(jt.Premium(retention=[100, 200, 300], limit=200))
assert fit.threshold > 10
fit.interval(jt.Premium(retention=10, limit=200))
jt.fit(10 * rng.pareto(2, 700)).interval(jt.Premium(retention=100, limit=200))
"""


def _cold_and_again(
    run: Run, work: str, arguments: Sequence[str], aims: tuple[float, float | None]
) -> Iterator[Row]:
    """Medians of rounds, each with a start and an empty cache of its own."""
    rounds = []
    for _ in range(run.choose(3, quick=1)):
        with tempfile.TemporaryDirectory() as cache:
            commands = ([sys.executable, *one] for one in (arguments, _START, arguments))
            rounds.append([process_seconds(one, XDG_CACHE_HOME=cache) for one in commands])
    cold, start, again = map(statistics.median, zip(*rounds, strict=True))
    for state, seconds, aim in [("cold", cold, aims[0]), ("again", again, aims[1])]:
        if aim is not None:
            yield Row(f"{work}, {state}", "a start", start, seconds, None, 1 / aim)


def process_rows(run: Run) -> Iterator[Row]:
    yield from _cold_and_again(run, "two fits and six questions", ["-c", _FIRST + _MORE], (6, 2))
    yield from _cold_and_again(run, "the first fit and interval", ["-c", _FIRST], (2.5, None))


def command_rows(run: Run) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        danish, secura, page = (str(Path(folder, name)) for name in ("d.csv", "s.csv", "r.html"))
        columns = np.column_stack([jt.datasets.danish_years(), jt.datasets.danish()])
        np.savetxt(danish, columns, ["%d", "%.15g"], ",", header="year,loss", comments="")
        fit = ["-m", "jaxtail", "fit", danish, "--column", "loss", "--layer", "100xs50"]
        yield from _cold_and_again(run, "jaxtail fit, k = 100", [*fit, "--k", "100"], (8, 3))
        yield from _cold_and_again(run, "jaxtail fit, no k", fit, (8, 3))
        slips = ["30xs20 2@100%", "100xs50 1@100%", "150xs150 1@100% aad=20"]
        price = ["-m", "jaxtail", "price", danish, "--column", "loss", "--date", "year"]
        price += [f"--layer={slip}" for slip in slips]
        yield from _cold_and_again(run, "jaxtail price", price, (7, 2.5))
        if (claims := public_data("secura")) is not None:
            np.savetxt(secura, claims["size"], "%d", header="size", comments="")
            report = ["-m", "jaxtail", "report", secura, "--exceedance", "0.001", "-o", page]
            report += ["--layer", "2.5mxs2.5m", "--layer", "5mxs5m"]
            yield from _cold_and_again(run, "jaxtail report", report, (10, 3.5))


def long_path_rows(run: Run) -> Iterator[Row]:
    """The baseline is the route of a traced path, on some of the k, and scaled up."""
    n, every = run.choose((10_000, 20), quick=(1500, 50))
    uniforms = np.random.default_rng(0).random((2, n))
    losses, limits = uniforms[0] ** -0.5 - 1, uniforms[1] ** -2 - 0.9
    claims, k = np.minimum(losses, limits), np.arange(1, n)

    def gamma(k: np.ndarray) -> np.ndarray:
        return jt.fit(claims, censored=losses > limits, k=k, estimator="extended-pareto").gamma

    with warnings.catch_warnings(), jax.enable_x64(True):
        warnings.simplefilter("ignore", jt.TailWarning)  # Every path starts too soon for a fit.
        first, warm, ours = first_and_best(lambda: gamma(k))
        plain = jax.jit(gamma)
        _, seconds, theirs = first_and_best(lambda: np.asarray(plain(k[::every])))
    np.testing.assert_allclose(ours[::every], theirs, rtol=1e-8)
    work = f"extended Pareto at every k, {n:,} censored claims"
    yield Row(work, "every row at every step", seconds * k.size / theirs.size, warm, first, 10)


def routine_rows(run: Run) -> Iterator[Row]:
    """What the small programs cost a question that is asked again and again."""
    fit = jt.fit(10 * np.random.default_rng(1).pareto(2, 3000))

    def ask() -> jt.Interval:
        return fit.interval(jt.Premium(retention=100, limit=200))

    first, in_turns, early = first_and_best(ask, 50)
    routine, late = best(ask, 150)
    np.testing.assert_allclose([early.low, early.high], [late.low, late.high], rtol=1e-10)
    yield Row("a default interval, first 100 calls", "later calls", routine, in_turns, first, None)


GROUPS = process_rows, command_rows, long_path_rows, routine_rows


def main(run: Run) -> None:
    rows = [[*row[:4], row.ours / row.baseline] for group in GROUPS for row in group(run)]
    run.table("waiting", ["Work", "Baseline", "Baseline, s", "Ours, s", "Ours / baseline"], rows)


if __name__ == "__main__":
    launch(main)
