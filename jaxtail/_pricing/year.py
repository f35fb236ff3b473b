"""The law of a year's loss to a layer: the sum A of a negative binomial number of payments.

Payments are put on a lattice that keeps their mean and variance, and one FFT gives P(A > x) on it.
A wide layer spans too many scales for one lattice, so there are a few, each coarser than the last.
Lattices follow the parameters, since a confidence contour may double the year's loss, but they
carry no derivative: they move the result only by its discretisation error.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.pytree import pytree, static
from jaxtail._numerics.order import sums_from, take
from jaxtail._pricing.payment import Payment, times

# Probabilities below this share of a lattice's first are lost in the FFT's rounding.
RESOLUTION = 1e-13
_DOUBLINGS = 2.0 ** np.arange(-24, 41)
_TILTS = np.geomspace(1e-9, 60, 64)
# The first cell may hold nearly every payment, so its mean is taken on nodes that crowd to zero.
_ROOTS, _ROOT_WEIGHTS = np.polynomial.legendre.leggauss(16)
_NEAR_ZERO = ((_ROOTS + 1) / 2) ** 3
_NEAR_ZERO_WEIGHTS = 1.5 * ((_ROOTS + 1) / 2) ** 2 * _ROOT_WEIGHTS


class Grid(NamedTuple):
    """The FFT is ``padding`` times as long as a lattice, and damped, so that what wraps round it
    is exp(-20) of what is there. ``nodes`` is the order of the payments' quadrature."""

    lattices: int
    cells: int
    padding: int
    nodes: int

    @property
    def cost(self) -> int:
        return 2 * self.lattices * self.cells * self.nodes


# The coarse grid is for a loss that matters up to a few limits only.
FINE, COARSE = Grid(4, 1024, 4, 4), Grid(1, 256, 2, 2)
# The same loss for a forecast, whose quantiles are no finer than a step.
CLOSE = Grid(1, 1024, 2, 2)
_DAMPING = 20


class LossCurve(NamedTuple):
    """``survival`` is the mean of P(A > x) between neighbouring ``edges``, which rise from zero."""

    edges: Array
    survival: Array

    def beyond(self, amounts: Array) -> Array:
        """The integral of the survival function from each amount to the last edge."""
        edges, survival = self
        widths, amounts = jnp.diff(edges), jnp.where(amounts < edges[-1], amounts, edges[-1])
        cell = jnp.sum(edges[None, 1:-1] <= amounts[:, None] * (1 + 1e-12), axis=1)
        near = cell[None, :] + np.array([[-1], [0], [1]])
        nearby, width = take(survival, near), take(widths, near)
        # Within its cell the curve falls as gently as it does on either side, where totals may
        # pile up. That makes the slope in an amount as accurate as the value.
        alike = (near >= 0) & (near < widths.size) & jnp.isclose(width, width[1:2], atol=0)
        falls = jnp.where(alike[::2], -jnp.diff(nearby, axis=0), jnp.inf)
        fall = jnp.where(falls[0] < falls[1], falls[0], falls[1])
        fall = jnp.where((fall > 0) & (fall < jnp.inf), fall, 0.0)
        left = take(edges, cell + 1) - amounts
        share = left / jnp.where(width[1] > 0, width[1], 1.0)
        part = left * (nearby[1] - fall * (1 - share) / 2)
        return take(sums_from(survival * widths), cell + 1) + part

    def between(self, low: Array | float, high: Array | float) -> Array:
        return -jnp.diff(self.beyond(jnp.array([low, high], float)))[0]


