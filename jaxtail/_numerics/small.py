"""Calculus and linear algebra on tuples of scalars.

Under ``vmap`` each scalar becomes one contiguous vector, so these fuse into plain loops, where
batches of tiny matrices would each call LAPACK.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

Vector = tuple[Array, ...]
Matrix = tuple[Vector, ...]

# Beyond this size, unrolling costs more in compilation than it saves.
_MOST_UNROLLED = 4


class Expansion(NamedTuple):
    value: Array
    gradient: Vector
    hessian: Matrix


def dot(left: Sequence[Array], right: Sequence[Array]) -> Array:
    return reduce(add, [a * b for a, b in zip(left, right, strict=True)])


def largest(vector: Sequence[Array]) -> Array:
    return reduce(jnp.maximum, [jnp.abs(entry) for entry in vector])


def expand(function: Callable[[Vector], Vector], point: Vector) -> tuple[Expansion, ...]:
    """The value, gradient and Hessian of each scalar that the function returns."""
    size = len(point)
    function = _staged(function, point)
    if size > _MOST_UNROLLED:
        return _expand_stacked(function, point)

    def partial(inner: Callable[[Vector], Any], axis: int) -> Callable[[Vector], Any]:
        return lambda at: jax.jvp(
            lambda entry: inner((*at[:axis], entry, *at[axis + 1 :])),
            (at[axis],),
            (jnp.ones_like(at[axis]),),
        )

    first, second = {}, {}
    for i in range(size):
        for j in range(i + 1):
            (values, first[i]), (_, second[i, j]) = partial(partial(function, i), j)(point)
            second[j, i] = second[i, j]
    axes = range(size)
    return tuple(
        Expansion(
            value,
            tuple(first[i][output] for i in axes),
            tuple(tuple(second[i, j][output] for j in axes) for i in axes),
        )
        for output, value in enumerate(values)
    )


def _staged(function: Callable[[Vector], Vector], point: Vector) -> Callable[[Vector], Vector]:
    """The function, traced once and not once a derivative, with its constants tied to the point.

    XLA moves constant work out of a loop before it merges repeated work. Untied, each derivative
    would get its own copy of the constants, and compute everything that follows from them again.
    """
    traced = jax.make_jaxpr(function)(point)
    constants, _ = jax.lax.optimization_barrier((traced.consts, jax.lax.stop_gradient(point)))
    return jax.jit(lambda at: tuple(jax.core.eval_jaxpr(traced.jaxpr, constants, *at)))


def _expand_stacked(function: Callable[[Vector], Vector], point: Vector) -> tuple[Expansion, ...]:
    def stacked(at: Array) -> Vector:
        return function(tuple(at))

    at = jnp.stack(point)
    parts = stacked(at), jax.jacfwd(stacked)(at), jax.jacfwd(jax.jacfwd(stacked))(at)
    return tuple(
        Expansion(value, tuple(gradient), tuple(map(tuple, hessian)))
        for value, gradient, hessian in zip(*parts, strict=True)
    )


def factor(matrix: Matrix) -> tuple[Callable[[Vector], Vector], Array]:
    """A solver for a symmetric matrix, and whether the matrix is positive definite.

    Negative curvature is reflected, so that Newton steps move away from saddles.
    """
    size = len(matrix)
    if size > _MOST_UNROLLED:
        return _factor_stacked(jnp.array(matrix))
    lower: dict[tuple[int, int], Array] = {}
    pivots: list[Array] = []
    definite = jnp.array(True)
    for i in range(size):
        for j in range(i + 1):
            entry = matrix[i][j] - sum(lower[i, m] * lower[j, m] * pivots[m] for m in range(j))
            if j < i:
                lower[i, j] = entry / pivots[j]
        definite &= entry > 0
        pivots.append(jnp.maximum(jnp.abs(entry), 1e-14 * jnp.abs(matrix[i][i]) + 1e-100))

    def solve(right: Vector) -> Vector:
        result = list(right)
        for i in range(size):
            for j in range(i):
                result[i] = result[i] - lower[i, j] * result[j]
        for i in reversed(range(size)):
            result[i] = result[i] / pivots[i]
            for j in range(i + 1, size):
                result[i] = result[i] - lower[j, i] * result[j]
        return tuple(result)

    return solve, definite


def _factor_stacked(matrix: Array) -> tuple[Callable[[Vector], Vector], Array]:
    # Only the correction comes from eigh, whose derivative fails at equal eigenvalues.
    values, vectors = jnp.linalg.eigh(jax.lax.stop_gradient(matrix))
    correction = jnp.maximum(jnp.abs(values), 1e-14 * jnp.abs(values).max()) - values
    inverse = jnp.linalg.inv(matrix + (vectors * correction[None, :]) @ vectors.T)
    return lambda right: tuple(inverse @ jnp.stack(right)), values[0] > 0
