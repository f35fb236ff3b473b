"""A line on the terminal while work that has taken over two seconds goes on."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

PATIENCE, _TICK = 2.0, 0.25
_owner = threading.Lock()


class _Line(threading.Thread):
    """Shows the innermost task, and the time since the outermost began."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__(daemon=True)
        self.stream, self.tasks, self.done = stream, ["working"], threading.Event()
        self.began = time.monotonic()

    def run(self) -> None:
        width, wait = 0, PATIENCE
        with suppress(OSError, ValueError):
            while not self.done.wait(wait):
                text = f"jaxtail: {self.tasks[-1]}, {time.monotonic() - self.began:.0f} s"
                width, wait = max(width, len(text)), _TICK
                print(f"\r{text:{width}}", end="", file=self.stream, flush=True)
            if width:
                print(f"\r{'':{width}}\r", end="", file=self.stream, flush=True)


_here = threading.local()


@contextmanager
def working(task: str) -> Iterator[None]:
    """The line is gone by the end of the outermost block. To print before that, ``clear`` it."""
    if (line := getattr(_here, "line", None)) is not None:
        line.tasks.append(task)
        try:
            yield
        finally:
            line.tasks.pop()
    elif _on_terminal() and _owner.acquire(blocking=False):
        _here.line = line = _Line(sys.stderr)
        line.tasks.append(task)
        try:
            line.start()
            yield
        finally:
            clear()
            _here.line = None
            _owner.release()
    else:
        yield


def clear() -> None:
    if (line := getattr(_here, "line", None)) is not None:
        line.done.set()
        if line.is_alive():
            line.join()


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is no stream, or it is closed.
        return False
