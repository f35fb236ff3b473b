"""Parquet files. Their rows count from 1, since the names are not a row."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np

from jaxtail._base.errors import DataError
from jaxtail._reading._blocks import Block
from jaxtail._reading._layout import Layout
from jaxtail._reading._options import HEAD_ROWS, MAX_ROWS, ReadOptions, check_size


@contextmanager
def _readable() -> Iterator[None]:
    import pyarrow as pa

    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"the file cannot be read as Parquet ({error}); export it again") from None


class Parquet:
    """Only the wanted columns are loaded, a batch at a time."""

    separator = place = ""

    def __init__(self, file: BinaryIO, wanted: Sequence[str], options: ReadOptions) -> None:
        import pyarrow as pa
        from pyarrow import parquet

        self._options = options
        with _readable():
            self._file = parquet.ParquetFile(file)
            check_size(self._file.metadata.num_rows, MAX_ROWS, "rows")
            head = next(self._file.iter_batches(HEAD_ROWS), None)
            # Times are never amounts, and not all of them convert to Python's.
            columns = [
                ["time"] * len(column) if pa.types.is_temporal(column.type) else column.to_pylist()
                for column in (head.columns if head else ())
            ]
        names = tuple(self._file.schema_arrow.names)
        self.layout = Layout(names, 0, 1, list(zip(*columns, strict=True)))

    def blocks(self, positions: Sequence[int]) -> Iterator[Block]:
        import pyarrow as pa

        for position in positions:
            kind = self._file.schema_arrow.types[position]
            if pa.types.is_nested(kind) or pa.types.is_temporal(kind) or "binary" in str(kind):
                mention = self.layout.mention(position)
                raise DataError(f"{mention} holds {kind}, not numbers or flags; choose another")
        names, start = [self.layout.names[position] for position in positions], 1
        with _readable():
            for batch in self._file.iter_batches(1 << 18, columns=names):
                rows = np.arange(start, start + batch.num_rows)
                start += batch.num_rows
                for span in self._options.skip_rows:
                    keep = (rows < span.start) | (rows >= span.stop)
                    rows, batch = rows[keep], batch.filter(keep)
                yield Block(rows, [batch.column(name) for name in names])
