"""The on-disk cache of compiled programs, which spares the command line most of its wait."""

import contextlib
import gc
import os
import sys
import warnings
from pathlib import Path
from typing import Any


def enable_compilation_cache() -> None:
    """Use ``JAX_COMPILATION_CACHE_DIR`` if it is set, and the user's cache folder otherwise.

    For commands only: this also tunes the whole process for a short life.
    """
    # Importing JAX and tracing make millions of small objects, and next to no garbage.
    gc.set_threshold(200_000)
    import jax

    jax.config.update("jax_traceback_in_locations_limit", 0)
    # A cache that cannot be read or written only costs time.
    warnings.filterwarnings("ignore", message="Error (reading|writing) persistent compilation")
    try:
        folder = Path(
            jax.config.jax_compilation_cache_dir  # type: ignore[attr-defined]
            or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "jaxtail"
        )
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        jax.config.update("jax_enable_compilation_cache", False)
        return
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    _discard_unreadable(folder)


def _discard_unreadable(folder: Path) -> None:
    """JAX never overwrites an entry, so one cut short would be compiled again on every run.

    It has no public hook for this. Without the private one, the cache merely fails to heal.
    """
    cache: Any = sys.modules.get("jax._src.compilation_cache")
    read = getattr(cache, "get_executable_and_time", None)
    if read is None:
        return

    def read_or_discard(key: str, *args: object, **kwargs: object) -> object:
        try:
            return read(key, *args, **kwargs)
        except Exception:
            with contextlib.suppress(OSError):
                (folder / f"{key}-cache").unlink()
            raise

    cache.get_executable_and_time = read_or_discard
