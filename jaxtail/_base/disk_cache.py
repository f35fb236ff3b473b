"""Compiled programs on disk, so that a second process neither traces nor compiles.

A program's name is a digest of all that decides its code, and of the processor that will run it.
Claims are a program's arguments, and are never in it. Whatever goes wrong here only costs time.
"""

import hashlib
import os
import pickle
import platform
import stat
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental.serialize_executable import deserialize_and_load, serialize

_VERSION = 1
_DEFAULT_MEGABYTES = 256
_SUFFIX, _DRAFT = ".program", ".program-draft"
_PACKAGE = Path(__file__).parents[1]
_PLAIN = (type(None), bool, int, float, str, np.dtype, np.generic)


class _NotOursError(Exception):
    """Part of a key comes from the user's code, which may differ next time under the same name."""


def _source() -> str | None:
    """A digest of this package; None if it was installed without its source."""
    digest = hashlib.sha256()
    with suppress(OSError):
        for folder, _, names in sorted(os.walk(_PACKAGE)):
            for name in sorted(name for name in names if name.endswith((".py", ".csv"))):
                digest.update(name.encode() + Path(folder, name).read_bytes())
        return digest.hexdigest() if (_PACKAGE / "__init__.py").is_file() else None
    return None


_IMPORTED = _source()


def name_of(key: object) -> Path | None:
    """Where the program for this key belongs; None if it is not to be kept."""
    with suppress(_NotOursError, OSError, RuntimeError):
        if _IMPORTED is not None and _limit() and (folder := _own_folder()) is not None:
            text = f"{_VERSION} {_IMPORTED} {_machine()} {_describe(key)}"
            return folder / (hashlib.sha256(text.encode()).hexdigest() + _SUFFIX)
    return None


def load(path: Path) -> tuple[jax.stages.Compiled, Any] | None:
    """The executable and the note saved with it. A damaged file is overwritten by ``save``."""
    with suppress(Exception):
        with path.open("rb") as file:
            if not _is_own(os.fstat(file.fileno())):
                return None
            digest, content = file.read(32), file.read()
        if _seal(path, content) != digest:
            return None
        serialised, note, uses_lapack = pickle.loads(content)
        if uses_lapack:
            # JAX links LAPACK only when it first lowers a call to it.
            jax.jit(jax.lax.linalg.cholesky).lower(np.eye(2))
        executable = _deserialise(serialised)
        with suppress(OSError):
            os.utime(path)
        return executable, note
    return None


def save(path: Path, executable: jax.stages.Compiled, note: Any, example: tuple[Any, ...]) -> None:
    with suppress(Exception):
        # After an upgrade in mid-run, some modules may be newer than the name says.
        if _source() != _IMPORTED:
            return
        serialised = serialize(executable)
        if jax.config.jax_compilation_cache_dir:  # type: ignore[attr-defined]
            # What came out of JAX's own cache is serialised without its code, and raises here.
            jax.block_until_ready(_deserialise(serialised)(*example))
        content = pickle.dumps((serialised, note, b"lapack_" in serialised[0]))
        handle, draft = tempfile.mkstemp(_DRAFT, dir=path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_seal(path, content) + content)
            os.replace(draft, path)
        finally:
            Path(draft).unlink(missing_ok=True)
        _trim(path.parent)


def _seal(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def _deserialise(serialised: tuple[Any, Any, Any]) -> jax.stages.Compiled:
    return deserialize_and_load(*serialised, execution_devices=jax.local_devices()[:1])


def _limit() -> float:
    """In bytes. What is not a size, such as "off", counts as zero."""
    try:
        return max(0.0, 1e6 * float(os.environ.get("JAXTAIL_CACHE_MB") or _DEFAULT_MEGABYTES))
    except ValueError:
        return 0.0


def _own_folder() -> Path | None:
    """Loading a program runs it, so nobody else may be able to put one there."""
    if not (chosen := os.environ.get("JAXTAIL_CACHE_DIR")):
        home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        chosen = os.path.join(home, "jaxtail")
    folder = Path(chosen).expanduser()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder if _is_own(folder.stat()) else None


def _is_own(status: os.stat_result) -> bool:
    if not hasattr(os, "getuid"):
        return True
    return status.st_uid == os.getuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _trim(folder: Path) -> None:
    """Drop the programs unused for longest, and drafts that a killed process left."""
    programs = []
    for path in folder.iterdir():
        with suppress(FileNotFoundError):
            status = path.stat()
            if path.suffix == _SUFFIX:
                programs.append((status.st_mtime, status.st_size, path))
            elif path.suffix == _DRAFT and status.st_mtime < time.time() - 3600:
                path.unlink()
    room = _limit()
    for _, size, path in sorted(programs, reverse=True):
        room -= size
        if room < 0:
            path.unlink(missing_ok=True)


@cache
def _machine() -> str:
    device = jax.local_devices()[0]
    versions = sys.version, jax.__version__, jaxlib.__version__, np.__version__
    backend = device.client.platform_version, device.device_kind, jax.device_count()
    return repr((versions, backend, _processor(), os.environ.get("XLA_FLAGS")))


def _processor() -> object:
    """Its model and instructions. Where the system does not list them, the machine's name."""
    wanted = ("model name", "flags", "Features", "CPU part")
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        if found := sorted({line for line in lines if line.startswith(wanted)}):
            return found
    return platform.node(), platform.machine(), platform.processor()


def _describe(item: Any) -> str:
    if isinstance(item, jax.tree_util.PyTreeDef):
        return _describe((item.node_data(), item.children()))
    if isinstance(item, tuple | list):
        return f"({','.join(map(_describe, item))})"
    if isinstance(item, _PLAIN):
        return f"{type(item).__name__}:{item!r}"
    module, name = getattr(item, "__module__", ""), getattr(item, "__qualname__", "<")
    known = ("jaxtail", "builtins", "numpy") if isinstance(item, type) else ("jaxtail",)
    # A lambda, a local function or a bound method may carry values that its name does not show.
    if "<" in name or hasattr(item, "__self__") or module.partition(".")[0] not in known:
        raise _NotOursError
    return f"{module}.{name}"
