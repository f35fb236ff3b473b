"""A run of rows, cut down to the columns that are wanted: what every kind of file yields."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol, TypeAlias

import numpy as np

from jaxtail._reading._cells import Cell, Row, is_blank, text_of
from jaxtail._reading._formats.labels import may_hold_label, summary_label
from jaxtail._reading._layout import Layout
from jaxtail._reading._options import ReadOptions

if TYPE_CHECKING:
    import pyarrow as pa

Cells: TypeAlias = "list[Cell] | pa.Array"

_FOOT_ROWS = 20


@dataclass
class Block:
    """``columns`` holds the cells of each wanted column, by its position."""

    rows: np.ndarray
    columns: dict[int, Cells]
    labels: dict[int, str] = field(default_factory=dict)  # Rows that say "Total" or the like.
    lone: list[int] = field(default_factory=list)  # Rows near the end with one filled cell.
    short: list[int] = field(default_factory=list)  # Rows with fewer cells than the header.
    # The same columns, with a cell that is merged over several rows given in each of them.
    spread: dict[int, list[Cell]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


class Source(Protocol):
    """An open file. ``separator`` is empty unless it is delimited text of several columns."""

    layout: Layout
    separator: str
    place: str
    hides_errors: bool  # Whether a cell with an error value reads as an empty one.
    epoch: str | None  # The year from which the file itself counts days, if it is not 1900.

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]: ...


def without_skipped(head: Sequence[Row], options: ReadOptions) -> list[Row]:
    """The first rows with the skipped ones blanked, so that the others keep their numbers."""
    return [() if options.skips(number) else row for number, row in enumerate(head, 1)]


def block_of_rows(
    rows: Sequence[Row], start: int, layout: Layout, positions: Sequence[int], options: ReadOptions
) -> Block:
    """Drop blank rows and repeats of the header, and keep the wanted columns of the rest."""
    width, lead = len(layout.names), positions[0]
    headers = header_rows(layout)
    leads = {header[lead] for header in headers}
    block = Block(np.empty(0), {})
    numbers, kept = [], []
    for number, row in enumerate(rows, start):
        if number < layout.first or (options.skip_rows and options.skips(number)):
            continue
        cell = text_of(row[lead]) if lead < len(row) else ""
        if is_blank(row) if not cell else cell in leads and _is_header(row, headers):
            continue
        if len(row) < width:
            block.short.append(number)
            row = [*row, *[""] * (width - len(row))]
        numbers.append(number)
        kept.append(row)
    block.rows = np.array(numbers, dtype=np.int64)
    block.columns = {position: [row[position] for row in kept] for position in positions}
    text = "\n".join([cell for row in kept for cell in row if type(cell) is str])
    searched = slice(0 if may_hold_label(text) else -_FOOT_ROWS, None)
    labels = zip(numbers[searched], map(summary_label, kept[searched]), strict=True)
    block.labels = {number: label for number, label in labels if label}
    for number, row in zip(numbers[-_FOOT_ROWS:], kept[-_FOOT_ROWS:], strict=True):
        if sum(map(bool, map(text_of, row))) == 1:
            block.lone.append(number)
    return block


def header_rows(layout: Layout) -> list[tuple[str, ...]]:
    """The rows that a report repeats at the top of each page."""
    return [layout.names, *zip(*layout.tiers, strict=True)]


def _is_header(row: Row, headers: Sequence[Sequence[str]]) -> bool:
    texts = [" ".join(text_of(cell).split()) for cell in row]
    return not any(text[:1].isdigit() for text in texts) and any(
        all(text in ("", name) for text, name in zip(texts, header, strict=False))
        for header in headers
    )
