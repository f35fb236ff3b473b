"""Control flow that stays cheap and correct under ``vmap`` and ``grad``."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

T = TypeVar("T")
C = TypeVar("C")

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


def sum_in_blocks(
    sums: Callable[[C, Array], T], columns: C, block: int, needed: Array | None = None
) -> T:
    """The total of ``sums(part, counted)`` over blocks of rows, which lie along the last axis.

    A block's terms stay in the processor's cache. Only the first ``needed`` rows are read, if that
    is given; the total then has no reverse derivative.
    """
    size = jax.tree.leaves(columns)[0].shape[-1]
    block = min(block, size)

    def of_block(done: Array | int) -> T:
        # The last block steps back to fit, and skips the rows that are already counted.
        start = jnp.minimum(done, size - block)
        rows = start + jnp.arange(block)
        part = jax.tree.map(lambda one: lax.dynamic_slice_in_dim(one, start, block, -1), columns)
        return sums(part, (rows >= done) & (needed is None or rows < needed))

    def add(state: tuple[Array, T]) -> tuple[Array, T]:
        return state[0] + block, jax.tree.map(jnp.add, state[1], of_block(state[0]))

    if size == block and needed is None:
        return sums(columns, jnp.ones(size, bool))
    first = jnp.zeros((), int), jax.tree.map(jnp.zeros_like, jax.eval_shape(of_block, 0))
    if needed is None:
        return lax.fori_loop(0, -(-size // block), lambda _, state: add(state), first)[1]
    last = jnp.minimum(needed, size)
    return lax.while_loop(lambda state: any_in_batch(state[0] < last), add, first)[1]


def sum_if_marked(sums: Callable[..., T], values: Array, marked: Array, *others: Array) -> T:
    """``sums(values, marked, *others)``, in blocks if XLA would hold very long terms whole."""
    block = _BLOCK if values.size > _MOST_UNBLOCKED else _MOST_UNBLOCKED
    columns = values, marked, *others
    return sum_in_blocks(lambda own, new: sums(own[0], own[1] & new, *own[2:]), columns, block)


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


def computed_once(tree: T) -> T:
    """The identity, which keeps XLA from working these numbers out again for each of their uses.

    It copies sums and products into whatever reads them, but not a division.
    """
    one = lax.optimization_barrier(1.0)
    return jax.tree.map(lambda leaf: leaf if jnp.ndim(leaf) else leaf / one, tree)
