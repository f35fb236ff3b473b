"""One scheme for every row: a claim lies in (l, h], and would have been seen only in [d, b].

It adds log(S(l) - S(h)) - log(S(d) - S(b)) to the likelihood, with the density in place of the
first term where l = h (Turnbull, 1976). Above the threshold S is the model. Below, it is a free
law on Turnbull's cells, which is profiled out.
"""

import dataclasses
from typing import ClassVar, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.boundary import padded_size, run
from jaxtail._base.compilation import compiled
from jaxtail._base.pytree import pytree, static
from jaxtail._base.status import Status
from jaxtail._numerics.order import (
    count_above,
    namespace,
    order_descending,
    pad_to,
    sort_descending,
    sums_before,
    sums_from,
    take,
)
from jaxtail._schemes.banded import BandedSample, BandedSplit
from jaxtail._schemes.base import (
    LIMITS_LIFTED,
    UNSEEN_COUNTED,
    Fault,
    Shifted,
    Windows,
    clean_rows,
    logit_shift,
    relative_logs,
)
from jaxtail._schemes.censored import CensoredSample
from jaxtail._schemes.truncated import share_due_to_bounds
from jaxtail._schemes.turnbull import Chances, Runs, Turnbull, likelier_masses, truncated_turnbull
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.tail import Body

# A fixed number of steps from Turnbull's curve keeps the profile smooth.
_PROFILE_STEPS = 40
_GOLDEN = (np.sqrt(5) - 1) / 2


@pytree
class MixedSample(BandedSample):
    """``window_runs`` are the atoms at which each row could have been seen. An open claim's band
    ends at its bound. ``points`` has one amount a claim, and ignores the bounds."""

    _: dataclasses.KW_ONLY
    deductible: Array | None
    bounds: Array
    window_runs: Runs
    points: CensoredSample
    censored: bool = static()
    bounded: bool = static()

    scheme: ClassVar[str] = "mixed"
    fatal: ClassVar[tuple[Status, ...]] = (*BandedSample.fatal, Status.EMPTY_RISK_SET)
    counts_by_body: ClassVar[bool] = True

    @classmethod
    def from_windows(
        cls,
        amounts: Array,
        at_most: Array,
        windows: Windows,
        exists: Array | None = None,
        censored: bool = False,
    ) -> Self:
        """No band may reach past its bound. ``censored`` says that open claims were flagged."""
        xp = namespace(amounts, at_most, *windows, exists)
        amounts, n, valid = clean_rows(xp.asarray(amounts), exists)
        exists = xp.ones(amounts.size, bool) if exists is None else exists
        low = xp.zeros(amounts.size) if windows.deductible is None else windows.deductible
        high = xp.full(amounts.size, np.inf) if windows.bound is None else windows.bound
        sound = (low >= 0) & (low <= amounts) & (amounts <= at_most) & (at_most <= high)
        columns = [xp.where(exists & sound, column, amounts) for column in (at_most, low, high)]
        order, size = order_descending(amounts, *columns), padded_size(amounts.size) * (xp is np)
        amounts, at_most, low, high = (
            pad_to(take(column, order), size) for column in (amounts, *columns)
        )
        deductible = None if windows.deductible is None else low
        closed = (xp.arange(amounts.size) < n) & ~_is_open(amounts, at_most, high)
        runs, window_runs, curve, points = run(_estimate, amounts, at_most, deductible, high, n)
        return cls(
            *(amounts, relative_logs(amounts), n, valid & xp.all(sound | ~exists), amounts.size),
            *(at_most, runs, curve, sums_before(1.0 * closed)),
            deductible=deductible,
            bounds=high,
            window_runs=window_runs,
            points=points,
            censored=censored,
            bounded=windows.bound is not None,
        )

    @property
    def population(self) -> str:
        seen = "claim" if self.deductible is None else "loss above the least deductible"
        lifted = ", at its final amount with no policy limit" * self.censored
        return f"{seen}, seen or not{lifted}"

    @property
    def basis_of_totals(self) -> str:
        return UNSEEN_COUNTED * self.bounded + LIMITS_LIFTED * self.censored

    @property
    def is_open(self) -> Array:
        return _is_open(self.amounts, self.at_most, self.bounds)

    @property
    def windows(self) -> Windows:
        return Windows(self.deductible, self.bounds if self.bounded else None)

    def columns(self) -> dict[str, np.ndarray]:
        low, high = self.windows
        own = {"deductible": low, "truncated_at": high}
        given = {name: np.asarray(one[: self.n]) for name, one in own.items() if one is not None}
        return super().columns() | given

    def of_rows(self, rows: Array, used: Array) -> Self:
        windows = Windows(*(None if end is None else end[rows] for end in self.windows))
        return self.from_windows(
            self.amounts[rows], self.at_most[rows], windows, used, self.censored
        )

    def as_points(self) -> CensoredSample:
        return self.points

    def greatest_bound(self, rows: Array) -> Array:
        xp = namespace(self.bounds, rows)
        return xp.max(xp.where(np.arange(self.bounds.size) < rows, self.bounds, 0.0))

    def differs_if_concrete(self, k_moved: Array | bool) -> Array:
        """Concrete columns that change nothing are dropped, and leave a plainer scheme."""
        used, low = self.exists, 0.0 * self.amounts if self.deductible is None else self.deductible
        alike = jnp.where(used, low, jnp.inf).min() == low.max()
        unbounded = (jnp.isinf(self.bounds) | ~used).all()
        exact = (self.at_most == self.amounts).all() & (low.max() == 0)
        return jnp.where(unbounded, self.has_no_band | alike, exact)

    def deepest_complete_k(self) -> int:
        bounded = self.bounds[: self.n] < np.inf
        hidden = self.before_first(bounded[:-1] | self._under_deductibles[1:])
        return min(super().deepest_complete_k(), hidden)

    @property
    def _under_deductibles(self) -> np.ndarray:
        greatest = 0.0 if self.deductible is None else self.deductible.max()
        return np.asarray(self.amounts[: self.n] < greatest)

    def at(self, k: Array) -> "MixedSplit":
        return MixedSplit(self, k, None).moved_to(self._threshold_of(k))


