"""A quote as an Excel workbook: numbers in full, and text that no spreadsheet will evaluate."""

import io
import math
import re
from collections.abc import Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill

import jaxtail as jt
from jaxtail._quote.programme import Quote
from jaxtail._report.cover import Cover
from jaxtail._report.treaty import sheets
from jaxtail._report.treaty.sheets import Cell, Kind, Sheet, SheetColumn

_FORMATS = {"share": "0.00%", "count": "#,##0", "factor": "0.000"}
_WIDEST = 110
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def workbook(quote: Quote, warnings: Sequence[str], cover: Cover) -> bytes:
    about = {"Title": cover.title, "Amounts in": cover.unit, "Source": quote.book.claims.origin}
    about |= sheets.assumptions(quote)
    facts = [[name, text] for name, text in about.items() if text]
    notes = [*sheets.notes(quote), sheets.level_note(quote), sheets.EXPERIENCE_NOTE]
    facts += [["Warning", text] for text in warnings] + [["Note", text] for text in notes]
    facts += [["Command", " ".join(cover.command)], ["Version", f"jaxtail {jt.__version__}"]]
    assumed = Sheet(
        "Assumptions", [SheetColumn("Item", "text"), SheetColumn("Detail", "text")], facts
    )
    book = Workbook()
    book.remove(book.active)
    layers = sheets.programme(quote)
    basis = str(quote.population) + "; read the warnings under Assumptions" * bool(warnings)
    columns = [*layers.columns, SheetColumn("Basis", "text")]
    layers = Sheet(layers.title, columns, [[*row, basis] for row in layers.rows])
    for table in (layers, assumed, sheets.return_levels(quote), sheets.experience(quote)):
        if table and table.rows:
            _fill(book.create_sheet(table.title), table)
    book.save(content := io.BytesIO())
    return content.getvalue()


def _fill(sheet: Any, table: Sheet) -> None:
    for place, column in enumerate(table.columns, 1):
        head, side = sheet.cell(1, place), "left" if column.kind == "text" else "right"
        _write(head, column.title.replace("\n", " ") or "Status", "text")
        head.font, head.fill = Font(bold=True), PatternFill("solid", fgColor="EEF5FA")
        head.alignment = Alignment(horizontal=side, wrap_text=True)
        values = [row[place - 1] for row in table.rows]
        for row, value in enumerate(values, 2):
            _write(cell := sheet.cell(row, place), value, column.kind)
            cell.alignment = Alignment(horizontal=side, vertical="top", wrap_text=side == "left")
        texts = [*column.title.split("\n"), *(sheets.shown(one, column.kind) for one in values)]
        sheet.column_dimensions[head.column_letter].width = min(max(map(len, texts)) + 4, _WIDEST)
    sheet.row_dimensions[1].height = 32
    sheet.freeze_panes = "B2"


def _write(cell: Any, value: Cell, kind: Kind) -> None:
    if isinstance(value, float) and not math.isfinite(value):
        value = sheets.shown(value, kind)
    if isinstance(value, str):
        cell.value = _NOT_XML.sub(" ", value.encode(errors="replace").decode())
        # Left alone, "=..." is stored as a formula; the prefix keeps it text when it is edited.
        cell.data_type, cell.quotePrefix = "s", True
    elif value is not None:
        decimals = min(max(3 - math.floor(math.log10(abs(value) or 1000)), 0), 12)
        cell.value = value
        cell.number_format = _FORMATS.get(kind, f"#,##0.{'0' * decimals}".rstrip("."))
