"""Checks on the parameters of laws and the sizes of studies."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError


def parameter(
    record: Any,
    name: str,
    wanted: str = "positive",
    allowed: Callable[[float], bool] = lambda value: value > 0,
) -> None:
    """Store a field as a float, so that 1 and 1.0 share a compilation; refuse one out of range."""
    object.__setattr__(record, name, real(getattr(record, name), name, wanted, allowed))


def real(
    value: Any,
    name: str,
    wanted: str = "positive",
    allowed: Callable[[float], bool] = lambda value: value > 0,
) -> Any:
    """One finite number in range. Traced values pass unchecked."""
    if is_traced(value):
        return value
    numeric = np.ndim(value) == 0 and np.asarray(value).dtype.kind in "iuf"
    if not (numeric and math.isfinite(value) and allowed(float(value))):
        raise ArgumentError(f"{name} must be one finite number, {wanted}; got {value!r}")
    return float(value)


def whole(value: Any, name: str, least: int = 1, most: int = 2**32 - 1) -> int:
    """A whole number in range; 1e6 will do."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    try:
        if not isinstance(value, bool) and least <= operator.index(value) <= most:
            return operator.index(value)
    except TypeError:
        pass
    raise ArgumentError(f"{name} must be a whole number from {least} to {most:,}; got {value!r}")
