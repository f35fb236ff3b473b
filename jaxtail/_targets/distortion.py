"""The integral of any distortion g of the modelled survival function.

It is taken over v = -log S, on panels that stay fixed while the parameters move, so that a kink
in g does not make the premium rough.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree
from jaxtail._base.snapshot import Snapshot
from jaxtail._numerics.quadrature import decay_integral, integrate, refine
from jaxtail._tails.tail import Tail

# Any deeper, and the second derivative of a power of s overflows.
_EDGES = np.concatenate([np.arange(0.0, 16), np.arange(16.0, 40, 2), np.geomspace(40, 300, 20)])
_SHALLOWEST = 12
_SPLITS = 64


class Panels(NamedTuple):
    """Past the last edge, g is continued as the power s^``power``."""

    edges: Array
    power: Array


@pytree
class Distortion(Snapshot):
    @classmethod
    def checked(cls, function: Callable[[Array], Array]) -> Self:
        distortion = cls.of(function, 0.5, role="distortion")
        points = np.concatenate([[0.0], np.geomspace(1e-6, 0.01, 9), np.linspace(0.02, 1, 50)])
        values = run(_values, distortion, points)
        if not is_traced(values):
            _check(np.asarray(values))
        return distortion

    __repr__ = Snapshot.__repr__

    def _at_hazard(self, cum_hazard: Array) -> Array:
        return self.apply(jnp.exp(-cum_hazard))

    def panels(self) -> Panels:
        # A formula such as 1 - (1 - s)^2 cancels to noise for small s. Go only as deep as its
        # differences agree with its derivative.
        cum_hazards = jnp.asarray(_EDGES[_SHALLOWEST:])
        distorted, slope = jax.jvp(self._at_hazard, (cum_hazards,), (jnp.ones_like(cum_hazards),))
        power = -slope / jnp.where(distorted > 0, distorted, 1.0)
        before, after = self._at_hazard(cum_hazards - 0.01), self._at_hazard(cum_hazards + 0.01)
        change = jnp.log(before / after) / 0.02
        vanishes = (distorted == 0) & (slope == 0)
        sound = vanishes | (jnp.abs(change - power) < 1e-7)
        # A kink may spoil one point; noise spoils all that follow it.
        last = jnp.max(jnp.where(sound & (vanishes | (power > 0)), jnp.arange(cum_hazards.size), 0))
        edges = jnp.minimum(_EDGES, cum_hazards[last])
        edges = refine(
            lambda cum_hazard: lax.stop_gradient(self._at_hazard(cum_hazard)), edges, _SPLITS
        )
        return Panels(edges, jnp.where(vanishes[last], 1e30, power[last]))

    def integral(self, tail: Tail, start: Array, span: Array, panels: Panels) -> Array:
        """The integral of g(S(x)) dx between the log-excesses ``start`` and ``start + span``."""
        law, floor = tail._law, panels.edges[-1]
        unlimited = jnp.isinf(span)
        diverges = unlimited & (law.far_index >= panels.power)
        first = law.signed_cum_hazard(start) - tail._log_probability
        last = (
            law.signed_cum_hazard(start + jnp.where(unlimited, 0.0, span)) - tail._log_probability
        )
        last = jnp.where(diverges, first, jnp.where(unlimited, jnp.inf, last))

        def integrand(cum_hazard: Array) -> Array:
            excess = law.excess(cum_hazard + tail._log_probability)
            distorted = self._at_hazard(jnp.minimum(cum_hazard, floor))
            log_distorted = jnp.log(jnp.where(distorted > 0, distorted, 1.0))
            log_distorted -= panels.power * jnp.maximum(cum_hazard - floor, 0.0)
            density = jnp.exp(jnp.where(distorted > 0, log_distorted + excess, -jnp.inf))
            return density / law.hazard(jnp.maximum(excess, 0.0))

        edges = jnp.where(panels.edges > last, last, jnp.maximum(panels.edges, first))
        beyond = integrand(edges[-1]) * decay_integral(
            panels.power - law.far_index, last - edges[-1]
        )
        value = tail.threshold * (integrate(integrand, edges) + beyond)
        return jnp.where(diverges, jnp.inf, value)


@compiled
def _values(distortion: Distortion, points: Array) -> Array:
    return distortion.apply(points)


def _check(values: np.ndarray) -> None:
    # Formulas such as s (1 - log s) are NaN at exactly zero, which no integral evaluates.
    if abs(values[0]) > 1e-9 or not abs(values[-1] - 1) <= 1e-9:
        raise ArgumentError(
            f"distortion must map 0 to 0 and 1 to 1, but it gives {values[0]:g} and "
            f"{values[-1]:g}; it takes a survival probability"
        )
    if not (np.all(np.diff(values[1:]) >= -1e-12) and values[1] >= 0):
        raise ArgumentError("distortion must be defined and never decrease between 0 and 1")
