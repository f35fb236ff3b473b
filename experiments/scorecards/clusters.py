"""Dependent claims: coverage with cluster=, beside what ignoring the dependence gives."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

import jaxtail as jt
from experiments.common import Run, launch
from jaxtail._base.errors import collect_warnings

N, LEVEL, RARE = 4000, 0.9, 0.001


class Case(NamedTuple):
    """One sample a row. The threshold is the true quantile at 5%."""

    name: str
    samples: np.ndarray
    cluster: np.ndarray
    threshold: float
    gamma: float
    quantile: float


def groups(size: int, correlation: float, replicates: int) -> Case:
    """Pareto claims whose normal scores are equally correlated within each group."""
    shared, own = np.random.default_rng(3).normal(size=(2, replicates, N))
    cluster = np.arange(N) // size
    scores = correlation**0.5 * shared[:, cluster] + (1 - correlation) ** 0.5 * own
    name = f"groups of {size}, correlation {correlation}"
    return Case(name, special.ndtr(scores) ** -0.5, cluster, 0.05**-0.5, 0.5, RARE**-0.5)


def garch(shock: float, memory: float, block: int, replicates: int) -> Case:
    """The absolute returns of a GARCH(1, 1) series with normal innovations.

    Kesten's equation gives the index, and 4,000 such series give the quantiles.
    """
    rng, variance, returns = np.random.default_rng(4), np.ones(4000), []
    for _ in range(N + 1000):
        returns.append(np.sqrt(variance) * rng.normal(size=variance.size))
        variance = 1 + shock * returns[-1] ** 2 + memory * variance
    sizes = np.abs(returns[1000:]).T
    alpha = optimize.brentq(
        lambda a: stats.norm.expect(lambda z: (shock * z**2 + memory) ** (a / 2)) - 1, 1, 20
    )
    threshold, quantile = np.quantile(sizes, [1 - 0.05, 1 - RARE])
    name = f"GARCH({shock}, {memory}), blocks of {block}"
    return Case(name, sizes[:replicates], np.arange(N) // block, threshold, 1 / alpha, quantile)


def cases(replicates: int) -> Iterator[Case]:
    for size, correlation in ((10, 0.0), (5, 0.9), (20, 0.5), (20, 0.9), (100, 0.7)):
        yield groups(size, correlation, replicates)
    for terms in ((0.5, 0.3, 50), (0.3, 0.65, 100), (0.12, 0.87, 200)):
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
        index = np.median([jt.extremal_index(x, k=200).index for x in case.samples])
        for rows, options, more in ((given, at, [f"{index:.2f}"]), (default, {}, [])):
            pairs = zip(
                coverage(case, cluster=case.cluster, **options),
                coverage(case, **options),
                strict=True,
            )
            rows.append([case.name, *more, *np.ravel(list(pairs))])
        if case.name.startswith(("groups of 20, correlation 0.9", "GARCH(0.3")):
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
