"""Censored and left-truncated inference from the definitions, in NumPy and SciPy alone.

Tied amounts are grouped here, where the library lets them leave one at a time.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, stats


class Claims(NamedTuple):
    amounts: np.ndarray
    censored: np.ndarray
    deductible: np.ndarray

    def arguments(self):
        return self._asdict()


def small_claims(seed=3, n=30):
    """Unsorted, with open claims, deductibles up to the tail, and ties among the small amounts."""
    rng = np.random.default_rng(seed)
    amounts = np.exp(0.5 * rng.exponential(size=n))
    amounts = np.where(amounts < 1.3, np.ceil(amounts * 10) / 10, amounts)
    deductible = np.where(rng.random(n) < 0.4, amounts ** rng.random(n), 1.0)
    return Claims(amounts, rng.random(n) < 0.25, deductible)


def risk_table(claims, weights=None):
    """Each distinct closed amount, the weight at risk there, and the weight that closes there."""
    amounts, censored, deductible = claims
    weights = np.ones(amounts.size) if weights is None else weights
    times = np.unique(amounts[~censored])[:, None]
    at_risk = ((deductible <= times) & (times <= amounts)) @ weights
    return times[:, 0], at_risk, ((amounts == times) & ~censored) @ weights


class Model:
    """A Pareto tail above the threshold, and free hazards up to it. No claim may tie with it."""

    def __init__(self, claims, k):
        self.claims, self.threshold = claims, np.sort(claims.amounts)[-k - 1]
        self.top = claims.amounts > self.threshold
        assert self.top.sum() == k
        self.exposure = self.top * np.log(
            claims.amounts / np.maximum(self.threshold, claims.deductible)
        )
        self.closed = self.top & ~claims.censored
        times, at_risk, events = risk_table(claims)
        self.body = times <= self.threshold
        self.times, self.at_risk, self.events = (one[self.body] for one in (times, at_risk, events))

    def estimates(self, weights=None):
        _, at_risk, events = risk_table(self.claims, weights)
        weights = np.ones(self.top.size) if weights is None else weights
        return (weights @ self.exposure) / (weights @ self.closed), (events / at_risk)[self.body]

    def quantile(self, gamma, hazards, exceedance):
        return self.threshold * (np.prod(1 - hazards) / exceedance) ** gamma

    def premium(self, gamma, hazards, retention, limit, aversion):
        heights = np.append(1, np.cumprod(1 - hazards)) ** (1 / aversion)
        edges = np.clip([0, *self.times, self.threshold], retention, retention + limit)
        ends = np.maximum([retention, retention + limit], self.threshold) / self.threshold
        power = 1 - 1 / (gamma * aversion)
        return (
            heights @ np.diff(edges)
            + heights[-1] * self.threshold * np.diff(ends**power)[0] / power
        )

    def log_likelihood(self, gamma, hazards):
        body = self.events @ np.log(hazards) + (self.at_risk - self.events) @ np.log1p(-hazards)
        return body - self.closed.sum() * np.log(gamma) - self.exposure.sum() / gamma

    def likelihood_ends(self, target, level):
        gamma, hazards = self.estimates()

        def moved(point):
            return gamma * np.exp(point[0]), 1 / (1 + (1 / hazards - 1) * np.exp(-point[1:]))

        def ratio(point):
            return 2 * (self.log_likelihood(gamma, hazards) - self.log_likelihood(*moved(point)))

        return _extremes(lambda point: target(*moved(point)), ratio, hazards.size + 1, level)

    def tilting_ends(self, target, level):
        def weights(point):
            return np.exp(point) / np.exp(point).mean()

        return _extremes(
            lambda point: target(*self.estimates(weights(point))),
            lambda point: 2 * weights(point) @ np.log(weights(point)),
            self.top.size,
            level,
        )

    def standard_error(self, target):
        """The delta method, with binomial hazards and a variance of gamma^2 / d."""
        gamma, hazards = self.estimates()
        variances = np.append(gamma**2 / self.closed.sum(), hazards * (1 - hazards) / self.at_risk)
        slopes = gradient(lambda point: target(point[0], point[1:]), np.append(gamma, hazards))
        return np.sqrt(slopes**2 @ variances)


def gradient(function, point, step=1e-6):
    moves = step * np.eye(point.size)
    return np.array([function(point + move) - function(point - move) for move in moves]) / (
        2 * step
    )


def _extremes(target, statistic, size, level):
    def logged(point):
        return np.log(target(point))

    bound, slope = stats.chi2.ppf(level, 1), gradient(logged, np.zeros(size))
    ends = []
    for sign in (-1, 1):
        found = optimize.minimize(
            lambda point, sign=sign: -sign * logged(point),
            0.3 * sign * slope / np.linalg.norm(slope),
            method="SLSQP",
            bounds=[(-6, 6)] * size,
            constraints={"type": "ineq", "fun": lambda point: bound - statistic(point)},
            options={"ftol": 1e-12, "maxiter": 500},
        )
        assert abs(statistic(found.x) - bound) < 1e-7
        ends.append(target(found.x))
    return ends


def extreme_masses(claims, threshold, weights=None):
    """The ratios to the threshold of the closed claims above it, and their Kaplan-Meier masses."""
    times, at_risk, events = risk_table(claims, weights)
    above = times > threshold
    survival = np.append(1, np.cumprod(1 - (events / at_risk)[above]))
    return times[above] / threshold, -np.diff(survival)
