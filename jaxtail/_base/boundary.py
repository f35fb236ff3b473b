"""The border between eager calls, which return NumPy values, and traced ones."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jaxtail._base.errors import ArgumentError, PrecisionError
from jaxtail._base.progress import working

HOST_TYPES = frozenset(
    (type(None), int, float, np.float64, np.int64, np.int8, np.bool_, np.ndarray)
)


def is_traced(*trees: Any) -> bool:
    """Whether any leaf belongs to a running JAX transformation."""
    # An eager call asks this some thirty times, mostly of plain numbers.
    if HOST_TYPES.issuperset(map(type, trees)):
        return False
    others = set(map(type, jax.tree_util.tree_leaves(trees))) - HOST_TYPES
    return any(issubclass(kind, jax.core.Tracer) for kind in others)


def module_for(*trees: Any) -> Any:
    """``jax.numpy`` if any leaf is traced, and otherwise NumPy."""
    return jax.numpy if is_traced(*trees) else np


def require_x64() -> None:
    """Refuse a transformation whose inputs have already been rounded to single precision."""
    if not jax.config.read("jax_enable_x64"):
        raise PrecisionError(
            "jaxtail needs float64 under jit, vmap or grad, but this transformation runs in "
            "float32; call it inside `with jax.enable_x64(True):`, or set "
            "jax.config.update('jax_enable_x64', True) at start-up"
        )


def run(kernel: Callable[..., object], *args: object, **kwargs: object) -> Any:
    """Call a kernel in float64, and return read-only NumPy values unless the caller is tracing."""
    if is_traced(args, kwargs):
        require_x64()
        return kernel(*args, **kwargs)
    with jax.enable_x64(True), working("computing"):
        result = kernel(*args, **kwargs)
        if not is_traced(result):
            return jax.tree.map(to_host, result)
    # Concrete arguments still give tracers inside the caller's jit, or through a closure.
    require_x64()
    return result


def to_host(value: Any) -> Any:
    """A read-only NumPy array, or a NumPy scalar for a single value."""
    if isinstance(value, np.generic):
        return value
    array = np.asarray(value).view()
    array.flags.writeable = False
    return array[()]


def to_device(values: Any) -> jax.Array:
    """A concrete array, even inside the caller's ``jit``, where ``device_put`` alone is traced."""
    with jax.ensure_compile_time_eval():
        return jax.device_put(values)


def without_derivative(value: Any, source: Any, message: str) -> Any:
    """``value``, whose derivative in ``source`` would silently be zero, and is refused instead."""

    @jax.custom_jvp
    def first(value: Any, source: Any) -> Any:
        return value

    @first.defjvp
    def _(primals: tuple[Any, Any], tangents: tuple[Any, Any]) -> tuple[Any, Any]:
        raise ArgumentError(message)

    return first(value, source)


def padded_size(size: int, least: int = 512) -> int:
    """Every new shape compiles again, so sizes round up to a power of two.

    Where the padding would cost more than the compilation, they round up by an eighth at most.
    """
    power = max(least, 1 << (size - 1).bit_length())
    step = power if power <= 1 << 18 else power // 16
    return -(-size // step) * step


def require_single(batch_axes: int) -> None:
    if batch_axes:
        raise ArgumentError("this is a batch of results from vmap; ask it inside the same vmap")
