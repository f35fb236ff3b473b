"""Coverage where features combine, on simulated claims whose law the model fits.

Mixed schemes run as studies. Regressions and comparisons are single eager calls, as a user's are.
"""

import warnings
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from scipy.special import expit, ndtr
from scipy.stats import genpareto

import jaxtail as jt
from experiments.common import Run, launch

L, LEVEL = jt.laws, 0.9
LOSSES = L.Pareto(gamma=0.5)
_CENSORED = L.Censored(LOSSES, by=L.Pareto(gamma=2.0))
_BANDED = L.Banded(LOSSES, edges=[1, 1.25, 1.5, 2, 3, 5, 10, 20])
_DEDUCTIBLES = L.Resampled([1, 1, 1.4, 2.5])
_BOUNDS = L.Pareto(gamma=1.5, scale=1.2)
SCHEMES = {
    "Truncated, censored": L.Truncated(_CENSORED, by=_BOUNDS),
    "Truncated, deductibles": L.Truncated(L.Deductible(LOSSES, by=_DEDUCTIBLES), by=_BOUNDS),
    "Truncated, bands": L.Truncated(_BANDED, by=L.Resampled([3, 10, 20, 1000])),
    "Bands, deductibles": L.Deductible(_BANDED, by=_DEDUCTIBLES),
}
RARE = jt.Quantile(exceedance=0.002)
# A target in the body costs five times as much, so only two schemes are asked for one.
IN_THE_BODY = ("Truncated, censored", "Truncated, deductibles")
YEARLY = {
    "Truncated, 10 years": L.Truncated(LOSSES, by=_BOUNDS),
    "Truncated, censored, 10 years": SCHEMES["Truncated, censored"],
}
PER_YEAR = {"50-year claim": jt.ReturnLevel(period=50), "5 xs 5": jt.Treaty(retention=5, limit=5)}

# From a generator: intervals by name, each with its true value. A p-value's truth is None.
Trial = Callable[[np.random.Generator], dict[str, tuple[Any, float | None]]]
N, SIZE = 2000, 0.5


def _pareto(uniforms: np.ndarray, size: np.ndarray) -> np.ndarray:
    return np.exp(0.5 * size) * uniforms**-0.5


def _with_threshold(estimator: Any, gamma: float) -> Trial:
    """Generalised Pareto above 1, with a logistic chance of that and a log-linear scale."""

    def trial(rng: np.random.Generator) -> dict[str, tuple[Any, float | None]]:
        size, pareto = rng.uniform(-1, 1, N), estimator == "likelihood"
        scale, own = (gamma, gamma) if pareto else np.exp([-1 + 0.3 * size, [SIZE * 0.3 - 1] * N])
        tail = 1 + genpareto.isf(rng.random(N), gamma, scale=scale)
        amounts = np.where(rng.random(N) < expit(size - 2), tail, rng.random(N))
        model = jt.regress(amounts, {"size": size}, threshold=1.0, estimator=estimator)
        truth = 1 + genpareto.isf(0.002 / expit(SIZE - 2), gamma, scale=np.ravel(own)[0])
        return {"1 in 500 claim": (model.at(size=SIZE).interval(RARE, level=LEVEL), truth)}

    return trial


def _gpd_above_a_curve(rng: np.random.Generator) -> dict[str, tuple[Any, float | None]]:
    size = rng.uniform(-1, 1, N)
    amounts = np.exp(0.5 * size) * genpareto.isf(rng.random(N), 0.2)
    model = jt.regress(amounts, {"size": size}, k=300, estimator="gpd")
    truth = np.exp(0.5 * SIZE) * genpareto.isf(0.002, 0.2)
    return {"1 in 500 claim": (model.at(size=SIZE).interval(RARE, level=LEVEL), truth)}


