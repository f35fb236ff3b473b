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

from jaxtail._base.pytree import pytree
from jaxtail._pricing.payment import Payment, times

_LATTICES, _CELLS = 4, 1024
# The FFT is four times as long as a lattice, and damped, so that what wraps round it is exp(-20)
# of what is there.
_LENGTH = 4 * _CELLS
_DAMPING = np.exp(-20 * np.arange(_CELLS) / _LENGTH)
_LOG_Z = -(20 + 2j * np.pi * np.arange(_LENGTH // 2 + 1)[None, :]) / _LENGTH
# Probabilities below this share of a lattice's first are lost in the FFT's rounding.
RESOLUTION = 1e-13
_DOUBLINGS = 2.0 ** np.arange(-24, 41)
_TILTS = np.geomspace(1e-9, 60, 64)
# The first cell may hold nearly every payment, so its mean is taken on nodes that crowd to zero.
_ROOTS, _ROOT_WEIGHTS = np.polynomial.legendre.leggauss(16)
_NEAR_ZERO = ((_ROOTS + 1) / 2) ** 3
_NEAR_ZERO_WEIGHTS = 1.5 * ((_ROOTS + 1) / 2) ** 2 * _ROOT_WEIGHTS


class Curve(NamedTuple):
    """``survival`` is the mean of P(A > x) between neighbouring ``edges``, which rise from zero."""

    edges: Array
    survival: Array

    def integral(self, heights: Array, low: Array | float, high: Array | float) -> Array:
        """The integral from low to high of a function with one height in each cell."""
        edges = jnp.where(self.edges <= low, low, jnp.where(self.edges > high, high, self.edges))
        return heights @ jnp.diff(edges)


@pytree
class YearLoss:
    """A year has N claims, with mean ``frequency`` and variance mean + contagion * mean^2."""

    payment: Payment
    frequency: Array
    contagion: Array

    @property
    def mean(self) -> Array:
        return times(self.frequency, self.payment.mean)

    def expected(
        self,
        low: Array | float = 0.0,
        high: Array | float = np.inf,
        *,
        loaded: bool = False,
        curve: Curve | None = None,
    ) -> Array:
        """The mean of the part of A from low to high, min((A - low)+, high - low).

        If ``loaded``, A's law is distorted by the loading of the payment's layer. Several parts
        can share one ``curve`` that reaches the highest.
        """
        curve = self.curve(high) if curve is None else curve
        heights = curve.survival
        if loaded:
            inside = (heights > 0) & (heights < 1 - 1e-12)
            distorted = self.payment.layer._height(jnp.where(inside, heights, 0.5))
            heights = jnp.where(inside, distorted, heights)
        # Past the lattices a year is that bad only through one claim, on top of the rest.
        rest = self.frequency * self.payment.limited_mean(curve.edges[-1])
        start = jnp.maximum(curve.edges[-1], low) - rest
        far = self.payment.far_part(start, high - rest, self.frequency, loaded)
        value, mean = curve.integral(heights, low, high) + far, self.mean
        exact = jnp.isnan(mean) | ((low == 0) & jnp.isinf(high) & (not loaded))
        return jnp.where(exact, mean, value)

    def curve(self, top: Array | float = np.inf) -> Curve:
        """P(A > x) up to ``top``, or as far as it takes more than one claim to get there."""
        steps, skipped = self._grids(top)
        survival = self._compound(self._passing(steps), skipped)
        edges = steps[:, None] * (skipped[:, None] + np.arange(1.0, _CELLS + 1)[None, :])
        # Each lattice takes over where the last one ends.
        begun = jnp.append(steps[0] * skipped[0], edges[:-1, -1])
        edges = jnp.where(edges > begun[:, None], edges, begun[:, None])
        return Curve(jnp.append(jnp.array([0.0, begun[0]]), edges), jnp.append(1.0, survival))

    def _grids(self, top: Array | float) -> tuple[Array, Array]:
        """Each lattice's step, and how many steps from zero it starts.

        Totals pile up at multiples of the greatest payment, so a step divides it if it can.
        """
        start, usual, bulk, far = lax.stop_gradient(self)._scales()
        far = jnp.minimum(far, lax.stop_gradient(jnp.where((top > 0) & (start == 0), top, far)))
        spans = [jnp.minimum(bulk, far) - start]
        for left in range(_LATTICES - 1, 0, -1):
            # A step h blurs the small payments' sum by sqrt(h * sum), which must die out before
            # the lattice takes over.
            sharp = 10 * (start + spans[-1] - usual) ** 2 / jnp.maximum(usual, 1e-100 * bulk)
            even = ((far - start) / spans[-1]) ** (1 / left)
            spans.append(spans[-1] * jnp.minimum(even, jnp.clip(sharp / spans[-1], 1, 64)))
        least = jnp.stack(spans) / (_CELLS - 1)
        greatest = self.payment.greatest
        greatest = jnp.where(jnp.isinf(greatest), 0.0, greatest)
        count = jnp.floor(lax.stop_gradient(greatest) / least)
        steps = jnp.where(count >= 1, greatest / jnp.maximum(count, 1), least)
        return steps, jnp.floor(start / lax.stop_gradient(steps))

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
        caps, depth = jnp.minimum(amounts, greatest)[:, None], -jnp.log(RESOLUTION * hits)
        full, tilts = means[:, None] / caps, _TILTS[None, :]
        floors = caps * (_log_mixture(-full * np.expm1(-tilts), self.contagion) - depth) / tilts
        growth = full * np.expm1(tilts)
        finite = self.contagion * growth < 1
        cumulant = -_log_mixture(-jnp.where(finite, growth, 0.0), self.contagion)
        ceilings = jnp.where(finite, caps * (cumulant + depth) / tilts, jnp.inf).min(axis=1)

        def first(holds: Array) -> Array:
            return jnp.argmax(holds.at[-1].set(True))

        seldom = rates <= 0.1 * hits
        bulk = jnp.minimum(amounts[first(seldom & (means <= amounts / 2))], ceilings[first(seldom)])
        last = first((amounts >= 1e4 * bulk) | (rates <= 1e-9 * hits))
        return jnp.maximum(floors.max(), 0.0), means[first(seldom)], bulk, ceilings[last]

    def _passing(self, steps: Array) -> Array:
        """The yearly number of payments that pass each point of each lattice."""
        points = np.concatenate([np.arange(2 * _CELLS + 1) / 2, _NEAR_ZERO])
        steps = steps[:, None]
        means = self.payment.limited_mean(steps * points[None, :]) / steps
        ends, middles = means[:, : 2 * _CELLS + 1 : 2], means[:, 1 : 2 * _CELLS : 2]
        # Sharing a payment between two points keeps its mean but adds variance, which over
        # hundreds of payments would blur the total. This takes it out again, cell by cell.
        excess = 2 / 3 * (middles - (ends[:, :-1] + ends[:, 1:]) / 2)
        first = means[:, 2 * _CELLS + 1 :] @ _NEAR_ZERO_WEIGHTS - ends[:, 1] / 2
        excess = jnp.concatenate([first[:, None], excess[:, 1:]], axis=1)
        # On a fine lattice the last cell's share is negligible, and would fall beyond the layer.
        cells = np.arange(_CELLS)[None, :]
        last = (cells >= 16) & ((cells + 1.5) * steps > self.payment.greatest)
        excess = jnp.where(last, 0.0, excess)
        return self.frequency * (jnp.diff(ends) + jnp.diff(excess, prepend=0.0))

    def _compound(self, passing: Array, skipped: Array) -> Array:
        """P(A > x), from the generating function of survival probabilities, (1 - E[z^A]) / (1 - z).

        No step subtracts from 1, so a layer that is seldom hit keeps its precision.
        """
        one_minus_z = -np.expm1(_LOG_Z)
        rate = jnp.fft.rfft(passing * _DAMPING[None, :], _LENGTH) * one_minus_z
        exponent = -_log_mixture(rate, self.contagion) - skipped[:, None] * _LOG_Z
        transform = -jnp.expm1(exponent) / one_minus_z
        survival = jnp.fft.irfft(transform, _LENGTH)[:, :_CELLS] / _DAMPING[None, :]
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
