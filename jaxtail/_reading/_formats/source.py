"""Open a file or standard input, and tell its kind from its first bytes, not from its name."""

import bz2
import gzip
import lzma
import os
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from jaxtail._base.errors import DataError
from jaxtail._reading._formats.blocks import Source
from jaxtail._reading._formats.delimited import Delimited
from jaxtail._reading._formats.parquet import Parquet
from jaxtail._reading._formats.stack import Stack
from jaxtail._reading._formats.workbook import Worksheet, find_sheet, open_sheets
from jaxtail._reading._options import MAX_BYTES, MAX_ROWS, ReadOptions, check_size, option

_CHUNK = 1 << 20
_ZIP = b"PK\x03\x04"
_WORKBOOKS = (_ZIP, b"\xd0\xcf\x11\xe0")
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet")
_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"\xfd7zXZ": lzma}
_PACKED |= {b"BZh%d1AY" % level: bz2 for level in range(1, 10)}
_DAMAGED = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_REFUSED = {
    (b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a", *_PACKED): (
        "compressed twice, or not as gzip, bzip2, xz or zip; unpack it first"
    ),
    (b"%PDF",): "a PDF; export the claims as CSV or .xlsx",
    (b"<?xml", b"<html", b"<!DOCTYPE", b"<table"): "XML or a web page; save it as CSV or .xlsx",
    (b'{"', b"[{", b"{\n", b"[\n"): "JSON; save the claims as CSV",
}


def file_name(path: str) -> str:
    return "standard input" if path == "-" else Path(path).name.encode(errors="replace").decode()


@contextmanager
def open_source(path: str, wanted: Sequence[str], options: ReadOptions) -> Iterator[Source]:
    """``path`` is "-" for standard input."""
    with ExitStack() as stack:
        try:
            file: IO[bytes] = (
                sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            )
            if path == "-" or not file.seekable():
                copy = stack.enter_context(tempfile.TemporaryFile())
                while chunk := file.read(_CHUNK):
                    copy.write(chunk)
                    check_size(copy.tell(), MAX_BYTES, "bytes")
                file = copy
            check_size(file.seek(0, os.SEEK_END), MAX_BYTES, "bytes")
            start = _start(file)
        except OSError as error:
            raise DataError(f"cannot read {path!r}: {error.strerror}; check the path") from None
        member = ""
        try:
            modules = [module for mark, module in _PACKED.items() if start.startswith(mark)]
            packed = modules[0].open(file) if modules else None
            if start.startswith(_ZIP):
                archive = stack.enter_context(zipfile.ZipFile(file))
                if not _WORKBOOK_PARTS & set(archive.namelist()):
                    member, options = _choose_member(archive, options)
                    check_size(archive.getinfo(member).file_size, MAX_BYTES, "bytes, unpacked")
                    packed = archive.open(member)
            if packed:
                # Measured first, so that nothing is stored of a file that will be refused.
                _measure(stack.enter_context(packed))
                file = stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(packed, file, _CHUNK)
        except _DAMAGED as error:
            raise DataError(
                f"the compressed file or workbook cannot be unpacked ({error}); remove any "
                "password, or download or save it again"
            ) from None
        source = _open(file, wanted, options)
        source.place = ", ".join(filter(None, (member, source.place)))
        try:
            yield source
        except DataError as error:
            if not isinstance(source, Stack):
                raise
            raise DataError(f"in {source.place}: {error}") from None


def _start(file: IO[bytes]) -> bytes:
    file.seek(0)
    start = file.read(16)
    file.seek(0)
    return start


def _measure(file: IO[bytes]) -> None:
    size = lines = 0
    while chunk := file.read(_CHUNK):
        size, lines = size + len(chunk), lines + chunk.count(b"\n")
        check_size(size, MAX_BYTES, "bytes, unpacked")
        check_size(lines - 1, MAX_ROWS, "rows")
    file.seek(0)


def _choose_member(archive: zipfile.ZipFile, options: ReadOptions) -> tuple[str, ReadOptions]:
    """The one table in an archive. Among several, the option for a sheet names it."""
    names = [name for name in archive.namelist() if not name.endswith("/")]
    names = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    tables = [name for name in names if name.lower().endswith(_TABLES)] or names
    if len(tables) == 1 and options.sheet not in names:
        return tables[0], options
    if options.sheet is None:
        raise DataError(
            f"the archive holds {len(tables)} tables: {', '.join(map(repr, tables[:30]))}; choose "
            f"one with {option('sheet')}"
        )
    return find_sheet(names, options.sheet), replace(options, sheet=None)


def _open(file: IO[bytes], wanted: Sequence[str], options: ReadOptions) -> Source:
    start = _start(file)
    for marks, reason in _REFUSED.items():
        if start.startswith(marks):
            raise DataError(f"the file is {reason}")
    if start.startswith(_WORKBOOKS):
        sheets = open_sheets(file, wanted, options)
        return Stack(sheets, options) if sheets[1:] else Worksheet(sheets[0], options)
    if options.sheet is not None:
        raise DataError(
            f"{option('sheet')} applies to workbooks, and this file is not one; leave it out"
        )
    if start.startswith(b"PAR1"):
        return Parquet(file, options)
    _measure(file)
    return Delimited(file, wanted, options)
