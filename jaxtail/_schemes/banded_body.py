"""Turnbull's curve below a threshold, and how it moves along a confidence contour.

It moves as a product limit would, with each band's claims where the curve expects them. Where
they lie within their band is not counted as an error.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxtail._numerics.order import sums_before, sums_from
from jaxtail._schemes.turnbull import EMPTY, Runs, Turnbull
from jaxtail._tails.tail import Body


class BandedBody(NamedTuple):
    """The last three fields mark the rows above the threshold, across it and below it."""

    runs: Runs
    curve: Turnbull
    threshold: Array
    above: Array
    across: Array
    below: Array

    def _counts(self, weights: Array | float = 1.0) -> tuple[Array, Array]:
        """The claims expected at each atom, and those that are known to pass it."""
        events = self.runs.shared_out(self.curve.mass, weights * self.below)
        passing = jnp.sum(weights * self.above) + self.runs.beyond(weights * self.across)
        return events, jnp.maximum(passing + sums_before(events)[:-1], 1e-3)

    def deviance(self, offsets: Array) -> tuple[Array, Array]:
        """Of moving the logit of each atom's hazard; and its curvature."""
        mass, passing = self.curve.mass, self._counts()[1]
        events = passing * mass / jnp.maximum(sums_before(mass)[:-1], 1e-100)
        live = (self.curve.place <= self.threshold) & (events > EMPTY)
        events, offsets = jnp.where(live, events, 1.0), jnp.where(live, offsets, 0.0)
        risk = passing + events
        growth = events / risk * jnp.expm1(offsets)
        hazard = (events / risk + growth) / (1 + growth)
        curvature = jnp.where(live, 2 * risk * hazard * (1 - hazard), 1.0)
        return 2 * jnp.sum(risk * jnp.log1p(growth) - events * offsets), curvature

    def offsets(self, weights: Array) -> Array:
        """How far weights on the rows move those logits."""
        (events, passing), (own, own_passing) = self._counts(), self._counts(weights)
        live = events > EMPTY
        growth = jnp.where(live, own, 1.0) / jnp.where(live, events, 1.0)
        return jnp.log(jnp.maximum(growth, 1e-100) * passing / own_passing)

    def moved(self, probability: Array, log_probability: Array, offsets: Array | float) -> Body:
        """The body with its logits offset, and then joined to a moved tail probability."""
        mass, place, passing = self.curve.mass, self.curve.place, self._counts()[1]
        atoms, count = jnp.arange(mass.size), jnp.sum(place > self.threshold)
        # What the model leaves of Turnbull's mass above the threshold lies at the threshold.
        curve = jnp.maximum(1 - sums_from(mass)[1:], probability)
        fitted = jnp.where(atoms >= count - 1, curve, probability)
        odds = jnp.diff(fitted, prepend=probability) / jnp.append(probability, fitted[:-1])
        odds *= jnp.exp(jnp.where((atoms >= count) & (odds * passing > EMPTY), offsets, 0.0))
        # The likeliest way to another tail probability adds one number to every risk set (Thomas
        # and Grunkemeier, 1975). Its first-order value serves, and a rescaling does the rest.
        least = jnp.maximum(self.above.sum(), 1)
        slope = jnp.maximum(least * jnp.sum(odds / (1 + odds) / passing), 1e-9)
        extra = least * jnp.expm1((log_probability + jnp.log1p(odds).sum()) / slope)
        steps = jnp.log1p(odds * passing / jnp.maximum(passing + extra, 1e-3))
        left = sums_from(steps)
        survival = jnp.exp(log_probability * left[1:] / jnp.maximum(left[0], 1e-100))
        return Body(place, survival, fitted, count, self.threshold)
