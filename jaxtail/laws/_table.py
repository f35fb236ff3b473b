"""A density on the host, turned into a table that compiled code can read.

The table holds the log odds z = log(F / S) against a position y: the logarithm of the distance from
the lower end of the support, less that from the upper end if there is one. A power law at either
end is then a straight line. Only the density is used, as a library's survival function is often
1 - F, which has no digits left in the tail.
"""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import padded_size

Values = TypeVar("Values", np.ndarray, Array)
LogDensity = Callable[[np.ndarray], np.ndarray]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_TOLERANCE, _MOST_KNOTS, _MOST_ROUNDS = 1e-11, 30_000, 45
_LEAST_LOG = -690.0
# Any nearer to an end, relative to its size, and too few digits of the distance are left.
_NEAREST = 1e-10


class Knots(NamedTuple):
    positions: np.ndarray
    log_odds: np.ndarray
    slopes: np.ndarray

    def log_odds_at(self, position: Values, xp: ModuleType = jnp) -> Values:
        return _hermite(position, self.positions, self.log_odds, self.slopes, xp)

    def position_at(self, log_odds: Values, xp: ModuleType = jnp) -> Values:
        slopes = 1 / xp.maximum(self.slopes, 1e-300)
        return _hermite(log_odds, self.log_odds, self.positions, slopes, xp)


def _hermite(
    at: Values, knots: np.ndarray, values: np.ndarray, slopes: np.ndarray, xp: ModuleType
) -> Values:
    """The rising cubic through these values and slopes, continued straight at both ends."""
    knots, values, slopes = map(xp.asarray, (knots, values, slopes))
    inside = xp.clip(at, knots[0], knots[-1])
    left = xp.clip(xp.searchsorted(knots, inside) - 1, 0, knots.size - 2)
    width, rise = knots[left + 1] - knots[left], values[left + 1] - values[left]
    t = (inside - knots[left]) / xp.where(width > 0, width, 1.0)
    # Fritsch and Carlson: slopes within three times the chord's keep the cubic from turning back.
    first, second = (xp.minimum(slopes[end] * width, 3 * rise) for end in (left, left + 1))
    cubic = t * (rise * t * (3 - 2 * t) + (1 - t) * (first * (1 - t) - second * t))
    return values[left] + cubic + (at - inside) * xp.where(at < inside, slopes[0], slopes[-1])


def tabulate(
    log_density: LogDensity, low: float, high: float, quartiles: np.ndarray
) -> tuple[Knots, int, float]:
    """The table from ``low`` to ``high``, its size before padding, and the probability found."""
    bounded = high < np.inf
    log_width = np.log(high - low) if bounded else 0.0

    def distances(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The logarithms of x - low and of high - x; the second is zero if there is no end."""
        if bounded:
            return log_width - np.logaddexp(0, -y), log_width - np.logaddexp(0, y)
        return y, np.zeros_like(y)

    def log_weight(y: np.ndarray) -> np.ndarray:
        """The density of the position; minus infinity where the law's formula gives out."""
        above, below = distances(y)
        value = np.asarray(log_density(low + np.exp(above)), float)
        sound = (value > _LEAST_LOG) & (value < np.inf)
        return np.where(sound, value + above + below - log_width, -np.inf)

    def blur(y: np.ndarray) -> np.ndarray:
        """The size of an end over the distance from it, which magnifies rounding."""
        above, below = distances(y)
        return low * np.exp(-above) + (high * np.exp(-below) if bounded else 0.0)

    with np.errstate(all="ignore"):
        first, centre, third = np.log(quartiles - low) - (
            np.log(high - quartiles) if bounded else 0
        )
        reach = np.arcsinh(1400 / (third - first))
        y = centre + (third - first) * np.sinh(np.linspace(-reach, reach, 601))
        y = y[(np.abs(y) < -_LEAST_LOG) & (blur(y) < 1 / _NEAREST)]
        usable = np.flatnonzero(log_weight(y) > _LEAST_LOG)
        y = y[usable[0] : usable[-1] + 1]
        # Beyond the ends the weight keeps its last exponential rate.
        outer, inner = log_weight(y[[0, -1]]), log_weight(y[[1, -2]])
        rates = (inner - outer) / np.abs(y[[0, -1]] - y[[1, -2]])
        remainders = outer - np.log(np.where(rates > 0, rates, 1.0))
        for _ in range(_MOST_ROUNDS):
            finer = np.insert(y, np.arange(1, y.size), (y[:-1] + y[1:]) / 2)
            knots, total = _integrate(log_weight, finer, remainders)
            coarse = Knots(*(column[::2] for column in knots))
            middle, odds, slopes = (column[1::2] for column in knots)
            forward = np.abs(coarse.log_odds_at(middle, np) - odds)
            backward = np.abs(coarse.position_at(odds, np) - middle) * slopes
            allowed = 16 * _TOLERANCE * (1 + np.abs(odds)) + 1e-14 * blur(middle) * (1 + slopes)
            rough = np.maximum(forward, backward) > allowed
            if not rough.any() or finer.size > _MOST_KNOTS:
                break
            y = np.union1d(y, middle[rough])
    return _padded(knots), finer.size, total


def _integrate(log_weight: LogDensity, y: np.ndarray, ends: np.ndarray) -> tuple[Knots, float]:
    half = np.diff(y)[:, None] / 2
    terms = log_weight(y[:-1, None] + half * (1 + _NODES)) + np.log(half * _WEIGHTS)
    panels = np.logaddexp.reduce(terms, axis=1)
    below = np.logaddexp.accumulate(np.append(ends[0], panels))
    above = np.logaddexp.accumulate(np.append(ends[1], panels[::-1]))[::-1]
    weight = log_weight(y)
    slopes = np.exp(weight - below) + np.exp(weight - above)
    return Knots(y, below - above, slopes), float(np.exp(np.logaddexp(below[0], above[0])))


def _padded(knots: Knots) -> Knots:
    """Continued straight to one of a few sizes, so that most tables share their compiled code."""
    size = knots.positions.size
    steps, slope = np.arange(1, padded_size(size, least=8192) - size + 1), knots.slopes[-1]
    return Knots(
        np.append(knots.positions, knots.positions[-1] + steps),
        np.append(knots.log_odds, knots.log_odds[-1] + slope * steps),
        np.append(knots.slopes, np.full(steps.size, slope)),
    )
