"""Coverage of a model that jaxtail does not ship, on censored claims with deductibles."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxtail as jt
from experiments.common import Run, launch

N, LEVEL = 1000, 0.9
TARGETS = [jt.Quantile(exceedance=0.002), jt.Premium(retention=5, limit=10)]
METHODS = ["likelihood", "log-normal"]


def log_weibull(ratio: Array, parameters: dict[str, Array]) -> Array:
    return -((jnp.log(ratio) / parameters["scale"]) ** parameters["shape"])


def designs() -> dict[str, tuple[Any, float]]:
    """The law and the threshold. Above 1 the logarithm of a loss is Weibull."""
    tail = jt.laws.Custom(
        quantile=lambda p: jnp.exp(0.8 * (-jnp.log(p)) ** (1 / 1.4)),
        survival=lambda x: jnp.exp(log_weibull(x, {"scale": 0.8, "shape": 1.4})),
    )
    with_body = jt.laws.Mixture([jt.laws.GeneralisedPareto(gamma=-1), tail], [0.6, 0.4])

    def seen(losses: Any, bound_gamma: float, least: float) -> Any:
        deductibles = jt.laws.Mixture([least, jt.laws.Pareto(gamma=0.4, scale=0.5 + least / 2)])
        bounds = jt.laws.Pareto(gamma=bound_gamma, scale=least)
        return jt.laws.Deductible(jt.laws.Censored(losses, by=bounds), by=deductibles)

    return {
        "All tail, light censoring": (seen(tail, 4, 1), 1.0),
        "All tail, heavy censoring": (seen(tail, 1, 1), 1.0),
        "With a body, light censoring": (seen(with_body, 6, 0.2), 1.0),
        "With a body, heavy censoring": (seen(with_body, 2, 0.2), 1.0),
        "All tail, threshold 2": (seen(tail, 4, 1), 2.0),
    }


def main(run: Run) -> None:
    model = jt.TailModel(log_weibull, start={"scale": 0.5, "shape": 1.0})
    rows, replicates = [], run.choose(5000, quick=10)
    for seed, (label, (law, threshold)) in enumerate(designs().items()):
        options = {"n": N, "threshold": threshold, "estimator": model, "level": LEVEL, "seed": seed}
        study = jt.coverage(law, TARGETS, method=METHODS, replicates=replicates, **options)
        sample = law.sample(100_000)
        censored = np.mean(sample.censored[sample.mask & (sample.values > threshold)])
        figures = [f"{study.k:.0f}", censored, *study.coverage.ravel(), study.failed.max()]
        rows.append([label, *figures])
    columns = [f"{target}, {method}" for target in ("quantile", "layer") for method in METHODS]
    run.table("coverage", ["design", "median k", "tail censored", *columns, "most failed"], rows)


if __name__ == "__main__":
    launch(main)