@pytree
class YearLoss:
    """A year has N claims, with mean ``frequency`` and variance mean + contagion * mean^2."""

    payment: Payment
    frequency: Array
    contagion: Array
    grid: Grid = static(default=FINE)

    @property
    def mean(self) -> Array:
        return times(self.frequency, self.payment.mean)

    def expected(
        self,
        low: Array | float = 0.0,
        high: Array | float = np.inf,
        *,
        loaded: bool = False,
        curve: LossCurve | None = None,
    ) -> Array:
        """The mean of the part of A from low to high, min((A - low)+, high - low).

        If ``loaded``, A's law is distorted by the loading of the payment's layer. Several parts
        can share one ``curve`` that reaches the highest.
        """
        curve = self.curve(high) if curve is None else curve
        if loaded:
            inside = (curve.survival > 0) & (curve.survival < 1 - 1e-12)
            distorted = self.payment.layer._distorted(jnp.where(inside, curve.survival, 0.5))
            curve = curve._replace(survival=jnp.where(inside, distorted, curve.survival))
        value = curve.between(low, high)
        if self.grid.lattices == 1:
            return value
        start, rest = self._far_start(curve, low)
        far, mean = self.payment.far_part(start, high - rest, self.frequency, loaded), self.mean
        exact = jnp.isnan(mean) | ((low == 0) & jnp.isinf(high) & (not loaded))
        return jnp.where(exact, mean - curve.between(0.0, low), value + far)

    def variance(self, low: Array | float, high: Array | float, curve: LossCurve) -> Array:
        """The variance of the same part."""
        parts = jnp.clip(curve.edges, low, high) - low
        mean, square = curve.survival @ jnp.diff(parts), curve.survival @ jnp.diff(parts**2)
        if self.grid.lattices == 1:
            return square - mean**2
        payment, (start, rest) = self.payment, self._far_start(curve, low)
        far_square = payment.far_square(start, high - rest, self.frequency)
        endless = jnp.isinf(far_square)
        far = jnp.where(endless, 0.0, payment.far_part(start, high - rest, self.frequency, False))
        square += jnp.where(endless, 0.0, far_square) + 2 * (rest - low - payment.retention) * far
        return jnp.where(endless, jnp.inf, square - (mean + far) ** 2)

    def _far_start(self, curve: LossCurve, low: Array | float) -> tuple[Array, Array]:
        """Past the lattices a year is that bad only through one payment: its size, and the rest."""
        rest = self.frequency * self.payment.limited_mean(curve.edges[-1])
        return jnp.maximum(curve.edges[-1], low) - rest, rest

    def curve(self, top: Array | float = np.inf) -> LossCurve:
        """P(A > x) up to ``top``, or as far as it takes more than one claim to get there."""
        steps, skipped = self._grids(top)
        survival = self._compound(self._passing(steps), skipped)
        edges = steps[:, None] * (skipped[:, None] + np.arange(1.0, self.grid.cells + 1)[None, :])
        # Each lattice takes over where the last one ends.
        begun = jnp.append(steps[0] * skipped[0], edges[:-1, -1])
        edges = jnp.where(edges > begun[:, None], edges, begun[:, None])
        return LossCurve(jnp.append(jnp.array([0.0, begun[0]]), edges), jnp.append(1.0, survival))

    def _grids(self, top: Array | float) -> tuple[Array, Array]:
        """Each lattice's step, and how many steps from zero it starts.

        Totals pile up at multiples of the greatest payment, so a step divides it if it can.
        """
        start, spans = lax.stop_gradient(self)._spans(lax.stop_gradient(top))
        least = spans / (self.grid.cells - 1)
        greatest = self.payment.greatest
        greatest = jnp.where(jnp.isinf(greatest), 0.0, greatest)
        count = jnp.floor(lax.stop_gradient(greatest) / least)
        steps = jnp.where(count >= 1, greatest / jnp.maximum(count, 1), least)
        return steps, jnp.floor(start / lax.stop_gradient(steps))

    def _spans(self, top: Array | float) -> tuple[Array, Array]:
        """Where the lattices start, and how far each runs."""
        if self.grid.lattices == 1:
            return jnp.zeros(()), jnp.array([top], float)
        start, usual, bulk, far = self._scales()
        far = jnp.minimum(far, jnp.where((top > 0) & (start == 0), top, far))
        spans = [jnp.minimum(bulk, far) - start]
        for left in range(self.grid.lattices - 1, 0, -1):
            # A step h blurs the small payments' sum by sqrt(h * sum), which must die out before
            # the lattice takes over.
            sharp = 10 * (start + spans[-1] - usual) ** 2 / jnp.maximum(usual, 1e-100 * bulk)
            even = ((far - start) / spans[-1]) ** (1 / left)
            spans.append(spans[-1] * jnp.minimum(even, jnp.clip(sharp / spans[-1], 1, 64)))
        return start, jnp.stack(spans)

    def _scales(self) -> tuple[Array, Array, Array, Array]:
        """Four totals: what every year reaches, the mean of the usual payments, what few years
        pass, and where the lattices may stop."""
        payment = self.payment
        greatest = jnp.where(payment.greatest > 0, payment.greatest, jnp.inf)
        amounts = jnp.minimum(greatest, payment.retention + payment.tail.threshold) * _DOUBLINGS
        means = self.frequency * payment.limited_mean(amounts)
        hits = jnp.clip(means[0] / amounts[0], 1e-150, 1)
        amounts, means, rates = amounts[:-1], means[:-1], jnp.diff(means) / amounts[:-1]
        # Chernoff's bounds for the payments capped at each amount, at their loosest: as if every
        # one were nothing or the cap.
        caps, log_rarity = jnp.minimum(amounts, greatest)[:, None], -jnp.log(RESOLUTION * hits)
        full, tilts = means[:, None] / caps, _TILTS[None, :]
        floors = (
            caps * (_log_mixture(-full * np.expm1(-tilts), self.contagion) - log_rarity) / tilts
        )
        growth = full * np.expm1(tilts)
        finite = self.contagion * growth < 1
        cumulant = -_log_mixture(-jnp.where(finite, growth, 0.0), self.contagion)
        ceilings = jnp.where(finite, caps * (cumulant + log_rarity) / tilts, jnp.inf).min(axis=1)

        def first(holds: Array) -> Array:
            return jnp.argmax(holds.at[-1].set(True))

        seldom = rates <= 0.1 * hits
        bulk = jnp.minimum(amounts[first(seldom & (means <= amounts / 2))], ceilings[first(seldom)])
        last = first((amounts >= 1e4 * bulk) | (rates <= 1e-9 * hits))
        return jnp.maximum(floors.max(), 0.0), means[first(seldom)], bulk, ceilings[last]

    def _passing(self, steps: Array) -> Array:
        """The yearly number of payments that pass each point of each lattice."""
        count = self.grid.cells
        points = np.concatenate([np.arange(2 * count + 1) / 2, _NEAR_ZERO])
        steps = steps[:, None]
        means = self.payment.limited_mean(steps * points[None, :]) / steps
        ends, middles = means[:, : 2 * count + 1 : 2], means[:, 1 : 2 * count : 2]
        # Sharing a payment between two points keeps its mean but adds variance, which over
        # hundreds of payments would blur the total. This takes it out again, cell by cell.
        excess = 2 / 3 * (middles - (ends[:, :-1] + ends[:, 1:]) / 2)
        first = means[:, 2 * count + 1 :] @ _NEAR_ZERO_WEIGHTS - ends[:, 1] / 2
        excess = jnp.concatenate([first[:, None], excess[:, 1:]], axis=1)
        # On a fine lattice the last cell's share is negligible, and would fall beyond the layer.
        cells = np.arange(count)[None, :]
        last = (cells >= 16) & ((cells + 1.5) * steps > self.payment.greatest)
        excess = jnp.where(last, 0.0, excess)
        return self.frequency * (jnp.diff(ends) + jnp.diff(excess, prepend=0.0))

    def _compound(self, passing: Array, skipped: Array) -> Array:
        """P(A > x), from the generating function of survival probabilities, (1 - E[z^A]) / (1 - z).

        No step subtracts from 1, so a layer that is seldom hit keeps its precision.
        """
        count, length = self.grid.cells, self.grid.cells * self.grid.padding
        damping = np.exp(-_DAMPING * np.arange(count) / length)[None, :]
        log_z = -(_DAMPING + 2j * np.pi * np.arange(length // 2 + 1)[None, :]) / length
        one_minus_z = -np.expm1(log_z)
        rate = jnp.fft.rfft(passing * damping, length) * one_minus_z
        exponent = -_log_mixture(rate, self.contagion) - skipped[:, None] * log_z
        transform = jnp.expm1(exponent) * (-1 / one_minus_z)
        survival = jnp.fft.irfft(transform, length)[:, :count] * (1 / damping)
        if self.grid.lattices == 1:
            return survival
        # A loading would magnify the rounding, and a sharp cut would make the result rough.
        noise = RESOLUTION * lax.stop_gradient(jnp.clip(passing[:, :1], 1e-150, 1))
        ratio = jnp.clip(survival / noise, -1e4, 1e4) ** 4
        return survival * ratio / (1 + ratio)


def _log_mixture(rate: Array, contagion: Array) -> Array:
    """-log E[exp(-rate G)], for a gamma factor G with mean 1 and variance ``contagion``."""
    slight = contagion < 1e-12
    safe = jnp.where(slight, 1.0, contagion)
    mixed = jnp.log1p(jnp.where(slight, 0.0, contagion) * rate) / safe
    return jnp.where(slight, rate * (1 - contagion * rate / 2), mixed)