def _in_clusters(rng: np.random.Generator) -> dict[str, tuple[Any, float | None]]:
    """Storms of five claims, with a Gaussian correlation of 0.7 and one value of each covariate."""
    storm = np.arange(N) // 5
    size, idle = rng.uniform(-1, 1, (2, N // 5))[:, storm]
    scores = 0.7**0.5 * rng.normal(size=N // 5)[storm] + 0.3**0.5 * rng.normal(size=N)
    model = jt.regress(
        _pareto(ndtr(scores), size), {"size": size, "idle": idle}, k=300, cluster=storm
    )
    found = model.at(size=SIZE, idle=0).interval(RARE, level=LEVEL)
    return {
        "1 in 500 claim": (found, float(_pareto(np.array(0.002), np.array(SIZE)))),
        "an effect": (model.effect("size", level=LEVEL), np.exp(0.5)),
        "a 10% test of no effect": (model.test("idle").pvalue, None),
    }


def _with_a_trend(rng: np.random.Generator) -> dict[str, tuple[Any, float | None]]:
    """Over 20 years sizes grow by 3% a year and counts by 2%; a third of the claims are marine."""
    years = np.arange(20)
    means = 70 * np.exp(0.02 * years) * rng.gamma(50, 1 / 50, 20)
    year = np.repeat(2005 + years, rng.poisson(means))
    marine = rng.random(year.size) < 1 / 3
    amounts = np.exp(0.03 * (year - 2005) + 0.5 * marine) * rng.random(year.size) ** -0.5
    covariates = {"year": year, "line": np.where(marine, "marine", "fire")}
    risk = jt.regress(amounts, covariates, years=year, k=250).at(year=2024, line="marine")
    scale, frequency = np.exp(0.03 * 19 + 0.5), 70 * np.exp(0.02 * 19) / 3
    level, treaty = jt.ReturnLevel(period=50), jt.Treaty(retention=15, limit=15)
    return {
        "50-year claim": (risk.interval(level, level=LEVEL), scale * (50 * frequency) ** 0.5),
        "15 xs 15": (risk.interval(treaty, level=LEVEL), frequency * scale**2 / 30),
    }


def _compared(rng: np.random.Generator) -> dict[str, tuple[Any, float | None]]:
    scores = 0.7**0.5 * rng.normal(size=(N, 1)) + 0.3**0.5 * rng.normal(size=(N, 2))
    amounts = ndtr(scores) ** -0.5 * [1, 2]
    lines = jt.compare(amounts, threshold=[5, 8])
    empirical = jt.compare(amounts, threshold=[5, 8], dependence="empirical")
    pooled = lines.pooled().interval(RARE, level=LEVEL, column=0)
    return {
        "pooled 1 in 500 claim": (pooled, 0.002**-0.5),
        "a 10% test of equal indices": (lines.test().pvalue, None),
        'the same, with `dependence="empirical"`': (empirical.test().pvalue, None),
    }


def _trials() -> dict[str, Trial]:
    lomax = jt.TailModel(
        lambda ratio, p: -jnp.log1p(p["gamma"] * (ratio - 1) / p["scale"]) / p["gamma"],
        {"gamma": 0.5, "scale": 0.5},
    )
    return {
        "`regress`, a threshold": _with_threshold("likelihood", 0.5),
        '`regress`, a threshold, `"gpd"` with gamma 0.3': _with_threshold("gpd", 0.3),
        '`regress`, a threshold, `"gpd"` with gamma -0.15': _with_threshold("gpd", -0.15),
        '`regress`, k, `"gpd"`': _gpd_above_a_curve,
        "`regress`, a `TailModel`": _with_threshold(lomax, 0.5),
        "`regress`, clusters": _in_clusters,
        "`regress`, years and a trend": _with_a_trend,
        "`compare`, thresholds": _compared,
    }


def _outcome(found: Any, truth: float | None) -> tuple[bool, bool]:
    """Whether it covered, or a test did not reject; and whether it failed."""
    if truth is None:
        return bool(found > 1 - LEVEL), bool(np.isnan(found))
    low, high = np.ravel(found.low)[0], np.ravel(found.high)[0]
    return bool(low <= truth <= high), bool(np.isnan(low + high))


def _per_claim(scheme: str) -> dict[str, Any]:
    body = {"P(X > 1.5), in the body": jt.Probability(above=1.5)}
    return {"1 in 500 claim": RARE, **(body if scheme in IN_THE_BODY else {})}


def _studies(replicates: int, count: int | None) -> list[list[Any]]:
    cases: list[tuple[str, Any, dict[str, Any], int]] = [
        *[(name, law, _per_claim(name), 400) for name, law in SCHEMES.items()],
        *[(name, L.Yearly(law, frequency=30), PER_YEAR, 10) for name, law in YEARLY.items()],
    ]
    rows = []
    for seed, (name, law, targets, n) in enumerate(cases[:count]):
        options: Any = {"n": n, "threshold": 2.0, "level": LEVEL, "seed": seed}
        for label, target in [*targets.items()][:count]:
            study = jt.coverage(law, target, replicates=replicates, **options)
            rows.append([name, label, study.coverage, study.failed])
            print(*rows[-1], flush=True)
    return rows


def _single_calls(replicates: int, count: int | None) -> list[list[Any]]:
    rows = []
    for seed, (name, trial) in enumerate([*_trials().items()][:count]):
        rng = np.random.default_rng(seed)
        answers = [trial(rng) for _ in range(replicates)]
        for label in answers[0]:
            covered, failed = np.mean([_outcome(*one[label]) for one in answers], axis=0)
            rows.append([name, label, covered, failed])
            print(*rows[-1], flush=True)
    return rows


def main(run: Run) -> None:
    size = run.choose((1000, None), quick=(2, 1))
    with warnings.catch_warnings(action="ignore", category=jt.TailWarning):
        rows = _single_calls(*size) + _studies(*size)
    run.table("coverage", ["Combination", "Target", "Covered", "Failed"], rows)


if __name__ == "__main__":
    launch(main)
