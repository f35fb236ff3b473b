"""How the benchmark times things."""

import os
import subprocess
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Row(NamedTuple):
    """Seconds. ``first`` includes compilation; ``reach`` is the aim for baseline / ours."""

    work: str
    against: str
    baseline: float
    ours: float
    first: float | None
    reach: float | None


def best(work: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The shortest of several runs, and the result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def best_in_turns(works: Sequence[Callable[[], T]], repeats: int) -> list[tuple[float, T]]:
    """``best`` for each, taking turns so that a slow spell of the machine falls on all."""
    fastest = [best(work, 1) for work in works]
    for _ in range(repeats - 1):
        fastest = [
            min(before, best(work, 1), key=lambda run: run[0])
            for before, work in zip(fastest, works, strict=True)
        ]
    return fastest


def first_and_best(work: Callable[[], T], repeats: int = 3) -> tuple[float, float, T]:
    return best(work, 1)[0], *best(work, repeats)


def process_seconds(command: Sequence[str], **settings: str) -> float:
    """A whole process, with no compilation cache but one that ``settings`` names."""
    inherited = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    environment = {**inherited, **settings}
    return best(
        lambda: subprocess.run(command, check=True, capture_output=True, env=environment), 1
    )[0]
