"""Gauss-Legendre quadrature on panels, with a fixed amount of work."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
# Lobatto's rule includes the ends of a panel, so it sees a kink that Gauss's nodes all miss.
_LEGENDRE = np.polynomial.legendre.Legendre.basis(8)
_END_NODES = np.concatenate([[-1.0], _LEGENDRE.deriv().roots().real, [1.0]])
_END_WEIGHTS = 2 / (9 * 8 * _LEGENDRE(_END_NODES) ** 2)


def _points(edges: Array, nodes: np.ndarray) -> Array:
    return edges[:-1, None] + jnp.diff(edges)[:, None] * (nodes[None, :] + 1) / 2


def rule(edges: Array) -> tuple[Array, Array]:
    """The points and weights that integrate from the first edge to the last."""
    weights = jnp.diff(edges)[:, None] * _WEIGHTS[None, :] / 2
    return _points(edges, _NODES).ravel(), weights.ravel()


def integrate(function: Callable[[Array], Array], edges: Array) -> Array:
    """The integral of an elementwise function from the first edge to the last."""
    points, weights = rule(edges)
    return jnp.sum(weights * function(points))


def refine(function: Callable[[Array], Array], edges: Array, splits: int) -> Array:
    """Halve, again and again, the panel where a non-negative function is least smooth."""

    def split(_: int, edges: Array) -> Array:
        inner, outer = function(_points(edges, _NODES)), function(_points(edges, _END_NODES))
        largest = jnp.maximum(outer.max(axis=1), 1e-300)
        error = jnp.abs(inner @ _WEIGHTS - outer @ _END_WEIGHTS) / largest * jnp.diff(edges)
        worst = jnp.argmax(jnp.nan_to_num(error))
        middle = (edges[worst] + edges[worst + 1]) / 2
        position = jnp.arange(edges.size)
        later = jnp.where(position == worst + 1, middle, jnp.roll(edges, 1))
        return jnp.where(position <= worst, edges, later)

    return lax.fori_loop(0, splits, split, jnp.concatenate([edges, jnp.full(splits, edges[-1])]))


def decay_integral(rate: Array, width: Array) -> Array:
    """The integral of exp(-rate s) from 0 to a width that may be infinite.

    Where it diverges the result is a harmless finite number, which the caller must replace.
    """
    endless = jnp.isinf(width)
    width = jnp.where(endless, 1.0, width)
    power = rate * width
    small = jnp.abs(power) < 1e-4
    safe = jnp.where(small, 1.0, power)
    series = 1 - power / 2 * (1 - power / 3 * (1 - power / 4))
    finite = width * jnp.where(small, series, -jnp.expm1(-safe) / safe)
    return jnp.where(endless, 1 / jnp.where(rate > 0, rate, 1.0), finite)
