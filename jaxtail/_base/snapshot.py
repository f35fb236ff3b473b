"""A user's function as it stood when it was handed over: a program, and the numbers it reads.

Keyed on its identity, a function that reads a variable would keep the first value for good, and
every new lambda would compile again. Keyed on its numbers too, a loop would compile on every pass.
So the program is the key, and the numbers are arguments.
"""

import pickle
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import Jaxpr, Literal, Var

from jaxtail._base.boundary import is_traced, require_x64
from jaxtail._base.errors import ArgumentError
from jaxtail._base.fingerprint import Fingerprint
from jaxtail._base.pytree import Unbatched, pytree, static


class Constants(NamedTuple):
    """What a function reads besides its arguments. Single numbers are gathered by type."""

    arrays: tuple[Any, ...]
    numbers: dict[str, Any]


class _Computation:
    """A computation that takes its constants as arguments; equal if it computes the same."""

    def __init__(
        self, function: Callable[..., Any], example: tuple[Any, ...], jaxpr: Jaxpr, types: list[str]
    ) -> None:
        self.function, self.example, self.jaxpr, self.types = function, example, jaxpr, types
        fingerprint = Fingerprint(jaxpr)
        self.digest = fingerprint.digest
        rules = _derivative_digest(jaxpr) if fingerprint.has_rules else ""
        # Python code that the program calls back cannot be compared.
        unique = fingerprint.calls_back or rules is None
        name = getattr(function, "__code__", type(function))
        self.key: Hashable = object() if unique else (name, self.digest, rules)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Computation) and self.key == other.key


@pytree
class Snapshot(Unbatched):
    """A function with a scalar value, frozen for arguments that are shaped like an example."""

    constants: Constants
    _program: _Computation = static()

    @classmethod
    def of(cls, function: Callable[..., Any], *example: Any, role: str) -> Self:
        """``role`` names the function in errors. Arrays that it reads are copied."""
        if isinstance(function, Snapshot):
            return cls(function.constants, function._program)
        example = jax.tree.map(_outline, example)
        traced = trace(function, *example, role=role)
        if is_traced(traced.consts):
            require_x64()
        jaxpr, literals = _lift(traced.jaxpr)
        types = [str(literal.dtype) for literal in literals]
        numbers = {
            kind: np.array([one for one in literals if one.dtype == kind]) for kind in set(types)
        }
        arrays = tuple(one if isinstance(one, Array) else np.array(one) for one in traced.consts)
        return cls(Constants(arrays, numbers), _Computation(function, example, jaxpr, types))

    @property
    def example(self) -> tuple[Any, ...]:
        """The shapes and types of the arguments."""
        return self._program.example

    def reshaped(self, *example: Any, role: str) -> Self:
        """The function for arguments of other shapes. It is traced again, as it now stands."""
        if jax.tree.map(_outline, example) == self.example:
            return self
        return self.of(self._program.function, *example, role=role)

    def __call__(self, *arguments: Any) -> Array:
        program = self._program
        packed = jax.lax.stop_gradient(jax.tree.map(jnp.asarray, self.constants.numbers))
        supply = {kind: iter(jnp.unstack(column)) for kind, column in packed.items()}
        numbers = [next(supply[kind]) for kind in program.types]
        given = jax.tree.leaves(arguments), jax.tree.leaves(program.example)
        leaves = [jnp.asarray(leaf, like.dtype) for leaf, like in zip(*given, strict=True)]
        (value,) = jax.core.eval_jaxpr(program.jaxpr, (), *numbers, *self.constants.arrays, *leaves)
        return jnp.asarray(value, float)

    def apply(self, values: Array, *shared: Any) -> Array:
        """The function of every element of its first argument."""
        flat = jax.vmap(lambda value: self(value, *shared))(jnp.ravel(values))
        return flat.reshape(jnp.shape(values))

    def __repr__(self) -> str:
        return function_name(self._program.function)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        program = self._program
        source = cloudpickle.dumps((program.function, program.example))
        return _restore, (type(self), source, program.digest, jax.device_get(self.constants))


