"""The default fit beside its rivals, on other targets, under truncation, and its two warnings."""

import warnings
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import jaxtail as jt
from experiments.common import Run, launch
from experiments.scorecards.default import (
    GRID,
    SUMMARY,
    Score,
    Study,
    best_k,
    cells,
    draw,
    score,
    summary,
)
from jaxtail import laws

N = 2000
RIVALS: dict[str, dict[str, Any]] = {
    "default": {},
    "Hill, best k (needs the truth)": {"k": "best"},
    "Hill, k left out": {"k": None},
    "Hill, k = 45 (root of n)": {"k": 45},
    "Hill, k = 200 (10% of n)": {"k": 200},
    "Hill, reiss-thomas": {"k": "reiss-thomas"},
    "Hill, amse": {"k": "amse"},
    "Hill, double-bootstrap": {"k": "double-bootstrap"},
    "reduced-bias, k left out": {"estimator": "reduced-bias"},
    "extended-pareto, k left out": {"estimator": "extended-pareto"},
    "gpd, k left out": {"estimator": "gpd"},
    "moment, k left out": {"estimator": "moment"},
    "default, tilting": {"method": "tilting"},
    "default, log-normal": {"method": "log-normal"},
}
# The RMSE in Table 3.1 of the truncation paper, by gamma and share seen, at N = 500, 1000, 1500.
PRINTED = {
    (0.6, 0.7): (0.299, 0.264, 0.212),
    (0.6, 0.8): (0.233, 0.181, 0.145),
    (0.6, 0.9): (0.186, 0.148, 0.118),
    (0.8, 0.7): (0.356, 0.307, 0.259),
    (0.8, 0.8): (0.351, 0.273, 0.203),
    (0.8, 0.9): (0.295, 0.189, 0.151),
}
SHAPES: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "Pareto(0.5)": lambda rng, n: rng.random(n) ** -0.5,
    "Pareto(0.1)": lambda rng, n: rng.random(n) ** -0.1,
    "GPD(0.3)": lambda rng, n: rng.pareto(1 / 0.3, n),
    "Student(4)": lambda rng, n: np.abs(rng.standard_t(4, n)),
    "lognormal, sigma 1": lambda rng, n: rng.lognormal(0, 1, n),
    "exponential": lambda rng, n: rng.exponential(size=n),
    "half-normal": lambda rng, n: np.abs(rng.normal(size=n)),
    "uniform": lambda rng, n: rng.random(n),
    "Pareto(0.5) less its top 1%": lambda rng, n: rng.uniform(0.01, 1, n) ** -0.5,
    "Pareto(0.5) less its top 5%": lambda rng, n: rng.uniform(0.05, 1, n) ** -0.5,
}


@jax.jit(static_argnames=("rule", "estimator"))
def _chosen_k(samples: Any, rule: str | None, estimator: str) -> Any:
    return jax.lax.map(lambda sample: sample.fit(k=rule, estimator=estimator).k, samples)


def rivals(run: Run) -> None:
    chosen = list(RIVALS)[run.choose(slice(None), quick=slice(1, 4))]
    scores: dict[str, list[Score]] = {name: [] for name in chosen}
    for _, n, law, samples, targets in cells(run, Study("rivals", GRID, (N,), replicates=500)):
        for name in chosen:
            options = dict(RIVALS[name])
            # Choosing k apart lets every Hill row share one compiled interval.
            if options.get("k") == "best":
                options["k"] = best_k(law, samples, n)
            elif "k" in options and not isinstance(options["k"], int):
                with jax.enable_x64(True):
                    options["k"] = _chosen_k(samples, options["k"], "likelihood")
            scores[name].append(score(law, samples, targets, **options))
    oracles = scores["Hill, best k (needs the truth)"]
    rows = [[name, *summary(found, oracles)] for name, found in scores.items()]
    run.table("rivals", ["procedure", *SUMMARY], rows, digits=1)


def other_targets(run: Run) -> None:
    """Targets below the threshold, far beyond the data and without a limit, at the usual level."""
    names = [
        "quantile at 0.1/n",
        "layer from the 30% to the 3% quantile",
        "quantile at 25%",
        "expected shortfall at 1%",
    ]
    scores = []
    for _, n, law, samples, _ in cells(run, Study("targets", GRID, (N,), replicates=250)):
        low, high = law.quantile(np.array([0.3, 0.03]))
        targets = (
            jt.Quantile(exceedance=0.1 / n),
            jt.Premium(retention=low, limit=high - low),
            jt.Quantile(exceedance=0.25),
            jt.ExpectedShortfall(exceedance=0.01),
        )
        scores.append(score(law, samples, targets, level=0.95))
    coverage = 100 * np.array([each.coverage for each in scores])
    failed = np.sum([each.failed for each in scores], axis=0)
    rows = zip(names, coverage.min(axis=0), coverage.mean(axis=0), failed, strict=True)
    run.table("targets", ["target", "least", "mean", "failed"], list(rows), digits=1)


def truncation_paper(run: Run) -> None:
    rows = []
    for (gamma, seen), printed in PRINTED.items():
        losses, bounds = (laws.Burr.from_delta(g, 0.25) for g in (gamma, gamma * seen / (1 - seen)))
        for n, theirs in zip((500, 1000, 1500), printed, strict=True):
            samples = draw(laws.Truncated(losses, by=bounds), n, 500)
            found = score(losses, samples, [jt.TailIndex()], level=0.95)
            figures = [found.rmse[0], theirs, f"{100 * found.coverage[0]:.1f}", found.failed[0]]
            rows.append([str(gamma), str(seen), n, round(found.k), *figures])
    header = ["gamma", "share seen", "N", "median k", "RMSE", "printed", "95% coverage", "failed"]
    run.table("truncation-paper", header, rows)


def warning_rates(run: Run) -> None:
    sizes, replicates = run.choose(((100, 500, 2000), 200), quick=((100,), 2))
    rng, rows = np.random.default_rng(1), []
    for name, sampler in SHAPES.items():
        row = [name]
        for n in sizes:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", jt.TailWarning)
                for _ in range(replicates):
                    jt.fit(sampler(rng, n), estimator="likelihood")
            counts = [
                sum(phrase in str(warning.message) for warning in caught)
                for phrase in ("do not look heavy-tailed", "looks cut off")
            ]
            row.append(", ".join(f"{100 * count / replicates:.0f}" for count in counts))
        rows.append(row)
    run.table("warnings", ["law", *(f"n = {n}" for n in sizes)], rows)


def main(run: Run) -> None:
    parts = (rivals, warning_rates, other_targets, truncation_paper)
    # The last two would spend a quick run on compiling.
    for part in run.choose(parts, quick=parts[:2]):
        part(run)


if __name__ == "__main__":
    launch(main)
