"""``jax.jit`` with a bound on what it keeps.

A compiled interval holds about 10 MB and hundreds of memory mappings, and JAX would keep thousands.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import partial, wraps
from typing import ParamSpec, TypeVar

import jax

P = ParamSpec("P")
T = TypeVar("T")

MOST_PROGRAMS = 64
_programs: OrderedDict[Hashable, Callable[..., object]] = OrderedDict()
_lock = threading.Lock()


def compiled(function: Callable[P, T]) -> Callable[P, T]:
    """Compile a function whose positional arguments are traced, and whose keywords are static.

    All such functions share one store, from which the program unused for longest is dropped.
    """

    @wraps(function)
    def call(*args: P.args, **options: P.kwargs) -> T:
        leaves, structure = jax.tree.flatten(args)
        shapes = tuple([getattr(leaf, "shape", ()) for leaf in leaves])
        key = (function, tuple(options.items()), structure, shapes)
        with _lock:
            # JAX holds what it compiles for as long as this new partial function lives.
            program = _programs.pop(key, None) or jax.jit(partial(function, **options))
            _programs[key] = program
            if len(_programs) > MOST_PROGRAMS:
                _programs.popitem(last=False)
        return program(*args)  # type: ignore[return-value]

    return call
