"""The file from which an interrupted study resumes.

Format 1 is a NumPy archive of ``version``, the digest ``study``, the tally's arrays, and the kept
outputs ``kept0``, ``kept1``, ... The entry ``about``, a `Label` as JSON, is absent from the files
of jaxtail 0.1.0.
"""

import dataclasses
import json
import os
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxtail._base.errors import ArgumentError
from jaxtail._simulation.label import Label
from jaxtail._simulation.record import Record

VERSION = 1


class Saved(NamedTuple):
    """What a checkpoint holds."""

    digest: str
    label: Label | None
    record: Record


def load(path: Path, room: int = 0) -> Saved:
    """Read a checkpoint, leaving ``room`` for that many kept replicates."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise ArgumentError(
            f"cannot read the checkpoint {path}: {error.strerror}; give another path"
        ) from error
    try:
        with file, np.lib.npyio.NpzFile(file) as archive:
            version = int(archive["version"])
            if version == VERSION:
                state = {name: archive[name] for name in archive if name != "version"}
                digest, about = str(state.pop("study")), state.pop("about", None)
                label = None if about is None else Label(**json.loads(str(about)))
                record = Record.restored(state, room)
                if label is not None and label.settings["keep"] != bool(record.kept):
                    raise KeyError("kept0")
                return Saved(digest, label, record)
    # Damage surfaces as almost any exception, from the zip reader or from NumPy's header parser.
    except Exception as error:
        raise ArgumentError(
            f"{path} is damaged, or is not a jaxtail checkpoint; move it away or give another path"
        ) from error
    raise ArgumentError(
        f"{path} has checkpoint format {version}, and this jaxtail reads format {VERSION}; resume "
        "with the version that wrote it, or give another path"
    )


def save(path: Path, saved: Saved) -> None:
    """Replace the file in one step, so that a crash leaves the old state or the new."""
    entries = {"version": VERSION, "study": saved.digest, **saved.record.state()}
    if saved.label is not None:
        entries["about"] = json.dumps(dataclasses.asdict(saved.label))
    path = path.resolve()  # A link stays a link.
    path.parent.mkdir(parents=True, exist_ok=True)
    handle, draft = tempfile.mkstemp(".part", f"{path.name}.", path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            np.savez(file, **entries)  # type: ignore[arg-type]
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)
