"""The claims above a threshold as points with masses, for estimators that users write.

Points are log-excesses, sorted downwards, and their masses add up to 1. A point with no mass
repeats one that has some, since a zero or a point past an endpoint would break a logarithm.
"""

from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._numerics.order import count_above, pad_to, sort_descending, take
from jaxtail._schemes.base import Ranges, Split
from jaxtail._schemes.turnbull import Runs
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.tail import Top

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
# Edges that keep every cell narrow, in mean log-excesses: from the threshold, and then from the
# largest claim.
_NEAR = np.append(0.0, np.append(np.geomspace(1e-3, 0.2, 6), np.arange(0.5, 8.1, 0.5)))
_FAR = np.geomspace(0.5, 80.0, 21)
_FARTHEST = 300.0


def product_limit(split: Split, weights: Array | None, size: int) -> Top:
    """The largest claim keeps whatever mass is left, as it does if it is censored."""
    top = split.top(weights)
    mass = top.mass.at[0].add(1 - top.mass.sum())
    inside = jnp.arange(size) < split.k
    excess = jnp.where(inside, pad_to(top.excess, size), take(top.excess, split.k - 1))
    return Top(excess, pad_to(mass, size))


class Cells(NamedTuple):
    """The cells between every end of a row's range or window, from the top down.

    Under a law, a claim that is not exact is spread over its range, and the losses that a window
    hides are added outside it. This is the expectation step of Turnbull's (1976) algorithm.
    """

    edges: Array
    ranges: Runs
    windows: Runs
    exact: Array
    below: Array

    @classmethod
    def of(cls, rows: Ranges, index: Array) -> Self:
        """``index`` is a rough mean of the log-excesses."""
        far = rows.low.max() + index * _FAR
        last = jnp.minimum(far[-1], _FARTHEST)
        low, high, entry, bound = (jnp.minimum(end, last) for end in rows[:4])
        fixed = jnp.minimum(jnp.append(index * _NEAR, far), last)
        edges = sort_descending(jnp.concatenate([low, high, entry, bound, fixed]))
        ranges = Runs(count_above(edges, high), count_above(edges, low))
        windows = Runs(count_above(edges, bound), count_above(edges, entry))
        below = 0 * low if rows.below is None else rows.below
        return cls(edges, ranges, windows, (low == high) & (below == 0), below)

    @staticmethod
    def points_for(rows: int) -> int:
        return (4 * rows + _NEAR.size + _FAR.size) * (1 + _NODES.size)

    def expected(self, law: ExcessLaw, weights: Array, size: int) -> Top:
        """Each edge with the exact claims on it, followed by the Gauss nodes of the cell below."""
        edges, count = self.edges, self.edges.size
        half = -jnp.diff(edges, append=0.0)[:, None] / 2
        nodes = edges[:, None] - half * (1 + _NODES[None, :])
        cum_hazard = law.cumulative_hazard(nodes)
        live = (cum_hazard < 700) & (half > 0)
        density = jnp.where(live, law.hazard(nodes), 0.0) * jnp.exp(-jnp.where(live, cum_hazard, 0))
        chances = density * half * _WEIGHTS[None, :]
        cells = chances.sum(axis=1)

        spread = (weights > 0) & ~self.exact & (self.below < jnp.inf)
        within = self.ranges.totals(cells)
        rate = spread * weights / jnp.where(spread, within + self.below, 1.0)
        claims = jnp.where(self.exact, weights, rate * within)
        hidden = claims / jnp.where(claims > 0, self.windows.totals(cells), 1.0)
        outside = hidden.sum() - self.windows.cover(hidden, count)
        factor = jnp.maximum(self.ranges.cover(rate, count) + outside, 0.0)

        atoms = jnp.zeros(count).at[self.ranges.last].add(self.exact * weights)
        mass = jnp.column_stack([atoms, chances * factor[:, None]]).ravel()
        excess = jnp.column_stack([edges, nodes]).ravel()
        mass = pad_to(mass / mass.sum(), size)
        return Top(jnp.where(mass == 0, excess[mass.argmax()], pad_to(excess, size)), mass)
