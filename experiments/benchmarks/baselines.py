"""What a careful user would write with SciPy: brentq over minimize_scalar, one interval at a time.

Each function takes one sample, sorted downwards, and gives the 90% interval of the quantile at
``EXCEEDANCE``. Sums that do not depend on the parameters are taken once.
"""

from collections.abc import Callable
from math import exp, expm1, log, log1p, sqrt

import numpy as np
from scipy import optimize, stats

EXCEEDANCE, LEVEL = 0.001, 0.9
CRITICAL = float(stats.chi2.ppf(LEVEL, 1))
Ends = tuple[float, float]


def _ends(
    statistic: Callable[[float, float], float],
    bounds: Callable[[float], Ends],
    threshold: float,
    centre: float,
    error: float,
) -> Ends:
    """Profile ``statistic(nuisance, y)``, where y = log(quantile / threshold)."""

    def profile(y: float) -> float:
        options = {"xatol": 1e-6}
        best = optimize.minimize_scalar(statistic, bounds=bounds(y), args=(y,), options=options)
        return float(best.fun) - CRITICAL

    def end(step: float) -> float:
        while profile(centre * exp(step)) < 0:
            step *= 1.5
        return threshold * exp(optimize.brentq(profile, centre, centre * exp(step), xtol=1e-9))

    return end(-2.2 * error), end(2.2 * error)


def _gamma_bounds(gamma: float, y: float) -> Ends:
    """The implied tail probability must stay below 1."""
    least = 1.001 * y / -log(EXCEEDANCE)
    return max(gamma / 3, least), 3 * max(gamma, least)


def _hill(ordered: np.ndarray, k: int) -> tuple[np.ndarray, float, float]:
    excess = np.log(ordered[:k] / ordered[k])
    return excess, float(excess.mean()), log(k / ordered.size / EXCEEDANCE)


def normal(ordered: np.ndarray, k: int) -> Ends:
    _, hill, depth = _hill(ordered, k)
    quantile = ordered[k] * exp(hill * depth)
    margin = quantile * hill * sqrt(CRITICAL * (depth**2 + 1 - k / ordered.size) / k)
    return quantile - margin, quantile + margin


def likelihood(ordered: np.ndarray, k: int) -> Ends:
    n, (_, hill, depth) = ordered.size, _hill(ordered, k)

    def statistic(gamma: float, y: float) -> float:
        theta = EXCEEDANCE * exp(y / gamma)
        binomial = k * log(k / n / theta) + (n - k) * log((1 - k / n) / (1 - theta))
        return 2 * (k * (log(gamma / hill) + hill / gamma - 1) + binomial)

    return _ends(statistic, lambda y: _gamma_bounds(hill, y), ordered[k], hill * depth, k**-0.5)


def tilting(ordered: np.ndarray, k: int) -> Ends:
    n, (excess, hill, depth) = ordered.size, _hill(ordered, k)

    def statistic(tilt: float, y: float) -> float:
        weights = np.exp(tilt * excess)
        total = weights.sum()
        gamma = weights @ excess / total
        overshoot = max(y / gamma + log(EXCEEDANCE) + 1e-3, 0)
        theta = EXCEEDANCE * exp(y / gamma - overshoot)
        binomial = theta * log(theta * n / k) + (1 - theta) * log((1 - theta) / (1 - k / n))
        return 2 * n * (binomial + theta * (tilt * gamma - log(total / k)) + overshoot)

    return _ends(statistic, lambda _: (-2 / hill, 1 / hill), ordered[k], hill * depth, k**-0.5)


def censored(ordered: np.ndarray, closed: np.ndarray, k: int) -> Ends:
    count = int(closed[:k].sum())
    estimate = float(np.log(ordered[:k] / ordered[k]).sum()) / count
    risk = np.flatnonzero(closed[k:]) + k + 1.0
    steps = np.log1p(-1 / risk)

    def statistic(extra: float, y: float) -> float:
        moved = np.log1p(-1 / (risk + extra))
        gamma = y / (moved.sum() - log(EXCEEDANCE))
        ratio = np.log1p(extra / risk).sum() - (risk - 1) @ (moved - steps)
        return 2 * (count * (log(gamma / estimate) + estimate / gamma - 1) + ratio)

    centre = estimate * (steps.sum() - log(EXCEEDANCE))
    return _ends(statistic, lambda _: (-0.7 * k, 2.0 * k), ordered[k], centre, count**-0.5)


def truncated(ordered: np.ndarray, bounds: np.ndarray, k: int) -> Ends:
    total = float(np.log(ordered[:k] / ordered[k]).sum())
    reach = np.log(bounds[bounds > ordered[k]] / ordered[k])

    def deviance(log_theta: float, gamma: float) -> float:
        seen = np.log1p(-np.exp(log_theta - reach / gamma)).sum()
        below = (reach.size - k) * log(-expm1(log_theta))
        return -2 * (k * (log_theta - log(gamma)) - total / gamma + below - seen)

    start = [log(k / (reach.size - k)), log(total / k)]
    fit = optimize.minimize(lambda z: deviance(-log1p(exp(-z[0])), exp(z[1])), start)
    estimate, depth = exp(fit.x[1]), -log1p(exp(-fit.x[0])) - log(EXCEEDANCE)

    def statistic(gamma: float, y: float) -> float:
        return deviance(log(EXCEEDANCE) + y / gamma, gamma) - fit.fun

    centre = estimate * depth
    return _ends(statistic, lambda y: _gamma_bounds(estimate, y), ordered[k], centre, k**-0.5)
