"""Claims known only within bands: each lies in (amount, at_most], or is exact if the two are equal.

A band above the threshold adds log(S(amount) - S(at_most)) to the likelihood. One that holds the
threshold ties the tail to the claims below it, whose free law is then profiled out.
"""

import dataclasses
from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.boundary import is_traced, padded_size, run
from jaxtail._base.pytree import pytree, static
from jaxtail._base.status import Status
from jaxtail._numerics.order import (
    count_above,
    namespace,
    order_descending,
    pad_to,
    sums_before,
    take,
)
from jaxtail._schemes.banded_body import BandedBody
from jaxtail._schemes.base import (
    Cut,
    Fault,
    Ranges,
    Shifted,
    SortedSample,
    Split,
    clean_rows,
    log_complements,
    logit_shift,
    relative_logs,
)
from jaxtail._schemes.censored import CensoredSample
from jaxtail._schemes.turnbull import EMPTY, Runs, Turnbull, turnbull
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.tail import Body

# A fixed number of EM steps keeps the profile smooth. Each leaves, of the likelihood still to be
# gained, the square of the share of information that the bands hide.
_PROFILE_STEPS = 30
# In logarithms: a band narrower than the first is a point, and one ends no further than the second.
_NARROWEST, _FARTHEST = 1e-7, 200.0


@pytree
class BandedSample(SortedSample):
    """``amounts`` are the lower ends; among equal ones the widest band comes first.

    ``straddled`` is False where it is known that no band holds a threshold in use.
    """

    at_most: Array
    runs: Runs
    curve: Turnbull
    closed_sums: Array
    straddled: bool = static(default=True)

    scheme: ClassVar[str] = "banded"
    separable: ClassVar[bool] = False
    has_bands: ClassVar[bool] = True
    fatal: ClassVar[tuple[Status, ...]] = (*SortedSample.fatal, Status.NO_CLOSED_CLAIM)

    @classmethod
    def from_rows(cls, amounts: Array, at_most: Array, exists: Array | None = None) -> Self:
        xp = namespace(amounts, at_most, exists)
        amounts, n, valid = clean_rows(xp.asarray(amounts), exists)
        exists = xp.ones(amounts.size, bool) if exists is None else exists
        sound = at_most >= amounts
        at_most = xp.where(exists & sound, at_most, amounts)
        order, size = order_descending(amounts, at_most), padded_size(amounts.size) * (xp is np)
        amounts, at_most = (pad_to(take(column, order), size) for column in (amounts, at_most))
        closed = sums_before(1.0 * ((xp.arange(amounts.size) < n) & (at_most < np.inf)))
        common = amounts, relative_logs(amounts), n, valid & xp.all(sound | ~exists), amounts.size
        runs, curve = run(turnbull, amounts, at_most, n)
        return cls(*common, at_most, runs, curve, closed)

    @property
    def is_open(self) -> Array:
        return self.at_most == np.inf

    def columns(self) -> dict[str, np.ndarray]:
        return super().columns() | {"at_most": np.asarray(self.at_most[: self.n])}

    def of_rows(self, rows: Array, used: Array) -> Self:
        sample = self.from_rows(self.amounts[rows], self.at_most[rows], used)
        return dataclasses.replace(sample, straddled=self.straddled)

    def deepest_complete_k(self) -> int:
        # At k, the next row sets the threshold, and no band below may reach above it.
        uppers = np.sort(self.at_most)[::-1]
        wide = (self.at_most > self.amounts)[: self.n - 1]
        return self.before_first(np.asarray((self.amounts != uppers)[1 : self.n] | wide))

    def differs_if_concrete(self, k_moved: Array | bool) -> Array:
        """Rules and ties set another k for bands than for the censored claims that these are."""
        return self.has_no_band & k_moved

    @property
    def has_no_band(self) -> Array:
        """Whether every claim is exact or open. Concrete claims like that are never banded."""
        return ((self.at_most == self.amounts) | (self.at_most == np.inf)).all()

    def as_points(self) -> CensoredSample:
        """The quantiles of Turnbull's curve; those in an open cell are censored at its edge."""
        curve, xp = self.curve, namespace(self.curve.mass, self.n)
        levels = (xp.arange(self.amounts.size) + 0.5) / self.n
        atoms = xp.minimum(xp.searchsorted(xp.cumsum(curve.mass), levels), self.n - 1)
        closed = take(curve.place, atoms) < np.inf
        amounts = xp.where(closed, take(curve.place, atoms), take(curve.low, atoms)) * self.exists
        return CensoredSample.from_sorted(amounts, closed & self.exists, None, self.n, self.valid)

    def _threshold_of(self, k: Array) -> Array:
        """The next amount down, or the lower edge of the k-th claim's own band."""
        last, xp = k - 1, namespace(self.amounts, k)
        low, high = take(self.amounts, last), take(self.at_most, last)
        banded = (low < high) & ~take(self.is_open, last)
        following = take(self.amounts, xp.minimum(k, self.amounts.size - 1))
        return xp.where(k > 0, xp.where(banded, low, following), self.amounts[0])

    def _count_above(self, threshold: Array) -> Array:
        """A band that starts at the threshold lies above it, and an amount equal to it does not."""
        xp = namespace(self.amounts, threshold)
        start, end = (count_above(self.amounts, threshold, ties) for ties in (False, True))
        bands = sums_before(1 * (self.at_most > self.amounts))
        return xp.asarray(start + take(bands, end) - take(bands, start), int)

    def cut_at(self, k: Array, threshold: Array | None) -> tuple[Self, Cut]:
        threshold = self._threshold_of(k) if threshold is None else threshold
        k, straddled = self._count_above(threshold), True
        if not is_traced(self, threshold):
            straddled = bool(np.any(count_above(self.curve.high, threshold) > k))
        return dataclasses.replace(self, straddled=straddled), Cut(k, threshold)

    def at(self, k: Array) -> "BandedSplit":
        return BandedSplit(self, k, None).moved_to(self._threshold_of(k))

    def above_ties(self, k: Array) -> "BandedSplit":
        return self.at(k)


