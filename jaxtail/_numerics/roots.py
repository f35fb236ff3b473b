"""The inverse of an increasing function, with derivatives of every order."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

_HALVINGS = 60
Elementwise = Callable[[Array], Array]


def bisect(holds: Elementwise, low: Array, width: float, halvings: int) -> Array:
    """The last point found, from ``low`` up to ``low + width``, at which a condition holds."""

    def halve(_: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
        below, step = state
        return jnp.where(holds(below + step), below + step, below), step / 2

    return lax.fori_loop(0, halvings, halve, (low, jnp.array(width / 2)))[0]


def implicit_root(
    miss: Elementwise,
    start: Array,
    search: Callable[[Elementwise, Array], Array],
    flat: float = 1.0,
) -> Array:
    """What ``search(miss, start)`` finds, with the derivatives that miss = 0 implies.

    Where ``miss`` does not rise, ``flat`` stands in for its slope.
    """

    def divide(linear: Elementwise, right: Array) -> Array:
        slope = linear(jnp.ones_like(right))
        return right / jnp.where(slope > 0, slope, flat)

    return lax.custom_root(miss, start, search, divide)


def increasing_root(function: Elementwise, goal: Array, low: float, high: float) -> Array:
    """Where an elementwise function reaches ``goal``; the nearer bound if it never does.

    Bisection needs comparisons only, and the result never lies beyond the root, where the function
    may be infinite. Derivatives come from the implicit function theorem.
    """

    def search(miss: Elementwise, start: Array) -> Array:
        return bisect(lambda at: miss(at) <= 0, start, high - low, _HALVINGS)

    start = jnp.full(jnp.shape(goal), low, float)
    return implicit_root(lambda at: function(at) - goal, start, search)
