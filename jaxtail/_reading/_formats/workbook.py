"""Excel and OpenDocument workbooks."""

import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import IO, Any
from xml.etree.ElementTree import ParseError

from jaxtail._base.errors import DataError
from jaxtail._base.text import listing
from jaxtail._reading._cells import Broken, Cell, is_blank, name_key, name_parts, quoted
from jaxtail._reading._formats.blocks import Block, block_of_rows, without_skipped
from jaxtail._reading._formats.sheet_scan import (
    Merge,
    check_extent,
    counts_from_1904,
    scan_ods,
    scan_xlsx,
)
from jaxtail._reading._layout import Layout, find_layout, numeric_columns
from jaxtail._reading._naming import named_columns
from jaxtail._reading._options import (
    HEAD_ROWS,
    MAX_WORKBOOK_BYTES,
    ReadOptions,
    check_size,
    option,
    parse_list,
)

_ALL = "all"
_DAMAGED = (zipfile.BadZipFile, zlib.error, ParseError, KeyError, StopIteration, EOFError)


@dataclass(frozen=True)
class SheetContents:
    """``cells`` are calamine's, and ``wanted`` the names that help to find the header."""

    cells: Any
    broken: dict[tuple[int, int], Broken]
    merges: Sequence[Merge]
    hides_errors: bool
    epoch: str | None
    wanted: Sequence[str]

    @property
    def name(self) -> str:
        return self.cells.name

    @property
    def length(self) -> int:
        return 0 if self.cells.end is None else self.cells.end[0] + 1

    def rows(self, most: int | None = None) -> list[list[Cell]]:
        """From cell A1, so that rows and columns keep the numbers they have on screen."""
        empty = self.cells.start is None
        rows = [] if empty else self.cells.to_python(skip_empty_area=False, nrows=most)
        for (row, column), cell in self.broken.items():
            if most is None or row < most:
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = cell
        width = max(map(len, rows), default=0)
        return [row if len(row) == width else row + [""] * (width - len(row)) for row in rows]


class Worksheet:
    """One sheet as a source of rows."""

    separator = ""

    def __init__(self, sheet: SheetContents, options: ReadOptions) -> None:
        self._sheet, self._options, self.name = sheet, options, sheet.name
        self.hides_errors, self.epoch = sheet.hides_errors, sheet.epoch
        self.place = f"sheet {quoted(sheet.name)}"
        head = without_skipped(sheet.rows(HEAD_ROWS), options)
        self.layout = find_layout(head, sheet.wanted, options.header_row)
        if any(left < right for (_, left), (_, right) in sheet.merges):
            below = self._under_their_headings(sheet.rows(HEAD_ROWS))
            sample = without_skipped(below, options)[self.layout.first - 1 :]
            self.layout = replace(self.layout, sample=[row for row in sample if not is_blank(row)])

    def _under_their_headings(self, rows: list[list[Cell]]) -> list[list[Cell]]:
        """A cell merged across columns is saved in the first, which may not be the one named."""
        names = self.layout.names
        for (top, left), (_, right) in self._sheet.merges:
            named = [i for i in range(left, min(right + 1, len(names))) if names[i]]
            if self.layout.first - 1 <= top < len(rows) and len(named) == 1 and named[0] != left:
                rows[top][named[0]], rows[top][left] = rows[top][left], ""
        return rows

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        rows = self._under_their_headings(self._sheet.rows())
        block = block_of_rows(rows, 1, self.layout, positions, self._options)
        for (top, left), (bottom, right) in self._sheet.merges:
            if self.layout.first - 1 <= top < min(bottom, len(rows)):
                for own in (i for i in positions if left <= i <= right):
                    if own not in block.spread:
                        block.spread[own] = list(block.columns[own])
                    start, stop = block.rows.searchsorted([top + 1, bottom + 2])
                    block.spread[own][start:stop] = [rows[top][own]] * (stop - start)
        yield block


