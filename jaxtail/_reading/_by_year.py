"""A side table: a number for each year or age, read as a loss run is."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.text import listing
from jaxtail._reading._cells import words
from jaxtail._reading._claims import describe_origin
from jaxtail._reading._columns import NumberColumn
from jaxtail._reading._dates import DateColumn, holds_dates, readings
from jaxtail._reading._formats.source import open_source
from jaxtail._reading._layout import Layout, mostly_numbers
from jaxtail._reading._naming import find_terms
from jaxtail._reading._options import ReadOptions
from jaxtail._reading._table import Amount, read_rows

_YEAR = re.compile(r"\b(years?|yr|ay|uwy|fy|jahr|année|año|anno|jaar)\b")


class YearTable(NamedTuple):
    """The keys are whole years or ages, or the dates that stand for years.

    Cells that were ``in_percent``, with the sign, have been divided by 100.
    """

    values: dict[int | np.datetime64, float]
    origin: str
    warnings: tuple[str, ...]
    in_percent: bool


def read_by_year(path: str, column: str | None, options: ReadOptions) -> YearTable:
    with open_source(path, [column] if column else [], options) as source:
        layout = source.layout
        layout.require_rows()
        terms = None if column is None else find_terms(layout, column, "column")
        place = _key_column(layout, {position for _, position in terms or ()})
        amount = Amount(source, terms or [(1, _value_column(layout, place, path))], options.decimal)
        key: DateColumn | NumberColumn = NumberColumn(source, place, options.decimal, strict=True)
        if holds_dates(layout, place):
            key = DateColumn(source, place, options)
        every_row = replace(options, totals="keep", repeats="keep")
        rows = read_rows(source, [amount], [key], every_row, signed=True)
    # A year's figure may well be the sum of others, so only a label with no year marks a total.
    if isinstance(key, DateColumn):
        undated = np.array([not readings(kind) for kind in key.kinds])[rows.values[key]]
        rows.drop(undated & rows.among(rows.labels), "of totals")
        keys = key.dates(rows, options.date_order)
    else:
        rows.drop(np.isnan(rows.values[key]) & rows.among(rows.labels), "of totals")
        rows.check_numbers(key)
        keys = rows.values[key]
    rows.refuse(np.isnan(keys), f"with no year in {key.mention}", "fill them in")
    distinct, counts = np.unique(keys, return_counts=True)
    if counts.max() > 1 or (keys.dtype.kind == "f" and np.any(keys % 1)):
        repeated = listing(rows.numbers[keys == distinct[counts.argmax()]].tolist())
        raise DataError(
            f"{key.mention} must list whole years, each once"
            + f" (rows {repeated} share one)" * bool(counts.max() > 1)
        )
    names = keys.astype(int).tolist() if keys.dtype.kind == "f" else list(keys)
    values = dict(zip(names, rows.values[amount].tolist(), strict=True))
    in_percent = any("%" in str(cell) for cell in layout.cells(amount.columns[0].position))
    origin = describe_origin(path, source, [amount], rows)
    return YearTable(values, origin, tuple(rows.warnings), in_percent)


def _key_column(layout: Layout, taken: set[int]) -> int:
    """Of years or dates, wherever it stands; or else the first of numbers, which may be ages."""
    free = [i for i in range(len(layout.names)) if i not in taken]
    dated = [i for i in free if holds_dates(layout, i, years=True)]
    dated.sort(key=lambda i: not _YEAR.search(words(layout.names[i])))
    if not (found := dated or [i for i in free if mostly_numbers(layout.cells(i))]):
        raise DataError(f"no column holds years; the columns are {layout.offer()}")
    return found[0]


def _value_column(layout: Layout, key: int, path: str) -> int:
    found = [i for i in range(len(layout.names)) if i != key and mostly_numbers(layout.cells(i))]
    if len(found) > 1:
        raise ArgumentError(
            f"it has several columns of numbers, {layout.offer(found)}; name one, as {path}:COLUMN"
        )
    if not found:
        raise DataError(f"it needs a column of numbers beside the years in {layout.mention(key)}")
    return found[0]