@pytree
class BandedSplit(Split):
    """The threshold is always ``given``, and k counts the claims that surely exceed it."""

    def moved_to(self, threshold: Array | None) -> Self:
        if threshold is None:
            return self
        return dataclasses.replace(self, k=self.sample._count_above(threshold), given=threshold)

    @property
    def closed_count(self) -> Array:
        """How many of the top k have an upper end."""
        return take(self.sample.closed_sums, self.k)

    @property
    def closed(self) -> Array:
        """Those whose amounts are known, over the window."""
        return self.in_top & (self._ceilings[: self.sample.window] - self.excess < _NARROWEST)

    @property
    def ranges(self) -> Ranges:
        """Over every row. An open claim below the threshold is left out, as in a product limit."""
        sample, curve = self.sample, self.sample.curve
        in_top, in_body = ~self._outside & sample.exists, curve.place <= self.threshold
        across = self._straddles & ~sample.is_open
        low = jnp.where(in_top, self._log_excess(sample.amounts), 0.0)
        high = jnp.where(sample.at_most < jnp.inf, self._ceilings, jnp.inf)
        high = jnp.where((in_top | across) & (high - low >= _NARROWEST), high, low)
        deductible, bound = sample.windows
        entry = 0 * low if deductible is None else self._log_excess(deductible) * in_top
        bounded = False if bound is None else (in_top | across) & (bound < jnp.inf)
        bound = jnp.where(bounded, 0 * low if bound is None else self._log_excess(bound), jnp.inf)
        below = sample.runs.totals(curve.mass * in_body) / jnp.maximum(
            curve.mass @ ~in_body, 1e-300
        )
        return Ranges(
            low, high, entry, bound, jnp.where(across, below, jnp.where(in_top, 0.0, jnp.inf))
        )

    def range_weights(self, weights: Array | None) -> Array:
        return self.sample.exists * (1.0 if weights is None else weights)

    @property
    def _ceilings(self) -> Array:
        return self._log_excess(self.sample.at_most)

    def _log_excess(self, high: Array) -> Array:
        """Zero below the threshold."""
        floor = jnp.where(self.threshold > 0, self.threshold, 1.0)
        logs = jnp.log(jnp.where((high > floor) & (high < jnp.inf), high, floor) / floor)
        return jnp.where(high < jnp.inf, jnp.minimum(logs, _FARTHEST), _FARTHEST)

    @property
    def _outside(self) -> Array:
        """The rows that are not surely above the threshold."""
        return self.sample.exists & (jnp.arange(self.sample.amounts.size) >= self.k)

    @property
    def _straddles(self) -> Array:
        return self._outside & (self.sample.at_most > self.threshold)

    def _faults(self) -> list[Fault]:
        return [*super()._faults(), (self.closed_count == 0, Status.NO_CLOSED_CLAIM)]

    def pareto(self, weights: Array | None = None) -> tuple[Array, Array]:
        curve, n = self.sample.curve, self.sample.n
        mass, bounded = curve.mass * (curve.place > self.threshold), curve.place < jnp.inf
        # If the largest claim is closed, the open claims' atoms are empty and lie at infinity.
        amounts = jnp.where(bounded, curve.place, jnp.where(mass > 0, curve.low, 0.0))
        amounts = jnp.maximum(amounts, self.threshold)
        exposure = mass @ jnp.log(
            jnp.maximum(amounts, 1e-300) / jnp.maximum(self.threshold, 1e-300)
        )
        probability = jnp.where(self.k >= n, 1.0, jnp.clip(mass.sum(), 0.5 / n, 1 - 0.5 / n))
        return probability, jnp.maximum(exposure / jnp.maximum(mass @ bounded, 0.5 / n), 1e-6)

    def log_likelihood(
        self, log_probability: Array, law: ExcessLaw, weights: Array | None = None
    ) -> Array:
        sample, exact, ceilings = self.sample, self.closed, self._ceilings[: self.sample.window]
        banded = self.in_top & ~exact & (sample.at_most[: sample.window] < jnp.inf)
        cum_hazard = law.cumulative_hazard(self.excess)
        drop = law.cumulative_hazard(jnp.where(banded, ceilings, 0.0)) - cum_hazard
        within = -jnp.expm1(-jnp.where(banded, jnp.maximum(drop, 1e-100), 1.0))
        factor = jnp.where(exact, law.hazard(self.excess), jnp.where(banded, within, 1.0))
        top = self.top_weights(weights) @ (log_probability - cum_hazard + jnp.log(factor))
        weights = sample.exists * (1.0 if weights is None else weights)
        return top + self._beyond_the_top(log_probability, law, weights)

    def _beyond_the_top(self, log_probability: Array, law: ExcessLaw, weights: Array) -> Array:
        """The rest of the log-likelihood, at the most likely law below the threshold."""
        weights = weights * self._outside
        if not self.sample.straddled:
            return log_complements(weights.sum(), log_probability)
        first, last = self.sample.runs
        in_body = self.sample.curve.high <= self.threshold
        runs = Runs(jnp.maximum(first, jnp.sum(~in_body) - 1), last)
        shape = self._starting_shape(in_body, self._straddles)
        bounded = self._straddles & (self.sample.at_most < jnp.inf)
        reached = -jnp.expm1(-law.cumulative_hazard(jnp.where(bounded, self._ceilings, 0.0)))
        above = jnp.exp(log_probability) * jnp.where(bounded, reached, self._straddles)
        rest = -jnp.expm1(jnp.where(self.k < self.sample.n, log_probability, -1.0))

        def step(_: int, mass: Array) -> Array:
            counts = runs.shared_out(mass, weights, above)
            return counts * (rest / jnp.maximum(counts.sum(), 1e-30))

        mass = lax.fori_loop(0, _PROFILE_STEPS, step, rest * shape)
        return weights @ jnp.log(jnp.where(weights > 0, runs.totals(mass) + above, 1.0))

    def _starting_shape(self, in_body: Array, across: Array) -> Array:
        """Turnbull's law on some atoms, and one more at the threshold for bands ``across`` it."""
        (first, last), curve = self.sample.runs, self.sample.curve
        sums, within = sums_before(curve.mass), curve.place <= self.threshold
        # The atom starts with its part of a cell across the threshold. If there is none, it starts
        # with a part of the narrow bands, and with nothing for open claims, which never need it.
        inside = curve.mass @ ((curve.high > self.threshold) & within)
        narrow = jnp.sum(across * sums[first] / jnp.maximum(sums[last], 1e-300))
        extra = jnp.where(
            inside * self.sample.n > EMPTY,
            curve.mass @ (within & ~in_body),
            narrow / (4 * self.sample.n),
        )
        mass = jnp.where(in_body, curve.mass, 0.0).at[jnp.sum(~in_body) - 1].set(extra)
        return mass / jnp.maximum(mass.sum(), 1e-300)

    @property
    def _body(self) -> BandedBody:
        sample, straddles = self.sample, self._straddles
        groups = ~self._outside & sample.exists, straddles, self._outside & ~straddles
        return BandedBody(sample.runs, sample.curve, self.threshold, *groups)

    def shift(self, probability: Array, offset: Array, hazards: Array | None = None) -> Shifted:
        log_probability, _ = logit_shift(probability, offset)
        if hazards is None:
            return Shifted(log_probability, None, jnp.zeros(()) + self.pinned(offset))
        body = self._body.moved(probability, log_probability, hazards)
        return Shifted(log_probability, body, self._body.deviance(hazards)[0] + self.pinned(offset))

    def hazard_curvature(self, hazards: Array) -> Array:
        return self._body.deviance(hazards)[1]

    def body(self, probability: Array, moved: Array, weights: Array | None = None) -> Body:
        body = self._body
        return body.moved(probability, moved, 0.0 if weights is None else body.offsets(weights))
