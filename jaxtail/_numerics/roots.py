"""The inverse of an increasing function, with derivatives of every order."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

_HALVINGS = 60


def increasing_root(
    function: Callable[[Array], Array], goal: Array, low: float, high: float
) -> Array:
    """Where an elementwise function reaches ``goal``; the nearer bound if it never does.

    Bisection needs comparisons only, and the result never lies beyond the root, where the function
    may be infinite. Derivatives come from the implicit function theorem.
    """

    def bisect(miss: Callable[[Array], Array], start: Array) -> Array:
        def halve(_: int, state: tuple[Array, Array]) -> tuple[Array, Array]:
            below, step = state
            return jnp.where(miss(below + step) <= 0, below + step, below), step / 2

        return lax.fori_loop(0, _HALVINGS, halve, (start, jnp.array((high - low) / 2)))[0]

    def divide(linear: Callable[[Array], Array], right: Array) -> Array:
        slope = linear(jnp.ones_like(right))
        return right / jnp.where(slope > 0, slope, 1.0)

    start = jnp.full(jnp.shape(goal), low, float)
    return lax.custom_root(lambda at: function(at) - goal, start, bisect, divide)
