"""Amounts that are the sum of a run of others, and how easily that could be chance."""

from dataclasses import dataclass

import numpy as np

ROUNDING = 5e-4  # A total that looks like one may be this far from the sum, relatively.
RISK = 2e-4  # The chance of a false alarm on a file, for each kind of evidence.
_SAMPLE = 50_000


def own_step(amounts: np.ndarray) -> np.ndarray:
    """The largest power of ten that divides each amount, or 0 past six decimals."""
    step = np.zeros(len(amounts))
    for unit in 10.0 ** np.arange(-6, 10):
        count = np.abs(amounts) / unit
        step[np.abs(count - np.round(count)) <= 1e-14 * count] = unit
    return step


@dataclass(frozen=True)
class Precision:
    """How finely amounts are recorded: their usual last digit, and the chance that two tie."""

    step: float
    ties: float

    @classmethod
    def of(cls, amounts: np.ndarray) -> "Precision":
        sample = amounts[:: 1 + len(amounts) // _SAMPLE]
        counts = np.unique(sample, return_counts=True)[1]
        ties = np.sum(counts * (counts - 1.0)) / max(len(sample) * (len(sample) - 1), 1)
        # Round amounts that were indexed by year tie only with their neighbours.
        ties = max(ties, np.sum(amounts[5:] == amounts[:-5]) / len(amounts))
        step = np.quantile(own_step(sample[:: 1 + len(sample) // 1000]), 0.2, method="lower")
        return cls(float(step), float(ties))

    def slack(self, totals: np.ndarray, count: np.ndarray | int) -> np.ndarray:
        """How far rounding can put totals from the sum of so many amounts."""
        return np.minimum(own_step(totals), 1) / 2 + min(self.step, 1) * np.sqrt(count)


@dataclass(frozen=True)
class Subtotals:
    """Each ``total`` is the index of an amount that equals the sum from ``start`` up to it.

    ``chance`` is about the probability that a claim of that size would equal some such sum.
    """

    total: np.ndarray
    start: np.ndarray
    chance: np.ndarray

    @property
    def length(self) -> np.ndarray:
        return self.total - self.start


def find_runs(amounts: np.ndarray, odd: np.ndarray, precision: Precision) -> Subtotals:
    """``amounts`` has no zeros. An ``odd`` row is allowed a rougher agreement."""
    before = np.concatenate(([0], np.cumsum(amounts)))
    # Only an amount as large as the two above it, or equal to the one, can be a sum.
    possible = amounts[1:] == amounts[:-1]
    possible[1:] &= amounts[2:] != amounts[:-2]
    possible[1:] |= amounts[2:] >= 0.99 * (amounts[1:-1] + amounts[:-2])
    total = 1 + np.flatnonzero((possible | odd[1:]) & (amounts[1:] > 0))
    target = before[total] - amounts[total]
    # A recovery makes the running sum fall; a run then starts where it last stood highest.
    above = np.searchsorted(np.maximum.accumulate(before), target).clip(0, total - 1)
    below = np.maximum(above - 1, 0)
    start = np.where(np.abs(before[below] - target) < np.abs(before[above] - target), below, above)
    miss, stated = np.abs(before[start] - target), amounts[total]
    near = miss <= ROUNDING * stated + 1 + np.sqrt(total - start)
    total, start, miss, stated = total[near], start[near], miss[near], stated[near]
    length, noise = total - start, 1e-14 * np.abs(before[total])
    spacing = 2 * miss + noise + np.maximum(precision.step, own_step(stated))
    chance = np.clip(spacing * length / stated, np.where(length < 5, precision.ties, 0) + 1e-15, 1)
    exact = miss <= noise + 1e-9 * stated
    rounded = miss <= np.maximum(precision.slack(stated, length), ROUNDING * stated * odd[total])
    # Twice or three times a standard amount is a common claim.
    chance[np.isclose(amounts[start] * length, stated, rtol=1e-9, atol=0)] = 1
    keep = exact | (rounded & (chance < 0.2))
    return Subtotals(total[keep], start[keep], chance[keep])


def beyond_chance(
    runs: Subtotals, amounts: np.ndarray, shapes: np.ndarray, precision: Precision
) -> np.ndarray:
    """Which runs, alone or following one another, would arise in fewer than ``RISK`` of files."""
    if not len(runs.total):
        return np.zeros(0, bool)
    stride = 1 + len(amounts) // _SAMPLE
    sample = np.sort(amounts[::stride])
    larger = np.maximum(stride * (len(sample) - sample.searchsorted(amounts[runs.total])), stride)
    trials = np.where(runs.start == 0, 1, larger)
    at_end = runs.total == len(amounts) - 1
    # Ties betray a coarseness that the last digit does not; in a sorted file they are the rule.
    chance = np.where(runs.length > 1, np.maximum(runs.chance, precision.ties), 1)
    sure = (runs.length > 2) & (chance * trials < RISK)
    grand = (runs.start == 0) & (runs.length >= max(5, len(amounts) / 2))
    sure |= grand & (at_end | (runs.chance < 50 * RISK))
    # Subtotals form a chain: each run starts just below the total before it.
    link = np.searchsorted(runs.total, runs.start - 1)
    alike = shapes[runs.total[link]] == shapes[runs.total]
    linked = np.flatnonzero((runs.total[link] == runs.start - 1) & alike)
    expected = chance * trials
    for index in linked:
        expected[index] = expected[link[index]] * chance[index]
    ends_chain = (expected / np.where(at_end, runs.length, 1) < RISK) & (at_end | (chance < 0.05))
    sure[linked] |= ends_chain[linked]
    for index in linked[::-1]:
        sure[link[index]] |= sure[index]
    return sure


def tidy_sum(sums: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Round sums of cents to cents, so that 0.1 + 0.2 - 0.3 is neither negative nor a claim."""
    terms = terms[np.isfinite(terms)]
    for decimals in range(7):
        if np.array_equal(np.round(terms, decimals), terms):
            return np.round(sums, decimals) + 0.0
    return sums
