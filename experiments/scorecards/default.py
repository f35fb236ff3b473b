"""The scorecard of the default fit: its coverage and length, with the choice of k included.

Each procedure is compiled once and run on the samples of every law, since compiling it again for
each law would take longer than the replicates do.
"""

import zlib
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from scipy import optimize

import jaxtail as jt
from experiments.common import Run, launch
from jaxtail import laws

LEVEL = 0.9
# The design was tuned with other seeds, on laws that include GRID's and none of UNSEEN's.
GRID = {
    "Pareto": laws.Pareto(0.5),
    "Burr(-0.5)": laws.Burr(0.5, -0.5),
    "Burr(-1)": laws.Burr(0.5, -1),
    "Burr(-2)": laws.Burr(0.5, -2),
    "Frechet": laws.Frechet(0.5),
    "Student(4)": laws.AbsoluteStudent(0.25),
    "GPD(0.3)": laws.GeneralisedPareto(0.3),
    "log-gamma(2)": laws.LogGamma(0.5, 2),
    "splice": laws.LognormalPareto(0.5),
}
UNSEEN = {
    "Burr(-0.35), gamma 0.25": laws.Burr(0.25, -0.35),
    "Burr(-1.25), gamma 1": laws.Burr(1.0, -1.25),
    "Burr(-3), gamma 0.7": laws.Burr(0.7, -3),
    "Student(3)": laws.AbsoluteStudent(1 / 3),
    "Student(5)": laws.AbsoluteStudent(0.2),
    "GPD(0.45)": laws.GeneralisedPareto(0.45),
    "log-gamma(2.5), gamma 0.35": laws.LogGamma(0.35, 2.5),
    "splice at 15%, sigma 0.8, gamma 0.6": laws.LognormalPareto(0.6, 0.15, 0.8),
    "splice at 3%, sigma 1.2, gamma 0.35": laws.LognormalPareto(0.35, 0.03, 1.2),
}
HARD = {
    "GPD(0.1)": laws.GeneralisedPareto(0.1),
    "splice at 0.5%, sigma 0.5, gamma 0.8": laws.LognormalPareto(0.8, 0.005, 0.5),
}
TARGETS = ("quantile", "layer", "index")
HEADER = ["law", "n", "median k", *TARGETS]


class Score(NamedTuple):
    """One entry a target. A failed interval is a miss, and on neither side."""

    k: float
    coverage: np.ndarray
    too_low: np.ndarray
    too_high: np.ndarray
    failed: np.ndarray
    length: np.ndarray
    rmse: np.ndarray

    def cells(self) -> list[str]:
        shares = 100 * np.stack([self.coverage, self.too_low, self.too_high], axis=1)
        return [f"{hit:.1f} ({low:.0f}, {high:.0f})" for hit, low, high in shares]


def targets_of(law: Any, n: int) -> tuple[Any, ...]:
    low, high = law.quantile(np.array([0.01, 0.001]))
    layer = jt.Premium(retention=low, limit=high - low)
    return jt.Quantile(exceedance=1 / n), layer, jt.TailIndex()


def bound_for(law: Any) -> Any:
    """A Pareto bound that a fifth of all losses exceed, and that ends a fifth of the largest."""
    losses = law.quantile((np.arange(2000) + 0.5) / 2000)

    def excess_share(scale: float) -> float:
        return 0.8 - np.minimum((scale / losses) ** (1 / (4 * law.gamma)), 1).mean()

    return laws.Pareto(4 * law.gamma, optimize.brentq(excess_share, 1e-9, losses[0]))


def with_deductibles(law: Any, by: Any) -> Any:
    """Censored claims with Pareto deductibles, the least of which nine losses in ten exceed."""
    deductibles = laws.Pareto(law.gamma, float(law.quantile(0.9)))
    return laws.Deductible(laws.Censored(law, by=by), by=deductibles)


def draw(law: Any, n: int, replicates: int) -> Any:
    """The samples as rows, masked out to one of a few sizes so that little is compiled."""
    # A seed for each cell, so that their Monte Carlo errors are independent.
    parameters = np.round(jax.tree.leaves(law), 3).tolist()
    seed = zlib.crc32(f"{type(law).__name__} {parameters} {n}".encode())
    drawn = [law.sample(n, seed=seed, replicate=at) for at in range(replicates)]
    sample = jax.tree.map(lambda *rows: np.stack(rows), *drawn)
    columns = vars(sample) if isinstance(sample, laws.Sample) else {"values": sample}
    if columns.get("mask") is None:
        columns = {**columns, "mask": np.ones((replicates, n), bool)}
    size = 2000 if n <= 2000 else 10_000
    return jax.tree.map(lambda rows: np.pad(rows, ((0, 0), (0, size - n))), laws.Sample(**columns))


@partial(jax.jit, static_argnames=("estimator", "method"))
def _intervals(
    samples: Any, k: Any, targets: Any, level: Any, estimator: str | None, method: str | None
) -> Any:
    def one(row: Any) -> Any:
        fit = row[0].fit(k=row[1], estimator=estimator)
        found = [fit.interval(target, method=method, level=level) for target in targets]
        return fit.k, jax.numpy.array([[each.low, each.estimate, each.high] for each in found])

    return jax.lax.map(one, (samples, k))