def _is_open(low: Array, high: Array, bound: Array) -> Array:
    return (high > low) & (high >= bound)


@compiled
def _estimate(
    low: Array, high: Array, deductible: Array | None, bound: Array, n: Array
) -> tuple[Runs, Runs, Turnbull, CensoredSample]:
    """Turnbull's curve, and the claims of each band spread evenly over its law there."""
    runs, window_runs, curve = truncated_turnbull(low, high, deductible, bound, n)
    rows, sums = jnp.arange(low.size), sums_before(curve.mass)
    levels = sums[runs.first] + (rows + 0.5) * _GOLDEN % 1 * runs.totals(curve.mass)
    atoms = jnp.clip(jnp.searchsorted(sums, levels) - 1, runs.first, runs.last - 1)
    censored = _is_open(low, high, bound)
    amounts = jnp.where(censored, low, jnp.clip(take(curve.place, atoms), low, high))
    points = CensoredSample.from_rows(amounts, censored, deductible, rows < n)
    return runs, window_runs, curve, points


class _Laws(NamedTuple):
    fitted: ExcessLaw
    moved: ExcessLaw


@pytree
class MixedSplit(BandedSplit):
    """The body depends on how much of the tail each window holds, and so on the ``laws``."""

    laws: _Laws | None = None

    def under(self, fitted: ExcessLaw, moved: ExcessLaw) -> Self:
        return dataclasses.replace(self, laws=_Laws(fitted, moved))

    @property
    def _in_body(self) -> Array:
        return self.sample.curve.place <= self.threshold

    def _at_risk(self, upwards: bool) -> Array:
        """For each atom, the rows that could have been seen there and lie wholly to one side."""
        sample, size = self.sample, self.sample.curve.mass.size
        bands, windows = sample.runs, sample.window_runs
        side = Runs(bands.last, windows.last) if upwards else Runs(windows.first, bands.first)
        return side.cover(1.0 * sample.exists, size)

    def _faults(self) -> list[Fault]:
        sample = self.sample
        stranded = self._in_body & (sample.curve.mass > 0) & (self._at_risk(True) < 0.5)
        faults = [*super()._faults(), (stranded.any(), Status.EMPTY_RISK_SET)]
        if sample.deductible is not None:
            least = jnp.where(sample.exists, sample.deductible, jnp.inf).min()
            faults.append((self.threshold < least, Status.INVALID_ARGUMENT))
        return faults

    def collapse(self) -> Array:
        sample, atoms = self.sample, jnp.arange(self.sample.curve.mass.size)
        lowest = jnp.where(sample.exists, sample.runs.first, 0).max()
        held = self._in_body & (sample.curve.mass > 0) & (atoms < lowest)
        return jnp.argmax(held & (self._at_risk(False) < 0.5))

    @property
    def _steps_at(self) -> Array:
        return self.sample.curve.place

    @property
    def hidden_share(self) -> Array:
        sample = self.sample
        edges = jnp.array([take(sample.amounts, self.k), sample.amounts[0]])
        reach = count_above(sort_descending(jnp.asarray(sample.bounds)), edges, inclusive=True)
        return 1 - (1 - super().hidden_share) * (1 - share_due_to_bounds(reach, self.k))

    def pareto(self, weights: Array | None = None) -> tuple[Array, Array]:
        """Those of the claims as they were seen."""
        points, n = self.sample.points, self.sample.n
        above = jnp.sum(points.amounts > self.threshold)
        probability, gamma = points.at(above).moved_to(self.threshold).pareto()
        probability = jnp.where(self.k >= n, 1.0, jnp.clip(probability, 0.5 / n, 1 - 0.5 / n))
        return probability, jnp.maximum(gamma, 1e-6)

    def _beyond_the_top(self, log_probability: Array, law: ExcessLaw, weights: Array) -> Array:
        mass, bands, windows = self._likeliest_body(log_probability, law, weights)
        return bands.log_likelihood(mass) - windows.log_likelihood(mass)

    def _likeliest_body(
        self, log_probability: Array, law: ExcessLaw, weights: Array
    ) -> tuple[Array, Chances, Chances]:
        """The masses below the threshold, the bands outside the top, and every row's window."""
        sample, threshold = self.sample, self.threshold

        def in_tail(low: Array | None, high: Array) -> Array:
            start = 0.0 if low is None else law.cumulative_hazard(self._log_excess(low))
            bounded = high < jnp.inf
            end = law.cumulative_hazard(jnp.where(bounded, self._log_excess(high), 0.0))
            within = jnp.where(bounded, -jnp.expm1(jnp.where(bounded, start - end, -1.0)), 1.0)
            return jnp.exp(log_probability - start) * within

        first, last = sample.window_runs
        # The atom that stands for the threshold itself has the place of one above it.
        runs = Runs(jnp.where(sample.bounds >= threshold, 0, first), last)
        bands = Chances(sample.runs, weights * self._outside, in_tail(None, sample.at_most))
        windows = Chances(runs, weights, in_tail(sample.deductible, sample.bounds))
        below = self.k < sample.n
        rest = -jnp.expm1(jnp.where(below, log_probability, -1.0)) * below

        def step(_: int, mass: Array) -> Array:
            return likelier_masses(mass, bands, windows, rest)

        shape = self._starting_shape(self._in_body, self._straddles & ~sample.is_open)
        return lax.fori_loop(0, _PROFILE_STEPS, step, rest * shape), bands, windows

    def shift(self, probability: Array, offset: Array, hazards: Array | None = None) -> Shifted:
        """``hazards`` are log-weights on the rows, whose deviance is the empirical likelihood's."""
        log_probability, _ = logit_shift(probability, offset)
        if hazards is None:
            return Shifted(log_probability, None, jnp.zeros(()) + self.pinned(offset))
        exists = self.sample.exists
        body = self.body(probability, log_probability, exists * jnp.exp(hazards))
        deviance = 2 * jnp.sum(exists * (jnp.expm1(hazards) - hazards))
        return Shifted(log_probability, body, deviance + self.pinned(offset))

    def hazard_curvature(self, hazards: Array) -> Array:
        return 2 * jnp.exp(hazards)

    def body(self, probability: Array, moved: Array, weights: Array | None = None) -> Body:
        laws, equal = self.laws, 1.0 * self.sample.exists
        assert laws is not None, "under() comes first"

        def survival(log_probability: Array, law: ExcessLaw, weights: Array) -> Array:
            return 1 - sums_from(self._likeliest_body(log_probability, law, weights)[0])[1:]

        return Body(
            self.sample.curve.place,
            survival(moved, laws.moved, equal if weights is None else weights),
            survival(jnp.log(probability), laws.fitted, equal),
            jnp.sum(~self._in_body),
            self.threshold,
        )
