"""Tails that end or fade: the endpoint's interval, the test for an end, and the remedies."""

from collections.abc import Callable

import numpy as np
from scipy import stats

import jaxtail as jt
from experiments.common import Run, launch
from jaxtail._base.errors import collect_warnings

# The amount that is exceeded with each probability.
Quantiles = Callable[[np.ndarray], np.ndarray]
N, K, LEVEL, RARE = 1000, 100, 0.9, 1e-4


def pareto(gamma: float) -> Quantiles:
    return lambda share: share**-gamma


def burr(share: np.ndarray) -> np.ndarray:
    return (1 / share - 1) ** 0.7


def frechet(share: np.ndarray) -> np.ndarray:
    return (-np.log1p(-share)) ** -0.7


def cut(law: Quantiles, claims: float) -> Quantiles:
    """The law without its top, which would have held so many of the N claims."""
    return lambda share: law(claims / N + share * (1 - claims / N))


ENDED = {
    "Pareto(1), 20 claims cut": cut(pareto(1), 20),
    "Pareto(0.5), 5 claims cut": cut(pareto(0.5), 5),
    "Pareto(0.5), 1 claim cut": cut(pareto(0.5), 1),
    "Burr, 10 claims cut": cut(burr, 10),
    "lognormal(2), 10 claims cut": cut(stats.lognorm(2).isf, 10),
}
ENDLESS = {"Pareto(0.7)": pareto(0.7), "Burr": burr, "Fr\u00e9chet": frechet}
FADING: dict[str, Quantiles] = {
    "tempered, power 1": jt.laws.TemperedPareto(1, 0.05).quantile,
    "tempered, power 3": jt.laws.TemperedPareto(1, 1e-4, 3).quantile,
    "lognormal(1.5)": stats.lognorm(1.5).isf,
    "Weibull(0.5)": stats.weibull_min(0.5).isf,
}


def samples(law: Quantiles, replicates: int) -> np.ndarray:
    return law(1 - np.random.default_rng(7).random((replicates, N)))


def covered(found: list[jt.Interval], truth: float) -> float:
    return float(100 * np.mean([one.low <= truth <= one.high for one in found]))


def endpoints(run: Run) -> None:
    rows = []
    for name, law in (ENDED | ENDLESS).items():
        with collect_warnings():
            fits = [
                jt.fit(x, k=K, estimator="truncated-pareto")
                for x in samples(law, run.choose(1000, quick=3))
            ]
            found = [fit.interval(jt.Endpoint(), level=LEVEL) for fit in fits]
            pvalues = np.array([fit.endpoint_test().pvalue for fit in fits])
        truth = float(law(np.zeros(1))[0]) if name in ENDED else np.inf
        unbounded = 100 * np.mean([one.high == np.inf for one in found])
        failed = 100 * np.mean([one.status.failed for one in found])
        rows.append(
            [
                name,
                covered(found, truth),
                unbounded,
                failed,
                *(100 * np.mean(pvalues < a) for a in (0.05, 0.01)),
            ]
        )
    header = ["claims", "covered", "unbounded", "failed", "rejected at 5%", "at 1%"]
    run.table("endpoint", header, rows, digits=1)


def calibration(run: Run) -> None:
    """Where the model is true, with enough samples to see a fraction of a point."""
    rows, replicates = [], run.choose(10_000, quick=4)
    for alpha, claims in ((1, 20), (2, 5), (2, 1), (2, 1e-12)):
        law = jt.laws.TruncatedPareto(alpha, (claims / N) ** (-1 / alpha))
        options = {"n": N, "k": K, "level": LEVEL, "replicates": replicates}
        study = jt.coverage(law, jt.Endpoint(), estimator="truncated-pareto", **options)
        shares = np.array([study.coverage, study.infinite / replicates, study.failed / replicates])
        rows.append([alpha, f"{claims:.0f}", *100 * shares])
    run.table("calibration", ["alpha", "claims cut", "covered", "unbounded", "failed"], rows, 1)

    rows, k = [], np.array([10, 30, K])
    with collect_warnings():
        drawn = samples(pareto(0.7), replicates)
        pvalues = np.array([jt.fit(x, k=k).endpoint_test().pvalue for x in drawn])
    for size in (0.1, 0.05, 0.01):
        rows.append([f"{size:.0%}", *100 * np.mean(pvalues < size, axis=0)])
    run.table("level", ["nominal", *(f"k = {one}" for one in k)], rows, digits=1)


def remedies(run: Run) -> None:
    """A far quantile with k left out: coverage, and the median estimate and upper end over it."""
    rows, far = [], jt.Quantile(exceedance=RARE)
    laws = {name: law for name, law in ENDED.items() if "1 claim" not in name}
    for name, law in (laws | FADING | {"Pareto(0.7)": pareto(0.7)}).items():
        drawn, truth, warned = samples(law, run.choose(300, quick=3)), law(np.array([RARE]))[0], 0
        for x in drawn:
            with collect_warnings() as messages:
                jt.fit(x, k=K)
            warned += any("looks cut off" in message for message in messages)
        row = [name, f"{100 * warned / len(drawn):.0f}"]
        for estimator in (None, "truncated-pareto", "tempered-pareto"):
            with collect_warnings():
                found = [jt.fit(x, estimator=estimator).interval(far, level=LEVEL) for x in drawn]
            estimate, high = np.nanmedian([[one.estimate, one.high] for one in found], 0) / truth
            row.append(f"{covered(found, truth):.0f} ({estimate:.2f}, {high:.2f})")
        rows.append(row)
    run.table(
        "remedies", ["claims", "warned", "default", "truncated-pareto", "tempered-pareto"], rows
    )


def main(run: Run) -> None:
    calibration(run)
    endpoints(run)
    remedies(run)


if __name__ == "__main__":
    launch(main)
