"""Size and power of the tests of equal tails, and what pooling gains, on simulated Pareto lines."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxtail as jt
from experiments.common import Run, launch

N = 2000
GAMMA = 0.5
K = np.array([50, 80, 60, 40, 100])
LARGE_K = 4 * K
RATIOS = (1.25, 1.5, 2.0)
EXCEEDANCE = 0.001
COPULAS = {"independent": None, "Student": jt.laws.StudentCopula(correlation=0.5, freedom=4)}
TARGETS = {
    "quantile": jt.Quantile(exceedance=EXCEEDANCE),
    "premium": jt.Premium(retention=20, aversion=1.2),
}
MARGIN = jt.laws.Pareto(gamma=GAMMA)


def indices(table: jax.Array) -> dict[str, Any]:
    """P-values and pooled indices: at both sizes of k, then with the first index multiplied."""
    size = table.shape[1]

    def case(setting: tuple[jax.Array, jax.Array]) -> dict[str, Any]:
        k, ratio = setting
        changed = table.at[:, 0].power(ratio)
        lines = jt.compare(changed, k=k)
        pooled = lines.pooled()
        return {
            "tail-copula": lines.test().pvalue,
            "empirical": jt.compare(changed, k=k, dependence="empirical").test().pvalue,
            "own": lines.gamma,
            "pooled": pooled.gamma,
            "error": pooled.standard_error,
        }

    k = np.array([K, LARGE_K, *[K] * len(RATIOS)])[:, :size]
    return jax.lax.map(case, (k, np.array([1.0, 1.0, *RATIOS])))


def targets(table: jax.Array) -> dict[str, Any]:
    """The first line's intervals under the pooled index, and tests of equal shortfalls."""
    lines = jt.compare(table, k=K)
    pooled, results = lines.pooled(), {}
    for name, target in TARGETS.items():
        ends = pooled.interval(target, level=0.9, column=0)
        results[name] = jnp.stack([ends.low, ends.high])
    results["model"] = lines.test(jt.ExpectedShortfall(exceedance=EXCEEDANCE)).pvalue
    # The empirical shortfall has a variance only if gamma is below 1/2, so halve it.
    results["empirical"] = jt.compare(table**0.5, k=K).tail_moments(1, EXCEEDANCE).test().pvalue
    return results


def everything(sizes: tuple[int, ...], with_targets: bool, table: jax.Array) -> dict[str, Any]:
    results = {str(size): indices(table[:, :size]) for size in sizes}
    return results | ({"targets": targets(table)} if with_targets else {})


def rmse(estimates: np.ndarray) -> Any:
    return np.sqrt(np.mean((estimates - GAMMA) ** 2, axis=0))


def main(run: Run) -> None:
    replicates, sizes = run.choose(2000, quick=20), run.choose((2, 5), quick=(2,))
    size, power, pooling, shortfalls, coverage = [], [], [], [], []
    failures = 0
    for name, copula in run.choose(COPULAS, quick={"independent": None}).items():
        law = jt.laws.Joined([MARGIN] * len(K), copula=copula)
        statistic = partial(everything, sizes, not run.quick)
        study = jt.simulate(law, statistic, n=N, replicates=replicates, seed=1)
        failures += sum(int(np.sum(count)) for count in jax.tree.leaves(study.failed))
        for d in sizes:
            got = study.values[str(d)]
            paper, empirical = (np.mean(got[way] < 0.05, 0) for way in ("tail-copula", "empirical"))
            size.append([name, d, paper[0], empirical[0], paper[1], empirical[1]])
            power.append([name, d, *paper[2:]])
            pooled, error = got["pooled"][:, 0], got["error"][:, 0]
            pooling.append([name, d, rmse(got["own"][:, 0]).min(), rmse(pooled), error.mean()])
        if not run.quick:
            got = study.values["targets"]
            shortfalls.append([name, *(np.mean(got[way] < 0.05) for way in ("model", "empirical"))])
            for label, target in TARGETS.items():
                (low, high), truth = got[label].T, MARGIN.true_value(target)
                hit = np.mean((low <= truth) & (truth <= high))
                coverage.append([name, label, hit, np.mean(truth < low), np.mean(truth > high)])

    error = np.sqrt(0.05 * 0.95 / replicates)
    print(f"{replicates} replicates, {failures} failed values; a rate of 0.05 is +-{error:.3f}")
    ways = ["tail-copula", "empirical", "tail-copula, 4k", "empirical, 4k"]
    run.table("size", ["copula", "d", *ways], size)
    run.table("power", ["copula", "d", *(f"x{ratio}" for ratio in RATIOS)], power)
    header = ["copula", "d", "RMSE, best margin", "RMSE, pooled", "mean standard error"]
    run.table("pooling", header, pooling, digits=4)
    if not run.quick:
        run.table("coverage", ["copula", "target", "covers", "truth below", "above"], coverage)
        run.table("shortfall-size", ["copula", "model", "empirical"], shortfalls)


if __name__ == "__main__":
    launch(main)
