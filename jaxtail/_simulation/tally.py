"""Summaries of a stream of replicates, in memory that does not grow with their number."""

from typing import NamedTuple, Self

import numpy as np

# Rows are absorbed in blocks of this size, so no sum depends on how the replicates arrived.
BLOCK = 2048
_EDGES = 257
# How far two versions of one computation may differ: against a cell's spread, and against its size.
_SOLVER_ERROR, _ROUNDING = 1e-6, 1e-10


class Summary(NamedTuple):
    """One number a cell. The moments are over finite values; the median ranks infinite ones too."""

    failed: np.ndarray
    infinite: np.ndarray
    mean: np.ndarray
    mean_error: np.ndarray
    std: np.ndarray
    std_error: np.ndarray
    rmse: np.ndarray
    rmse_error: np.ndarray
    median: np.ndarray
    median_error: np.ndarray


class Tally:
    """Counts, four moments and the median of each of ``cells`` quantities.

    Up to one block of replicates the median is exact. The first block then fixes a grid of its own
    quantiles, on which later values are counted; interpolating there errs by about a tenth of the
    median's Monte Carlo error.
    """

    def __init__(self, cells: int) -> None:
        self.count = 0
        self._waiting = np.empty((BLOCK, cells))
        self._shift = np.full(cells, np.nan)
        self._powers = np.zeros((5, cells))
        self._infinite = np.zeros((2, cells), dtype=np.int64)
        self._edges = np.full((cells, _EDGES), np.nan)
        self._ranks = np.zeros((cells, _EDGES, 2), dtype=np.int64)

    @property
    def cells(self) -> int:
        return len(self._shift)

    @property
    def waiting(self) -> np.ndarray:
        """The rows since the last whole block."""
        return self._waiting[: self.count % BLOCK]

    @property
    def grid(self) -> np.ndarray:
        """For each cell, quantiles of its first finite values, from the least to the greatest."""
        return self._edges

    def add(self, rows: np.ndarray) -> None:
        """Take the next replicates, one a row."""
        while len(rows):
            filled = self.count % BLOCK
            taken, rows = rows[: BLOCK - filled], rows[BLOCK - filled :]
            self._waiting[filled : filled + len(taken)] = taken
            self.count += len(taken)
            if self.count % BLOCK == 0:
                self._absorb(self._waiting)

    def state(self) -> dict[str, np.ndarray]:
        """Everything needed to carry on later."""
        state = {name: np.asarray(value) for name, value in vars(self).items()}
        return state | {"_waiting": self.waiting}

    @classmethod
    def restored(cls, state: dict[str, np.ndarray]) -> Self:
        """Carry on from a `state`."""
        tally = cls(len(state["_shift"]))
        tally.count = int(state["count"])
        for name, array in tally.state().items():
            if array.shape != state[name].shape or tally.count < 0:
                raise ValueError(f"{name} does not fit the rest of the tally")
            array[...] = state[name]
        return tally

    def began_like(self, other: "Tally") -> bool:
        """Whether the grids that ``other`` has fixed so far are this tally's, to rounding."""
        fixed = ~np.isnan(other._shift)
        return alike(self._edges[fixed].T, other._edges[fixed].T)

    def sums_like(self, other: "Tally") -> bool:
        """Whether the whole blocks of both have the same counts and sums, to rounding."""
        count, _, squares = self._powers[:3]
        with np.errstate(all="ignore"):
            spread = np.sqrt(squares / count)
            slack = count * (_SOLVER_ERROR * spread + _ROUNDING * np.abs(self._shift))
            gaps = np.abs(self._powers - other._powers)
            # Sums that are empty or have overflowed give NaN, which is not greater.
            apart = (gaps[0] > 0) | (gaps[1] > slack) | (gaps[2] > 2 * spread * slack + slack**2)
        return not apart.any() and np.array_equal(self._infinite, other._infinite)

    def finish(self, truth: np.ndarray | float = 0.0) -> Summary:
        """Close the stream and summarise it; ``rmse`` is taken about ``truth``."""
        ordered = self._absorb(self.waiting)
        finite = self._powers[0]
        known = finite + self._infinite.sum(axis=0)
        with np.errstate(all="ignore"):
            raw = self._powers / finite
            second, fourth = _about(raw, raw[1])
            variance = second * finite / (finite - 1)
            square, quartic = _about(raw, truth - self._shift)
            # The median, and the order statistics two standard errors either side of it.
            ranks = np.stack([(known + sign * 2 * np.sqrt(known)) / 2 for sign in (-1, 0, 1)])
            low, median, high = (
                _exact(ordered, rank, known) if self.count < BLOCK else self._interpolated(rank)
                for rank in ranks
            )
            return Summary(
                failed=(self.count - known).astype(np.int64),
                infinite=self._infinite.sum(axis=0),
                mean=self._shift + raw[1],
                mean_error=np.sqrt(variance / finite),
                std=np.sqrt(variance),
                std_error=_root_error(second, fourth, finite),
                rmse=np.sqrt(square),
                rmse_error=_root_error(square, quartic, finite),
                median=np.where(known > 0, median, np.nan),
                median_error=np.where(known > 1, np.where(low == high, 0, high - low) / 4, np.nan),
            )

    def _absorb(self, rows: np.ndarray) -> np.ndarray:
        """Fold a block into the sums, and return its cells sorted, NaN last."""
        ordered = np.array(rows.T, order="C")
        if not len(rows):
            return ordered
        ordered.sort(axis=1)
        finite = np.isfinite(ordered)
        sizes, negative = finite.sum(axis=1), (ordered == -np.inf).sum(axis=1)
        self._infinite += [negative, (ordered == np.inf).sum(axis=1)]
        # A cell takes its origin and its grid from the first block that gives it a finite value.
        new = np.flatnonzero(np.isnan(self._shift) & (sizes > 0))
        places = negative[new, None] + np.linspace(0, sizes[new] - 1, _EDGES, axis=1)
        self._edges[new] = ordered[new[:, None], places.round().astype(int)]
        self._shift[new] = self._edges[new, _EDGES // 2]
        for cell, (row, edges) in enumerate(zip(ordered, self._edges, strict=True)):
            if sizes[cell]:
                self._ranks[cell, :, 0] += row.searchsorted(edges, "left") - negative[cell]
                self._ranks[cell, :, 1] += row.searchsorted(edges, "right") - negative[cell]
        with np.errstate(over="ignore", invalid="ignore"):
            centred = np.where(finite, ordered - self._shift[:, None], 0.0)
            squares = centred * centred
            powers = (centred, squares, squares * centred, squares * squares)
            self._powers += [sizes, *(power.sum(axis=1) for power in powers)]
        return ordered

    def _interpolated(self, rank: np.ndarray) -> np.ndarray:
        rank = rank - self._infinite[0]
        values = [
            np.interp(place, ranks.ravel(), edges.repeat(2))
            for place, ranks, edges in zip(rank, self._ranks, self._edges, strict=True)
        ]
        above = (rank >= self._powers[0]) & (self._infinite[1] > 0)
        below = (rank <= 0) & (self._infinite[0] > 0)
        return np.select([above, below], [np.inf, -np.inf], values)


def alike(stored: np.ndarray, fresh: np.ndarray) -> bool:
    """Whether two sets of rows are the same but for rounding."""
    finite = np.isfinite(stored)
    if not np.array_equal(stored[~finite], fresh[~finite], equal_nan=True):
        return False
    values = np.ma.masked_array(stored, ~finite)
    away = np.abs(values - np.ma.median(values, axis=0)[None])
    slack = _SOLVER_ERROR * (away + np.ma.median(away, axis=0)[None]) + _ROUNDING * np.abs(values)
    return bool(np.all(np.abs(stored[finite] - fresh[finite]) <= slack.filled(0.0)[finite]))


def count_sides(
    mean: np.ndarray, root_mean_square: np.ndarray, failed: np.ndarray, replicates: int
) -> dict[str, np.ndarray]:
    """The shares of intervals on, below and above the truth.

    Their side is 0, -1 or 1, so its first two moments give back the three counts exactly.
    """
    known = replicates - failed
    misses = np.rint(np.nan_to_num(root_mean_square**2 * known))
    excess = np.rint(np.nan_to_num(mean * known))
    return {
        "coverage": (known - misses) / replicates,
        "too_low": (misses - excess) / (2 * replicates),
        "too_high": (misses + excess) / (2 * replicates),
    }


def _exact(ordered: np.ndarray, rank: np.ndarray, known: np.ndarray) -> np.ndarray:
    place = np.clip(rank - 0.5, 0, np.maximum(known - 1, 0))
    cells = np.arange(len(ordered))
    below, above = (ordered[cells, side(place).astype(int)] for side in (np.floor, np.ceil))
    return np.where(below == above, below, (1 - place % 1) * below + place % 1 * above)


def _about(raw: np.ndarray, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The second and fourth moments about a point, from those about zero."""
    second = raw[2] + point * (point - 2 * raw[1])
    fourth = raw[4] + point * (-4 * raw[3] + point * (6 * raw[2] + point * (point - 4 * raw[1])))
    return np.maximum(second, 0), fourth


def _root_error(second: np.ndarray, fourth: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The delta method's standard error for the root of a mean square."""
    error = np.sqrt(np.maximum(fourth - second**2, 0) / (count - 1) / (4 * second))
    return np.where((second == 0) & (count > 1), 0.0, error)
