"""What a traced computation is, read from its jaxpr: a digest, and the size of its arrays."""

import hashlib
import math
from typing import Any

import jax
import jax.extend.core
import jax.numpy as jnp
import numpy as np

# This setting changes the draws, but acts only when they are compiled. Versions of JAX keep it in
# different places, and all print it with an equation's context.
_OLD_STREAM = "threefry_partitionable=False"


class Fingerprint:
    """Identifies a computation, with every constant that it closes over, in any process.

    The lowered text would not do: it depends on the device and on what JAX has cached, and may
    leave large constants out.

    Attributes
    ----------
    digest : str
    widest : int
        The elements in the largest array computed.
    calls_back : bool
        Whether it calls Python code, which the digest cannot see into.
    has_rules : bool
        Whether it has custom derivative rules, which the digest leaves out.
    """

    def __init__(self, jaxpr: Any) -> None:
        self.widest, self.calls_back, self.has_rules = 1, False, False
        self._known: dict[int, str] = {}
        self.digest = self._describe(jaxpr)

    def _describe(self, item: Any) -> str:
        if hasattr(item, "eqns"):
            if id(item) not in self._known:
                self._known[id(item)] = _digest(self._listing(item).encode())
            return self._known[id(item)]
        if isinstance(item, tuple | list):
            return f"({','.join(map(self._describe, item))})"
        if isinstance(item, jax.Array) or (hasattr(item, "__array__") and not callable(item)):
            return array_digest(item)
        return str(getattr(item, "__name__", "")) if callable(item) else repr(item)

    def _listing(self, jaxpr: Any) -> str:
        bare = getattr(jaxpr, "jaxpr", jaxpr)
        numbers: dict[Any, int] = {}

        def name(value: Any) -> str:
            shape = getattr(value.aval, "shape", ())
            self.widest = max(self.widest, math.prod(shape))
            kind = f"{getattr(value.aval, 'dtype', '')}{shape}"
            if isinstance(value, jax.extend.core.Literal):
                return f"{kind}={array_digest(value.val)}"
            return f"{kind}#{numbers.setdefault(value, len(numbers))}"

        lines = [self._describe(getattr(jaxpr, "consts", ()))]
        lines += map(name, [*bare.constvars, *bare.invars])
        for step in bare.eqns:
            self.calls_back |= "callback" in step.primitive.name
            # Rules for derivatives that were never taken play no part, and print their addresses.
            rules = step.primitive.name.startswith(("custom_jvp", "custom_vjp"))
            self.has_rules |= rules
            settings = [
                f"{key}={self._describe(value)}"
                for key, value in sorted(step.params.items())
                if not rules or hasattr(value, "eqns")
            ]
            if step.primitive.name.startswith("random_") and _OLD_STREAM in repr(step.ctx):
                settings.append(_OLD_STREAM)
            values = map(name, [*step.invars, *step.outvars])
            lines.append(" ".join([step.primitive.name, *settings, *values]))
        return "\n".join([*lines, *map(name, bare.outvars)])


def array_digest(array: Any) -> str:
    """Identifies the content of a number, an array or a random key."""
    if isinstance(array, jax.Array) and jnp.issubdtype(array.dtype, jax.dtypes.prng_key):
        array = jax.random.key_data(array)
    return _digest(np.asarray(array).tobytes())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
