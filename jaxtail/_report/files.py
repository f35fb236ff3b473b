"""Writing a report so that a failure never damages the one before it."""

import os
import shutil
import uuid
from pathlib import Path

from jaxtail._base.errors import ArgumentError


def check_destination(path: Path, source: str | None) -> None:
    """Refuse at once what would fail after the work, or would destroy the claims."""
    if path.is_dir():
        raise ArgumentError(f"cannot write {str(path)!r}: it is a folder; name a file in it")
    if not path.resolve().parent.is_dir():
        raise ArgumentError(f"cannot write {str(path)!r}: its folder does not exist; create it")
    if source and path.exists() and os.path.exists(source) and path.samefile(source):
        raise ArgumentError(f"{str(path)!r} is the file of claims; give --output another name")


def write_whole(path: Path, content: bytes) -> None:
    """Write beside the destination, then swap the two in one step."""
    final = path.resolve()
    draft = final.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if path.exists() and not path.is_file():  # A device or a pipe must not be replaced.
            path.write_bytes(content)
            return
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if final.exists():
                shutil.copymode(final, draft)
            os.replace(draft, final)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ArgumentError(
            f"cannot write {str(path)!r}: {error.strerror}; choose another place with --output"
        ) from None
