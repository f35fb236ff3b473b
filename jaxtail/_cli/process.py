"""What the command does with a process of its own: interrupts, streams and garbage."""

import atexit
import contextlib
import gc
import io
import os
import signal
import socket
import sys
import threading
from typing import NoReturn

from jaxtail._report import files

_leaving = threading.Lock()


def take_over() -> None:
    # Importing JAX makes many objects and next to no garbage.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        _leave_on_interrupt()


def _leave_on_interrupt() -> None:
    """KeyboardInterrupt would wait for a compilation, and is lost if it lands in a finaliser."""
    receiver, sender = socket.socketpair()
    sender.setblocking(False)

    def watch() -> None:
        with receiver, sender:
            while receiver.recv(1) != bytes([signal.SIGINT]):
                pass
            _leave()

    signal.set_wakeup_fd(sender.fileno())
    signal.signal(signal.SIGINT, lambda *_: _leave())
    threading.Thread(target=watch, daemon=True).start()


def _leave() -> NoReturn:
    _leaving.acquire()  # Whoever comes second waits here for the end.
    try:
        files.discard_drafts()
        os.write(2, b"interrupted\n")
    finally:
        os._exit(130)


def abandon_output() -> None:
    """Drop what standard output still holds, or Python would fail on it again at exit."""
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
