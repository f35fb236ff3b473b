"""Users' functions as compilation keys."""

from collections.abc import Callable
from typing import Any

import jax
from jax.extend.core import jaxpr_as_fun

from jaxtail._base.boundary import is_traced, require_x64
from jaxtail._base.errors import ArgumentError
from jaxtail._base.fingerprint import Fingerprint


class Snapshot:
    """A scalar function, identified by what it computes now.

    Keyed on identity alone, a function that reads a variable would keep its first value in the
    compiled code, and every new lambda would compile again.
    """

    def __init__(self, function: Callable[[Any], Any], example: Any, role: str) -> None:
        if not callable(function):
            raise ArgumentError(f"{role} must be a function, but it is {function!r}")
        try:
            with jax.enable_x64(True):
                # A new lambda, because JAX caches traces by identity too.
                self.program = jax.make_jaxpr(lambda argument: function(argument))(example)
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as cause:
            raise ArgumentError(
                f"{role} must be traceable: use jax.numpy in place of numpy, scipy or math, and "
                "jnp.where in place of if, min or max"
            ) from cause
        shapes = [value.shape for value in self.program.out_avals]
        if shapes != [()]:
            raise ArgumentError(f"{role} must return one number, but it returns shapes {shapes}")
        self.function = function
        self._key: Any = object()
        if is_traced(self.program.consts):
            require_x64()
            return
        fingerprint = Fingerprint(self.program)
        if not fingerprint.calls_back:
            self._key = (getattr(function, "__code__", type(function)), fingerprint.digest)

    def __call__(self, argument: Any) -> Any:
        return self.function(argument)

    def apply(self, values: jax.Array) -> jax.Array:
        """A function of one number, as it was when traced, on every element."""

        def one(value: jax.Array) -> jax.Array:
            return jaxpr_as_fun(self.program)(value)[0].astype(float)

        return jax.vmap(one)(values.ravel()).reshape(values.shape)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Snapshot) and self._key == other._key

    def __repr__(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)
