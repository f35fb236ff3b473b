"""The loop behind every study: run spans of replicates, tally them, save and report progress."""

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxtail._base.boundary import is_traced, to_host
from jaxtail._base.errors import ArgumentError
from jaxtail._base.progress import working
from jaxtail._simulation.checkpoint import Saved, load
from jaxtail._simulation.label import make_label
from jaxtail._simulation.program import Kernel, Program, TracedConstantError
from jaxtail._simulation.record import Record
from jaxtail._simulation.resume import require_same_study
from jaxtail._simulation.saver import Saver, create
from jaxtail._simulation.workers import Executor, Results, results
from jaxtail.laws._checks import whole

# Calls in one task: a remote task must outweigh its trip, a local one only a thread's waking.
_LOCAL_CALLS, _REMOTE_CALLS = 8, 64
_MOST_BYTES_IN_TASK = 2**23
_TRACED = (
    "a study runs its own compiled loop, so it cannot be traced or differentiated; call it outside "
    "jit, vmap and grad, or use jax.vmap over law.sample(n, replicate=...), which can"
)


@dataclass
class Engine:
    """How many replicates to run, and where. Only their number changes the answer."""

    replicates: int
    chunk: int | None
    devices: Sequence[jax.Device] | None
    executor: Executor | None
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

    def prepare(self, kernel: Kernel, arguments: object) -> Program:
        """Trace one replicate, which shows the shapes of its output."""
        refuse_traced(arguments)
        with self._compiling():
            try:
                return Program(kernel, arguments, self.chunk, self.devices)
            except TracedConstantError:
                raise ArgumentError(_TRACED) from None

    def _compiling(self) -> AbstractContextManager[None]:
        """The bar moves only once there are replicates to count."""
        return nullcontext() if self.progress is False else working("compiling")

    def stored_cells(self) -> int | None:
        """The numbers that a replicate has in the checkpoint, if one has been begun."""
        if self.checkpoint is None:
            return None
        path = Path(self.checkpoint).expanduser()
        return load(path).record.tally.cells if os.path.exists(path) else None

    def run(self, program: Program, settings: Mapping[str, object], keep: bool = False) -> Record:
        """Every replicate's record. A checkpoint is labelled with the caller's ``settings``."""
        from tqdm.auto import tqdm

        record = Record.empty(program.outputs, self.replicates, keep)
        with ExitStack() as stack:
            add = record.add
            if self.checkpoint is not None:
                path = Path(self.checkpoint).expanduser()
                saved = self._open(path, program, settings, record)
                record, add = saved.record, stack.enter_context(Saver(path, saved)).add
            if self.executor is None and record.tally.count < self.replicates:
                with self._compiling():
                    program.executable()
            bar = tqdm(
                total=self.replicates,
                initial=record.tally.count,
                unit=" replicates",
                leave=False,
                delay=0 if self.progress else 1,
                disable=None if self.progress is None else not self.progress,
            )
            with bar, closing(self._compute(program, record.tally.count, self.replicates)) as spans:
                for leaves in spans:
                    add(leaves)
                    bar.update(len(leaves[0]))
        return record

    def _open(
        self, path: Path, program: Program, settings: Mapping[str, object], empty: Record
    ) -> Saved:
        """The checkpoint to carry on from, under this study's digest and label."""
        keep = bool(empty.kept)
        names = cell_names(program.structure.unflatten(program.outputs))
        label = make_label({**settings, "replicates": self.replicates, "keep": keep}, names)
        ours = Saved(program.digest(self.replicates, keep), label, empty)
        if not os.path.exists(path):
            create(path, ours)
            return ours
        saved = load(path, self.replicates)
        compute = partial(self._compute, program)
        require_same_study(path, saved, ours, program, self.replicates, compute)
        return ours._replace(record=saved.record)

    def _compute(self, program: Program, start: int, stop: int) -> Results:
        if start < stop:
            size = self._span(program)
            edges = range(start - start % size, stop, size)
            spans = ((max(edge, start), min(edge + size, stop)) for edge in edges)
            yield from results(program, spans, self.executor)

    def _span(self, program: Program) -> int:
        local, cells = self.executor is None, sum(math.prod(leaf.shape) for leaf in program.outputs)
        # A short study is still cut finely enough to occupy every worker.
        calls = min(
            _LOCAL_CALLS if local else _REMOTE_CALLS,
            self.replicates // (program.step * (16 if local else 256)),
            _MOST_BYTES_IN_TASK // (8 * cells * program.step),
        )
        return program.step * max(calls, 1)


def refuse_traced(*arguments: object) -> None:
    if is_traced(arguments):
        raise ArgumentError(_TRACED)


def cell_names(output: object) -> list[str]:
    """How to reach each number in one replicate's output."""
    return [
        jax.tree_util.keystr(path) + (str(list(index)) if index else "")
        for path, leaf in jax.tree.leaves_with_path(output)
        for index in np.ndindex(leaf.shape)
    ]


def split_cells(program: Program, cells: np.ndarray) -> Any:
    """Give a row of cells the structure and shapes of one replicate's output."""
    ends = np.cumsum([math.prod(leaf.shape) for leaf in program.outputs])
    parts = zip(np.split(cells, ends[:-1]), program.outputs, strict=True)
    return program.structure.unflatten([to_host(part.reshape(leaf.shape)) for part, leaf in parts])
