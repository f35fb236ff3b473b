"""Coverage and length of a procedure's 90% intervals on one book of claims."""

import warnings
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import jaxtail as jt
from experiments.scorecards.books import Book, Columns, Portfolio
from jaxtail._fit.from_claims import choose_estimator, fit_sample
from jaxtail._schemes.claims import as_claims

LEVEL = 0.9
MAIN = ("quantile", "layer")
# Layers, by the exceedances of their two ends.
_LAYERS = {"layer": (0.01, 0.001), "low layer": (0.3, 0.03)}


class Procedure(NamedTuple):
    """The arguments of ``jt.fit`` and of ``interval``; by default, the default."""

    k: int | str | None = None
    estimator: str | None = None
    method: str | None = None

    def fit(self, columns: Columns) -> jt.Fit:
        """As ``jt.fit``, without the time that its warnings take."""
        claims = as_claims(**columns)
        k = np.int64(self.k) if isinstance(self.k, int) else self.k
        return fit_sample(claims.sample(), k, choose_estimator(self.estimator, claims.scheme, k))


DEFAULT = Procedure()


class Score(NamedTuple):
    """One entry a target, with shares in percent. A failed interval is a miss, on neither side.

    ``length`` is the median log(high / low), and ``ratio`` the median estimate over the truth.
    """

    k: int
    coverage: np.ndarray
    too_low: np.ndarray
    too_high: np.ndarray
    failed: np.ndarray
    length: np.ndarray
    ratio: np.ndarray

    def cells(self) -> list[str]:
        shares = np.stack([self.coverage, self.too_low, self.too_high], axis=1)
        return [f"{hit:.1f} ({low:.0f}, {high:.0f})" for hit, low, high in shares]


def samples_of(book: Book | Portfolio, replicates: int) -> Iterator[Columns]:
    """Each book has its own seed, so that Monte Carlo errors are independent between books."""
    rng = np.random.default_rng(zlib.crc32(f"{book} {book.n}".encode()))
    return (book.draw(rng) for _ in range(replicates))


def target_and_truth(book: Book | Portfolio, name: str) -> tuple[object, float | None]:
    if name == "index":
        return jt.TailIndex(), book.gamma
    if name in _LAYERS:
        low, high = map(book.quantile, _LAYERS[name])
        return jt.Premium(retention=low, limit=high - low), book.premium(*_LAYERS[name])
    exceedance = {"quantile": 1 / book.n, "far quantile": 0.1 / book.n}[name]
    return jt.Quantile(exceedance=exceedance), book.quantile(exceedance)


def score(
    book: Book | Portfolio,
    replicates: int,
    names: Sequence[str] = MAIN,
    procedure: Procedure = DEFAULT,
) -> Score:
    targets, truth = zip(*(target_and_truth(book, name) for name in names), strict=True)
    chosen, found = [], np.full((replicates, len(names), 3), np.nan)
    with warnings.catch_warnings(action="ignore", category=jt.TailWarning):
        for row, columns in zip(found, samples_of(book, replicates), strict=True):
            try:
                fit = procedure.fit(columns)
            except jt.DataError:
                continue
            intervals = [fit.interval(target, procedure.method, LEVEL) for target in targets]
            row[:] = [[each.low, each.estimate, each.high] for each in intervals]
            chosen.append(fit.k)
    low, estimate, high = np.moveaxis(found / np.array(truth)[:, None], -1, 0)
    failed = np.isnan(low + high)
    with np.errstate(all="ignore"):
        lengths = np.where(failed | (low <= 0), np.inf, np.log(high / low))
    sides = [(low <= 1) & (high >= 1) & ~failed, (high < 1) & ~failed, (low > 1) & ~failed, failed]
    shares = [100 * side.mean(axis=0) for side in sides]
    medians = np.median(lengths, axis=0), np.ma.median(np.ma.masked_invalid(estimate), axis=0)
    return Score(round(np.median(chosen or [0])), *shares, *medians)


def best_k(book: Book, replicates: int) -> int:
    """The k at which Hill's squared error is least, which only the true index reveals."""
    errors = np.zeros(book.n - 1)
    for columns in samples_of(book, replicates):
        logs = -np.sort(-np.log(columns["amounts"]))
        errors += (np.cumsum(logs[:-1]) / np.arange(1, book.n) - logs[1:] - book.gamma) ** 2
    return int(errors.argmin()) + 1
