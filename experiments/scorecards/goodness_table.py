"""Simulate the null law of the Kolmogorov-Smirnov statistic, and write its table of quantiles.

The package ships the result as jaxtail/_goodness/null_quantiles.csv. Ordinary p-values come from
plain simulation, and those down to 1e-12 from importance sampling.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.polynomial.polynomial import polyfit, polyval
from scipy.special import logsumexp, ndtr

from experiments.common import Run, launch
from jaxtail._goodness.null_law import ALL_EQUAL, SMALL_K

SCORES = np.arange(-28, 58) / 8
LARGE_K = (18, 19, 20, 22, 25, 29, 34, 42, 54, 72, 100, 150, 250, 500, 1000, 2500)
DEGREE = 4


def distance(spacings: np.ndarray) -> np.ndarray:
    """The statistic over sqrt(k), from Renyi's exponential spacings, smallest excess first."""
    k = spacings.shape[1]
    excess = np.cumsum(spacings / np.arange(k, 0, -1), axis=1) / spacings.mean(axis=1)[:, None]
    return np.abs(-np.expm1(-excess) - (np.arange(k) + 0.5) / k).max(axis=1) + 0.5 / k


def stretch(distances: np.ndarray, k: int) -> np.ndarray:
    """A scale on which log p ends in a straight line as the distance nears its bound."""
    return -np.sqrt(k) * np.log(np.maximum(1 - distances / max(1 - 1 / k, ALL_EQUAL), 1e-16))


def _batches(replicates: int, k: int) -> Iterator[int]:
    size = max(200_000 // max(k, 100), 1)
    return (min(size, replicates - start) for start in range(0, replicates, size))


def plain(k: int, replicates: int, rng: np.random.Generator) -> np.ndarray:
    """Simulated distances."""
    batches = _batches(replicates, k)
    return np.concatenate([distance(rng.standard_exponential((size, k))) for size in batches])


def _tilts(k: int, reach: float) -> np.ndarray:
    """Rates of the spacings that bring one excess to the distance ``reach``, a row an excess.

    Each such crossing is linear in the spacings, so the best tilt solves one monotone equation.
    """
    ranks = np.unique(np.round(np.linspace(1, k, 20)))
    heights = np.concatenate([ranks / k - reach, (ranks - 1) / k + reach])
    signs, ranks = np.repeat([-1, 1], ranks.size), np.tile(ranks, 2)
    inside = (heights > 0) & (heights < 1)
    below = (np.arange(k) < ranks[inside, None]) / np.arange(k, 0, -1)
    slopes = signs[inside, None] * (below + np.log1p(-heights[inside, None]) / k)
    slopes = slopes[(slopes.max(axis=1) > 0) & (slopes.sum(axis=1) < 0)]
    slopes /= slopes.max(axis=1, keepdims=True)
    low, high = np.zeros((len(slopes), 1)), np.ones((len(slopes), 1))
    for _ in range(52):
        middle = (low + high) / 2
        past = np.sum(slopes / (1 - middle * slopes), axis=1, keepdims=True) > 0
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return 1 - low * slopes


def _mixture(k: int) -> tuple[np.ndarray, np.ndarray]:
    """Tilts for a ladder of distances, half a standard deviation apart, and their shares."""
    rates, shares = [np.ones((1, k))], [np.ones(1)]
    stretched = 0.9
    for _ in range(60):
        tilts = _tilts(k, -np.expm1(-stretched / np.sqrt(k)) * max(1 - 1 / k, ALL_EQUAL))
        costs = np.log(tilts).sum(axis=1)
        cost, likely = costs.min(), costs < costs.min() + 6
        weights = np.exp(cost - costs[likely])
        rates.append(tilts[likely])
        shares.append(weights / weights.sum())
        if cost > 27:
            break
        stretched *= 1 + 0.5 / np.sqrt(2 * max(cost, 1))
    return np.concatenate(rates), np.concatenate(shares) / len(shares)


def rare(k: int, replicates: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Simulated distances, rising, and the probability of each or more; made for small ones."""
    rates, shares = _mixture(k)
    constants = np.log(shares) + np.log(rates).sum(axis=1)
    distances, weights = [], []
    for size in _batches(replicates, k):
        spacings = rng.standard_exponential((size, k)) / rng.choice(rates, size, p=shares)
        spacings /= spacings.sum(axis=1, keepdims=True)
        distances.append(distance(spacings))
        weights.append(np.exp(-logsumexp(constants - k * np.log(spacings @ rates.T), axis=1)))
    order = np.argsort(np.concatenate(distances))
    above = np.cumsum(np.concatenate(weights)[order][::-1])[::-1] / replicates
    return np.concatenate(distances)[order], above


def quantiles(k: int, replicates: int, rng: np.random.Generator) -> np.ndarray:
    """The stretched statistic at every score."""
    common = np.quantile(stretch(plain(k, replicates, rng), k), ndtr(SCORES))
    distances, above = rare(k, replicates // 8, rng)
    far = np.interp(-np.log(ndtr(-SCORES)), -np.log(above), stretch(distances, k))
    blend = np.clip(SCORES - 2, 0, 1)
    return (1 - blend) * common + blend * far


def main(run: Run) -> None:
    rng, most = np.random.default_rng(0), run.choose(1_000_000, quick=800)
    small = [quantiles(k, most, rng) for k in SMALL_K]
    sizes = np.array(run.choose(LARGE_K, quick=LARGE_K[:12:2]))
    counts = np.minimum(most // 2, most * 150 // sizes)
    large = np.array([quantiles(k, count, rng) for k, count in zip(sizes, counts, strict=True)])
    # Past the smallest k the law has no kinks, so noise can be smoothed out along the scores too.
    precision = np.where(SCORES < 2.5, np.exp(-(SCORES**2) / 8), 0.25)
    smooth = [Chebyshev.fit(SCORES, row, 8, w=precision)(SCORES) for row in large]
    coefficients = polyfit(sizes**-0.5, smooth, DEGREE, w=np.sqrt(counts))

    misses = polyval(sizes**-0.5, coefficients).T - large
    shown = np.isin(SCORES, [0, 1.625, 3, 5, 7])
    header = ["k", *(f"miss at p = {p:.1g}" for p in ndtr(-SCORES[shown]))]
    rows = [[k, *miss[shown]] for k, miss in zip(sizes, misses, strict=True)]
    run.table("polynomial", header, rows, digits=4)
    np.savetxt(
        run.folder / "null_quantiles.csv",
        np.column_stack([SCORES, *small, *coefficients]),
        fmt="%.6g",
        delimiter=",",
        header=f"score, k = {SMALL_K[0]} to {SMALL_K[-1]}, powers 0 to {DEGREE} of 1/sqrt(k)",
    )


if __name__ == "__main__":
    launch(main)
