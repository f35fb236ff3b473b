"""Truncated samples, and the conditional likelihood written out row by row for SciPy."""

import numpy as np
from scipy import optimize, special, stats

CRITICAL = stats.chi2.ppf(0.9, 1)


def pareto_pairs(seed, n, gamma=0.6, bound_gamma=1.4):
    """The pairs seen among n, by falling amount."""
    rng = np.random.default_rng(seed)
    x, y = (np.exp(index * rng.exponential(size=n)) for index in (gamma, bound_gamma))
    order = np.argsort(-x[x <= y])
    return x[x <= y][order], y[x <= y][order]


def least(function, low, high):
    options = {"xatol": 1e-10}
    return optimize.minimize_scalar(function, bounds=(low, high), method="bounded", options=options)


class Brute:
    """The parameters are logit(tail probability) and log(gamma)."""

    def __init__(self, x, y, k):
        order = np.lexsort((y, x))[::-1]
        self.x, self.y, self.k = np.asarray(x)[order], np.asarray(y)[order], k
        self.threshold = self.x[k]
        peak = least(lambda growth: -self.profile(growth), -4, 12)
        self.growth, self.height = peak.x, -peak.fun
        self.logit = least(lambda logit: -self.rows(logit, self.growth).sum(), -12, 40).x

    def rows(self, logit, growth):
        top = np.arange(self.x.size) < self.k
        log_theta, alpha = -np.log1p(np.exp(-logit)), np.exp(-growth)
        excess, reach = (np.log(np.maximum(v / self.threshold, 1)) for v in (self.x, self.y))
        numerator = np.where(top, log_theta - growth - alpha * excess, log_theta - logit)
        seen = np.log(-np.expm1(log_theta - alpha * reach))
        return np.where(top | (self.y > self.threshold), numerator - seen, 0)

    def profile(self, growth):
        return -least(lambda logit: -self.rows(logit, growth).sum(), -12, 40).fun

    def ratio(self, logit, growth):
        return 2 * (self.height - self.rows(logit, growth).sum())

    def index_ends(self):
        def miss(growth):
            return 2 * (self.height - self.profile(growth)) - CRITICAL

        high = np.inf if miss(14) < 0 else optimize.brentq(miss, self.growth, 14)
        return np.exp([optimize.brentq(miss, -6, self.growth), high])

    def contour(self, angle):
        """The tail probability and gamma where a ray from the estimate meets the contour."""

        def point(radius):
            return self.logit + radius * np.cos(angle), self.growth + radius * np.sin(angle)

        logit, growth = point(optimize.brentq(lambda r: self.ratio(*point(r)) - CRITICAL, 0, 3))
        return special.expit(logit), np.exp(growth)

    def tilting(self, growth):
        """The least divergence of all weights whose fit has this index, by convex duality."""

        def divergence(logit):
            shifts = ((logit + 1e-20j, growth + 0j), (logit + 0j, growth + 1e-20j))
            scores = np.stack([self.rows(*at).imag * 1e20 for at in shifts], axis=1)
            tilt = np.zeros(2)
            for _ in range(30):
                weights = np.exp(scores @ tilt)
                tilt -= np.linalg.solve(scores.T * weights @ scores, weights @ scores)
            return -2 * len(scores) * np.log(np.exp(scores @ tilt).mean())

        return least(divergence, self.logit - 0.7, self.logit + 0.7).fun
