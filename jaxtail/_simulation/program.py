"""One replicate's computation, compiled for a chunk of replicates on every local device."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from functools import cached_property
from typing import Any

import jax
import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.fingerprint import Fingerprint, array_digest
from jaxtail._base.settings import jax_settings

Kernel = Callable[[Any, jax.Array], Any]

# The elements in a chunk's widest array, and the most replicates in it: enough to hide the cost of
# a call, few enough for the processor's cache. An accelerator wants as many as fit.
_CPU_LIMITS = (2**16, 256)
_ACCELERATOR_LIMITS = (2**25, 16384)

_compiled: OrderedDict[Any, Any] = OrderedDict()
_compiling = threading.Lock()
_MOST_COMPILED = 32

# For each run with a host callback under way, the process's own setting of x64.
_settings_to_restore: list[bool] = []
_switching = threading.Lock()


class TracedConstantError(Exception):
    """The kernel reads a value that the caller is tracing."""


class Program:
    """Runs ``kernel(arguments, replicate)``, which returns a pytree of arrays, for many replicates.

    Every call computes the same number of replicates on each device, so a replicate's arithmetic
    does not depend on how many there are, or on where they run.
    """

    def __init__(
        self,
        kernel: Kernel,
        arguments: Any,
        chunk: int | None = None,
        devices: Sequence[jax.Device] | None = None,
    ) -> None:
        self.kernel, self.arguments = kernel, arguments
        self.devices = tuple(devices or jax.local_devices())
        self._leaves, tree = jax.tree.flatten(arguments)
        self._one, self._settings = _jitted(kernel, tree), jax_settings()
        with jax.enable_x64(True):
            traced = self._one.trace(self._leaves, np.uint32(0))
            # JAX passes a tracer that the kernel closes over as one more argument.
            if len(traced.jaxpr.in_avals) > len(self._leaves) + 1 or is_traced(traced.jaxpr.consts):
                raise TracedConstantError
            self.fingerprint = Fingerprint(traced.jaxpr)
        self.structure: Any = jax.tree.structure(traced.out_info)
        self.outputs = jax.tree.leaves(traced.out_info)
        self.on_cpu = self.devices[0].platform == "cpu"
        elements, most = _CPU_LIMITS if self.on_cpu else _ACCELERATOR_LIMITS
        fits = max(1, elements // self.fingerprint.widest)
        self.default_chunk = min(1 << (fits.bit_length() - 1), most)
        self.chunk = chunk or self.default_chunk
        self.step = self.chunk * len(self.devices)

    def digest(self, replicates: int, keep: bool) -> str:
        """Identifies a study exactly, for as long as the software traces it in the same way."""
        text = f"{self.fingerprint.digest} {replicates} {keep}{self._arguments_digest}"
        return hashlib.sha256(text.encode()).hexdigest()

    @cached_property
    def _arguments_digest(self) -> str:
        return "".join(map(array_digest, self._leaves))

    def executable(self) -> Any:
        """The compiled chunk, shared by all programs that compute the same thing."""
        # A function's identity would miss a changed global, and tell two equal lambdas apart.
        identity = self._one if self.fingerprint.calls_back else self.fingerprint.digest
        key = (identity, self.chunk, self.devices, self._settings)
        with _compiling:
            if key not in _compiled:
                _compiled[key] = self._compile()
                if len(_compiled) > _MOST_COMPILED:
                    _compiled.popitem(last=False)
            _compiled.move_to_end(key)
            return _compiled[key]

    def _compile(self) -> Any:
        one, alone = self._one, self.chunk == 1

        def chunk(leaves: list[Any], replicates: jax.Array) -> list[jax.Array]:
            if alone:  # Without vmap a lax.cond skips the branch that it does not take.
                return [leaf[None] for leaf in jax.tree.leaves(one(leaves, replicates[0]))]
            return jax.tree.leaves(jax.vmap(one, (None, 0))(leaves, replicates))

        shared, split = jax.P(), jax.P("replicates")
        mesh = jax.sharding.Mesh(np.array(self.devices), ("replicates",))
        places = tuple(jax.NamedSharding(mesh, spec) for spec in (shared, split))
        sharded = chunk
        if len(self.devices) > 1:  # shard_map would trace the kernel a second time.
            sharded = jax.shard_map(
                chunk, mesh=mesh, in_specs=(shared, split), out_specs=split, check_vma=False
            )
        with jax.enable_x64(True):
            numbers = np.zeros(self.step, dtype=np.uint32)
            jitted = jax.jit(sharded, in_shardings=places, keep_unused=True)
            return jitted.lower(self._leaves, numbers).compile()

    def run(self, start: int, stop: int) -> list[np.ndarray]:
        """The leaves of the output for these replicates, each with a leading axis for them."""
        executable = self.executable()
        # Starting on a multiple of the step keeps each replicate's place in its chunk.
        first = start - start % self.step
        numbers = np.arange(self.step, dtype=np.uint32)
        callbacks = _x64_on_every_thread() if self.fingerprint.calls_back else nullcontext()
        with jax.enable_x64(True), callbacks:
            leaves = jax.device_put(self._leaves, executable.input_shardings[0][0])
            chunks = [
                [np.asarray(leaf) for leaf in executable(leaves, numbers + np.uint32(offset))]
                for offset in range(first, stop, self.step)
            ]
        columns = zip(*chunks, strict=True)
        return [np.concatenate(parts)[start - first : stop - first] for parts in columns]


@contextmanager
def _x64_on_every_thread() -> Iterator[None]:
    """XLA runs host callbacks on its own threads, which see only the process-wide setting."""
    with _switching:
        if _settings_to_restore:
            _settings_to_restore.append(_settings_to_restore[0])
        else:
            with ThreadPoolExecutor(1) as fresh:  # A new thread has no setting of its own.
                setting = fresh.submit(jax.config.read, "jax_enable_x64").result()
            _settings_to_restore.append(setting)
            jax.config.update("jax_enable_x64", True)
    try:
        yield
    finally:
        with _switching:
            setting = _settings_to_restore.pop()
            if not _settings_to_restore:
                jax.config.update("jax_enable_x64", setting)


def _jitted(kernel: Kernel, tree: Any) -> Any:
    """A new function each time, so that the kernel is traced as it now stands."""

    def replicate(leaves: list[Any], number: jax.Array) -> Any:
        return kernel(tree.unflatten(leaves), number)

    return jax.jit(replicate)
