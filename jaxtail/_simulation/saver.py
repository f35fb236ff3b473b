"""Keeping a checkpoint up to date while a study runs, and when it is told to stop."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Self

import numpy as np

from jaxtail._base.errors import ArgumentError, ResultWarning, warn
from jaxtail._simulation.checkpoint import Saved, save

_SECONDS_BETWEEN_SAVES = 10.0
# Ctrl-C, a scheduler's or a container's request to stop, and a closed terminal.
_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def create(path: Path, empty: Saved) -> None:
    """Start a checkpoint: an unwritable path should fail now, not in an hour."""
    try:
        save(path, empty)
    except OSError as error:
        raise ArgumentError(
            f"cannot write the checkpoint {path}: {error.strerror or error}; give another path, "
            "or free some space"
        ) from error


class Saver:
    """Adds replicates to a record, and saves it now and then, on a signal, and on leaving.

    After the save a signal does what it would have done. A failed save costs the study nothing.
    """

    def __init__(self, path: Path, saved: Saved) -> None:
        self._path, self._saved = path, saved
        self._stored, self._tried = saved.record.tally.count, time.monotonic()
        self._handlers: dict[int, Callable[[int, FrameType | None], object] | int] = {}
        self._pending: list[int] = []
        self._busy, self._whole, self._failing = False, True, False

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():  # No other may set a handler.
            for number in _STOPS:
                if (handler := signal.getsignal(number)) not in (None, signal.SIG_IGN):
                    self._handlers[number] = handler  # type: ignore[assignment]
                    signal.signal(number, self._on_signal)
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            with self._undisturbed():
                self._save(last=True)
        finally:
            for number, handler in self._handlers.items():
                signal.signal(number, handler)

    def add(self, leaves: list[np.ndarray]) -> None:
        with self._undisturbed():
            self._whole = False  # An exception in here leaves sums that must not be saved.
            self._saved.record.add(leaves)
            self._whole = True
            if time.monotonic() - self._tried >= _SECONDS_BETWEEN_SAVES:
                self._save()

    @contextmanager
    def _undisturbed(self) -> Iterator[None]:
        self._busy = True
        try:
            yield
        finally:
            self._busy = False
            while self._pending:
                self._on_signal(self._pending.pop(), None)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self._busy:
            self._pending.append(number)
            return
        try:
            with self._undisturbed():
                self._save()
        finally:
            if callable(handler := self._handlers[number]):
                handler(number, frame)
            else:
                signal.signal(number, handler)
                signal.raise_signal(number)

    def _save(self, last: bool = False) -> None:
        count = self._saved.record.tally.count
        if not self._whole or count == self._stored:
            return
        try:
            save(self._path, self._saved)
            self._stored, self._failing = count, False
        except OSError as error:
            if last or not self._failing:
                warn(
                    f"cannot write the checkpoint {self._path}: {error.strerror or error}. The "
                    f"study is not affected, but only {self._stored:,} of its {count:,} replicates "
                    "so far are saved; free some space, and store the result yourself",
                    ResultWarning,
                )
            self._failing = True
        self._tried = time.monotonic()
