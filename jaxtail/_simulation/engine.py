"""The loop behind every study: run spans of replicates, tally them, save and report progress."""

import hashlib
import math
import os
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxtail._base.boundary import is_traced, to_host
from jaxtail._base.errors import ArgumentError
from jaxtail._base.fingerprint import array_digest
from jaxtail._simulation.checkpoint import Checkpoint
from jaxtail._simulation.program import Program
from jaxtail._simulation.tally import Tally
from jaxtail._simulation.workers import results
from jaxtail.laws import Law
from jaxtail.laws._checks import whole

_SECONDS_BETWEEN_SAVES = 10.0
# Calls in one task: a remote task must outweigh its trip, a local one only a thread's waking.
_LOCAL_CALLS, _REMOTE_CALLS = 8, 64
_MOST_BYTES_IN_TASK = 2**23


@dataclass
class Engine:
    """How many replicates to run, and where. Only their number changes the answer."""

    replicates: int
    chunk: int | None
    devices: Any
    executor: Any
    checkpoint: str | os.PathLike[str] | None
    progress: bool | None

    def __post_init__(self) -> None:
        self.replicates = whole(self.replicates, "replicates")
        if self.chunk is not None:
            self.chunk = min(whole(self.chunk, "chunk"), self.replicates)
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise ArgumentError(
                "executor must be a Dask Client or a concurrent.futures executor; "
                f"got {self.executor!r}"
            )
        context = getattr(self.executor, "_mp_context", None)
        if context is not None and context.get_start_method() == "fork":
            raise ArgumentError(
                "JAX hangs in forked processes; create the pool with "
                "mp_context=multiprocessing.get_context('spawn')"
            )
        if self.checkpoint is not None and not isinstance(self.checkpoint, str | os.PathLike):
            raise ArgumentError(f"checkpoint must be the path of a file; got {self.checkpoint!r}")
        if self.devices is not None:
            local, listed = jax.local_devices, isinstance(self.devices, list | tuple)
            if not (listed and self.devices and all(hasattr(d, "platform") for d in self.devices)):
                raise ArgumentError(f"devices must be a list such as {local()}; got {self.devices}")
            if self.executor is not None:
                raise ArgumentError("workers use their own devices; give devices or executor")

    def prepare(self, kernel: Callable[[Any, jax.Array], Any], arguments: Any) -> Program:
        """Trace one replicate, which shows the shapes of its output."""
        if is_traced(arguments):
            raise ArgumentError("a study runs its own compiled loop; call it outside jit and vmap")
        return Program(kernel, arguments, self.chunk, self.devices)

    def run(self, program: Program, keep: bool = False) -> tuple[Tally, list[np.ndarray]]:
        """The tally of all the output's cells side by side and, if kept, the output itself."""
        from tqdm.auto import tqdm

        record = _Record(program, self.replicates, keep)
        store = None
        if self.checkpoint is not None:
            store = Checkpoint(self.checkpoint, self._identity(program, keep))
            if (state := store.load()) is None:
                store.save(record.state())  # An unwritable path should fail now, not in an hour.
            else:
                record.restore(state)
        done, size = record.tally.count, self._span(program, record.cells)
        spans = (
            (max(start, done), min(start + size, self.replicates))
            for start in range(done - done % size, self.replicates, size)
            if done < self.replicates
        )
        bar = tqdm(
            total=self.replicates,
            initial=done,
            unit=" replicates",
            leave=False,
            delay=0 if self.progress else 1,
            disable=None if self.progress is None else not self.progress,
        )
        saved = time.monotonic()
        try:
            with bar, closing(results(program, spans, self.executor)) as stream:
                for leaves in stream:
                    record.add(leaves)
                    bar.update(len(leaves[0]))
                    if store and time.monotonic() - saved >= _SECONDS_BETWEEN_SAVES:
                        store.save(record.state())
                        saved = time.monotonic()
        finally:
            if store and record.whole and record.tally.count > done:
                store.save(record.state())
        return record.tally, record.kept

    def _span(self, program: Program, cells: int) -> int:
        local = self.executor is None
        # A short study is still cut finely enough to occupy every worker.
        calls = min(
            _LOCAL_CALLS if local else _REMOTE_CALLS,
            self.replicates // (program.step * (16 if local else 256)),
            _MOST_BYTES_IN_TASK // (8 * cells * program.step),
        )
        return program.step * max(calls, 1)

    def _identity(self, program: Program, keep: bool) -> str:
        digest = hashlib.sha256(f"{program.fingerprint.digest} {self.replicates} {keep}".encode())
        for leaf in jax.tree.leaves(program.arguments):
            digest.update(array_digest(leaf).encode())
        return digest.hexdigest()


class _Record:
    """What a study has gathered so far."""

    def __init__(self, program: Program, replicates: int, keep: bool) -> None:
        self.cells = sum(math.prod(leaf.shape) for leaf in program.outputs)
        self.tally = Tally(self.cells)
        self.kept = [
            np.empty((replicates, *leaf.shape), leaf.dtype) for leaf in program.outputs if keep
        ]
        self.whole = True

    def add(self, leaves: list[np.ndarray]) -> None:
        self.whole = False  # An interrupt in here leaves sums that must not be saved.
        start, count = self.tally.count, len(leaves[0])
        for kept, leaf in zip(self.kept, leaves, strict=False):
            kept[start : start + count] = leaf
        self.tally.add(np.hstack([leaf.reshape(count, -1) for leaf in leaves], dtype=float))
        self.whole = True

    def state(self) -> dict[str, np.ndarray]:
        kept = {f"kept{i}": kept[: self.tally.count] for i, kept in enumerate(self.kept)}
        return self.tally.state() | kept

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.tally.restore(state)
        for i, kept in enumerate(self.kept):
            kept[: self.tally.count] = state[f"kept{i}"]


def split_cells(program: Program, cells: np.ndarray) -> Any:
    """Give a row of cells the structure and shapes of one replicate's output."""
    ends = np.cumsum([math.prod(leaf.shape) for leaf in program.outputs])
    parts = zip(np.split(cells, ends[:-1]), program.outputs, strict=True)
    return program.structure.unflatten([to_host(part.reshape(leaf.shape)) for part, leaf in parts])


def require_law(law: Any) -> None:
    """Refuse anything that is not from `jaxtail.laws`."""
    if not isinstance(law, Law):
        raise ArgumentError(f"law must be one such as jt.laws.Pareto(gamma=0.5); got {law!r}")
