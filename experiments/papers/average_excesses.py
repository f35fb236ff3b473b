"""Each limit variance of Stupfler (2019) against simulation, and against jaxtail's estimate of it.

Every figure is k times a variance or covariance of relative errors, on simulated Pareto claims.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import integrate

import jaxtail as jt
from experiments.common import Run, launch

GAMMA, OTHER_GAMMA = 0.2, 0.15
K, OTHER_K = 200, 100
C = K / OTHER_K
THETA = 2.0
LOSS_GAMMA, BOUND_GAMMA = 0.6, 1.4

# For each row of the table: two relative errors, and jaxtail's estimate of their covariance.
Draws = dict[str, jax.Array]


def pair(estimate: Any, covariance: Any, truth: Any, first: int = 0, second: int = 0) -> jax.Array:
    estimate, covariance = jnp.atleast_1d(estimate), jnp.atleast_2d(covariance)
    errors = estimate / jnp.atleast_1d(jnp.asarray(truth)) - 1
    relative = covariance[first, second] / (estimate[first] * estimate[second])
    return jnp.stack([errors[first], errors[second], relative])


def moment(gamma: float, exceedance: float, order: float = 1) -> float:
    return exceedance ** (-order * gamma) / (1 - order * gamma)


def one_variable(claims: jax.Array) -> Draws:
    share = K / claims.size
    quantile, further = share**-GAMMA, jt.Quantile(exceedance=share / 2)
    excess = quantile * GAMMA / (1 - GAMMA)
    cases = {
        "Corollary 1: Hill": (jt.average_excess(claims, jnp.log, k=K), GAMMA),
        "Theorem 1: excess, order statistic": (jt.average_excess(claims, k=K), excess),
        "Theorem 1: excess, fixed threshold": (
            jt.average_excess(claims, threshold=quantile),
            excess,
        ),
        "Theorem 2: shortfall": (jt.average_shortfall(claims, k=K), moment(GAMMA, share)),
        "Theorem 3: excess, Weissman threshold": (
            jt.average_excess(claims, k=K, threshold=further),
            excess * 2**GAMMA,
        ),
    }
    draws = {name: pair(got.estimate, got.covariance, true) for name, (got, true) in cases.items()}
    both = jt.average_shortfall(claims, [jnp.sqrt, lambda amount: amount], k=K)
    truths = [moment(GAMMA, share, 0.5), moment(GAMMA, share)]
    draws["Corollary 5: orders 1/2 and 1"] = pair(both.estimate, both.covariance, truths, 0, 1)
    return draws


def two_variables(table: jax.Array) -> Draws:
    n, gammas = len(table), np.array([GAMMA, OTHER_GAMMA])
    lines = jt.compare(table, k=[K, OTHER_K])
    near, far = lines.tail_moments(), lines.tail_moments(exceedance=1 / n)
    near_truth = [moment(GAMMA, K / n), moment(OTHER_GAMMA, OTHER_K / n)]
    far_truth = [moment(gamma, 1 / n) for gamma in gammas]
    equal = table.at[:, 1].power(GAMMA / OTHER_GAMMA)
    pooled = jt.compare(equal, k=[K, OTHER_K]).pooled()
    return {
        "Theorem 4: two Hill estimates": pair(lines.gamma, lines.covariance, gammas, 0, 1),
        "Corollary 4: pooled index": pair(pooled.gamma, pooled.standard_error**2, GAMMA),
        "Theorem 6: two shortfalls": pair(near.estimate, near.covariance, near_truth, 0, 1),
        "Corollary 6: shortfall at 1/n": pair(far.estimate, far.covariance, far_truth),
        "Corollary 6: two shortfalls at 1/n": pair(far.estimate, far.covariance, far_truth, 0, 1),
    }


def truncated(sample: Any) -> Draws:
    seen = jnp.stack([sample.values, sample.truncated_at], axis=1)
    lines = jt.compare(jnp.where(sample.mask[:, None], seen, 0.0), k=[K, OTHER_K])
    ratio, slope = jax.value_and_grad(lambda g: g[0] * g[1] / (g[1] - g[0]))(lines.gamma)
    return {"Theorem 5: truncated index": pair(ratio, slope @ lines.covariance @ slope, LOSS_GAMMA)}


def tail_copula(x: float, y: float) -> float:
    return x + y - (x**THETA + y**THETA) ** (1 / THETA)


def limits() -> dict[str, float]:
    b, other, shared = GAMMA, OTHER_GAMMA, tail_copula(C, 1)
    # Theorem 6's integral, in the logarithms of its variables.
    spread = integrate.dblquad(
        lambda s, t: tail_copula(C * np.exp(-s), np.exp(-t)) * np.exp(b * s + other * t),
        *(0, 30, 0, 30),
        epsabs=1e-4,
    )[0]
    reach, other_reach, step = b * np.log(K), other * np.log(OTHER_K), np.log(2)
    # Theorem 3 gives a representation and no variance; this is what it implies for our threshold.
    weissman = 2 / (1 - 2 * b) + b**2 * (1 + step**2) + 2 * b * step / (1 - b)
    odds = BOUND_GAMMA / LOSS_GAMMA
    return {
        "Corollary 1: Hill": 1.0,
        "Theorem 1: excess, order statistic": 1 / (1 - 2 * b) + b**2,
        "Theorem 1: excess, fixed threshold": 1 / (1 - 2 * b),
        "Theorem 2: shortfall": 2 * b**2 * (1 - b) / (1 - 2 * b),
        "Theorem 3: excess, Weissman threshold": weissman,
        "Theorem 4: two Hill estimates": shared,
        "Corollary 4: pooled index": (C - shared**2) / (1 + C - 2 * shared),
        "Theorem 5: truncated index": (C + (1 + odds) ** 2) / odds**2,
        "Theorem 6: two shortfalls": b * other * (1 - b) * (1 - other) * spread,
        "Corollary 5: orders 1/2 and 1": 0.5 * b**2 * (2 - 1.5 * b) / (1 - 1.5 * b),
        "Corollary 6: shortfall at 1/n": reach**2,
        "Corollary 6: two shortfalls at 1/n": reach * other_reach * shared,
    }


def main(run: Run) -> None:
    n, replicates = run.choose(10_000, quick=1000), run.choose(4000, quick=20)
    pareto = jt.laws.Pareto
    margins = [pareto(gamma=GAMMA), pareto(gamma=OTHER_GAMMA)]
    studies: list[tuple[Any, Callable[[Any], Draws]]] = [
        (jt.laws.Joined(margins, copula=jt.laws.GumbelCopula(theta=THETA)), two_variables),
        (margins[0], one_variable),
        (jt.laws.Truncated(pareto(gamma=LOSS_GAMMA), by=pareto(gamma=BOUND_GAMMA)), truncated),
    ]
    draws: dict[str, np.ndarray] = {}
    for law, statistic in run.choose(studies, quick=studies[:1]):
        draws |= jt.simulate(law, statistic, n=n, replicates=replicates, seed=1).values
    rows = []
    for name, limit in limits().items():
        if name in draws:
            finite = np.isfinite(draws[name]).all(axis=1)
            first, second, estimated = draws[name][finite].T
            products = K * (first - first.mean()) * (second - second.mean())
            error = products.std() / np.sqrt(products.size)
            rows.append([name, limit, products.mean(), error, K * estimated.mean(), sum(~finite)])
    header = ["result", "limit", "simulated", "its error", "jaxtail's estimate", "failed"]
    run.table("variances", header, rows)


if __name__ == "__main__":
    launch(main)
