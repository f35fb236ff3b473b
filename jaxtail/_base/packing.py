"""A pytree with its single numbers gathered in two vectors.

Passing one number to a program, or back, costs as much as passing a thousand.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

_GATHERED = (np.float64, np.int64, np.int32, np.int8, np.bool_)
_TYPES: dict[type, type] = {float: np.float64, int: np.int64, bool: np.bool_}
_TYPES |= {kind: kind for kind in _GATHERED}


class Form(NamedTuple):
    """``layout`` has, for each leaf, the type of a single number or an array's shape and type."""

    structure: Any
    layout: tuple[Any, ...]


class Packed(NamedTuple):
    reals: Any
    integers: Any
    arrays: list[Any]
    form: Form

    @classmethod
    def traced(cls, tree: object) -> Self:
        leaves, structure = jax.tree.flatten(tree)
        return cls.of_leaves([jnp.asarray(leaf) for leaf in leaves], structure, jnp)

    @classmethod
    def of_leaves(cls, leaves: Sequence[Any], structure: Any, xp: Any = np) -> Self:
        layout = tuple([_TYPES.get(type(leaf)) or _entry(leaf) for leaf in leaves])
        reals, integers, arrays = list[Any](), list[Any](), list[Any]()
        for leaf, entry in zip(leaves, layout, strict=True):
            group = reals if entry is np.float64 else arrays if type(entry) is tuple else integers
            group.append(leaf)
        return cls(
            xp.array(reals, np.float64) if reals else None,
            xp.array(integers, np.int64) if integers else None,
            arrays,
            Form(structure, layout),
        )

    def unpack(self) -> Any:
        """The pytree. Single numbers are NumPy's, unless they are traced."""
        reals, integers, arrays = _numbers(self.reals), _numbers(self.integers), iter(self.arrays)

        def leaf(entry: Any) -> Any:
            if type(entry) is tuple:
                return next(arrays)
            return next(reals) if entry is np.float64 else next(integers).astype(entry)

        return self.form.structure.unflatten(map(leaf, self.form.layout))


def _entry(leaf: Any) -> Any:
    single = not leaf.shape and leaf.dtype.type in _GATHERED
    return leaf.dtype.type if single else (leaf.shape, leaf.dtype)


def _numbers(vector: Any) -> Any:
    if vector is None:
        return None
    return iter(jnp.unstack(vector) if isinstance(vector, jax.core.Tracer) else np.asarray(vector))
