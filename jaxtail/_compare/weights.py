"""The convex combination of least variance."""

import jax.numpy as jnp
from jax import Array, lax

# Makes the solution unique when two columns have the same top; they then share their weight.
_RIDGE = 1e-10


def least_variance(covariance: Array) -> Array:
    """Minimise w' C w over weights that are not negative and sum to 1; NaN on failure.

    The solution is proportional to the v >= 0 with C v >= 1, and equality wherever v > 0. Murty's
    rule finds which v are positive: it flips the first wrong guess until none is left, and for a
    positive definite matrix it cannot cycle.
    """
    size = len(covariance)
    matrix = (covariance + _RIDGE * jnp.diag(jnp.diag(covariance))) / jnp.trace(covariance)
    frozen = lax.stop_gradient(matrix)

    def solve(matrix: Array, used: Array) -> Array:
        reduced = jnp.where(jnp.outer(used, used), matrix, jnp.eye(size))
        return jnp.linalg.solve(reduced, used.astype(float))

    def flip(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        used, _, steps = state
        guess = solve(frozen, used)
        wrong = jnp.where(used, guess < 0, frozen @ guess < 1 - 1e-9)
        return used ^ (wrong & (jnp.cumsum(wrong) == 1)), wrong.any(), steps + 1

    used, unsettled, _ = lax.while_loop(
        lambda state: state[1] & (state[2] < 100 * size),
        flip,
        (jnp.ones(size, bool), jnp.array(True), jnp.array(0)),
    )
    # Solved again outside the loop, so that derivatives pass.
    weights = solve(matrix, used)
    return jnp.where(unsettled, jnp.nan, weights / weights.sum())
