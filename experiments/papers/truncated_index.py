"""Tables 3.1 and 3.2 of Benchaira, Meraghni and Necir: the Hill ratio on truncated Burr samples.

The paper gives neither the Burr law's delta nor the settings of its Reiss-Thomas rule. Here delta
is 1/4, and k is set in three ways: fixed at the printed mean, by the library's rule, and by the
same criterion with no floor, from 2 to N/10.
"""

from itertools import product
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax.tree_util import Partial

import jaxtail as jt
from experiments.common import Run, launch

DELTA = 0.25
SIZES = (500, 1000, 1500)
# By index and share seen, then by size: the mean k, bias, RMSE, coverage and mean length.
PRINTED = {
    (0.6, 0.7): [
        (15, -0.084, 0.299, 0.94, 0.767),
        (35, -0.044, 0.264, 0.94, 0.532),
        (50, -0.046, 0.212, 0.90, 0.405),
    ],
    (0.6, 0.8): [
        (18, -0.079, 0.233, 0.93, 0.638),
        (43, -0.034, 0.181, 0.92, 0.414),
        (64, -0.033, 0.145, 0.91, 0.323),
    ],
    (0.6, 0.9): [
        (22, -0.053, 0.186, 0.90, 0.503),
        (45, -0.042, 0.148, 0.91, 0.342),
        (76, -0.023, 0.118, 0.90, 0.282),
    ],
    (0.8, 0.7): [
        (15, -0.127, 0.356, 0.92, 0.905),
        (32, -0.095, 0.307, 0.91, 0.671),
        (51, -0.049, 0.259, 0.89, 0.527),
    ],
    (0.8, 0.8): [
        (18, -0.077, 0.351, 0.93, 0.845),
        (40, -0.087, 0.273, 0.92, 0.544),
        (64, -0.048, 0.203, 0.91, 0.427),
    ],
    (0.8, 0.9): [
        (20, -0.098, 0.295, 0.92, 0.647),
        (49, -0.053, 0.189, 0.90, 0.458),
        (77, -0.045, 0.151, 0.90, 0.374),
    ],
}


def paper_law(gamma: float, share: float) -> Any:
    """Burr truncated by Burr, so that this share of the pairs is seen."""
    indices = gamma, gamma * share / (1 - share)
    losses, bounds = (jt.laws.Burr.from_delta(index, DELTA) for index in indices)
    return jt.laws.Truncated(losses, by=bounds)


def replicate(size: int, printed_k: int, sample: Any) -> dict[str, Any]:
    """Each figure at the rule's k, then at the printed k. A mask sets the size."""
    seen = sample.mask & (jnp.arange(sample.mask.size) < size)

    def fit(k: Any) -> Any:
        bounds = sample.truncated_at
        return jt.fit(sample.values, truncated_at=bounds, mask=seen, k=k, estimator="hill-ratio")

    k = jnp.stack([fit("reiss-thomas").k, printed_k])
    interval = fit(k).interval(jt.TailIndex(), "normal", level=0.95)
    path = fit(range(1, max(SIZES) // 10 + 1)).gamma
    return {
        "k": k,
        "gamma": interval.estimate,
        "length": interval.high - interval.low,
        "path": path,
    }


def without_floor(paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each replicate's k and estimate where the criterion is least, given two estimates or more."""
    weights, scores = np.arange(1, paths.shape[1] + 1) ** 0.3, np.full(paths.shape, np.inf)
    allowed = np.isfinite(paths) & (np.isfinite(paths).cumsum(axis=1) >= 2)
    for last, rows in enumerate(allowed.T):
        if rows.any():
            start = paths[rows, : last + 1]
            deviations = np.abs(start - np.nanmedian(start, axis=1, keepdims=True))
            scores[rows, last] = np.nanmean(weights[: last + 1] * deviations, axis=1)
    best = scores.argmin(axis=1)
    return best + 1, paths[np.arange(best.size), best]


def main(run: Run) -> None:
    replicates = run.choose(200, quick=10)
    points, intervals = [], []
    for seed, ((gamma, share), column) in enumerate(product(PRINTED, range(len(SIZES)))):
        size, (k, bias, rmse, covered, length) = SIZES[column], PRINTED[gamma, share][column]
        law, statistic = paper_law(gamma, share), Partial(replicate, size, k)
        values = jt.simulate(law, statistic, n=max(SIZES), replicates=replicates, seed=seed).values
        error, margin = values["gamma"] - gamma, values["length"] / 2
        our_bias, our_rmse = np.nanmean(error, 0), np.sqrt(np.nanmean(error**2, 0))
        # A failure counts as a miss. The paper's variance is twice ours.
        ours, doubled = (np.mean(np.abs(error) <= f * margin, 0) for f in (1, np.sqrt(2)))
        our_length = 2 * np.nanmean(margin, 0)
        failed = np.isnan(error).sum(0)
        free_k, free = without_floor(values["path"][:, : size // 10])
        points.append(
            [
                *(str(gamma), str(share), size, k, bias, rmse),
                *(our_bias[1], our_rmse[1], failed[1]),
                *(round(values["k"][:, 0].mean()), our_bias[0], our_rmse[0], failed[0]),
                *(round(free_k.mean()), np.mean(free - gamma), np.mean((free - gamma) ** 2) ** 0.5),
            ]
        )
        intervals.append(
            [
                *(str(gamma), str(share), size, f"{covered:.2f}", length),
                *(ours[1], our_length[1], 2 * np.nanmedian(margin[:, 1]), doubled[1]),
                *(ours[0], our_length[0]),
            ]
        )
        if run.quick:
            break
    cell = ["gamma", "share seen", "N"]
    header = ["printed k", "printed bias", "printed RMSE", "bias", "RMSE", "failed"]
    by_rule = ["rule: mean k", "rule: bias", "rule: RMSE", "rule: failed"]
    no_floor = ["no floor: mean k", "no floor: bias", "no floor: RMSE"]
    run.table("table-3.1", cell + header + by_rule + no_floor, points)
    header = ["printed coverage", "printed length", "coverage", "length", "median length"]
    others = ["coverage, doubled variance", "rule: coverage", "rule: length"]
    run.table("table-3.2", cell + header + others, intervals)
    print(f"A coverage near 0.95 has Monte Carlo error {np.sqrt(0.95 * 0.05 / replicates):.3f}.")


if __name__ == "__main__":
    launch(main)
