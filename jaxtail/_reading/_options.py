"""The choices that settle an ambiguous file, and the limits on its size."""

from dataclasses import dataclass

from jaxtail._base.errors import DataError

MAX_BYTES = 4 * 10**9
MAX_WORKBOOK_BYTES = 10**9  # Unzipped: a sheet is parsed whole, in memory.
MAX_ROWS = 50_000_000
HEAD_ROWS = 1000


@dataclass(frozen=True)
class ReadOptions:
    """One field for each option of the command line; ``None`` leaves the matter to the file."""

    sheet: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    skip_rows: tuple[range, ...] = ()
    totals: str | None = None
    negatives: str | None = None

    def skips(self, row: int) -> bool:
        return any(row in span for span in self.skip_rows)


def option(name: str) -> str:
    return "--" + name.replace("_", "-")


def check_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise DataError(
            f"the file is beyond the limit of {limit:,} {unit}; export only the columns that are "
            "needed, or load it yourself and call jaxtail.fit from Python"
        )
