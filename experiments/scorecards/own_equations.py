"""Coverage of two estimators that jaxtail does not ship, given by their equations.

All samples are simulated.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxtail as jt
from experiments.common import Run, launch

L = jt.laws
N, K, LEVEL, POWER = 4000, 200, 0.9, 0.25
Parameters = dict[str, Array]


def weighted_moments(ratios: Array, weights: Array, p: Parameters) -> Parameters:
    """The first two probability-weighted moments of the generalised Pareto law."""
    excess, survival = ratios - 1, jnp.cumsum(weights) - weights / 2
    return {
        "scale": weights @ excess - p["scale"] / (1 - p["gamma"]),
        "gamma": weights @ (excess * survival) - p["scale"] / (2 * (2 - p["gamma"])),
    }


def power_divergence(ratios: Array, weights: Array, p: Parameters) -> Parameters:
    """The score of the log-excesses, times their density to a power, less its mean."""
    z = jnp.log(ratios) / p["gamma"]
    return {"gamma": weights @ ((z - 1) * jnp.exp(-POWER * z)) + POWER / (1 + POWER) ** 2}


def observed(losses: Any) -> dict[str, Any]:
    """Of the k largest censored claims, about a tenth are open."""
    threshold = losses.quantile(K / N)
    mean_log_excess = np.log(losses.quantile(K / N / np.e) / threshold)
    bounds = L.Pareto(gamma=9 * float(mean_log_excess), scale=float(threshold))
    return {"complete": losses, "censored": L.Censored(losses, by=bounds)}


def main(run: Run) -> None:
    cases = [
        ("weighted moments", weighted_moments, "gpd", L.GeneralisedPareto(gamma=0.1)),
        ("weighted moments", weighted_moments, "gpd", L.GeneralisedPareto(gamma=0.2)),
        ("weighted moments", weighted_moments, "gpd", L.Frechet(gamma=0.2)),
        ("power divergence", power_divergence, "pareto", L.Pareto(gamma=0.5)),
        ("power divergence", power_divergence, "pareto", L.Frechet(gamma=0.5)),
    ]
    targets = [jt.TailIndex(), jt.Quantile(exceedance=1 / N)]
    options: Any = {"n": N, "k": K, "level": LEVEL, "replicates": run.choose(2000, quick=8)}
    rows = []
    for name, equations, model, losses in cases:
        estimator = jt.EstimatingEquations(equations, model)  # type: ignore[arg-type]
        for scheme, law in observed(losses).items():
            study = jt.coverage(law, targets, estimator=estimator, **options)
            figures = *np.round(100 * study.coverage, 1), study.failed.max()
            rows.append([name, f"{type(losses).__name__}, {losses.gamma}", scheme, *figures])
            print(rows[-1], flush=True)
    header = ["Estimator", "Law", "Claims", "Index", "Quantile", "Failed"]
    run.table("coverage", header, rows, digits=1)


if __name__ == "__main__":
    launch(main)
