"""Turnbull's (1976) estimate of a law, from claims known only to lie within bands.

Every row lends one atom at its upper end, and atoms are sorted downwards. A band then holds a run
of atoms. Mass can fall only on a cell: a stretch from a lower end up to the next upper end, with no
other end inside. Tied atoms share their cell's mass equally.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxtail._base.compilation import compiled
from jaxtail._numerics.order import count_above, sort_descending, sums_before

_MOST_STEPS = 20_000
_TOLERANCE = 1e-11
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

    def cover(self, values: Array) -> Array:
        """For each atom, the sum of the values of the rows that hold it."""
        changes = jnp.zeros(values.size + 1).at[self.first].add(values).at[self.last].add(-values)
        return jnp.cumsum(changes)[:-1]

    def shared_out(self, mass: Array, weights: Array, elsewhere: Array | float = 0.0) -> Array:
        """The expected claims at each atom, when each row's weight is spread over its band.

        ``elsewhere`` is the probability that a row's band holds beyond the atoms.
        """
        return mass * self.cover(weights / jnp.where(weights > 0, self.totals(mass) + elsewhere, 1))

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


@compiled
def turnbull(low: Array, high: Array, n: Array) -> tuple[Runs, Turnbull]:
    """From rows in any order, of which the first n count; the others have both ends zero."""
    exists, uppers = jnp.arange(low.size) < n, sort_descending(high)

    def reaching(amounts: Array) -> Array:
        return jnp.minimum(count_above(uppers, amounts, inclusive=True), n).astype(int)

    last = jnp.where(low == high, reaching(low), count_above(uppers, low))
    runs = Runs(count_above(uppers, high).astype(int), last)
    ties = Runs(count_above(uppers, uppers).astype(int), reaching(uppers))
    edges = jnp.full(low.size + 1, -1.0).at[last].max(jnp.where(exists, low, -1.0))[ties.last]
    cells = exists & (edges >= 0)
    mass, settled = _masses(runs, exists & (high < jnp.inf), exists, cells, uppers == jnp.inf)
    edges = jnp.where(cells, edges, uppers)
    return runs, Turnbull(edges, uppers, mass, _places(edges, uppers, mass, ties, n), settled)


def _masses(
    runs: Runs, bounded: Array, exists: Array, cells: Array, endless: Array
) -> tuple[Array, Array]:
    """The EM algorithm, which shares out the bounded rows only and takes a product limit.

    Bands that do not overlap, with any open claims among them, then take a single step.
    """
    at_risk = runs.beyond(1.0 * (exists & ~bounded))

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, mass, _ = state
        events = runs.shared_out(mass, 1.0 * bounded) * ~endless
        hazard = events / jnp.maximum(at_risk + jnp.cumsum(events), 1e-300)
        passed = jnp.append(lax.cumprod(1 - hazard, reverse=True), 1.0)
        left = passed[0] / jnp.maximum(endless.sum(), 1)
        better = jnp.where(endless & cells, left, jnp.maximum(hazard * passed[1:], 0.0))
        return count + 1, better, jnp.abs(better - mass).max()

    start = (jnp.zeros((), int), cells / cells.sum().astype(float), jnp.ones(()))
    _, mass, change = lax.while_loop(
        lambda s: (s[0] < _MOST_STEPS) & (s[2] > _TOLERANCE), step, start
    )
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
