"""Excel and OpenDocument workbooks."""

import zipfile
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

from jaxtail._base.errors import DataError
from jaxtail._base.text import listing
from jaxtail._reading._blocks import Block, block_of_rows, without_skipped
from jaxtail._reading._cells import quoted
from jaxtail._reading._layout import Layout, find_layout, name_key, numeric_columns
from jaxtail._reading._options import HEAD_ROWS, MAX_WORKBOOK_BYTES, ReadOptions, check_size


class Workbook:
    """One sheet: the one named, or the only one that can hold the claims."""

    separator = ""

    def __init__(self, file: BinaryIO, wanted: Sequence[str], options: ReadOptions) -> None:
        import python_calamine as calamine

        self._options, self._wanted = options, wanted
        try:
            if zipfile.is_zipfile(file):
                with zipfile.ZipFile(file) as archive:
                    size = sum(member.file_size for member in archive.infolist())
                check_size(size, MAX_WORKBOOK_BYTES, "bytes for an unzipped workbook")
            file.seek(0)
            book = calamine.CalamineWorkbook.from_filelike(file)
            visible = [
                sheet.name
                for sheet in book.sheets_metadata
                if sheet.typ == calamine.SheetTypeEnum.WorkSheet
                and sheet.visible == calamine.SheetVisibleEnum.Visible
            ]
            names = visible if options.sheet is None else [_named(book.sheet_names, options.sheet)]
            self._sheet = self._choose([book.get_sheet_by_name(name) for name in names])
        except (calamine.CalamineError, zipfile.BadZipFile) as error:
            raise DataError(
                f"the file cannot be opened as a workbook ({error}); remove any password and save "
                "it again as .xlsx or CSV, or unzip it if it is an archive"
            ) from None
        self.place = f"sheet {quoted(self._sheet.name)}"
        self.layout = self._layout(self._sheet)

    def _layout(self, sheet: Any) -> Layout:
        head = without_skipped(_rows(sheet, HEAD_ROWS), self._options)
        return find_layout(head, self._wanted, self._options.header_row)

    def _choose(self, sheets: Sequence[Any]) -> Any:
        if not sheets:
            raise DataError("the workbook has no visible sheet; name a hidden one with --sheet")
        filled = [sheet for sheet in sheets if sheet.start is not None]
        tables = [sheet for sheet in filled if numeric_columns(_rows(sheet, HEAD_ROWS))]
        if len(tables) <= 1:
            return (tables or filled or sheets)[0]
        keys = set(map(name_key, self._wanted))
        named = [s for s in tables if keys <= set(map(name_key, self._layout(s).names))]
        if len(named) == 1:
            return named[0]
        offer = listing([quoted(sheet.name) for sheet in named or tables], 30)
        raise DataError(f"several sheets hold numbers: {offer}; choose one with --sheet")

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        yield block_of_rows(_rows(self._sheet), 1, self.layout, positions, self._options)


def _rows(sheet: Any, most: int | None = None) -> list[list[Any]]:
    """From cell A1, so that rows and columns keep the numbers they have on screen."""
    return [] if sheet.start is None else sheet.to_python(skip_empty_area=False, nrows=most)


def _named(names: Sequence[str], wanted: str) -> str:
    found = [name for name in names if name_key(name) == name_key(wanted)]
    if wanted in names or len(found) == 1:
        return wanted if wanted in names else found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    offer = listing([quoted(name) for name in names], 30)
    raise DataError(f"there is no sheet {quoted(wanted)}; the sheets are {offer}")
