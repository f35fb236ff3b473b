"""Several sheets of one workbook, read as one table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from jaxtail._base.errors import DataError
from jaxtail._base.text import listing
from jaxtail._reading._cells import Cell, name_key, quoted
from jaxtail._reading._formats.blocks import Block
from jaxtail._reading._formats.workbook import SheetContents, Worksheet
from jaxtail._reading._layout import Layout
from jaxtail._reading._options import ReadOptions

_ORIGIN = "Sheet"


class Stack:
    """Columns are matched by name, and one more holds the name of each row's sheet.

    Each sheet's rows are numbered on from a round number, so that every row has its own.
    """

    separator = ""

    def __init__(self, sheets: Sequence[SheetContents], options: ReadOptions) -> None:
        self._stride = stride = 10 ** max(3, len(str(max(sheet.length for sheet in sheets))))
        self._sheets = [
            Worksheet(sheet, replace(options, skip_rows=_moved(options.skip_rows, -i * stride)))
            for i, sheet in enumerate(sheets)
        ]
        first = self._sheets[0]
        self.hides_errors, self.epoch = first.hides_errors, first.epoch
        self.place = (
            f"sheets {listing([quoted(sheet.name) for sheet in sheets], 12)} (row {stride + 2} is "
            f"row 2 of {quoted(sheets[1].name)}, and so on)"
        )
        self._width = width = len(first.layout.names)
        self._columns = [_matching(first.layout, sheet.layout) for sheet in self._sheets]
        sample = [
            [*(_cell(row, columns.get(i)) for i in range(width)), sheet.name]
            for sheet, columns in zip(self._sheets, self._columns, strict=True)
            for row in sheet.layout.sample
        ]
        self.layout = replace(
            first.layout,
            names=(*first.layout.names, _ORIGIN),
            sample=sample,
            warnings=tuple(
                f"in {sheet.place}, {one}"
                for sheet in self._sheets
                for one in sheet.layout.warnings
            ),
        )

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        real = [position for position in positions if position < self._width]
        for index, (sheet, columns) in enumerate(zip(self._sheets, self._columns, strict=True)):
            if absent := [position for position in real if position not in columns]:
                raise DataError(
                    f"{sheet.place} has no {self.layout.mention(absent[0])}; give every sheet the "
                    "same headings, or list only those that have them"
                )
            start = index * self._stride
            for block in sheet.blocks([columns[position] for position in real] or [0]):
                cells = {position: block.columns[columns[position]] for position in real}
                yield Block(
                    block.rows + start,
                    cells | {self._width: [sheet.name] * len(block.rows)},
                    {row + start: label for row, label in block.labels.items()},
                    [row + start for row in block.lone],
                    [row + start for row in block.short],
                    {i: block.spread[columns[i]] for i in real if columns[i] in block.spread},
                    block.warnings,
                )


def _moved(spans: Sequence[range], by: int) -> tuple[range, ...]:
    return tuple(range(span.start + by, span.stop + by) for span in spans)


def _matching(first: Layout, other: Layout) -> Mapping[int, int]:
    if other.names == first.names:
        return {position: position for position in range(len(first.names))}
    keys = [name_key(name) for name in other.names]
    own = {position: name_key(name) for position, name in enumerate(first.names) if name}
    return {position: keys.index(key) for position, key in own.items() if keys.count(key) == 1}


def _cell(row: Sequence[Cell], position: int | None) -> Cell:
    return "" if position is None or position >= len(row) else row[position]