def open_sheets(
    file: IO[bytes], wanted: Sequence[str], options: ReadOptions
) -> list[SheetContents]:
    """Those named, or the only one that can hold the claims."""
    import python_calamine as calamine

    try:
        with ExitStack() as stack:
            archive, merges = None, {}
            if zipfile.is_zipfile(file):
                archive = stack.enter_context(zipfile.ZipFile(file))
                size = sum(member.file_size for member in archive.infolist())
                check_size(size, MAX_WORKBOOK_BYTES, "bytes for an unzipped workbook")
                if "content.xml" in archive.namelist():
                    merges = scan_ods(archive)
                if "xl/workbook.xml" not in archive.namelist():
                    archive = None
            file.seek(0)
            book = calamine.CalamineWorkbook.from_filelike(file)
            visible = [
                sheet.name
                for sheet in book.sheets_metadata
                if sheet.typ == calamine.SheetTypeEnum.WorkSheet
                and sheet.visible == calamine.SheetVisibleEnum.Visible
            ]
            named = _sheets_named(book.sheet_names, options.sheet)
            sheets = [_load(book, archive, name, merges, wanted) for name in named or visible]
    except (calamine.CalamineError, *_DAMAGED) as error:
        raise DataError(
            f"the file cannot be opened as a workbook ({error}); remove any password and save "
            "it again as .xlsx or CSV"
        ) from None
    return sheets if named else _choose(sheets, wanted, options)


def _sheets_named(names: Sequence[str], text: str | None) -> list[str]:
    """One name, or several between commas. None are named by "all", unless a sheet is called so."""
    if text is None:
        return []
    if name_key(text) in map(name_key, names):
        return [find_sheet(names, text)]
    listed = () if text.lower() == _ALL else parse_list(text)
    return list(dict.fromkeys(find_sheet(names, one) for one in listed))


def _choose(
    sheets: list[SheetContents], wanted: Sequence[str], options: ReadOptions
) -> list[SheetContents]:
    if not sheets:
        raise DataError(
            f"the workbook has no visible sheet; name a hidden one with {option('sheet')}"
        )
    filled = [sheet for sheet in sheets if sheet.cells.start is not None]
    tables = [sheet for sheet in filled if numeric_columns(sheet.rows(HEAD_ROWS))]
    if len(tables) <= 1:
        return (tables or filled or sheets)[:1]
    if options.sheet is not None:
        return tables
    named = [sheet for sheet in tables if _has_all(Worksheet(sheet, options).layout, wanted)]
    if len(named) == 1:
        return named
    offer = listing([quoted(sheet.name) for sheet in named or tables], 30)
    raise DataError(
        f"several sheets hold numbers: {offer}; choose one with {option('sheet')}, or read them "
        f"as one table with {option('sheet', _ALL)}"
    )


def _load(
    book: Any,
    archive: zipfile.ZipFile | None,
    name: str,
    merges: Mapping[str, list[Merge]],
    wanted: Sequence[str],
) -> SheetContents:
    broken = scan_xlsx(archive, name) if archive else {}
    cells = book.get_sheet_by_name(name)
    if cells.end is not None:
        check_extent(name, cells.end[0] + 1, cells.end[1] + 1)
    epoch = "1904" if archive and counts_from_1904(archive) else None
    merged = cells.merged_cell_ranges or merges.get(name, ())
    return SheetContents(cells, broken, merged, archive is None, epoch, wanted)


def _has_all(layout: Layout, wanted: Sequence[str]) -> bool:
    def has(name: str) -> bool:
        found = named_columns(layout, name)
        return any(not name.isdecimal() or layout.names[i] == name for i in found)

    return all(has(name) or all(map(has, name_parts(name))) for name in wanted)


def find_sheet(names: Sequence[str], wanted: str) -> str:
    found = [name for name in names if name_key(name) == name_key(wanted)]
    if wanted in names or len(found) == 1:
        return wanted if wanted in names else found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    offer = listing([quoted(name) for name in names], 30)
    raise DataError(f"there is no sheet {quoted(wanted)}; the sheets are {offer}")
