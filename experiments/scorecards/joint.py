"""Coverage of regions and bands as wholes, and the size and power of the test of a fitted law.

All samples are simulated.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxtail as jt
from experiments.common import Run, launch

L = jt.laws
N, K, LEVEL = 4000, 100, 0.9
PAIR = [jt.TailIndex(), jt.Quantile(exceedance=1 / N)]
# Their estimates are almost perfectly correlated.
ALIKE = [PAIR[1], jt.Premium(retention=30, limit=60)]
LEVELS = jt.Quantile(exceedance=np.geomspace(0.2, 1 / N, 8))
AMOUNTS = jt.Probability(above=np.geomspace(8, 60, 6))
FRECHET = L.Frechet(gamma=0.5)
CASES = {
    "Frechet": (FRECHET, "likelihood"),
    "Frechet, by GPD": (FRECHET, "gpd"),
    "Burr, censored": (
        L.Censored(L.Burr(gamma=0.5, second_order=-2), by=L.Pareto(gamma=2.0)),
        "likelihood",
    ),
    "Frechet, truncated": (L.Truncated(FRECHET, by=L.Pareto(gamma=2.0)), "likelihood"),
    "Frechet, in clusters": (L.Clustered(FRECHET, size=3, correlation=0.7), "likelihood"),
}


def _fit(sample: Any, **options: Any) -> jt.Fit:
    return sample.fit(**options) if isinstance(sample, L.Sample) else jt.fit(sample, **options)


def wholes(law: Any, estimator: str, replicates: int) -> list[float]:
    def region(fit: jt.Fit, pair: list[Any], method: Any) -> Array:
        truths = jnp.array([law.true_value(target) for target in pair])
        return fit.joint(pair).region(LEVEL, method).contains(truths)  # type: ignore[return-value]

    def band(fit: jt.Fit, target: Any) -> Array:
        found, truth = fit.interval(target, level=LEVEL, simultaneous=True), law.true_value(target)
        return jnp.all((found.low <= truth) & (truth <= found.high))

    def held(sample: Any) -> Array:
        fit = _fit(sample, k=K, estimator=estimator)
        path = _fit(sample, k=np.arange(50, 201, 25), estimator=estimator)
        regions = [region(fit, PAIR, None), region(fit, PAIR, "normal"), region(fit, ALIKE, None)]
        return jnp.array([*regions, band(fit, LEVELS), band(fit, AMOUNTS), band(path, PAIR[0])])

    return [*np.round(100 * jt.simulate(law, held, n=N, replicates=replicates).mean, 1)]


def rejections(law: Any, estimator: str, replicates: int) -> list[float]:
    def rejected(sample: Any, key: Array) -> Array:
        fit = _fit(sample, k=60, estimator=estimator)
        return fit.goodness_of_fit("fitted", resamples=199, seed=key).pvalue <= np.array(
            [0.05, 0.1]
        )

    return [*np.round(100 * jt.simulate(law, rejected, n=300, replicates=replicates).mean, 1)]


def main(run: Run) -> None:
    replicates, rows = run.choose(1000, quick=4), []
    for name, case in CASES.items():
        rows.append([name, *wholes(*case, replicates)])
        print(rows[-1], flush=True)
    header = [
        "Index, quantile",
        "The same, by Wald",
        "Quantile, layer",
        "Over levels",
        "Over amounts",
        "Over k",
    ]
    run.table("wholes", ["Claims", *header], rows, digits=1)
    gpd, pareto = L.GeneralisedPareto(gamma=0.3), L.Pareto(gamma=0.5)
    tests = {
        "GPD": (gpd, "gpd"),
        "GPD, censored": (L.Censored(gpd, by=L.GeneralisedPareto(gamma=1.5, scale=9)), "gpd"),
        "Pareto, truncated": (L.Truncated(pareto, by=L.Pareto(gamma=2.0)), "likelihood"),
        "Pareto": (pareto, "penalised-gpd"),
        "A tail that ends": (L.GeneralisedPareto(gamma=-0.5), "likelihood"),
    }
    rows = [[name, case[1], *rejections(*case, 2 * replicates)] for name, case in tests.items()]
    run.table("test", ["Law", "Estimator", "At 5%", "At 10%"], rows, digits=1)


if __name__ == "__main__":
    launch(main)
