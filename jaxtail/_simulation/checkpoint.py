"""The file from which an interrupted study resumes."""

import os
import tempfile
import zipfile
from pathlib import Path

import numpy as np

from jaxtail._base.errors import ArgumentError

VERSION = 1


class Checkpoint:
    """A NumPy archive of a study's running sums, with the identity of the study."""

    def __init__(self, path: str | os.PathLike[str], study: str) -> None:
        self.path, self.study = Path(path).expanduser(), study

    def load(self) -> dict[str, np.ndarray] | None:
        """The saved state, or None if there is no file yet. Any other file is refused, and kept."""
        if not self.path.exists():
            return None
        try:
            with self.path.open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
                state = dict(archive)
            version, study = int(state.pop("version")), str(state.pop("study"))
        except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise ArgumentError(
                f"{self.path} is damaged, or is not a jaxtail checkpoint; move it away or give "
                "another path"
            ) from error
        if version != VERSION:
            raise ArgumentError(
                f"{self.path} has checkpoint format {version}, and this jaxtail reads format "
                f"{VERSION}; resume with the version that wrote it, or give another path"
            )
        if study != self.study:
            raise ArgumentError(
                f"{self.path} is the checkpoint of another study: the law, the statistic, a "
                "setting or the version of JAX or jaxtail differs; give another path, or delete it"
            )
        return state

    def save(self, state: dict[str, np.ndarray]) -> None:
        """Replace the file in one step, so that a crash leaves the old state or the new."""
        draft = None
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            handle, draft = tempfile.mkstemp(".part", f"{self.path.name}.", self.path.parent)
            with os.fdopen(handle, "wb") as file:
                np.savez(file, version=VERSION, study=self.study, **state)  # type: ignore[arg-type]
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, self.path)
        except OSError as error:
            raise ArgumentError(
                f"cannot write the checkpoint {self.path}: {error.strerror}; give another path, "
                "or free some space and run again to resume"
            ) from error
        finally:
            if draft is not None:
                Path(draft).unlink(missing_ok=True)
