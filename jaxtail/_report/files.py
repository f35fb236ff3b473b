"""Writing a result so that neither a failure nor a slip of the name destroys a file."""

import contextlib
import mimetypes
import os
import shutil
import sys
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path

from jaxtail._base.errors import ArgumentError

PAGE = (".html", ".htm", ".xhtml")
# Formats that the standard library's own table of names lacks.
_FORMATS = ".xlsx .xlsm .xlsb .ods .docx .odt .pptx .parquet .pq .feather .dat .md .gz .rds"
_OUR_SHEETS = ("Programme", "Assumptions", "Return levels", "Experience")
_drafts: set[Path] = set()


def check_destination(
    path: Path, sources: Iterable[str | None], endings: Sequence[str] = PAGE
) -> None:
    """Refuse at once what would fail after the work, destroy an input, or mislead by its name.

    A name that is no known format's gets a page.
    """
    name, ending = repr(str(path)), path.suffix.lower()
    if path.is_dir():
        raise ArgumentError(f"cannot write {name}: it is a folder; name a file in it")
    if not path.resolve().parent.is_dir():
        raise ArgumentError(f"cannot write {name}: its folder does not exist; create it")
    if path.is_file() and any(_is_source(path, source) for source in sources if source):
        raise ArgumentError(
            f"{name} is the file of claims, or another input; give --output another name"
        )
    if ending in endings:
        return
    offer = " or ".join(other for other in endings if other not in PAGE[1:])
    if ending in _FORMATS.split() or ending in mimetypes.MimeTypes().types_map[True]:
        raise ArgumentError(
            f"this command does not write {ending} files; give --output a name ending in {offer}"
        )
    if path.is_file() and not _is_page(path):
        raise ArgumentError(
            f"{name} holds something other than a report; give --output a name ending in {offer}"
        )


def refuse_other_workbook(path: Path) -> None:
    if path.is_file() and path.stat().st_size and not _is_our_workbook(path):
        raise ArgumentError(
            f"{str(path)!r} holds something other than a jaxtail report; give --output another "
            "name, or pass --overwrite to replace it"
        )


def _is_our_workbook(path: Path) -> bool:
    """Ours state the version at the foot of their assumptions, and have no sheet of another's."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        if not set(book.sheet_names) <= set(_OUR_SHEETS):
            return False
        last = book.get_sheet_by_name("Assumptions").to_python()[-1]
    except (CalamineError, OSError, IndexError):
        return False
    return last[0] == "Version" and str(last[-1]).startswith("jaxtail ")


def _is_source(path: Path, source: str) -> bool:
    try:
        found = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
    except (OSError, ValueError, AttributeError):
        return False
    return os.path.samestat(found, path.stat())


def _is_page(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(64).lstrip().lower()
    return not start or start.startswith((b"<!doctype html", b"<html"))


def write_whole(path: Path, content: bytes) -> None:
    """Write beside the destination, then swap the two in one step."""
    final = path.resolve()
    draft = final.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if path.exists() and not path.is_file():  # A device or a pipe must not be replaced.
            path.write_bytes(content)
            return
        _drafts.add(draft)
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if final.exists():
            shutil.copymode(final, draft)
        os.replace(draft, final)
    except OSError as error:
        raise ArgumentError(
            f"cannot write {str(path)!r}: {error.strerror}; choose another place with --output"
        ) from None
    finally:
        discard_drafts()


def discard_drafts() -> None:
    for draft in list(_drafts):
        with contextlib.suppress(OSError):
            draft.unlink()
        _drafts.discard(draft)
