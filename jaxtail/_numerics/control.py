"""Control flow that stays cheap and correct under ``vmap`` and ``grad``."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxtail._base.errors import ArgumentError

T = TypeVar("T")

# Padded samples above this size are whole numbers of blocks.
_MOST_UNBLOCKED, _BLOCK = 1 << 18, 1 << 13


def select(condition: Any, chosen: T, otherwise: T) -> T:
    """``jnp.where`` on whole pytrees."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), chosen, otherwise)


@jax.custom_batching.custom_vmap
def any_in_batch(flags: Array) -> Array:
    """Whether a flag is set, here or in any element of the surrounding ``vmap`` calls.

    A ``cond`` on this stays a real branch, where one on a batched flag would run both sides.
    """
    return jnp.any(flags)


@any_in_batch.def_vmap
def _any_batched(size: int, batched: list[bool], flags: Array) -> tuple[Array, bool]:
    return any_in_batch(flags), False


def vmap_in_chunks(function: Callable[[Any], T], batch: Any, chunk: int) -> T:
    """``vmap`` over the first axis, at most ``chunk`` elements at a time, to bound the memory."""
    count = jax.tree.leaves(batch)[0].shape[0]
    if count <= chunk:
        return jax.vmap(function)(batch)
    rounds = -(-count // chunk)
    chunk = -(-count // rounds)

    def fold(leaf: Array) -> Array:
        filler = jnp.repeat(leaf[-1:], rounds * chunk - count, axis=0)
        return jnp.concatenate([leaf, filler]).reshape(rounds, chunk, *leaf.shape[1:])

    folded = lax.map(jax.vmap(function), jax.tree.map(fold, batch))
    return jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[:count], folded)


def sum_in_blocks(sums: Callable[..., T], *columns: Array) -> T:
    """``sums(*columns)``, for sums over rows. Long columns go a block at a time, since XLA would
    hold every intermediate term whole."""
    rows = columns[0].size
    if rows <= _MOST_UNBLOCKED or rows % _BLOCK:
        return sums(*columns)
    parts = lax.map(lambda block: sums(*block), [column.reshape(-1, _BLOCK) for column in columns])
    return jax.tree.map(lambda part: part.sum(axis=0), parts)


@jax.custom_jvp
def once_differentiable(value: Array) -> Array:
    """The identity, for values whose first derivative is right and whose second would not be."""
    return value


@once_differentiable.defjvp
def _once_differentiable_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return primals[0], tangents[0] * _one(primals[0])


@jax.custom_jvp
def _one(value: Array) -> Array:
    return jnp.ones_like(value)


@_one.defjvp
def _one_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    raise NotImplementedError(
        "likelihood and tilting results have first derivatives only; take finite differences of "
        "the gradient, or use method='log-normal'"
    )


def refuse_derivative(values: Array, message: str) -> Array:
    """The identity, for values in which a derivative would silently be zero."""

    @jax.custom_jvp
    def identity(values: Array) -> Array:
        return values

    @identity.defjvp
    def _(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
        raise ArgumentError(message)

    return identity(values)


def computed_once(tree: T) -> T:
    """The identity, which keeps XLA from working these numbers out again for each of their uses.

    It copies sums and products into whatever reads them, but not a division.
    """
    one = lax.optimization_barrier(1.0)
    return jax.tree.map(lambda leaf: leaf if jnp.ndim(leaf) else leaf / one, tree)
