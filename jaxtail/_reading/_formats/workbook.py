"""Excel and OpenDocument workbooks."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import IO, Any, NamedTuple
from xml.etree.ElementTree import ParseError

from jaxtail._base.errors import DataError
from jaxtail._base.text import listing
from jaxtail._reading._cells import Broken, Cell, name_key, name_parts, quoted
from jaxtail._reading._formats.blocks import Block, block_of_rows, without_skipped
from jaxtail._reading._formats.sheet_scan import check_extent, scan_ods, scan_xlsx
from jaxtail._reading._layout import Layout, find_layout, numeric_columns
from jaxtail._reading._naming import named_columns
from jaxtail._reading._options import (
    HEAD_ROWS,
    MAX_WORKBOOK_BYTES,
    ReadOptions,
    check_size,
    option,
)

_DAMAGED = (zipfile.BadZipFile, zlib.error, ParseError, KeyError, StopIteration, EOFError)


class Worksheet(NamedTuple):
    cells: Any  # calamine's.
    broken: dict[tuple[int, int], Broken]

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


class Workbook:
    """One sheet: the one named, or the only one that can hold the claims."""

    separator = ""

    def __init__(self, file: IO[bytes], wanted: Sequence[str], options: ReadOptions) -> None:
        import python_calamine as calamine

        self._options, self._wanted = options, wanted
        try:
            with ExitStack() as stack:
                archive = None
                if zipfile.is_zipfile(file):
                    archive = stack.enter_context(zipfile.ZipFile(file))
                    size = sum(member.file_size for member in archive.infolist())
                    check_size(size, MAX_WORKBOOK_BYTES, "bytes for an unzipped workbook")
                    if "content.xml" in archive.namelist():
                        scan_ods(archive)
                    if "xl/workbook.xml" not in archive.namelist():
                        archive = None
                self.hides_errors = archive is None
                file.seek(0)
                book = calamine.CalamineWorkbook.from_filelike(file)
                names = [
                    sheet.name
                    for sheet in book.sheets_metadata
                    if sheet.typ == calamine.SheetTypeEnum.WorkSheet
                    and sheet.visible == calamine.SheetVisibleEnum.Visible
                ]
                if options.sheet is not None:
                    names = [find_sheet(book.sheet_names, options.sheet)]
                self._sheet = self._choose([_load(book, archive, name) for name in names])
        except (calamine.CalamineError, *_DAMAGED) as error:
            raise DataError(
                f"the file cannot be opened as a workbook ({error}); remove any password and save "
                "it again as .xlsx or CSV"
            ) from None
        self.place = f"sheet {quoted(self._sheet.cells.name)}"
        self.layout = self._layout(self._sheet)

    def _layout(self, sheet: Worksheet) -> Layout:
        head = without_skipped(sheet.rows(HEAD_ROWS), self._options)
        return find_layout(head, self._wanted, self._options.header_row)

    def _choose(self, sheets: Sequence[Worksheet]) -> Worksheet:
        if not sheets:
            raise DataError(
                f"the workbook has no visible sheet; name a hidden one with {option('sheet')}"
            )
        filled = [sheet for sheet in sheets if sheet.cells.start is not None]
        tables = [sheet for sheet in filled if numeric_columns(sheet.rows(HEAD_ROWS))]
        if len(tables) <= 1:
            return (tables or filled or sheets)[0]
        named = [sheet for sheet in tables if _has_all(self._layout(sheet), self._wanted)]
        if len(named) == 1:
            return named[0]
        offer = listing([quoted(sheet.cells.name) for sheet in named or tables], 30)
        raise DataError(f"several sheets hold numbers: {offer}; choose one with {option('sheet')}")

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        rows = self._sheet.rows()
        block = block_of_rows(rows, 1, self.layout, positions, self._options)
        for (top, left), (bottom, _) in self._sheet.cells.merged_cell_ranges or ():
            if left in positions and self.layout.first - 1 <= top < min(bottom, len(rows)):
                if left not in block.spread:
                    block.spread[left] = list(block.columns[left])
                start, stop = block.rows.searchsorted([top + 1, bottom + 2])
                block.spread[left][start:stop] = [rows[top][left]] * (stop - start)
        yield block


def _load(book: Any, archive: zipfile.ZipFile | None, name: str) -> Worksheet:
    broken = scan_xlsx(archive, name) if archive else {}
    cells = book.get_sheet_by_name(name)
    if cells.end is not None:
        check_extent(name, cells.end[0] + 1, cells.end[1] + 1)
    return Worksheet(cells, broken)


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
