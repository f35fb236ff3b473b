"""Complete data: every claim is seen in full."""

import dataclasses
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, padded_size
from jaxtail._base.pytree import pytree
from jaxtail._numerics.order import namespace, pad_to, split_largest, sums_before, take
from jaxtail._numerics.series import PowerSums, power_sums
from jaxtail._schemes.base import (
    Shifted,
    SortedSample,
    Split,
    clean_rows,
    log_complements,
    logit_shift,
    relative_logs,
)
from jaxtail._schemes.censored import CensoredSample
from jaxtail._tails.base import ExcessLaw


@pytree
class CompleteSample(SortedSample):
    """Only the largest rows are sorted, so ``n`` may exceed their number.

    ``rest`` holds the others in any order, or is None where they were never drawn.
    """

    log_sums: Array
    rest: Array | None
    powers: PowerSums | None = None

    scheme: ClassVar[str] = "complete"
    is_complete: ClassVar[bool] = True

    @classmethod
    def from_rows(
        cls, amounts: Array, exists: Array | None = None, rows: int | None = None
    ) -> Self:
        """Sort the largest ``rows`` of the amounts, or all of them."""
        amounts, n, valid = clean_rows(amounts, exists)
        rows = rows or amounts.size
        on_host = namespace(amounts) is np
        largest, rest = split_largest(amounts, padded_size(rows) if on_host else rows)
        return cls.from_sorted(largest, n, rest, valid)

    @classmethod
    def from_sorted(
        cls, largest: Array, n: Array, rest: Array | None = None, valid: Array | None = None
    ) -> Self:
        """From the largest of n amounts, already sorted downwards."""
        logs = relative_logs(largest)
        valid = np.True_ if valid is None else valid  # type: ignore[assignment]
        return cls(largest, logs, n, valid, largest.size, sums_before(logs), rest)  # type: ignore[arg-type]

    def at(self, k: Array) -> "CompleteSplit":
        return CompleteSplit(self, k, None)

    def columns(self) -> dict[str, np.ndarray]:
        rest = () if self.rest is None else self.rest
        return {"amounts": np.concatenate([self.amounts, rest])[: self.n]}

    def exposure(self, k: Array) -> Array:
        return take(self.log_sums, k) - k * take(self.logs, k)

    @property
    def rows_read(self) -> int:
        return self.window

    def lean(self) -> Self:
        return dataclasses.replace(self, rest=None, signed=None)

    def resized(self, rows: int) -> Self:
        """Samples of many sizes then share a program."""
        if rows == self.amounts.size or self.weights is not None or is_traced(self):
            return self.lean()
        amounts, logs = (
            pad_to(np.asarray(part)[:rows], rows) for part in (self.amounts, self.logs)
        )
        sums = pad_to(np.asarray(self.log_sums)[: rows + 1], rows + 1, self.log_sums[-1])
        return dataclasses.replace(self.lean(), amounts=amounts, logs=logs, log_sums=sums)

    def for_path(self, method: str | None) -> Self:
        if method != "tilting":
            return self
        return dataclasses.replace(self, powers=power_sums(self.logs[: self.window]))

    def whole(self) -> CensoredSample:
        xp = namespace(self.amounts, self.rest, self.n)
        amounts = self.amounts
        if self.rest is not None and self.rest.size:
            amounts = xp.concatenate([amounts, split_largest(self.rest, self.rest.size)[0]])
        if xp is np:
            amounts = pad_to(amounts, padded_size(amounts.size))
        closed = xp.arange(amounts.size) < self.n
        valid = self.valid & (self.n <= amounts.size)
        whole = CensoredSample.from_sorted(amounts, closed, None, self.n, valid)
        signed = None if self.signed is None else pad_to(self.signed, amounts.size, self.signed[-1])
        own: Any = {"clusters": self.clusters, "weights": self.weights, "signed": signed}
        return dataclasses.replace(whole.windowed(self.window), **own)


@pytree
class CompleteSplit(Split):
    """With NumPy fields, ``status``, ``threshold`` and ``pareto`` take a whole array of k."""

    def pareto(self, weights: Array | None = None) -> tuple[Array, Array]:
        assert weights is None, "reweighting needs the whole sample"
        sample = self.sample
        if sample.weights is not None:
            count = self.closed_weight
            return count / sample.total_weight, self.top_weights() @ self.excess / count
        # A rule that finds no k gives zero, which the status reports.
        with np.errstate(invalid="ignore"):
            gamma = take(sample.log_sums, self.k) / self.k
        gamma -= self.log_threshold
        return self.k / sample.n, gamma

    def log_likelihood(
        self, log_probability: Array, law: ExcessLaw, weights: Array | None = None
    ) -> Array:
        terms = jnp.log(law.hazard(self.excess)) - law.cumulative_hazard(self.excess)
        return jnp.sum(self.top_weights(weights) * terms)

    def tail_log_likelihood(self, log_probability: Array) -> Array:
        above, others = self.closed_weight, self.sample.total_weight - self.closed_weight
        return above * log_probability + log_complements(others, log_probability)

    def shift(self, probability: Array, offset: Array, hazards: Array | None = None) -> Shifted:
        log_probability, normaliser = logit_shift(probability, offset)
        deviance = 2 * (self.sample.total_weight * normaliser - self.closed_weight * offset)
        return Shifted(log_probability, None, deviance + self.pinned(offset))
