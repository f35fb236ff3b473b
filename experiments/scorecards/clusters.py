"""Dependent claims: coverage with cluster=, beside what ignoring the dependence gives."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

import jaxtail as jt
from experiments.common import Run, launch
from jaxtail._base.errors import collect_warnings

N, LEVEL, SHARE, RARE = 4000, 0.9, 0.03, 0.001


class Case(NamedTuple):
    """One sample a row. ``threshold`` is the true quantile at SHARE."""

    name: str
    samples: np.ndarray
    cluster: np.ndarray
    threshold: float
    gamma: float
    quantile: float


def pareto(name: str, exceedances: np.ndarray, cluster: np.ndarray) -> Case:
    return Case(name, exceedances**-0.5, cluster, SHARE**-0.5, 0.5, RARE**-0.5)


def groups(size: int, correlation: float, replicates: int) -> Case:
    """Pareto claims whose normal scores are equally correlated within each group."""
    shared, own = np.random.default_rng(13).normal(size=(2, replicates, N))
    cluster = np.arange(N) // size
    scores = correlation**0.5 * shared[:, cluster] + (1 - correlation) ** 0.5 * own
    return pareto(f"groups of {size}, correlation {correlation}", special.ndtr(scores), cluster)


def storms(replicates: int) -> Case:
    """Events of unequal sizes, joined by Clayton's copula, whose dependence lasts far out."""
    rng = np.random.default_rng(14)
    cluster = np.cumsum(rng.random(N) < 1 / 6)
    frailty = rng.gamma(1.0, size=(replicates, N + 1))[:, cluster]
    exceedances = 1 / (1 + rng.exponential(size=(replicates, N)) / frailty)
    return pareto("storms of 6 on average, Clayton", exceedances, cluster)


def garch(shock: float, memory: float, freedom: int, block: int, replicates: int) -> Case:
    """The absolute returns of a GARCH(1, 1) series with Student's innovations.

    Kesten's equation gives the index, and 4,000 such series give the quantiles.
    """
    rng, variance, returns = np.random.default_rng(15), np.ones(4000), []
    noise = stats.t(freedom, scale=(1 - 2 / freedom) ** 0.5)
    for innovation in noise.rvs((N + 1000, variance.size), random_state=rng):
        returns.append(np.sqrt(variance) * innovation)
        variance = 1 + shock * returns[-1] ** 2 + memory * variance
    sizes = np.abs(returns[1000:]).T
    alpha = optimize.brentq(
        lambda a: noise.expect(lambda z: (shock * z**2 + memory) ** (a / 2)) - 1, 1, 6
    )
    threshold, quantile = np.quantile(sizes, [1 - SHARE, 1 - RARE])
    name = f"GARCH({shock}, {memory}), t({freedom}), blocks of {block}"
    return Case(name, sizes[:replicates], np.arange(N) // block, threshold, 1 / alpha, quantile)


def cases(replicates: int) -> Iterator[Case]:
    for size, correlation in ((100, 0.0), (10, 0.8), (40, 0.6)):
        yield groups(size, correlation, replicates)
    yield storms(replicates)
    for terms in ((0.4, 0.5, 10, 50), (0.2, 0.75, 8, 100), (0.1, 0.89, 8, 250)):
        yield garch(*terms, replicates)


def coverage(case: Case, method: str = "likelihood", **options: object) -> list[float]:
    """Of the index and of the quantile."""
    targets = (jt.TailIndex(), case.gamma), (jt.Quantile(exceedance=RARE), case.quantile)
    hits = []
    with collect_warnings():
        for sample in case.samples:
            fit = jt.fit(sample, **options)
            found = [(fit.interval(target, method, LEVEL), truth) for target, truth in targets]
            hits.append([one.low <= truth <= one.high for one, truth in found])
    return list(100 * np.mean(hits, axis=0))


def main(run: Run) -> None:
    given, default, methods = [], [], []
    for case in cases(run.choose(400, quick=2)):
        at = {"threshold": case.threshold}
        index = np.median([jt.extremal_index(x, k=120).index for x in case.samples])
        for rows, options, more in ((given, at, [f"{index:.2f}"]), (default, {}, [])):
            pairs = zip(
                coverage(case, cluster=case.cluster, **options),
                coverage(case, **options),
                strict=True,
            )
            rows.append([case.name, *more, *np.ravel(list(pairs))])
        if case.name.startswith(("groups of 10,", "GARCH(0.2")):
            for method in ("tilting", "log-normal", "normal"):
                methods.append(
                    [case.name, method, *coverage(case, method, cluster=case.cluster, **at)]
                )
    header = ["index", "ignored", "quantile", "ignored"]
    run.table("threshold", ["claims", "extremal index", *header], given, digits=0)
    run.table("default", ["claims", *header], default, digits=0)
    run.table("methods", ["claims", "method", "index", "quantile"], methods, digits=0)


if __name__ == "__main__":
    launch(main)
