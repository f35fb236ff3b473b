"""Parquet files. Their rows count from 1, since the names are not a row."""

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


@contextmanager
def _readable() -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"the file cannot be read as Parquet ({error}); export it again") from None


def _plain(column: "pa.Array") -> "pa.Array | None":
    """Numbers, flags or text, which is also the form of dates; ``None`` for any other kind."""
    import pyarrow as pa

    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = str(column.type)
    if kind.startswith(("string", "large_string", "date", "timestamp", "null")):
        return column.cast(pa.string())
    usable = kind.startswith(("int", "uint", "float", "double", "halffloat", "decimal", "bool"))
    return column if usable else None


class Parquet:
    """Only the wanted columns are loaded, a batch at a time."""

    separator = place = ""
    hides_errors = False

    def __init__(self, file: IO[bytes], options: ReadOptions) -> None:
        from pyarrow import parquet

        self._options = options
        with _readable():
            self._file = parquet.ParquetFile(file)
            check_size(self._file.metadata.num_rows, MAX_ROWS, "rows")
            head = next(self._file.iter_batches(HEAD_ROWS), None)
            columns = [
                [None] * len(column) if (plain := _plain(column)) is None else plain.to_pylist()
                for column in (head.columns if head else ())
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
                    column = batch.column(namesakes[names[:position].count(names[position])])
                    if (plain := _plain(column)) is None:
                        raise DataError(
                            f"{self.layout.mention(position)} holds {column.type}, not numbers, "
                            "flags or dates; choose another"
                        )
                    block.columns[position] = plain
                yield block
