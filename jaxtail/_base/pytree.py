"""Immutable records that pass through ``jit``, ``vmap`` and ``grad``."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, dataclass_transform

import jax
import numpy as np

from jaxtail._base.errors import ArgumentError

T = TypeVar("T")


def static(**kwargs: Any) -> Any:
    """Mark a field as part of the structure: it must be hashable, and a new value recompiles."""
    return dataclasses.field(metadata={"static": True}, **kwargs)


@dataclass_transform(
    frozen_default=True, eq_default=False, field_specifiers=(static, dataclasses.field)
)
def pytree(cls: type[T]) -> type[T]:
    """Make a frozen dataclass and register it with JAX.

    JAX rebuilds instances around placeholders, so rebuilding skips ``__init__`` and its checks.
    """
    cls = dataclasses.dataclass(frozen=True, eq=False, repr=cls.__repr__ is object.__repr__)(cls)
    fields = dataclasses.fields(cls)  # type: ignore[arg-type]
    fixed = tuple(field.name for field in fields if field.metadata.get("static"))
    leaves = tuple(field.name for field in fields if field.name not in fixed)

    def flatten(record: T) -> tuple[list[Any], tuple[Any, ...]]:
        values = record.__dict__
        return [values[name] for name in leaves], tuple([values[name] for name in fixed])

    def unflatten(structure: tuple[Any, ...], children: Any) -> T:
        record = object.__new__(cls)
        record.__dict__.update(zip(leaves + fixed, (*children, *structure), strict=True))
        return record

    def flatten_with_names(record: T) -> tuple[list[Any], tuple[Any, ...]]:
        children, structure = flatten(record)
        return list(zip(map(jax.tree_util.GetAttrKey, leaves), children, strict=True)), structure

    jax.tree_util.register_pytree_with_keys(cls, flatten_with_names, unflatten, flatten)
    return cls


class Unbatched:
    """Marks a pytree whose arrays belong together, and so do not broadcast against k."""


def _is_unbatched(node: object) -> bool:
    return isinstance(node, Unbatched)


def varying(tree: object) -> list[Any]:
    """The leaves that broadcast against k."""
    return [leaf for leaf in jax.tree.leaves(tree, _is_unbatched) if not _is_unbatched(leaf)]


def common_shape(tree: object) -> tuple[int, ...]:
    """The shape to which the ``varying`` leaves broadcast."""
    shapes = {getattr(leaf, "shape", ()) for leaf in varying(tree)}
    if len(shapes) == 1:
        return shapes.pop()
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise ArgumentError(
            f"k and the other arguments have shapes {sorted(shapes - {()})}, which do not "
            "broadcast; for every pair, give one of them an extra axis, as in values[:, None]"
        ) from None


def map_varying(function: Callable[[Any], Any], tree: T) -> T:
    """``jax.tree.map`` over the leaves that broadcast against k."""
    return jax.tree.map(
        lambda leaf: leaf if _is_unbatched(leaf) else function(leaf), tree, is_leaf=_is_unbatched
    )


def with_varying(tree: T, leaves: Iterable[Any]) -> T:
    """The tree with these leaves in place of its ``varying`` ones; None keeps a leaf."""
    supply = iter(leaves)
    return map_varying(lambda leaf: leaf if (new := next(supply)) is None else new, tree)


def with_trailing_axes(tree: T, values: object) -> T:
    """The tree, with an axis added to its ``varying`` arrays for each that ``values`` has."""
    grow = (..., *[None] * len(getattr(values, "shape", ())))
    return map_varying(lambda leaf: leaf[grow] if np.ndim(leaf) else leaf, tree)
