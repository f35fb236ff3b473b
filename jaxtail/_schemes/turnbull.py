"""Turnbull's (1976) estimate of a law, from claims known only to lie within bands.

Every row lends one atom at its upper end, and atoms are sorted downwards. A band then holds a run
of atoms. Mass can fall only on a cell: a stretch from a lower end up to the next upper end, with no
other end inside. Tied atoms share their cell's mass equally. Under truncation a deductible is an
upper end too, and a bound a lower end (Frydman, 1994).
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxtail._base.compilation import compiled
from jaxtail._numerics.order import count_above, sort_descending, sums_before

_MOST_STEPS = 20_000
_TOLERANCE = 1e-11
# Under truncation the estimate need not exist: the masses of isolated claims then fall for ever.
_MOST_TRUNCATED_STEPS, _TRUNCATED_TOLERANCE = 1000, 1e-9
# An atom with less than this share of one claim is empty.
EMPTY = 1e-6


class Runs(NamedTuple):
    """By row: its band holds the atoms from ``first`` up to, but not including, ``last``."""

    first: Array
    last: Array

    def totals(self, mass: Array) -> Array:
        """The mass within each row's band."""
        sums = sums_before(mass)
        return sums[self.last] - sums[self.first]

    def cover(self, values: Array, atoms: int) -> Array:
        """For each atom, the sum of the values of the rows that hold it."""
        changes = jnp.zeros(atoms + 1).at[self.first].add(values).at[self.last].add(-values)
        return jnp.cumsum(changes)[:-1]

    def shared_out(self, mass: Array, weights: Array, elsewhere: Array | float = 0.0) -> Array:
        """The expected claims at each atom, when each row's weight is spread over its band.

        ``elsewhere`` is the probability that a row's band holds beyond the atoms.
        """
        chances = jnp.where(weights > 0, self.totals(mass) + elsewhere, 1)
        return mass * self.cover(weights / chances, mass.size)

    def beyond(self, weights: Array) -> Array:
        """For each atom, the weight of the rows that are known to lie above it."""
        return jnp.cumsum(jnp.zeros(weights.size + 1).at[self.last].add(weights))[:-1]


class Turnbull(NamedTuple):
    """By atom: its cell (low, high], its mass, and a place for it within the cell."""

    low: Array
    high: Array
    mass: Array
    place: Array
    settled: Array


class Chances(NamedTuple):
    """Weighted rows, each with a probability: the mass of its run, and some ``elsewhere``."""

    runs: Runs
    weights: Array
    elsewhere: Array | float = 0.0

    def _of_rows(self, mass: Array) -> Array:
        chances = jnp.maximum(self.runs.totals(mass) + self.elsewhere, 1e-100)
        return jnp.where(self.weights > 0, chances, 1.0)

    def log_likelihood(self, mass: Array) -> Array:
        return self.weights @ jnp.log(self._of_rows(mass))

    def slope(self, mass: Array) -> Array:
        """The derivative of that in each atom's mass, if it has any."""
        # Rows that hold no mass could be so improbable as to swamp the running sums.
        weights = self.weights * (self.runs.totals(mass) > 0)
        return self.runs.cover(weights / self._of_rows(mass), mass.size)


def likelier_masses(mass: Array, bands: Chances, windows: Chances, total: Array | float) -> Array:
    """One step of Efron and Petrosian's (1999) iteration, for masses that add up to ``total``.

    At the maximum each atom has gain = exposure + multiplier, and a step multiplies its mass by the
    ratio of the two sides. A negative multiplier changes sides, so that the masses stay positive.
    The power 3/2 lengthens the step; any below 2 converges.
    """
    gain, exposure = bands.slope(mass), windows.slope(mass)
    multiplier = mass @ (gain - exposure) / jnp.maximum(total, 1e-100)
    size = jnp.sqrt(multiplier**2 + 0.01)
    ratio = (gain + (size - multiplier) / 2) / (exposure + (size + multiplier) / 2)
    better = mass * ratio * jnp.sqrt(jnp.maximum(ratio, 1e-100))
    return better * (total / jnp.maximum(better.sum(), 1e-100))


class _Atoms(NamedTuple):
    """Their amounts, of which the first ``used`` are no padding."""

    uppers: Array
    used: Array

    def above(self, amounts: Array) -> Array:
        return count_above(self.uppers, amounts).astype(int)

    def reaching(self, amounts: Array) -> Array:
        above = count_above(self.uppers, amounts, inclusive=True)
        return jnp.minimum(above, self.used).astype(int)

    def bands(self, low: Array, high: Array) -> Runs:
        return Runs(self.above(high), jnp.where(low == high, self.reaching(low), self.above(low)))

    @property
    def ties(self) -> Runs:
        return Runs(self.above(self.uppers), self.reaching(self.uppers))

    def edges(self, lower_ends: Array, lasts: Array) -> Array:
        """The greatest lower end just below each atom, or -1 if it ends no cell."""
        edges = jnp.full(self.uppers.size + 1, -1.0).at[lasts].max(lower_ends)[self.ties.last]
        return jnp.where(jnp.arange(self.uppers.size) < self.used, edges, -1.0)

    def curve(self, edges: Array, mass: Array, settled: Array, n: Array) -> Turnbull:
        low = jnp.where(edges >= 0, edges, self.uppers)
        places = _places(low, self.uppers, mass, self.ties, n)
        return Turnbull(low, self.uppers, mass, places, settled)


