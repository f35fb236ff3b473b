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
        return split._exposure * (split.closed_count > 0)

    def deepest_complete_k(self) -> int:
        spoilt = ~np.asarray(self.closed)[: self.n - 1]
        if self.entries is not None:
            spoilt |= np.asarray(self.entries.late)[1 : self.n] > 0
        return self.before_first(spoilt)

    def at(self, k: Array) -> "CensoredSplit":
        return CensoredSplit(self, k, None)

    def for_path(self, method: str | None) -> Self:
        if method != "likelihood" or self.weights is not None:
            return self
        risk = namespace(self.risk).maximum(self.risk, 2.0)
        sums = risk_sums(risk, self.closed & (self.risk > 1), self.window)
        return dataclasses.replace(self, risk_sums=sums)

    def hazards(self, weights: Array | None = None) -> Array:
        """The Kaplan-Meier hazard of each row: 1 where a closed claim is alone at risk."""
        weights = self.weights if weights is None else weights
        if weights is None:
            return jnp.where(self.closed, 1 / jnp.maximum(self.risk, 1), 0.0)
        shared = self.closed & (self.risk > 1)
        risk = jnp.where(shared, self.weight_at_risk(weights), 1.0)
        return jnp.where(shared, weights / risk, self.closed)

    def weight_at_risk(self, weights: Array) -> Array:
        if self.entries is None:
            return jnp.cumsum(weights)
        return jnp.cumsum(weights) - take(
            sums_before(weights[self.entries.order]), self.entries.late
        )

    def of_rows(self, rows: Array, used: Array) -> Self:
        deductible = None if self.entries is None else self._deductibles[rows]
        return self._like(self._values[rows], ~self.closed[rows], deductible, used)

    def with_losses(self, losses: Array, uniforms: Array) -> Self:
        """A censored row is censored again at its amount. For a closed one that amount is drawn
        from the Kaplan-Meier estimate of the censoring, given that it exceeds the claim."""
        censored = self.exists & ~self.closed
        steps = jnp.log1p(-jnp.minimum(censored / jnp.maximum(self.risk, 1.0), 1 - 1e-16))
        # The log of the chance that the censoring passes each row; it rises down the rows.
        passes = sums_from(steps)[:-1]
        row = jnp.searchsorted(passes, passes + jnp.log(uniforms), side="right") - 1
        drawn = jnp.where(row < 0, jnp.inf, take(self.amounts, row))
        limits = jnp.where(censored, self.amounts, drawn)
        deductible = None if self.entries is None else self._deductibles
        losses = losses if deductible is None else jnp.maximum(losses, deductible)
        return self._like(jnp.minimum(losses, limits), losses > limits, deductible, self.exists)

    @property
    def _values(self) -> Array:
        return self.amounts if self.signed is None else self.signed

    @property
    def _deductibles(self) -> Array:
        """A little less than the logarithms give, so that rounding puts none above its claim."""
        return jnp.asarray(self.windows.deductible) * (1 - 1e-12)

    def _like(self, values: Array, censored: Array, deductible: Array | None, used: Array) -> Self:
        sample = self.from_rows(jnp.maximum(values, 0.0), censored, deductible, used)
        return sample if self.signed is None else sample.with_signs(values, used)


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
        sample = self.sample
        if sample.weights is None:
            return jnp.maximum(sample.risk, 2.0)
        return jnp.where(self._events, sample.weight_at_risk(sample.weights), 2.0)

    @property
    def _event_weights(self) -> Array | float:
        weights = self.sample.weights
        return 1.0 if weights is None else jnp.where(self._events, weights, 1.0)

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
        if self.own_or(weights) is None:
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
        events, own = self._events, self._event_weights
        count, left = jnp.sum(events * own), self._risk - own

        def log_hazards(offset: Array) -> tuple[Array, Array]:
            least = jnp.min(jnp.where(events, left, self.sample.total_weight))
            survivors = jnp.where(events, left - least, 0.0) + least * jnp.exp(offset)
            return -jnp.log(own + survivors), -jnp.log1p(own / survivors)

        def log_survival(offset: Array) -> Array:
            return jnp.sum(events * log_hazards(offset)[1]) + (count == 0) * offset

        offset = increasing_root(log_survival, log_probability, -200.0, 200.0)
        closing, passing = log_hazards(offset)
        value = jnp.sum(events * (own * closing + left * passing))
        return value + count * jnp.log(jnp.where(count > 0, count, 1.0))

    def shift(self, probability: Array, offset: Array, hazards: Array | None = None) -> Shifted:
        if hazards is None:
            change, deviance = self._thomas_grunkemeier(offset)
            return Shifted(jnp.log(probability) + change, None, deviance)
        # The hazards settle the tail probability; the idle offset is only held at zero.
        changes, deviance, _ = moved_hazards(self._risk, self._events, hazards, self.sample.weights)
        log_probability = jnp.log(probability) + changes.sum()
        body = self._body(probability, log_probability, self._steps(None) + changes)
        return Shifted(log_probability, body, deviance + offset**2)

    def _thomas_grunkemeier(self, offset: Array) -> tuple[Array, Array]:
        """The most likely hazards for a given tail probability are 1 / (risk + extra)."""
        sample = self.sample
        idle = jnp.isinf(take(sample.least_closed_risk, self.k))
        if sample.weights is not None:
            risk, left = self._risk, self._risk - self._event_weights
            least = jnp.min(jnp.where(self._events, left, sample.total_weight))
            extra = self._events * least * jnp.expm1(offset)
            before, after = jnp.log1p(extra / risk), jnp.log1p(extra / left)
            deviance = 2 * jnp.sum(risk * before - left * after)
            return jnp.sum(after - before), deviance + idle * offset**2
        least = jnp.where(idle, 1.0, jnp.maximum(take(sample.least_closed_risk, self.k) - 1, 1.0))
        sums = None if sample.risk_sums is None else take(sample.risk_sums, self.k)
        extra = least * jnp.expm1(offset)
        change, deviance = padded_risks(extra, self._risk, self._events, least, sums)
        return change, deviance + idle * offset**2

    def hazard_curvature(self, hazards: Array) -> Array:
        return moved_hazards(self._risk, self._events, hazards, self.sample.weights)[2]

    def body(self, probability: Array, moved: Array, weights: Array | None = None) -> Body:
        return self._body(probability, moved, self._steps(weights))

    def _body(self, probability: Array, moved: Array, steps: Array) -> Body:
        def survival(start: Array, steps: Array) -> Array:
            value = jnp.exp(start - jnp.cumsum(steps))
            # Below the last event the product is 1 up to rounding; make it exact.
            certain = (sums_from(self._events.astype(float))[1:] == 0) | (value > 1)
            return jnp.where(certain, 1.0, value)

        fitted = survival(jnp.log(probability), self._steps(None))
        parts = self.sample._values, survival(moved, steps), fitted, self.k, self.threshold
        return Body(*parts, signed=self.sample.signed is not None)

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
