"""Coverage and bias under censoring, policy limits and deductibles, on simulated claims."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

import jaxtail as jt
from experiments.common import Run, launch
from jaxtail.laws import Burr, Censored, Deductible, Frechet, Pareto

LEVEL, N, K = 0.9, 1000, 100
LOSSES = Pareto(gamma=0.5)
TARGETS = {
    "index": jt.TailIndex(),
    "quantile": jt.Quantile(exceedance=0.001),
    "premium": jt.Premium(retention=10, aversion=1.1),
}
METHODS = ["likelihood", "tilting", "log-normal", "normal"]
POLICY_LIMITS = [3.0, 5.0, 10.0, 25.0]
ESTIMATORS = ["likelihood", "extended-pareto", "kaplan-meier", "reduced-bias"]


def bound_gamma(gamma: float, censored: float) -> float:
    """The index of the bounds that censor this share of the far tail."""
    return gamma * (1 - censored) / censored


def pareto_by_pareto(censored: float, losses: Any = LOSSES) -> Censored:
    return Censored(losses, by=Pareto(gamma=bound_gamma(losses.gamma, censored)))


def capped_hits(targets: list[Any], methods: list[str], replicates: int) -> Any:
    """The coverage and failures when a quarter of the policies has each limit."""
    truths = [LOSSES.true_value(target) for target in targets]

    def hits(losses: Any) -> Any:
        limits = np.resize(POLICY_LIMITS, N)
        fit = jt.fit(jnp.minimum(losses, limits), censored=losses > limits, k=K)
        grid = [[fit.interval(target, method, LEVEL) for method in methods] for target in targets]
        low, high = (
            jnp.array([[getattr(one, end) for one in row] for row in grid])
            for end in ("low", "high")
        )
        truth = np.array(truths)[:, None]
        return (low <= truth) & (truth <= high), jnp.isnan(low + high)

    covered, failed = jt.simulate(LOSSES, hits, n=N, replicates=replicates, seed=1).values
    return covered.mean(axis=0), failed.sum(axis=0)


def likelihood_estimator(run: Run, replicates: int) -> None:
    names = run.choose(list(TARGETS), quick=["index"])
    targets, methods = [TARGETS[name] for name in names], run.choose(METHODS, quick=["normal"])
    deductibles = Pareto(gamma=0.25)
    designs = {
        "20% censored": pareto_by_pareto(0.2),
        "40% censored": pareto_by_pareto(0.4),
        "deductibles, 20% censored": Deductible(pareto_by_pareto(0.2), by=deductibles),
        "deductibles, 40% censored": Deductible(pareto_by_pareto(0.4), by=deductibles),
    }
    results = {}
    for design, law in list(designs.items())[: run.choose(4, quick=1)]:
        study = jt.coverage(
            law, targets, n=N, k=K, method=methods, level=LEVEL, replicates=replicates, seed=1
        )
        results[design] = study.coverage, study.failed
    results["four policy limits"] = capped_hits(targets, methods, replicates)
    rows = [
        [design, name, *coverage[row], int(failed[row].max())]
        for design, (coverage, failed) in results.items()
        for row, name in enumerate(names)
    ]
    run.table("likelihood_estimator", ["design", "target", *methods, "failed"], rows)


def index_errors(truth: Any, sample: Any, estimators: list[str]) -> Any:
    fits = {name: sample.fit(k=400, estimator=name) for name in estimators}
    if "extended-pareto" in fits:
        fits["extended-pareto at -1"] = sample.fit(
            k=400, estimator="extended-pareto", second_order=-1
        )
    intervals = {name: fit.interval(jt.TailIndex(), level=LEVEL) for name, fit in fits.items()}
    return {
        name: (one.estimate - truth, (one.low <= truth) & (truth <= one.high))
        for name, one in intervals.items()
    }


def bias_reduction(run: Run, replicates: int) -> None:
    """n = 2000 and k = 400, with a tenth of the far tail censored."""
    bounds = Burr(gamma=bound_gamma(0.5, 0.1), second_order=-1)
    laws = {
        f"Burr, second order {order}": Censored(Burr(gamma=0.5, second_order=order), by=bounds)
        for order in run.choose((-1, -0.5, -2), quick=(-1,))
    }
    if not run.quick:
        laws["Frechet"] = Censored(Frechet(gamma=0.5), by=bounds)
        laws["Pareto"] = pareto_by_pareto(0.1)
    estimators = run.choose(ESTIMATORS, quick=["reduced-bias"])
    statistic = Partial(lambda truth, sample: index_errors(truth, sample, estimators), 0.5)
    rows = []
    for name, law in laws.items():
        study = jt.simulate(law, statistic, n=2000, replicates=replicates, seed=2)
        for estimator, (errors, hits) in study.values.items():
            figures = np.nanmean(errors), np.sqrt(np.nanmean(errors**2)), hits.mean()
            rows.append([name, estimator, *figures, int(np.isnan(errors).sum())])
    run.table("bias_reduction", ["law", "estimator", "bias", "rmse", "coverage", "failed"], rows)


def kaplan_meier_integrals(run: Run, replicates: int) -> None:
    """The losses have gamma = 0.2, so that the moment's theory holds up to 37% censoring."""
    moment = jt.TailMoment(order=1, exceedance=0.001, empirical=True)
    rows = []
    for censored in (0.05, 0.1, 0.2, 0.3, 0.4):
        study = jt.coverage(
            pareto_by_pareto(censored, Pareto(gamma=0.2)),
            [jt.TailIndex(), moment],
            n=N,
            k=K,
            estimator="kaplan-meier",
            level=LEVEL,
            replicates=replicates,
            seed=3,
        )
        rows.append([f"{censored:.0%}", *study.coverage, int(study.failed.max())])
    run.table("kaplan_meier", ["censored", "index", "empirical moment", "failed"], rows)


def main(run: Run) -> None:
    replicates = run.choose(2000, quick=20)
    likelihood_estimator(run, replicates)
    bias_reduction(run, replicates)
    if not run.quick:
        kaplan_meier_integrals(run, replicates)


if __name__ == "__main__":
    launch(main)
