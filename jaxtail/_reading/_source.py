"""Open a file or standard input, and tell its kind from its first bytes, not from its name."""

import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import BinaryIO, cast

from jaxtail._base.errors import DataError
from jaxtail._reading._blocks import Source
from jaxtail._reading._delimited import Delimited
from jaxtail._reading._options import MAX_BYTES, ReadOptions, check_size
from jaxtail._reading._parquet import Parquet
from jaxtail._reading._workbook import Workbook

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_REFUSED = {
    (b"\x1f\x8b", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): (
        "compressed; unpack it, or pipe it in, as in `gunzip -c FILE | jaxtail fit -`"
    ),
    (b"%PDF",): "a PDF; export the claims as CSV or .xlsx",
    (b"<?xml", b"<html", b"<!DOCTYPE", b"<table"): "XML or a web page; save it as CSV or .xlsx",
    (b'{"', b"[{", b"{\n", b"[\n"): "JSON; save the claims as CSV",
}


@contextmanager
def open_source(path: str, wanted: Sequence[str], options: ReadOptions) -> Iterator[Source]:
    """``path`` is "-" for standard input."""
    with ExitStack() as stack:
        try:
            file = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            if path == "-" or not file.seekable():
                copy = cast(BinaryIO, stack.enter_context(tempfile.TemporaryFile()))
                while chunk := file.read(1 << 20):
                    copy.write(chunk)
                    check_size(copy.tell(), MAX_BYTES, "bytes")
                file = copy
            check_size(file.seek(0, os.SEEK_END), MAX_BYTES, "bytes")
            file.seek(0)
            start = file.read(16)
            file.seek(0)
        except OSError as error:
            raise DataError(f"cannot read {path!r}: {error.strerror}; check the path") from None
        for marks, reason in _REFUSED.items():
            if start.startswith(marks):
                raise DataError(f"the file is {reason}")
        if start.startswith(_WORKBOOKS):
            yield Workbook(file, wanted, options)
        elif options.sheet is not None:
            raise DataError("--sheet applies to workbooks, and this file is not one; leave it out")
        else:
            yield (Parquet if start.startswith(b"PAR1") else Delimited)(file, wanted, options)