def score(
    law: Any,
    samples: Any,
    targets: Sequence[Any],
    k: Any = None,
    estimator: str | None = None,
    method: str | None = None,
    level: float = LEVEL,
) -> Score:
    """Fit every sample, at its own k if there are several. Length is the median log(high/low)."""
    k = None if k is None else np.broadcast_to(k, len(samples.values)).astype(int)
    with jax.enable_x64(True):
        chosen, found = _intervals(samples, k, tuple(targets), level, estimator, method)
    low, estimate, high = np.moveaxis(np.asarray(found), -1, 0)
    truth = np.array([law.true_value(target) for target in targets])
    failed = np.isnan(low) | np.isnan(high)
    with np.errstate(all="ignore"):
        lengths = np.where(failed | (low <= 0), np.inf, np.log(high / low))
        rmse = np.sqrt(np.nanmean((estimate - truth) ** 2, axis=0))
    shares = [(low <= truth) & (truth <= high), high < truth, low > truth]
    covered, too_low, too_high = (np.mean(share & ~failed, axis=0) for share in shares)
    median_k, length = float(np.median(np.asarray(chosen))), np.median(lengths, axis=0)
    return Score(median_k, covered, too_low, too_high, failed.sum(axis=0), length, rmse)


def best_k(law: Any, samples: Any, n: int) -> int:
    """The k at which Hill's squared error is least, which only the true index reveals."""
    logs = -np.sort(-np.log(samples.values[:, :n]), axis=1)
    hill = np.cumsum(logs[:, :-1], axis=1) / np.arange(1, n) - logs[:, 1:]
    return int(np.mean((hill - law.gamma) ** 2, axis=0).argmin()) + 1


def summary(scores: Sequence[Score], oracles: Sequence[Score] = ()) -> list[Any]:
    """The figures under SUMMARY. All but the last are for the targets other than the index."""
    coverage, low, high, failed, length = (
        np.array([getattr(each, name) for each in scores], float)
        for name in ("coverage", "too_low", "too_high", "failed", "length")
    )
    # A quick run has the index alone.
    main = np.s_[:, : max(coverage.shape[1] - 1, 1)]
    relative = "-"
    if oracles:
        ratios = length / np.array([each.length for each in oracles])
        relative = f"{np.exp(np.log(ratios[main]).mean()):.2f}"
    shares = [coverage[main].min(), coverage[main].mean(), np.abs(coverage[main] - LEVEL).mean()]
    shares += [low[main].mean(), high[main].mean()]
    index = f"{100 * coverage[:, -1].mean():.1f} ({100 * coverage[:, -1].min():.1f})"
    return [*(100 * share for share in shares), relative, int(failed.sum()), index]


SUMMARY = [
    "least",
    "mean",
    "distance from 90",
    "too low",
    "too high",
    "relative length",
    "failed",
    "index: mean (least)",
]


class Study(NamedTuple):
    name: str
    laws: dict[str, Any]
    sizes: tuple[int, ...]
    scheme: Any = None
    with_oracle: bool = False
    replicates: int = 1000


STUDIES = (
    Study("complete", GRID, (500, 2000, 10_000), with_oracle=True, replicates=2000),
    Study("censored", GRID, (2000,), laws.Censored, replicates=2000),
    Study("truncated", GRID, (2000,), laws.Truncated, replicates=2000),
    Study("deductibles", GRID, (2000,), with_deductibles),
    Study("unseen", UNSEEN, (1000, 5000), with_oracle=True),
    Study("unseen-censored", UNSEEN, (2000,), laws.Censored, replicates=500),
    Study("unseen-truncated", UNSEEN, (2000,), laws.Truncated, replicates=500),
    Study("small", GRID, (30, 100)),
    Study("hard", HARD, (500, 2000)),
)


def cells(run: Run, study: Study) -> Iterator[tuple[str, int, Any, Any, tuple[Any, ...]]]:
    """The law's name, n, the law as seen, its samples and its targets, for each cell of a study."""
    for name, law in list(study.laws.items())[: run.choose(None, quick=1)]:
        seen = law if study.scheme is None else study.scheme(law, by=bound_for(law))
        for n in study.sizes[: run.choose(None, quick=1)]:
            samples = draw(seen, n, run.choose(study.replicates, quick=10))
            yield name, n, seen, samples, targets_of(law, n)[run.choose(0, quick=-1) :]


def report(run: Run, study: Study) -> list[Any]:
    """Write one study's table, and return its summary."""
    method = run.choose(None, quick="normal")
    rows, scores, oracles = [], [], []
    for name, n, law, samples, targets in cells(run, study):
        scores.append(score(law, samples, targets, method=method))
        rows.append([name, n, round(scores[-1].k), *scores[-1].cells()])
        if study.with_oracle:
            oracles.append(score(law, samples, targets, best_k(law, samples, n), method=method))
            ratios = scores[-1].length / oracles[-1].length
            rows[-1] += [round(oracles[-1].k), ", ".join(f"{ratio:.2f}" for ratio in ratios[:2])]
    header = [*HEADER[:3], *TARGETS[run.choose(0, quick=-1) :]]
    run.table(study.name, header + ["best k", "relative length"] * study.with_oracle, rows)
    return [study.name, *summary(scores, oracles)]


def main(run: Run) -> None:
    rows = [report(run, study) for study in run.choose(STUDIES, quick=STUDIES[:2])]
    run.table("summary", ["study", *SUMMARY], rows, digits=1)


if __name__ == "__main__":
    launch(main)
