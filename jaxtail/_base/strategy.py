"""How a computation is run. The choice rests on shapes and concreteness, and changes no answer
beyond rounding.

Compiling a program takes far longer than running it on a few elements. So a few concrete elements
reuse small programs, and many or traced ones get a single large program.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto
from typing import Literal

import jax

from jaxtail._base.compilation import is_plain
from jaxtail._base.pytree import common_shape

Program = Literal["element", "step", "regression"]

_MOST_IN_LOOP, _MOST_IN_LOOP_ONCE = 8, 256
# After so many calls of one kind, a faster program has repaid the time that it takes to compile.
OFTEN, _MOST_KINDS = 100, 1000
# Up to so many rows, optimising a program costs more time than those calls would save.
_MOST_UNOPTIMISED_ROWS: dict[Program, int] = {"element": 1024, "step": 4096, "regression": 1 << 15}

_calls: Counter[Hashable] = Counter()
_asked_once = ContextVar("asked_once", default=False)


class Strategy(Enum):
    STEPWISE = auto()  # the host loops over the elements, and over the solver's steps
    LOOP = auto()  # the host loops over the elements, with one program for an element
    BATCH = auto()  # one program maps over all the elements


def choose_strategy(elements: int, concrete: bool, once: bool, has_steps: bool) -> Strategy:
    """``once`` says that no like call will follow, and ``has_steps`` that a solver can be split."""
    if not (concrete and 0 < elements <= (_MOST_IN_LOOP_ONCE if once else _MOST_IN_LOOP)):
        return Strategy.BATCH
    return Strategy.STEPWISE if has_steps else Strategy.LOOP


def strategy_for(
    shared: object, batch: object, has_steps: bool = False, counted_as: str | None = None
) -> Strategy:
    """The strategy for these arguments. Counted calls stop being stepwise once frequent."""
    elements, concrete = math.prod(common_shape(batch)), is_plain(shared, batch)
    strategy = choose_strategy(elements, concrete, _asked_once.get(), has_steps)
    if strategy is Strategy.STEPWISE and counted_as and is_asked_often(counted_as, (shared, batch)):
        return Strategy.LOOP
    return strategy


def is_worth_optimising(program: Program, rows: int, iterates: bool = False) -> bool:
    """A program that ``iterates`` runs a solver's loop, which is slow unless it is optimised."""
    return rows > _MOST_UNOPTIMISED_ROWS[program] or (iterates and not _asked_once.get())


def is_asked_often(name: str, arguments: object) -> bool:
    """Count a call, among those of this name whose arguments have the same shapes."""
    if _asked_once.get():
        return False
    if len(_calls) > _MOST_KINDS:
        _calls.clear()
    leaves, structure = jax.tree.flatten(arguments)
    kind = name, structure, tuple([getattr(leaf, "shape", ()) for leaf in leaves])
    _calls[kind] += 1
    return _calls[kind] > OFTEN


@contextmanager
def asked_once() -> Iterator[None]:
    """For work such as a plot, where even a path runs in a loop sooner than it would compile."""
    token = _asked_once.set(True)
    try:
        yield
    finally:
        _asked_once.reset(token)
