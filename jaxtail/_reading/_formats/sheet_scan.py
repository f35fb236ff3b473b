"""What calamine does not tell of a sheet: its extent before it is loaded, and its broken cells.

calamine allocates the whole rectangle up to the last filled cell, and gives an error value, or a
formula that was never computed, as an empty cell.
"""

import html
import re
import zipfile
from collections.abc import Iterator
from functools import reduce
from typing import TypeAlias
from xml.etree import ElementTree

from jaxtail._base.errors import DataError
from jaxtail._reading._cells import Broken, cell_address, quoted
from jaxtail._reading._options import MAX_CELLS

_FEW_CELLS = 5_000_000  # A rectangle of this size is loaded however empty it is.
_CELL = rb'<(?:\w+:)?c(?=[^>]*\sr="([A-Z]{1,3})(\d+)")\s'
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>(?!</)")
_COMPUTED = re.compile(
    _CELL + rb'(?:(?=[^>]*\bt="(e|str)"))?[^>]*(?<!/)>\s*'
    rb"(?:<(?:\w+:)?(f)\b(?:[^>]*/>|[^>]*>([^<]*)<[^>]*>)|(?(3)|(?!)))\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_TOTAL = rb"(SUM\(|SUBTOTAL\(\d+,)\$?%b\$?\d+:\$?%b\$?\d+\)$"
_ODS_TAG = re.compile(rb"<table:(?:covered-)?table(-row|-cell|)(\s[^>]*)?>")
_WAYS = (b"rows", b"columns")

Merge: TypeAlias = tuple[tuple[int, int], tuple[int, int]]  # Two corners, by row and column from 0.


def check_extent(sheet: str, rows: int, columns: int, filled: int | None = None) -> None:
    area = rows * columns
    if area > MAX_CELLS or (filled is not None and area > max(_FEW_CELLS, 20 * filled)):
        raise DataError(
            f"sheet {quoted(sheet)} reaches to {cell_address(rows, columns)}, and {area:,} cells "
            "are too many to load; delete any stray cell far from the table, or save it as CSV"
        )


def _pieces(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A member in pieces that end between rows, so that little of it is in memory."""
    rest = b""
    with archive.open(name) as member:
        while chunk := member.read(1 << 22):
            piece, end, rest = (rest[-(1 << 22) :] + chunk).rpartition(b"row>")
            yield piece + end


def _number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - 64, letters, 0)


def scan_xlsx(archive: zipfile.ZipFile, sheet: str) -> dict[tuple[int, int], Broken]:
    """Refuse a sheet that is too large, and return its broken cells by row and column, from 0."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    entry = next(one for one in book.iterfind(".//{*}sheet") if one.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(one.attrib["Target"] for one in links if one.get("Id") == link)
    path = "xl/" + target.lstrip("/").removeprefix("xl/")
    path = next(name for name in archive.namelist() if name.lower() == path.lower())
    # Some libraries save a zero for every formula, and ask Excel to compute them on opening.
    stale = any(one.get("fullCalcOnLoad") in ("1", "true") for one in book.iterfind("{*}calcPr"))
    rows = columns = filled = 0
    broken: dict[tuple[int, int], Broken] = {}
    zeros: dict[tuple[int, int], Broken] = {}
    for piece in _pieces(archive, path):
        if cells := _FILLED.findall(piece):
            letters, numbers = map(set, zip(*cells, strict=True))
            rows, columns = max(rows, *map(int, numbers)), max(columns, *map(_number, letters))
            filled += len(cells)
            check_extent(sheet, rows, columns)
        if not re.search(rb'[<:]f[\s/>]|t="e"', piece):
            continue
        for column, row, kind, is_formula, formula, value in _COMPUTED.findall(piece):
            place = int(row) - 1, _number(column) - 1
            if kind == b"e":
                broken[place] = Broken(value.decode(errors="replace") or "#VALUE!")
            elif not value and re.match(_TOTAL % (column, column), formula):
                continue  # Without a value it is an empty row, which is no claim either.
            elif is_formula and not kind and (not value or (stale and value == b"0")):
                shown = Broken("=" + html.unescape(formula.decode(errors="replace")))
                (zeros if value else broken)[place] = shown
            elif is_formula and value:
                stale = False
    check_extent(sheet, rows, columns, filled)
    return broken | zeros if stale else broken


def counts_from_1904(archive: zipfile.ZipFile) -> bool:
    settings = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}workbookPr")
    return any(one.get("date1904") in ("1", "true") for one in settings)


def scan_ods(archive: zipfile.ZipFile) -> dict[str, list[Merge]]:
    """Refuse a workbook with a sheet that is too large, and return each sheet's merged cells."""
    merges: dict[str, list[Merge]] = {}
    sheets: dict[str, tuple[int, int, int]] = {}
    sheet, row, column = "", 0, 0
    for piece in _pieces(archive, "content.xml"):
        for kind, attributes in _ODS_TAG.findall(piece):
            count = _count(attributes, b"-repeated")
            if not kind:
                named = re.search(rb':name="([^"]*)', attributes)
                sheet, row = named[1].decode(errors="replace") if named else "", 0
            elif kind == b"-row":
                row, column = row + count, 0
            else:
                down, across = (_count(attributes, b"%b-spanned" % way) for way in _WAYS)
                if down * across > 1:
                    merge = (row - 1, column), (row + down - 2, column + across - 1)
                    merges.setdefault(html.unescape(sheet), []).append(merge)
                column += count
                if b"value-type" in attributes:
                    _, widest, filled = sheets.get(sheet, (0, 0, 0))
                    sheets[sheet] = row, max(widest, column), filled + 1
    for sheet, extent in sheets.items():
        check_extent(sheet, *extent)
    return merges


def _count(attributes: bytes, name: bytes) -> int:
    found = re.search(name + rb'="(\d{1,12})"', attributes) if name in attributes else None
    return int(found[1]) if found else 1
