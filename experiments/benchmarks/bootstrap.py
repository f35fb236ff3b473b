"""One bootstrap interval of a generalised Pareto quantile, against a SciPy loop. Simulated claims.

The two draw their own resamples, so their ends agree only to within Monte Carlo error.
"""

import numpy as np
from scipy import optimize, special

import jaxtail as jt
from experiments.benchmarks.timing import best_in_turns
from experiments.common import Run, launch

N, K, EXCEEDANCE, LEVEL = 3000, 30, 1e-4, 0.9


def _loss(excess: np.ndarray, gamma: float, scale: float, probability: float) -> float:
    growth = gamma * excess / scale
    if scale <= 0 or growth.min() <= -1:
        return 1e10
    tail = excess.size * np.log(scale / probability) + (1 + 1 / gamma) * np.log1p(growth).sum()
    return tail - (N - excess.size) * np.log1p(-probability)


def _fit(excess: np.ndarray) -> tuple[float, float, float]:
    """A search in gamma / scale alone, as jaxtail's is."""

    def parameters(at: float) -> tuple[float, float, float]:
        ratio = np.expm1(at) / excess.max()
        gamma = np.log1p(ratio * excess).mean()
        return gamma, gamma / ratio, excess.size / N

    best = optimize.minimize_scalar(lambda at: _loss(excess, *parameters(at)), bounds=(-3, 12))
    return parameters(best.x)


def _quantile(gamma: float, scale: float, probability: float) -> float:
    """Over the threshold."""
    return scale * special.boxcox(probability / EXCEEDANCE, gamma)


def _root(excess: np.ndarray, value: float) -> float:
    fitted = _fit(excess)

    def constrained(at: np.ndarray) -> float:
        gamma, probability = at[0], special.expit(at[1])
        return _loss(excess, gamma, value / _quantile(gamma, 1.0, probability), probability)

    start = [max(fitted[0], 0.05), special.logit(fitted[2])]
    least = optimize.minimize(constrained, start, method="L-BFGS-B").fun
    return np.sign(_quantile(*fitted) - value) * max(2 * (least - _loss(excess, *fitted)), 0) ** 0.5


def scipy_loop(claims: np.ndarray, resamples: int) -> np.ndarray:
    top, rng = np.sort(claims)[-K - 1 :], np.random.default_rng(0)
    excess = top[1:] - top[0]
    gamma, scale, probability = _fit(excess)
    value = _quantile(gamma, scale, probability)
    roots = [
        _root(scale * special.boxcox(1 / rng.random(count), gamma), value)
        for count in rng.binomial(N, probability, resamples)
    ]
    brackets = (value / 5, value), (value, 100 * value)
    goals = np.quantile(roots, [(1 + LEVEL) / 2, (1 - LEVEL) / 2])
    return top[0] + np.array(
        [
            optimize.brentq(lambda at, goal=goal: _root(excess, at) - goal, *bracket)
            for goal, bracket in zip(goals, brackets, strict=True)
        ]
    )


def main(run: Run) -> None:
    claims = np.random.default_rng(1).pareto(1 / 0.3, N)
    resamples, target = run.choose(1000, quick=200), jt.Quantile(exceedance=EXCEEDANCE)

    def ours() -> np.ndarray:
        fit = jt.fit(claims, k=K, estimator="gpd")
        found = fit.interval(target, "bootstrap", LEVEL, resamples=resamples)
        return np.array([found.low, found.high])

    with np.errstate(all="ignore"):
        (warm, ends), (loop, theirs) = best_in_turns(
            [ours, lambda: scipy_loop(claims, resamples)], 3
        )
    np.testing.assert_allclose(ends, theirs, rtol=0.25)
    rows = [["SciPy loop", loop, 1.0, *theirs], ["jaxtail, warm", warm, warm / loop, *ends]]
    run.table("bootstrap", ["", "Seconds", "Ratio", "Low", "High"], rows)


if __name__ == "__main__":
    launch(main)
