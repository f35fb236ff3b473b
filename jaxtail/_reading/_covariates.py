"""Columns that describe each claim's risk: numbers, or categories as the file spells them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.text import listing
from jaxtail._reading._cells import Broken, folded, is_missing, quoted, text_of
from jaxtail._reading._columns import NumberColumn, WordColumn
from jaxtail._reading._dates import holds_dates
from jaxtail._reading._formats.blocks import Source
from jaxtail._reading._layout import Layout, mostly_numbers
from jaxtail._reading._naming import Terms, find_column
from jaxtail._reading._options import option
from jaxtail._reading._rows import Rows


@dataclass(frozen=True)
class Covariates:
    """The columns named with the option ``role``, and those of them whose numbers are codes."""

    names: Sequence[str] = ()
    categories: Sequence[str] = ()
    role: str = "covariates"

    def columns(self, source: Source, decimal: str | None) -> dict[str, NumberColumn | WordColumn]:
        layout = source.layout
        layout.require_rows()
        positions = {name: find_column(layout, name, self.role) for name in self.names}
        codes = {find_column(layout, name, "categories"): name for name in self.categories}
        for position in codes.keys() - set(positions.values()):
            raise ArgumentError(
                f"{option('categories', codes[position])} is not among those of {option(self.role)}"
            )
        return {
            name: WordColumn(source, i) if i in codes else _column(source, i, decimal)
            for name, i in positions.items()
        }

    def require_apart(self, layout: Layout, positions: Collection[int], amount: Terms) -> None:
        for position in {i for _, i in amount}.intersection(positions):
            raise ArgumentError(
                f"{layout.mention(position)} gives the amounts, so it cannot explain them too; "
                f"leave it out of {option(self.role)}"
            )


def _column(source: Source, position: int, decimal: str | None) -> NumberColumn | WordColumn:
    layout = source.layout
    if holds_dates(layout, position):
        raise DataError(
            f"{layout.mention(position)} holds dates, which are no covariate as they stand; add a "
            "column of their years, and name that"
        )
    if mostly_numbers(layout.cells(position)):
        return NumberColumn(source, position, decimal, strict=True)
    return WordColumn(source, position)


def read_covariate(rows: Rows, column: NumberColumn | WordColumn) -> np.ndarray:
    if isinstance(column, WordColumn):
        values = _categories(rows, column)
        empty = values == ""
    else:
        try:
            rows.check_numbers(column)
        except DataError as error:
            raise DataError(
                f"{error}; if it holds codes, pass it to {option('categories')}"
            ) from None
        values = rows.values[column]
        empty = ~np.isfinite(values)
    remedy = f"fill them in, or leave them out with {option('where')} or {option('skip_rows')}"
    rows.refuse(empty, f"with no value in {column.mention}", remedy)
    return values


def _categories(rows: Rows, column: WordColumn) -> np.ndarray:
    """Spellings that differ only in case and spacing are one category, under the commonest."""
    codes, kinds = rows.values[column], column.kinds
    counts = np.bincount(codes, minlength=len(kinds))
    texts = [" ".join(text_of(kind).split()) for kind in kinds]
    spelling: dict[str, str] = {}
    for code in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]:
        if isinstance(kinds[code], Broken):
            raise column.refusal(rows.numbers[codes == code][0], kinds[code], "a category")
        spelling.setdefault(folded(kinds[code]), texts[code])
    names = [spelling.get(folded(kind), "") for kind in kinds]
    merged = {
        f"{quoted(text)} as {quoted(name)}": None
        for text, name, count in zip(texts, names, counts, strict=True)
        if count and text != name
    }
    if merged:
        rows.warnings.append(f"in {column.mention}, read {listing(list(merged))}")
    if marks := [quoted(name) for name in spelling.values() if name and is_missing(name)]:
        rows.warnings.append(f"in {column.mention}, {listing(marks)} is a category of its own")
    return np.array(names, object)[codes]
