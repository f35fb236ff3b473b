"""Handing spans of replicates to threads, processes or a Dask cluster, and collecting in order."""

import os
import pickle
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import Any, Protocol

import jax
import numpy as np

from jaxtail._base.errors import ArgumentError
from jaxtail._simulation.program import Program

Results = Generator[list[np.ndarray], None, None]


class Executor(Protocol):
    """A Dask client, or an executor of `concurrent.futures`."""

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any: ...


def results(
    program: Program, spans: Iterable[tuple[int, int]], executor: Executor | None
) -> Results:
    """Each span's output, in order, with only a few spans under way at a time."""
    if executor is None:
        # XLA spreads small chunks poorly over a processor's cores; whole chunks spread perfectly.
        # On an accelerator the second thread keeps it busy while the first one copies.
        threads = max(1, _cores() // len(program.devices)) if program.on_cpu else 2
        program.executable()
        with ThreadPoolExecutor(threads) as pool:
            yield from _in_order(_submitter(pool, program.run), spans, lambda: 2 * threads)
    elif isinstance(executor, ThreadPoolExecutor):
        yield from _in_order(_submitter(executor, program.run), spans, lambda: 4 * _cores())
    elif hasattr(executor, "nthreads"):
        # A Dask client. Its workers may come and go, and it reruns the tasks of those that die.
        def submit(start: int, stop: int) -> Any:
            key = f"jaxtail-{uuid.uuid4().hex}"
            return executor.submit(_run_remotely, parcel, start, stop, key=key)

        parcel = _pack(program)
        yield from _in_order(submit, spans, lambda: max(4, 4 * sum(executor.nthreads().values())))
    else:
        task = _submitter(executor, _run_remotely, _pack(program))
        yield from _in_order(task, spans, lambda: max(64, 4 * _cores()))


def _submitter(executor: Executor, *task: Any) -> Callable[[int, int], Any]:
    return partial(executor.submit, *task)


def _in_order(
    submit: Callable[[int, int], Any], spans: Iterable[tuple[int, int]], window: Callable[[], int]
) -> Results:
    pending: deque[Any] = deque()
    try:
        for count, span in enumerate(spans):
            if count % 16 == 0:
                most = window()
            pending.append(submit(*span))
            while len(pending) >= most:
                yield pending[0].result()
                pending.popleft()
        while pending:
            yield pending[0].result()
            pending.popleft()
    finally:
        for future in pending:
            future.cancel()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _pack(program: Program) -> bytes:
    try:
        from cloudpickle import dumps
    except ImportError:
        dumps = pickle.dumps
    try:
        return dumps((program.kernel, program.arguments, program.chunk, program.fingerprint.digest))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ArgumentError(
            f"the study cannot be sent to other processes ({error}); install jaxtail[dask], which "
            "can send lambdas, and keep open files and locks out of the statistic"
        ) from error


@lru_cache(maxsize=4)
def _unpack(parcel: bytes) -> Program:
    # Outside this context a JAX array in the statistic's closure would load in single precision.
    with jax.enable_x64(True):
        kernel, arguments, chunk, digest = pickle.loads(parcel)
    program = Program(kernel, arguments, chunk)
    if program.fingerprint.digest != digest:
        raise ArgumentError(
            "a worker would compute something other than this process does; give every worker the "
            "same versions of JAX, jaxtail and your own modules, and the same JAX settings"
        )
    return program


def _run_remotely(parcel: bytes, start: int, stop: int) -> list[np.ndarray]:
    return _unpack(parcel).run(start, stop)
