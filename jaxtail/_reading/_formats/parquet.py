"""Parquet files. Their rows count from 1, since the names are not a row."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING

import numpy as np

from jaxtail._base.errors import DataError
from jaxtail._reading._formats.blocks import Block
from jaxtail._reading._layout import Layout
from jaxtail._reading._options import HEAD_ROWS, MAX_ROWS, ReadOptions, check_size

if TYPE_CHECKING:
    import pyarrow as pa

_PERIODS = {"D": ("D", 1), "M": ("M", 1), "Q-DEC": ("M", 3), "Y-DEC": ("Y", 1), "A-DEC": ("Y", 1)}


@contextmanager
def _readable() -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"the file cannot be read as Parquet ({error}); export it again") from None


def _plain(column: "pa.Array", field: "pa.Field") -> "pa.Array | None":
    """Numbers, flags or text, which is also the form of dates; ``None`` for any other kind."""
    import pyarrow as pa

    if period := _period_of(field):
        return _from_periods(getattr(column, "storage", column), period)
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = str(column.type)
    if kind.startswith(("string", "large_string", "date", "timestamp", "null")):
        try:
            return column.cast(pa.string())
        except pa.ArrowInvalid:  # A time zone that this machine does not know.
            return None
    usable = kind.startswith(("int", "uint", "float", "double", "halffloat", "decimal", "bool"))
    return column if usable else None


def _period_of(field: "pa.Field") -> str:
    """The frequency of a pandas Period, whose type Arrow knows only if pandas has told it."""
    if getattr(field.type, "extension_name", "") == "pandas.period":
        return str(field.type.freq)
    notes = field.metadata or {}
    if notes.get(b"ARROW:extension:name") != b"pandas.period":
        return ""
    return str(json.loads(notes[b"ARROW:extension:metadata"])["freq"])


def _kind(field: "pa.Field") -> str:
    return f"periods of {period}" if (period := _period_of(field)) else str(field.type)


def _from_periods(counts: "pa.Array", period: str) -> "pa.Array | None":
    """Each one's year, month or first day. Periods are counted from 1970."""
    import pyarrow as pa

    if period not in _PERIODS:
        return None
    unit, length = _PERIODS[period]
    dates = (length * counts.fill_null(0).to_numpy()).astype(f"M8[{unit}]")
    return pa.array(dates.astype(str), mask=counts.is_null().to_numpy(zero_copy_only=False))


class Parquet:
    """Only the wanted columns are loaded, a batch at a time."""

    separator = place = ""
    hides_errors = False
    epoch: str | None = None

    def __init__(self, file: IO[bytes], options: ReadOptions) -> None:
        from pyarrow import parquet

        self._options = options
        with _readable():
            self._file = parquet.ParquetFile(file)
            check_size(self._file.metadata.num_rows, MAX_ROWS, "rows")
            head = next(self._file.iter_batches(HEAD_ROWS), None)
            columns = [
                [None] * len(head or ()) if plain is None else plain.to_pylist()
                for plain in (map(_plain, head.columns, head.schema) if head else ())
            ]
        names = tuple(self._file.schema_arrow.names)
        self.layout = Layout(names, 0, 1, list(zip(*columns, strict=True)))

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        names, start = self.layout.names, 1
        loaded = list(dict.fromkeys(names[position] for position in positions))
        with _readable():
            for batch in self._file.iter_batches(1 << 18, columns=loaded):
                rows = np.arange(start, start + batch.num_rows)
                start += batch.num_rows
                for span in self._options.skip_rows:
                    keep = (rows < span.start) | (rows >= span.stop)
                    rows, batch = rows[keep], batch.filter(keep)
                block = Block(rows, {})
                for position in positions:
                    # A name brings every column that has it.
                    namesakes = batch.schema.get_all_field_indices(names[position])
                    index = namesakes[names[:position].count(names[position])]
                    field = batch.schema.field(index)
                    if (plain := _plain(batch.column(index), field)) is None:
                        raise DataError(
                            f"{self.layout.mention(position)} holds {_kind(field)}, "
                            "not numbers, flags or dates that can be read; choose another"
                        )
                    block.columns[position] = plain
                yield block
