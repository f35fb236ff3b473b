"""``jax.jit`` for people who ask a question once: quick to compile, kept on disk, and bounded.

A compiled interval holds about 10 MB and hundreds of memory mappings, and JAX would keep thousands.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

import jax
import numpy as np

from jaxtail._base import disk_cache, progress
from jaxtail._base.boundary import HOST_TYPES, to_device
from jaxtail._base.packing import Form, Packed
from jaxtail._base.settings import jax_settings

P = ParamSpec("P")
T = TypeVar("T")

MOST_PROGRAMS = 64
_programs: OrderedDict[Hashable, Any] = OrderedDict()
_lock = threading.Lock()


class _Key(NamedTuple):
    function: Callable[..., Any]
    options: tuple[tuple[str, Any], ...]
    form: Form
    optimise: bool
    settings: str


@dataclass(frozen=True)
class _Program:
    """An executable from packed arguments to packed results, which have this form."""

    executable: Callable[..., Any]
    form: Form


def compiled(function: Callable[P, T], optimise: bool = True) -> Callable[P, T]:
    """Compile a function whose positional arguments are traced, and whose keywords are static.

    All such functions share one store, from which the program unused for longest is dropped.
    A program that is not optimised compiles sooner, and takes a few times as long to run.
    """

    @wraps(function)
    def call(*args: P.args, **options: P.kwargs) -> T:
        leaves, structure = jax.tree.flatten(args)
        if not (_are_plain(leaves) and jax.config.read("jax_enable_x64")):
            shapes = tuple([getattr(leaf, "shape", ()) for leaf in leaves])
            traced = (function, tuple(options.items()), structure, shapes)
            # JAX holds what it compiles for as long as this new partial function lives.
            return _kept(traced, lambda: jax.jit(partial(function, **options)))(*args)
        given = Packed.of_leaves(leaves, structure)
        key = _Key(function, tuple(options.items()), given.form, optimise, jax_settings())
        parts = given[:3]
        program = _kept(key, lambda: _obtain(key, parts))
        return Packed(*program.executable(*parts), form=program.form).unpack()  # type: ignore[misc]

    return call


def is_plain(*trees: object) -> bool:
    """Whether a compiled function of these runs at once, and returns concrete values.

    The rest is left to ``jax.jit``: calls in a trace, on chosen devices, or being debugged.
    """
    return _are_plain(jax.tree.leaves(trees))


def _are_plain(leaves: list[Any]) -> bool:
    for leaf in leaves:
        if type(leaf) not in HOST_TYPES and (
            isinstance(leaf, jax.core.Tracer) or getattr(leaf, "committed", False)
        ):
            return False
    config: Any = jax.config
    debugged = config.jax_disable_jit or config.jax_debug_nans or config.jax_debug_infs
    placed = config.jax_default_device is not None or not jax.sharding.get_abstract_mesh().empty
    return not (debugged or placed)


def _kept(key: Hashable, make: Callable[[], T]) -> T:
    with _lock:
        if (program := _programs.get(key)) is not None:
            _programs.move_to_end(key)
            return program
    program = make()
    with _lock:
        _programs[key] = program
        if len(_programs) > MOST_PROGRAMS:
            _programs.popitem(last=False)
    return program


def _obtain(key: _Key, parts: tuple[Any, ...]) -> _Program:
    name = disk_cache.name_of(key)
    if name is not None and (found := disk_cache.load(name)) is not None:
        executable, form = found
        return _Program(partial(_run_loaded, executable), form)
    forms = []

    def on_parts(reals: Any, integers: Any, arrays: list[Any]) -> tuple[Any, ...]:
        args: Any = Packed(reals, integers, arrays, key.form).unpack()
        result = Packed.traced(key.function(*args, **dict(key.options)))
        forms.append(result.form)
        return result.reals, result.integers, result.arrays

    on_parts.__name__ = key.function.__name__
    with progress.working("compiling"):
        lowered = jax.jit(on_parts).lower(*parts)
        executable = _compile(lowered, key.optimise)
    if name is not None:
        disk_cache.save(name, executable, forms[0], parts)
    return _Program(executable, forms[0])


def _run_loaded(executable: jax.stages.Compiled, *parts: Any) -> tuple[Any, ...]:
    """Single numbers go on to NumPy, so only the arrays need their type mended."""
    reals, integers, arrays = executable(*parts)
    return reals, integers, [_retyped(array) for array in arrays]


def _retyped(array: jax.Array) -> jax.Array:
    """JAX 0.12 gives a loaded program's results a type that equals no other, and grad fails."""
    if jax.typeof(array) == jax.core.ShapedArray(array.shape, array.dtype):
        return array
    return to_device(np.asarray(array))


def _compile(lowered: jax.stages.Lowered, optimise: bool) -> jax.stages.Compiled:
    if jax.default_backend() != "cpu":
        return lowered.compile()
    options: Any = {} if optimise else {"xla_backend_optimization_level": 0}
    # JAX 0.10 still has an older code generator, which takes half the time and is as good.
    if jax.__version_info__ < (0, 11):
        options["xla_cpu_use_fusion_emitters"] = False
    try:
        return lowered.compile(options)
    except jax.errors.JaxRuntimeError as error:
        if "No such compile option" not in str(error):
            raise
    return lowered.compile()
