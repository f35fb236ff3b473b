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
        heights = run(_heights, distortion, points)
        if not is_traced(heights):
            _check(np.asarray(heights))
        return distortion

    __repr__ = Snapshot.__repr__

    def _at_depth(self, depth: Array) -> Array:
        return self.apply(jnp.exp(-depth))

    def panels(self) -> Panels:
        # A formula such as 1 - (1 - s)^2 cancels to noise for small s. Go only as deep as its
        # differences agree with its derivative.
        depths = jnp.asarray(_EDGES[_SHALLOWEST:])
        height, slope = jax.jvp(self._at_depth, (depths,), (jnp.ones_like(depths),))
        power = -slope / jnp.where(height > 0, height, 1.0)
        change = jnp.log(self._at_depth(depths - 0.01) / self._at_depth(depths + 0.01)) / 0.02
        vanishes = (height == 0) & (slope == 0)
        sound = vanishes | (jnp.abs(change - power) < 1e-7)
        # A kink may spoil one depth; noise spoils all that follow it.
        last = jnp.max(jnp.where(sound & (vanishes | (power > 0)), jnp.arange(depths.size), 0))
        edges = jnp.minimum(_EDGES, depths[last])
        edges = refine(lambda depth: lax.stop_gradient(self._at_depth(depth)), edges, _SPLITS)
        return Panels(edges, jnp.where(vanishes[last], 1e30, power[last]))

    def integral(self, tail: Tail, start: Array, span: Array, panels: Panels) -> Array:
        """The integral of g(S(x)) dx between the log-excesses ``start`` and ``start + span``."""
        law, floor = tail._law, panels.edges[-1]
        unlimited = jnp.isinf(span)
        diverges = unlimited & (law.far_index >= panels.power)
        first = law.depth(start) - tail._log_probability
        last = law.depth(start + jnp.where(unlimited, 0.0, span)) - tail._log_probability
        last = jnp.where(diverges, first, jnp.where(unlimited, jnp.inf, last))

        def integrand(depth: Array) -> Array:
            excess = law.excess(depth + tail._log_probability)
            height = self._at_depth(jnp.minimum(depth, floor))
            log_height = jnp.log(jnp.where(height > 0, height, 1.0))
            log_height -= panels.power * jnp.maximum(depth - floor, 0.0)
            density = jnp.exp(jnp.where(height > 0, log_height + excess, -jnp.inf))
            return density / law.hazard(jnp.maximum(excess, 0.0))

        edges = jnp.where(panels.edges > last, last, jnp.maximum(panels.edges, first))
        beyond = integrand(edges[-1]) * decay_integral(
            panels.power - law.far_index, last - edges[-1]
        )
        value = tail.threshold * (integrate(integrand, edges) + beyond)
        return jnp.where(diverges, jnp.inf, value)


@compiled
def _heights(distortion: Distortion, points: Array) -> Array:
    return distortion.apply(points)


def _check(heights: np.ndarray) -> None:
    # Formulas such as s (1 - log s) are NaN at exactly zero, which no integral evaluates.
    if abs(heights[0]) > 1e-9 or not abs(heights[-1] - 1) <= 1e-9:
        raise ArgumentError(
            f"distortion must map 0 to 0 and 1 to 1, but it gives {heights[0]:g} and "
            f"{heights[-1]:g}; it takes a survival probability"
        )
    if not (np.all(np.diff(heights[1:]) >= -1e-12) and heights[1] >= 0):
        raise ArgumentError("distortion must be defined and never decrease between 0 and 1")