@compiled
def turnbull(low: Array, high: Array, n: Array) -> tuple[Runs, Turnbull]:
    """From rows in any order, of which the first n count; the others have both ends zero."""
    exists, atoms = jnp.arange(low.size) < n, _Atoms(sort_descending(high), n)
    runs = atoms.bands(low, high)
    edges = atoms.edges(jnp.where(exists, low, -1.0), runs.last)
    bounded, endless = exists & (high < jnp.inf), atoms.uppers == jnp.inf
    return runs, atoms.curve(edges, *_masses(runs, bounded, exists, edges >= 0, endless), n)


def truncated_turnbull(
    low: Array, high: Array, deductible: Array | None, bound: Array, n: Array
) -> tuple[Runs, Runs, Turnbull]:
    """The same for rows seen only from a deductible up to a bound; the second runs are those."""
    exists, atoms = jnp.arange(low.size) < n, _Atoms(sort_descending(high), n)
    if deductible is not None:
        # A claim may equal its deductible, so the atom that the row cannot see lies just below.
        uppers = jnp.concatenate([high, deductible * (1 - 2.0**-52)])
        atoms = _Atoms(sort_descending(uppers), n + jnp.count_nonzero(deductible))
    runs = atoms.bands(low, high)
    least = jnp.zeros(low.size) if deductible is None else deductible
    windows = Runs(atoms.above(bound), atoms.reaching(least))
    lower_ends = jnp.where(exists[None, :], jnp.stack([low, bound]), -1.0)
    edges = atoms.edges(lower_ends, jnp.stack([runs.last, windows.first]))
    edges = jnp.where(runs.cover(1.0 * exists, edges.size) > 0.5, edges, -1.0)
    bands, seen = Chances(runs, 1.0 * exists), Chances(windows, 1.0 * exists)
    mass, change = _iterate(
        lambda mass: likelier_masses(mass, bands, seen, 1.0),
        edges >= 0,
        _MOST_TRUNCATED_STEPS,
        _TRUNCATED_TOLERANCE,
    )
    return runs, windows, atoms.curve(edges, mass, change < 1e3 * _TRUNCATED_TOLERANCE, n)


def _iterate(
    better: Callable[[Array], Array], cells: Array, most_steps: int, tolerance: float
) -> tuple[Array, Array]:
    """The masses, starting from equal ones on the cells, and the last step's greatest change."""

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        mass = better(state[1])
        return state[0] + 1, mass, jnp.abs(mass - state[1]).max()

    start = (jnp.zeros((), int), cells / cells.sum().astype(float), jnp.ones(()))
    return lax.while_loop(lambda s: (s[0] < most_steps) & (s[2] > tolerance), step, start)[1:]


def _masses(
    runs: Runs, bounded: Array, exists: Array, cells: Array, endless: Array
) -> tuple[Array, Array]:
    """The EM algorithm, which shares out the bounded rows only and takes a product limit.

    Bands that do not overlap, with any open claims among them, then take a single step.
    """
    at_risk = runs.beyond(1.0 * (exists & ~bounded))

    def better(mass: Array) -> Array:
        events = runs.shared_out(mass, 1.0 * bounded) * ~endless
        hazard = events / jnp.maximum(at_risk + jnp.cumsum(events), 1e-300)
        passed = jnp.append(lax.cumprod(1 - hazard, reverse=True), 1.0)
        left = passed[0] / jnp.maximum(endless.sum(), 1)
        return jnp.where(endless & cells, left, jnp.maximum(hazard * passed[1:], 0.0))

    mass, change = _iterate(better, cells, _MOST_STEPS, _TOLERANCE)
    # A mass that is due to be zero may never quite reach it, which does no harm.
    return mass, change < 1e3 * _TOLERANCE


def _places(low: Array, high: Array, mass: Array, ties: Runs, n: Array) -> Array:
    """A cell's atoms, spread as a power through its two edges, or evenly if it starts at 0."""
    spread = (low < high) & (high < jnp.inf) & (mass * n > EMPTY)
    sums = sums_before(mass)
    levels = sums[ties.last], sums[:-1] + mass / 2, jnp.maximum(sums[ties.first], mass / 4)
    start, own, end = (
        jnp.where(spread, one, idle) for one, idle in zip(levels, (3, 2, 1), strict=True)
    )
    top = jnp.where(spread, high, 1.0)
    base = jnp.where(spread & (low > 0), low, top)
    power = base * (top / base) ** (jnp.log(start / own) / jnp.log(start / end))
    return jnp.where(spread, jnp.where(low > 0, power, top * (start - own) / (start - end)), high)
