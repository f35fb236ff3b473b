"""Tables and their columns, from whichever library made them."""

from typing import Any, Protocol

import numpy as np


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


def as_array(column: Any) -> np.ndarray:
    """A column from NumPy, pandas, polars or Arrow, as one kind of array whatever its source.

    Categories become their values, and zoned times the local ones. Where the type has no NaN or
    NaT, missing values are None among objects, so that long integers keep every digit.
    """
    library = type(column).__module__.partition(".")[0]
    if library == "polars" and hasattr(column, "dtype"):
        return _from_arrow(column.to_arrow())
    if library == "pyarrow" and hasattr(column, "null_count"):
        return _from_arrow(column)
    if library == "pandas" and not isinstance(getattr(column, "dtype", None), np.dtype | None):
        return _from_pandas(column)
    if np.ma.isMaskedArray(column) and np.ma.is_masked(column):
        if column.dtype.kind in "fM":
            return column.filled(column.dtype.type("nan" if column.dtype.kind == "f" else "NaT"))
        return np.where(column.mask, None, column.data)  # type: ignore[call-overload]
    return np.asarray(column)


def _from_arrow(column: Any) -> np.ndarray:
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_dictionary(column.type):
        column = pc.cast(column, column.type.value_type)
    if pa.types.is_timestamp(column.type) and column.type.tz:
        column = pc.local_timestamp(column)
    if column.null_count and pa.types.is_integer(column.type):
        return np.array(column.to_pylist(), object)
    if getattr(column.type, "extension_name", "") == "pandas.period":
        return np.asarray(column.type.to_pandas_dtype().__from_arrow__(column))
    return column.to_numpy(zero_copy_only=False)


def _from_pandas(column: Any) -> np.ndarray:
    """One of its own types, which NumPy lacks."""
    values = getattr(column, "array", column)
    if hasattr(values.dtype, "pyarrow_dtype"):
        return _from_arrow(values.__arrow_array__())
    if getattr(values.dtype, "tz", None):
        return np.asarray(values.tz_localize(None))
    missing = np.asarray(values.isna())
    if not missing.any():
        return np.asarray(values)
    return np.where(missing, None, np.asarray(values.astype(object)))  # type: ignore[call-overload]


def is_categorical(column: Any) -> bool:
    """Whether its type says that it holds categories, though they may be numbers."""
    kind = str(getattr(column, "dtype", getattr(column, "type", "")))
    return kind.lower().startswith(("categor", "dictionary", "enum"))


def is_missing(item: Any) -> bool:
    if item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(item, float | np.generic) and bool(item != item)
