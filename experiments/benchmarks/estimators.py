"""Time the double bootstrap against tailestim, and a path of GPD fits against SciPy.

Each row runs its baseline and jaxtail on the same data, and fails if their answers disagree.
"""

import time
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from scipy import stats

import jaxtail as jt
from experiments.common import Run, launch

T = TypeVar("T")

RESAMPLES = 500


def _timed(work: Callable[[], T]) -> tuple[T, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def _first_and_warm(work: Callable[[], T]) -> tuple[T, dict[str, float]]:
    # Every path starts at a k too small for a fit; the benchmark checks the statuses itself.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jt.TailWarning)
        result, first = _timed(work)
        return result, {"first_seconds": first, "warm_seconds": min(_timed(work)[1] for _ in "123")}


def double_bootstrap(quick: bool, pareto: bool = False) -> dict[str, Any]:
    """k for 100,000 simulated Burr claims, from 500 resamples of each of the same two sizes.

    Exactly Pareto claims are jaxtail's slowest case: with no bias, its search cannot stop early.
    """
    from tailestim.estimators.tail_methods import hill_dbs

    uniforms = np.random.default_rng(0).random(2000 if quick else 100_000)
    claims = (1 / uniforms - (not pareto)) ** 0.5

    def baseline() -> int:
        ordered = np.sort(claims)[::-1]
        return hill_dbs(ordered, r_bootstrap=RESAMPLES, eps_stop=0.99, base_seed=0)[0]

    their_k, baseline_seconds = _timed(baseline)
    fit, seconds = _first_and_warm(lambda: jt.fit(claims, k="double-bootstrap"))
    theirs = jt.fit(claims, k=their_k).gamma
    # The resamples differ and the minimum is flat, so the two k agree only as random numbers do.
    errors = abs(fit.gamma - theirs) / theirs * np.sqrt(min(fit.k, their_k))
    note = (
        f"k = {fit.k:,} against {their_k:,}; gamma = {fit.gamma:.4f} against {theirs:.4f}, "
        f"{errors:.1f} standard errors apart"
    )
    if not (errors < 2 and 0.5 < fit.k / their_k < 2):
        raise AssertionError(f"the double bootstraps disagree: {note}")
    return {"baseline_seconds": baseline_seconds, **seconds, "note": note}


def gpd_path(quick: bool) -> dict[str, Any]:
    """Generalised Pareto fits to the Danish losses at every k; a quick run takes every 200th."""
    losses = jt.datasets.danish()
    path = np.arange(1, losses.size, 200 if quick else 1)

    def baseline() -> np.ndarray:
        ordered = np.sort(losses)[::-1]
        excesses = (ordered[ordered > ordered[k]] - ordered[k] for k in path)
        return np.array([stats.genpareto.fit(excess, floc=0)[0] for excess in excesses])

    theirs, baseline_seconds = _timed(baseline)
    fit, seconds = _first_and_warm(lambda: jt.fit(losses, k=path, estimator="gpd"))
    found = fit.status == jt.Status.OK
    gap = np.abs(fit.gamma - theirs)[found].max()
    note = (
        f"gamma agrees to {gap:.0e} at {found.sum():,} values of k; at the other "
        f"{(~found).sum()} there is no maximum, and SciPy stops below -1"
    )
    # SciPy's simplex search stops at a tolerance of 1e-4.
    if not (gap < 1e-3 and np.all(theirs[~found] < -1)):
        raise AssertionError(f"the paths disagree by {gap:g}; SciPy gives {theirs[~found]} alone")
    return {"baseline_seconds": baseline_seconds, **seconds, "note": note}


def main(run: Run) -> None:
    results = {
        "double bootstrap, Burr": double_bootstrap(run.quick),
        "double bootstrap, Pareto": double_bootstrap(run.quick, pareto=True),
        "GPD path": gpd_path(run.quick),
    }
    times = ("baseline_seconds", "warm_seconds", "first_seconds")
    rows = [
        [name, *(row[key] for key in times), row[times[0]] / row[times[1]], row["note"]]
        for name, row in results.items()
    ]
    run.table("speed", ["work", "baseline s", "warm s", "first s", "ratio", "agreement"], rows)


if __name__ == "__main__":
    launch(main)
