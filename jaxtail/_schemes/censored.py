"""Right-censored claims, with or without deductibles (left truncation).

Among equal amounts a censored claim ranks above a closed one. Tied closed claims then leave one at
a time, which gives the same product-limit estimate and likelihood ratio as grouping them.
"""

import dataclasses
from typing import ClassVar, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.boundary import padded_size
from jaxtail._base.pytree import pytree
from jaxtail._base.status import Status
from jaxtail._numerics.order import (
    count_above,
    namespace,
    order_descending,
    pad_to,
    sums_before,
    sums_from,
    take,
)
from jaxtail._numerics.roots import increasing_root
from jaxtail._numerics.series import padded_risks, risk_sums
from jaxtail._schemes.base import (
    LIMITS_LIFTED,
    Fault,
    Shifted,
    SortedSample,
    Split,
    Windows,
    clean_rows,
    moved_hazards,
    relative_logs,
)
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.tail import Body, Top

# Deductibles of zero have a logarithm near -690.
_NO_DEDUCTIBLE = -600.0


class Entries(NamedTuple):
    """Deductibles: as ``logs`` by row, the rows by falling deductible, and sums in that order."""

    logs: Array
    order: Array
    log_sums: Array
    late: Array  # how many deductibles exceed each row's amount


@pytree
class CensoredSample(SortedSample):
    """Fields that end in ``_sums``, or start with ``least`` or ``log``, are indexed by k."""

    closed: Array
    risk: Array
    entries: Entries | None
    log_sums: Array
    closed_sums: Array
    log_survival: Array
    least_risk: Array
    least_closed_risk: Array
    risk_sums: Array | None = None

    scheme: ClassVar[str] = "censored"
    fatal: ClassVar[tuple[Status, ...]] = (
        *SortedSample.fatal,
        Status.NO_CLOSED_CLAIM,
        Status.EMPTY_RISK_SET,
    )

    @classmethod
    def from_rows(
        cls, amounts: Array, censored: Array, deductible: Array | None, exists: Array | None = None
    ) -> Self:
        xp = namespace(amounts, censored, deductible, exists)
        amounts, n, valid = clean_rows(xp.asarray(amounts), exists)
        exists = xp.ones(amounts.size, bool) if exists is None else exists
        sound = (censored == 0) | (censored == 1)
        # Open claims first, then closed ones, then absent rows.
        keys = [amounts, xp.where(exists, 1 + (censored == 1), 0).astype(np.int8)]
        if deductible is not None:
            sound &= (deductible >= 0) & (deductible <= amounts)
            keys.append(xp.where(exists & sound, deductible, 0.0))
        order = order_descending(*keys)
        size = padded_size(amounts.size) if xp is np else 0
        amounts, kind, *entry = (pad_to(take(key, order), size) for key in keys)
        valid = valid & xp.all(sound | ~exists)
        return cls.from_sorted(amounts, kind == 1, entry[0] if entry else None, n, valid)

    @classmethod
    def from_sorted(
        cls, amounts: Array, closed: Array, deductible: Array | None, n: Array, valid: Array
    ) -> Self:
        """From rows sorted downwards, with padding last and not closed."""
        xp = namespace(amounts, closed, deductible, n)
        logs, rows = relative_logs(amounts), xp.arange(amounts.size)
        risk, entries = rows + 1.0, None
        if deductible is not None:
            order = order_descending(deductible)
            ratio = xp.where(deductible > 0, deductible / xp.maximum(amounts[0], 1e-300), 1e-300)
            late = count_above(take(deductible, order), amounts)
            entry_logs = xp.log(ratio)
            entries = Entries(entry_logs, order, sums_before(take(entry_logs, order)), late)
            risk = risk - late
        steps = xp.log1p(-xp.where(closed & (risk > 1), 1 / xp.maximum(risk, 1), 0.0))
        return cls(
            amounts=amounts,
            logs=logs,
            n=n,
            valid=valid,
            window=amounts.size,
            closed=closed,
            risk=risk,
            entries=entries,
            log_sums=sums_before(logs),
            closed_sums=sums_before(closed.astype(float)),
            log_survival=sums_from(steps),
            least_risk=_least_from(xp.where(rows < n, risk, np.inf)),
            least_closed_risk=_least_from(xp.where(closed, risk, np.inf)),
        )

    @property
    def population(self) -> str:
        seen = "claim" if self.entries is None else "loss above the least deductible, seen or not,"
        return f"{seen} at its final amount with no policy limit"

    @property
    def basis_of_totals(self) -> str:
        return LIMITS_LIFTED

    @property
    def closed_flags(self) -> Array:
        return self.closed

    @property
    def entry_logs(self) -> Array | None:
        return None if self.entries is None else self.entries.logs

    @property
    def windows(self) -> Windows:
        if self.entries is None:
            return Windows()
        xp, logs = namespace(self.amounts, self.entries.logs), self.entries.logs
        return Windows(xp.where(logs > _NO_DEDUCTIBLE, self.amounts[0] * xp.exp(logs), 0.0))

    def columns(self) -> dict[str, np.ndarray]:
        columns, n = super().columns(), int(self.n)
        if self.entries is not None:
            # Each deductible rounded up to the next amount, which leaves every risk set alone.
            ranks = np.argsort(self.entries.order)[:n]
            above = np.searchsorted(self.entries.late[:n], ranks, side="right")
            columns["deductible"] = columns["amounts"][above - 1]
        return columns | {"censored": ~np.asarray(self.closed[:n])}

    def closed_among(self, rows: Array) -> Array:
        return take(self.closed_sums, rows)

    def rows_holding(self, closed: Array) -> Array:
        xp = namespace(self.amounts, closed)
        return super().rows_holding(xp.searchsorted(self.closed_sums, closed))

    def exposure(self, k: Array) -> Array:
        split = self.at(k)
        return split.pareto()[1] * split.closed_count

    def deepest_complete_k(self) -> int:
        spoilt = ~np.asarray(self.closed)[: self.n - 1]
        if self.entries is not None:
            spoilt |= np.asarray(self.entries.late)[1 : self.n] > 0
        return self.before_first(spoilt)

    def at(self, k: Array) -> "CensoredSplit":
        return CensoredSplit(self, k, None)

    def for_path(self, method: str | None) -> Self:
        if method != "likelihood":
            return self
        risk = namespace(self.risk).maximum(self.risk, 2.0)
        sums = risk_sums(risk, self.closed & (self.risk > 1), self.window)
        return dataclasses.replace(self, risk_sums=sums)

    def hazards(self, weights: Array | None = None) -> Array:
        """The Kaplan-Meier hazard of each row: 1 where a closed claim is alone at risk."""
        if weights is None:
            return jnp.where(self.closed, 1 / jnp.maximum(self.risk, 1), 0.0)
        risk = jnp.cumsum(weights)
        if self.entries is not None:
            risk -= take(sums_before(weights[self.entries.order]), self.entries.late)
        shared = self.closed & (self.risk > 1)
        return jnp.where(shared, weights / jnp.where(shared, risk, 1.0), self.closed)


