"""Reading a table of several variables, and the arguments that refer to its columns."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from jaxtail._base.boundary import is_traced, padded_size
from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.frames import Frame, column_labels
from jaxtail._base.text import exact, listing
from jaxtail._base.types import Numbers
from jaxtail._base.validation import (
    as_column,
    as_counts,
    as_floats,
    check_amounts,
    check_same_order,
)
from jaxtail._fit.from_claims import as_threshold
from jaxtail._numerics.order import namespace
from jaxtail._schemes.base import Cut

Columns: TypeAlias = Numbers | Frame | Mapping[str, Numbers]
Names = tuple[str, ...]

_TOO_FEW = "pass at least two columns (jt.fit takes a single one)"


def read_table(table: Any, names: Sequence[Any] | None = None) -> tuple[Names, Any]:
    """The names of the columns, and their values with one variable along each row."""
    labels = column_labels(table)
    if labels is None:
        columns = _as_matrix(table).T
        labels = list(range(len(columns)))
    else:
        _distinct(labels)
        given = {f"column {str(label)!r}": table[label] for label in labels}
        check_same_order(given)
        parts = [as_column(column, name) for name, column in given.items()]
        if len({part.size for part in parts}) > 1:
            sizes = [
                f"{label} has {part.size:,}" for label, part in zip(labels, parts, strict=True)
            ]
            raise DataError(
                f"the columns differ in length ({listing(sizes)}); give each event one row, with "
                "zero where a line had no loss"
            )
        columns = namespace(*parts).stack(parts) if parts else np.empty((0, 0))
    if names is not None:
        if isinstance(names, str) or np.shape(names) != (len(labels),):
            raise ArgumentError(f"names must list one name for each of the {len(labels)} columns")
        labels = list(names)
    found = _distinct(labels)
    if len(found) < 2:
        held = f"only the column {found[0]!r}" if found else "no column"
        raise DataError(f"the table has {held}; {_TOO_FEW}")
    if columns.shape[1] <= len(found):
        raise DataError(
            f"the table has {columns.shape[1]:,} rows and {len(found):,} columns; give each event "
            "a row and each line a column (you may need to transpose it)"
        )
    if not is_traced(columns):
        for name, column in zip(found, columns, strict=True):
            check_amounts(column, f"column {name!r}")
    return found, columns


def _as_matrix(table: Any) -> Any:
    matrix = as_floats(table, "the table")
    if matrix.ndim < 2:
        raise DataError(f"the table has the shape {matrix.shape}; {_TOO_FEW}")
    if matrix.ndim > 2:
        raise DataError(
            f"the table must be two-dimensional, but its shape is {matrix.shape}; jax.vmap takes "
            "a batch of tables"
        )
    return matrix


def _distinct(labels: Sequence[Any]) -> Names:
    names = tuple(str(label) for label in labels)
    for name, count in Counter(names).items():
        if count > 1:
            raise DataError(f"{count} columns are called {name!r}; rename or drop all but one")
    return names


def padded(columns: Any) -> Any:
    """Add rows of zeros, which no top holds, so that most tables share a compiled program."""
    if is_traced(columns):
        return columns
    return np.pad(columns, [(0, 0), (0, padded_size(columns.shape[1]) - columns.shape[1])])


def read_k(k: Any, names: Names, columns: Any) -> Any:
    """One k a column, from a number, a sequence, a mapping by name or None."""
    xp = namespace(columns)
    positive = xp.sum(columns > 0, axis=1)
    if k is None:
        k = xp.maximum(xp.sqrt(positive).astype(int), 2)
    k = _in_order(k, "k", names)
    # The data limit k more tightly than their length does, and the message should say so.
    wanted = as_floats(k, "k", ArgumentError)
    if not is_traced(wanted, positive):
        _check_k(np.broadcast_to(wanted, len(names)), names, positive)
    counts = as_counts(k, columns.shape[1] - 1)
    return namespace(counts).broadcast_to(counts, (len(names),))


def read_thresholds(threshold: Any, names: Names, columns: Any) -> Cut:
    """One threshold a column, and how many values exceed each."""
    amounts = as_threshold(_in_order(threshold, "threshold", names))
    amounts = namespace(amounts).broadcast_to(amounts, (len(names),))
    counts = (columns > amounts[:, None]).sum(axis=1)
    if not is_traced(counts) and counts[least := counts.argmin()] < 2:
        raise ArgumentError(
            f"a tail needs two values, but column {names[least]!r} has {counts[least]} above the "
            f"threshold {exact(amounts[least])}; lower it, and check that both are in one unit"
        )
    return Cut(counts, amounts)


def _in_order(given: Any, name: str, names: Names) -> Any:
    """One number for all the columns, or one for each."""
    if hasattr(given, "keys"):
        named = {str(key): value for key, value in given.items()}
        if set(named) != set(names):
            raise ArgumentError(
                f"{name} must name exactly the columns {listing(names, 20)}, but it names "
                f"{listing(list(named), 20) or 'none'}"
            )
        given = [named[column] for column in names]
    if (shape := as_floats(given, name, ArgumentError).shape) not in [(), (len(names),)]:
        raise ArgumentError(
            f"{name} must be one number, or one for each of the {len(names)} columns, but its "
            f"shape is {shape}; for a path, loop or jax.vmap over {name}"
        )
    return given


def _check_k(k: np.ndarray, names: Names, positive: np.ndarray) -> None:
    for name, wanted, count in zip(names, k, positive, strict=True):
        if count < 3:
            raise DataError(
                f"column {name!r} has {count} positive values, too few for a tail; leave it out"
            )
        if not (2 <= wanted < count and wanted == round(wanted)):
            raise ArgumentError(
                f"k for column {name!r} must be a whole number from 2 to {count - 1:,} (one less "
                f"than its number of positive values), but it is {wanted:g}"
            )


def read_column(column: Any, names: Names) -> np.ndarray:
    """Positions, from a name or a position, a list of them, or None for every column."""
    if column is None:
        return np.arange(len(names))
    if isinstance(column, list | tuple) and column:
        return np.array([_position(item, names) for item in column])
    return np.array(_position(column, names))


def _position(column: Any, names: Names) -> int:
    if str(column) in names:
        return names.index(str(column))
    if isinstance(column, int | np.integer) and 0 <= column < len(names):
        return int(column)
    raise ArgumentError(f"there is no column {column!r}; choose from {listing(names, 20)}")
