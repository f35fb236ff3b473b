"""Turning what users pass into arrays, with errors that name the cause and the remedy.

Traced values cannot be inspected, so they pass through, and a status reports them later.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence, ValuesView
from itertools import combinations
from typing import Any, TypeVar, cast

import jax.numpy as jnp
import numpy as np

from jaxtail._base.boundary import is_traced, require_x64
from jaxtail._base.errors import ArgumentError, DataError, InputError
from jaxtail._base.frames import as_array, is_missing
from jaxtail._base.text import listing
from jaxtail._base.types import Numbers

Name = TypeVar("Name", bound=str)

_IF_NEGATIVE = (
    "set them to zero if they count as claims; dropping them lowers n, and so raises every "
    "probability and premium. For the losses among returns, fit np.maximum(-returns, 0). An "
    "expectile needs both tails: fit -returns with negatives='keep'"
)


def _traced(values: Any) -> bool:
    # A long list of plain numbers is slow to search for tracers, and NumPy's refusal finds them.
    return not isinstance(values, list | tuple) and is_traced(values)


def as_floats(values: Any, name: str, error: type[InputError] = DataError) -> Any:
    """Any array-like as float64, with missing values as NaN."""
    if isinstance(values, Iterator | ValuesView):
        values = list(values)
    if not _traced(values):
        try:
            return _host_floats(values)
        except (TypeError, ValueError, OverflowError) as cause:
            if not (isinstance(values, list | tuple) and is_traced(values)):
                raise error(f"{name} must be numeric, but {cause}") from None
    require_x64()
    return jnp.asarray(values, float)


def _host_floats(values: Any) -> np.ndarray:
    array = as_array(values)
    if array.dtype.kind == "O":
        flat = [np.nan if is_missing(item) else item for item in array.ravel()]
        text = next((item for item in flat if isinstance(item, str | bytes)), None)
        if text is not None:
            raise TypeError(f"it holds the text {text!r}; convert it to numbers first")
        return np.array(flat, float).reshape(array.shape)
    if array.dtype.kind in "US":
        raise TypeError("it holds text; convert it to numbers first")
    if array.dtype.kind not in "biuf":
        raise TypeError(f"its type is {array.dtype}")
    return array.astype(float, copy=False)


def as_column(values: Any, name: str, length: int | None = None) -> Any:
    """One number a claim. Given the length, a single number stands for every claim."""
    column = as_floats(values, name)
    if length is not None and column.ndim == 0:
        return (jnp if is_traced(column) else np).full(length, column)
    if column.ndim != 1:
        raise DataError(
            f"{name} must be one-dimensional, but its shape is {column.shape}; pass one column "
            "(jt.compare takes several, and jax.vmap takes a batch of samples)"
        )
    if length is not None and column.size != length:
        raise DataError(
            f"{name} has length {column.size:,}, but there are {length:,} claims; "
            "give one value a claim"
        )
    if column.size == 0:
        raise DataError(f"{name} is empty; pass at least two claims")
    return column


def as_flags(values: Any, name: str, length: int) -> Any:
    """One flag a claim, as floats so that a bad traced value can still be noticed."""
    try:
        flags = as_floats(values, name)
    except DataError:
        raise DataError(
            f"{name} must hold true/false or 1/0; compare first, as in status == 'open'"
        ) from None
    if flags.ndim == 0:
        raise DataError(f"{name} needs one flag a claim, but a single value was given")
    return as_column(flags, name, length)


def check_same_order(columns: Mapping[str, Any]) -> None:
    """Refuse pandas columns whose rows were sorted apart, as rows are paired by position."""
    indexes = [
        (name, column.index)
        for name, column in columns.items()
        if hasattr(getattr(column, "index", None), "isin")
    ]
    for (first, labels), (name, others) in combinations(indexes, 2):
        if len(labels) == len(others) and not labels.equals(others) and labels.isin(others).all():
            raise DataError(
                f"{first} and {name} have the same row labels in different orders; take both from "
                "one data frame, or pass .to_numpy() to pair them by position"
            )


def refuse_rows(
    bad: np.ndarray, problem: str, remedy: str, file_rows: np.ndarray | None = None
) -> None:
    """Raise if any row is marked, naming the first few."""
    if bad.any():
        rows, plural = np.flatnonzero(bad), "s" * int(bad.sum() > 1)
        where = f"at position{plural} {listing(rows.tolist())} (counting from 0)"
        if file_rows is not None:
            where = f"in row{plural} {listing(file_rows[rows].tolist())}"
        raise DataError(f"{problem} {where}; {remedy}")


def check_amounts(
    amounts: np.ndarray, name: str, infinite: bool = False, if_negative: str = _IF_NEGATIVE
) -> None:
    """Refuse NaN, negative and, unless they are allowed, infinite amounts."""
    if amounts.min() >= 0 and (infinite or amounts.max() < np.inf):
        return
    refuse_rows(np.isnan(amounts), f"{name} is NaN (missing)", "drop those rows or fill them in")
    refuse_rows(amounts < 0, f"{name} is negative", if_negative)
    refuse_rows(np.isinf(amounts), f"{name} is infinite", "drop or correct those rows")


def as_argument(value: Any, name: str, holds: Callable[[Any], Any], rule: str) -> Any:
    """A number or an array of them, which must satisfy ``holds`` unless it is traced."""
    array = as_floats(value, name, ArgumentError)
    if is_traced(array):
        return array
    if array.size == 0:
        raise ArgumentError(f"{name} is empty; it must be {rule}")
    good = np.asarray(holds(array))
    if not good.all():
        raise ArgumentError(f"{name} must be {rule}, but it is {array[~good].flat[0]:g}")
    return float(array) if array.ndim == 0 else array.copy()


def is_probability(value: Any) -> Any:
    return (value > 0) & (value < 1)


def as_method(method: object, methods: Sequence[Name], subject: Callable[[], str] | str) -> Name:
    """One of the ``methods`` that apply to a subject; the first is the default."""
    if method is None:
        return methods[0]
    if isinstance(method, float | int):
        raise ArgumentError(
            f"the method must be a name, but it is {method}; give a confidence level as level="
        )
    if not isinstance(method, str) or method not in methods:
        raise ArgumentError(
            f"method {method!r} does not apply to {subject() if callable(subject) else subject}; "
            f"choose from {', '.join(methods)}"
        )
    return cast(Name, method)


def as_values(values: Numbers, name: str = "values") -> Any:
    return as_argument(values, name, lambda value: ~np.isnan(value), "numbers")


def as_level(level: Any) -> Any:
    return as_argument(level, "level", is_probability, "strictly between 0 and 1 (0.9 for 90%)")


def as_counts(k: Any, most: int, name: str = "k") -> Any:
    """Whole numbers from 1 to ``most``, in the shape given."""
    rule = f"a whole number from 1 to {most:,} (one less than the number of claims)"
    if _traced(k):
        require_x64()
        if not jnp.issubdtype(k.dtype, jnp.integer):
            raise ArgumentError(f"{name} must be {rule}, but its type is {k.dtype}")
        return k.astype(int)
    counts = np.arange(k.start, k.stop, k.step) if isinstance(k, range) else k
    if isinstance(counts, np.ndarray | int | np.integer):
        whole = np.asarray(counts)
        if whole.dtype.kind in "iu" and whole.size and whole.min() >= 1 and whole.max() <= most:
            return whole.astype(int, copy=not isinstance(k, range))
    if isinstance(k, bool | np.bool_):
        raise ArgumentError(f"{name} must be {rule}, but it is {k}")
    checked = as_argument(counts, name, lambda v: (v >= 1) & (v <= most) & (v == v.round()), rule)
    return checked.astype(int) if is_traced(checked) else np.asarray(checked).astype(int)
