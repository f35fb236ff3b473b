"""Immutable records that pass through ``jit``, ``vmap`` and ``grad``."""

import dataclasses
from typing import Any, TypeVar, dataclass_transform

import jax

T = TypeVar("T")


def static(**kwargs: Any) -> Any:
    """Mark a field as part of the structure: it must be hashable, and a new value recompiles."""
    return dataclasses.field(metadata={"static": True}, **kwargs)


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(static,))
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

    jax.tree_util.register_pytree_node(cls, flatten, unflatten)
    return cls
