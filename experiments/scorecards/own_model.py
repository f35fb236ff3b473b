"""Coverage of a model that jaxtail does not ship, on censored claims with deductibles."""

import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxtail as jt
from experiments.common import Run, launch

N, THRESHOLD, LEVEL = 1000, 1.0, 0.9
TARGETS = {"quantile": jt.Quantile(exceedance=0.002), "layer": jt.Premium(retention=5, limit=10)}
BOUND_INDICES = [6.0, 1.5]


def log_weibull(ratio: Array, parameters: dict[str, Array]) -> Array:
    return -((jnp.log(ratio) / parameters["scale"]) ** parameters["shape"])


def claims(bound_index: float) -> jt.laws.Deductible:
    """Losses are uniform below 1, and above it their logarithms are Weibull."""
    tail = jt.laws.Custom(
        quantile=lambda p: jnp.exp(0.8 * (-jnp.log(p)) ** (1 / 1.4)),
        survival=lambda x: jnp.exp(log_weibull(x, {"scale": 0.8, "shape": 1.4})),
    )
    losses = jt.laws.Mixture([jt.laws.GeneralisedPareto(gamma=-1), tail], [0.6, 0.4])
    capped = jt.laws.Censored(losses, by=jt.laws.Pareto(gamma=bound_index, scale=0.5))
    return jt.laws.Deductible(capped, by=jt.laws.Resampled([0.2, 0.2, 0.5, 1.5, 3]))


def main(run: Run) -> None:
    model = jt.TailModel(log_weibull, start={"scale": 0.5, "shape": 1.0})
    rows, replicates = [], run.choose(4000, quick=10)
    options = {"n": N, "threshold": THRESHOLD, "estimator": model, "level": LEVEL}
    for seed, law in enumerate(map(claims, BOUND_INDICES)):
        study = jt.coverage(law, [*TARGETS.values()], replicates=replicates, seed=seed, **options)
        sample = law.sample(100_000)
        censored = np.mean(sample.censored[sample.values > THRESHOLD])
        rows.append([f"{censored:.0%}", f"{study.k:.0f}", *study.coverage, *study.failed])
    failures = [f"failed: {name}" for name in TARGETS]
    run.table("coverage", ["tail censored", "median k", *TARGETS, *failures], rows)


if __name__ == "__main__":
    launch(main)