def _least_from(values: Array) -> Array:
    values = pad_to(values, values.size + 1, np.inf)
    if namespace(values) is np:
        return np.minimum.accumulate(values[::-1])[::-1]  # type: ignore[return-value]
    return lax.cummin(values, reverse=True)


@pytree
class CensoredSplit(Split):
    """With NumPy fields, ``status``, ``threshold`` and ``pareto`` take a whole array of k."""

    @property
    def closed_count(self) -> Array:
        return take(self.sample.closed_sums, self.k)

    @property
    def closed(self) -> Array:
        return self.in_top & self.sample.closed[: self.sample.window]

    @property
    def entry(self) -> Array | None:
        sample = self.sample
        if sample.entries is None:
            return None
        excess = sample.entries.logs[: sample.window] - self.log_threshold
        return jnp.where(self.in_top & (excess > 0), excess, 0.0)

    @property
    def _events(self) -> Array:
        """The closed claims that rank below the top k."""
        below = jnp.arange(self.sample.amounts.size) >= self.k
        return below & self.sample.closed & (self.sample.risk > 1)

    @property
    def _risk(self) -> Array:
        return jnp.maximum(self.sample.risk, 2.0)

    def _faults(self) -> list[Fault]:
        return [
            *super()._faults(),
            (self._late >= self.sample.n, Status.INVALID_ARGUMENT),
            (self.closed_count == 0, Status.NO_CLOSED_CLAIM),
            (take(self.sample.least_risk, self.k) <= 1, Status.EMPTY_RISK_SET),
            (self._exposure <= 1e-13 * self.k, Status.EMPTY_RISK_SET),
        ]

    @property
    def _exposure(self) -> Array:
        sample, log_threshold = self.sample, self.log_threshold
        exposure = take(sample.log_sums, self.k) - self.k * log_threshold
        if sample.entries is None:
            return exposure
        late = self._late
        return exposure - (take(sample.entries.log_sums, late) - late * log_threshold)

    @property
    def _late(self) -> Array:
        """How many deductibles exceed the threshold."""
        entries = self.sample.entries
        if entries is None:
            return np.zeros((), int)  # type: ignore[return-value]
        if self.given is None:
            return take(entries.late, self.k)
        # The margin keeps a deductible that equals the threshold out, however logarithms round.
        return count_above(take(entries.logs, entries.order), self.log_threshold + 1e-14)

    def pareto(self, weights: Array | None = None) -> tuple[Array, Array]:
        if weights is None:
            xp = namespace(self.sample.log_survival, self.k)
            probability = xp.exp(take(self.sample.log_survival, self.k))
            return probability, self._exposure / xp.maximum(self.closed_count, 1)
        top = self.top_weights(weights)
        exposed = self.excess if (entry := self.entry) is None else self.excess - entry
        gamma = jnp.sum(top * exposed) / jnp.sum(top * self.closed)
        return jnp.exp(self._steps(weights).sum()), gamma

    def _steps(self, weights: Array | None) -> Array:
        return jnp.log1p(-jnp.where(self._events, self.sample.hazards(weights), 0.0))

    def log_likelihood(
        self, log_probability: Array, law: ExcessLaw, weights: Array | None = None
    ) -> Array:
        terms = self.closed * jnp.log(law.hazard(self.excess)) - law.cumulative_hazard(self.excess)
        if (entry := self.entry) is not None:
            terms += law.cumulative_hazard(entry)
        return jnp.sum(self.top_weights(weights) * terms)

    def tail_log_likelihood(self, log_probability: Array) -> Array:
        """The hazards below the threshold are profiled out, as in ``_thomas_grunkemeier``.

        The constant makes it the binomial log-likelihood when nothing is censored.
        """
        events, count = self._events, self._events.sum()

        def log_hazards(offset: Array) -> tuple[Array, Array]:
            least = jnp.min(jnp.where(events, self._risk, self.sample.n + 1.0))
            survivors = jnp.where(events, self._risk - least, 0.0) + (least - 1) * jnp.exp(offset)
            return -jnp.log1p(survivors), -jnp.log1p(1 / survivors)

        def log_survival(offset: Array) -> Array:
            return jnp.sum(events * log_hazards(offset)[1]) + (count == 0) * offset

        offset = increasing_root(log_survival, log_probability, -200.0, 200.0)
        closing, passing = log_hazards(offset)
        value = jnp.sum(events * (closing + (self._risk - 1) * passing))
        return value + count * jnp.log(jnp.maximum(count, 1.0))

    def shift(self, probability: Array, offset: Array, hazards: Array | None = None) -> Shifted:
        if hazards is None:
            change, deviance = self._thomas_grunkemeier(offset)
            return Shifted(jnp.log(probability) + change, None, deviance)
        # The hazards settle the tail probability; the idle offset is only held at zero.
        changes, deviance, _ = moved_hazards(self._risk, self._events, hazards)
        log_probability = jnp.log(probability) + changes.sum()
        body = self._body(probability, log_probability, self._steps(None) + changes)
        return Shifted(log_probability, body, deviance + offset**2)

    def _thomas_grunkemeier(self, offset: Array) -> tuple[Array, Array]:
        """The most likely hazards for a given tail probability are 1 / (risk + extra)."""
        sample = self.sample
        idle = jnp.isinf(take(sample.least_closed_risk, self.k))
        least = jnp.where(idle, 1.0, jnp.maximum(take(sample.least_closed_risk, self.k) - 1, 1.0))
        sums = None if sample.risk_sums is None else take(sample.risk_sums, self.k)
        extra = least * jnp.expm1(offset)
        change, deviance = padded_risks(extra, self._risk, self._events, least, sums)
        return change, deviance + idle * offset**2

    def hazard_curvature(self, hazards: Array) -> Array:
        return moved_hazards(self._risk, self._events, hazards)[2]

    def body(self, probability: Array, moved: Array, weights: Array | None = None) -> Body:
        return self._body(probability, moved, self._steps(weights))

    def _body(self, probability: Array, moved: Array, steps: Array) -> Body:
        def survival(start: Array, steps: Array) -> Array:
            value = jnp.exp(start - jnp.cumsum(steps))
            # Below the last event the product is 1 up to rounding; make it exact.
            certain = (sums_from(self._events.astype(float))[1:] == 0) | (value > 1)
            return jnp.where(certain, 1.0, value)

        fitted = survival(jnp.log(probability), self._steps(None))
        return Body(self.sample.amounts, survival(moved, steps), fitted, self.k, self.threshold)

    def integrals_lack_variance(self, gamma: Array) -> Array:
        return 2 * self.closed_count <= self.k

    def top(self, weights: Array | None = None) -> Top:
        """If the largest claim is censored, the mass beyond it is dropped."""
        hazards = jnp.where(self.in_top, self.sample.hazards(weights)[: self.sample.window], 0.0)
        alone = self.in_top & (self.sample.risk[: self.sample.window] <= 1)
        steps = jnp.log1p(-jnp.where(alone, 0.0, hazards))
        mass = hazards * jnp.exp(sums_from(steps)[1:])
        # A risk set of one below the largest claim cuts the top in two, and leaves no estimate.
        return Top(self.excess, jnp.where(alone[1:].any(), jnp.nan, mass))
