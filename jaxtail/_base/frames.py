"""Tables of named columns, from whichever library made them."""

from typing import Any, Protocol


class Frame(Protocol):
    """A pandas or polars data frame, or an Arrow table."""

    @property
    def columns(self) -> object: ...


def column_labels(table: Any) -> list[Any] | None:
    """The labels of an Arrow table, a data frame, a record array or a mapping."""
    for attribute in ("column_names", "columns"):
        if hasattr(table, attribute):
            return list(getattr(table, attribute))
    if hasattr(table, "dtype"):
        fields = getattr(table.dtype, "names", None)
        return list(fields) if fields else None
    return list(table.keys()) if hasattr(table, "keys") else None