def function_name(function: object) -> str:
    return getattr(function, "__name__", type(function).__name__)


def trace(function: Callable[..., Any], *example: Any, role: str) -> Any:
    """The jaxpr of a function with a scalar value, as it stands now."""
    if not callable(function):
        raise ArgumentError(f"{role} must be a function, but it is {function!r}")
    with _tracing(role):
        # A new lambda, because JAX caches traces by identity.
        traced = jax.make_jaxpr(lambda *arguments: function(*arguments))(*example)
    shapes = [value.shape for value in traced.out_avals]
    if shapes != [()]:
        raise ArgumentError(f"{role} must return one number, but it returns shapes {shapes}")
    return traced


@contextmanager
def _tracing(role: str) -> Iterator[None]:
    try:
        with jax.enable_x64(True):
            yield
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as cause:
        raise ArgumentError(
            f"{role} must be traceable: use jax.numpy in place of numpy, scipy or math, and "
            "jnp.where in place of if, min or max"
        ) from cause


def _outline(leaf: Any) -> jax.ShapeDtypeStruct:
    leaf = leaf if hasattr(leaf, "dtype") else np.asarray(leaf)
    return jax.ShapeDtypeStruct(leaf.shape, leaf.dtype)


def _lift(jaxpr: Jaxpr) -> tuple[Jaxpr, list[np.ndarray]]:
    """A jaxpr whose first inputs are the numbers written in this one, and then its constants.

    Numbers inside a nested ``jit``, branch or loop stay where they are.
    """
    inputs: list[Var] = []
    literals: list[np.ndarray] = []

    def lifted(atom: Any) -> Any:
        if not isinstance(atom, Literal) or atom.aval.shape:  # type: ignore[attr-defined]
            return atom
        inputs.append(Var(atom.aval))
        literals.append(np.asarray(atom.val, atom.aval.dtype))  # type: ignore[attr-defined]
        return inputs[-1]

    steps = [step.replace(invars=[*map(lifted, step.invars)]) for step in jaxpr.eqns]
    outputs = [*map(lifted, jaxpr.outvars)]
    inputs += [*jaxpr.constvars, *jaxpr.invars]
    about = jaxpr.debug_info._replace(arg_names=None)
    return Jaxpr([], inputs, outputs, steps, jaxpr.effects, about), literals


def _derivative_digest(jaxpr: Jaxpr) -> str | None:
    """Identifies custom derivative rules, which a jaxpr shows only once they are applied.

    Applying them also fixes them: JAX traces a rule when it is first needed, and keeps the result.
    """

    def value(inputs: list[Array]) -> Array:
        return jax.core.eval_jaxpr(jaxpr, (), *inputs)[0].astype(float)

    def forward(function: Callable[[list[Array]], Any]) -> Callable[[list[Array]], Any]:
        return lambda inputs: _along_floats(function, inputs)

    inputs = [_outline(variable.aval) for variable in jaxpr.invars]
    # A custom_vjp has no forward derivative, and a while loop no reverse one.
    for slope in (forward(value), jax.grad(value, allow_int=True)):
        with suppress(TypeError, ValueError, NotImplementedError), jax.enable_x64(True):
            return Fingerprint(jax.make_jaxpr(forward(slope))(inputs)).digest
    return None


def _along_floats(function: Callable[[list[Array]], Any], inputs: list[Array]) -> Any:
    tangents = [
        one if jnp.issubdtype(one.dtype, jnp.inexact) else np.zeros(one.shape, jax.dtypes.float0)
        for one in inputs
    ]
    return jax.jvp(function, (inputs,), (tangents,))


def _restore(kind: type[Snapshot], source: bytes, digest: str, constants: Constants) -> Snapshot:
    with jax.enable_x64(True):
        function, example = pickle.loads(source)
    program = Snapshot.of(function, *example, role="a pickled function")._program
    if program.digest != digest:
        raise ArgumentError(
            f"the function {function_name(function)} has changed since this was pickled, or JAX "
            "has; fit again, and store table() or the parameters instead of a pickle"
        )
    return kind(constants, program)
