"""Coverage of 90% intervals and RMSE under random right truncation, for every estimator."""

from itertools import product
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

import jaxtail as jt
from experiments.common import Run, launch
from experiments.papers.truncated_index import paper_law

N, K, LEVEL = 1500, 50, 0.9
LAYER = jt.Premium(retention=20, limit=80)
METHODS = {
    "likelihood": "likelihood",
    "hill-ratio": "log-normal",
    "lynden-bell": "log-normal",
    "reduced-bias": "log-normal",
}


def laws() -> dict[str, Any]:
    pareto = jt.laws.Pareto(gamma=0.6)
    # No bound among those drawn comes from the Pareto end of this law.
    lognormal = jt.laws.LognormalPareto(gamma=0.1, tail_probability=1e-15, sigma=1.5, scale=5.0)
    return {
        **{
            f"Burr({gamma}), {share:.0%} seen": paper_law(gamma, share)
            for gamma, share in product((0.6, 0.8), (0.7, 0.8, 0.9))
        },
        "Pareto(0.6) by Pareto(1.4)": jt.laws.Truncated(pareto, by=jt.laws.Pareto(gamma=1.4)),
        "Pareto(0.6) by lognormal": jt.laws.Truncated(pareto, by=lognormal),
        "Pareto(0.6) by Pareto(0.5)": jt.laws.Truncated(pareto, by=jt.laws.Pareto(gamma=0.5)),
    }


def replicate(estimators: list[str], targets: list[Any], sample: Any) -> Any:
    """The estimate and the two ends, by estimator and target."""
    rows = []
    for name in estimators:
        fit = sample.fit(k=K, estimator=name)
        intervals = [fit.interval(target, METHODS[name], LEVEL) for target in targets]
        rows.append([[one.estimate, one.low, one.high] for one in intervals])
    return jnp.array(rows)


def main(run: Run) -> None:
    replicates = run.choose(2000, quick=10)
    estimators = run.choose(list(METHODS), quick=["hill-ratio"])
    targets = run.choose([jt.TailIndex(), LAYER], quick=[jt.TailIndex()])
    statistic = Partial(lambda sample: replicate(estimators, targets, sample))
    tables: dict[str, list[Any]] = {name: [] for name in ("index", "premium", "rmse", "failed")}
    for seed, (label, law) in enumerate(list(laws().items())[: run.choose(None, quick=1)]):
        values = jt.simulate(law, statistic, n=N, replicates=replicates, seed=seed).values
        estimate, low, high = np.moveaxis(values, -1, 0)
        truth = np.array([law.true_value(target) for target in targets])
        covered = np.mean((low <= truth) & (truth <= high), axis=0)
        for name, shares in zip(("index", "premium"), covered.T, strict=False):
            tables[name].append([label, *shares])
        tables["rmse"].append([label, *np.sqrt(np.nanmean((estimate[..., 0] - truth[0]) ** 2, 0))])
        tables["failed"].append([label, *np.isnan(low + high).any(axis=-1).sum(axis=0)])
    for name, rows in tables.items():
        run.table(name, ["law", *estimators], rows)
    error = np.sqrt(LEVEL * (1 - LEVEL) / replicates)
    print(f"A coverage has Monte Carlo error {error:.3f}. Failures count as misses.")


if __name__ == "__main__":
    launch(main)
