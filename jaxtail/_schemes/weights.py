"""A row's weight as so many copies of it, each with what is left of a weight that is not whole."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, without_derivative
from jaxtail._base.errors import DataError
from jaxtail._base.validation import refuse_rows
from jaxtail._numerics.order import namespace
from jaxtail._numerics.shortcut import with_derivative_of
from jaxtail._schemes.combinations import FRACTIONS_REFUSED

MOST_CLAIMS = 50_000_000


def check_flags(flags: np.ndarray, name: str) -> None:
    refuse_rows((flags != 0) & (flags != 1), f"{name} is not a flag", "use true/false or 1/0")


def without_slope(column: Any, name: str) -> Any:
    """A column of whole numbers, which refuses to be differentiated."""
    if not is_traced(column):
        return column
    advice = FRACTIONS_REFUSED if name == "weights" else "differentiate in the amounts or weights"
    message = f"{name} holds whole numbers, so a fit has no derivative in it; {advice}"
    return without_derivative(column, column, message)


def count_copies(
    mask: np.ndarray | None, weights: np.ndarray | None, fractions: bool
) -> tuple[np.ndarray, np.ndarray | None]:
    """How often each row is repeated; and the weight of each copy, unless all are whole."""
    if mask is not None:
        check_flags(mask, "mask")
        weights = mask if weights is None else np.where(mask == 1, weights, 0)
    assert weights is not None
    meaning = "a weight counts the claims that its row stands for, and sets how precise the fit is"
    refuse_rows(~_is_weight(weights), "the weight is not a finite number of zero or more", meaning)
    copies = _copies(weights)
    if not fractions:
        refuse_rows(copies != weights, "the weight is not a whole number", FRACTIONS_REFUSED)
    if weights.sum() > MOST_CLAIMS:
        raise DataError(
            f"the weights add up to {weights.sum():,.0f} claims, and the limit is {MOST_CLAIMS:,}; "
            "leave out the smallest amounts, and read every result as per claim that remains"
        )
    left = weights / np.maximum(copies, 1) if np.any(copies != weights) else None
    return copies.astype(int), left


class Copies(NamedTuple):
    """The row of each copy, and whether it is ``used``; by row, the weight of its copies."""

    positions: Array
    used: Array
    weights: Array | None
    sound: Array


def traced_copies(mask: Array | None, weights: Array, fractions: bool) -> Copies:
    """Traced weights cannot set a shape, so there is room for only so many copies."""
    if fractions:
        # A row of no weight is left out, which must not pass for a derivative of zero.
        weights = with_derivative_of(weights, weights * jnp.where(weights == 0, jnp.nan, 1.0))
    else:
        weights = without_slope(weights, "weights")
    if mask is not None:
        weights = jnp.where(mask != 0, weights, 0)
    # Rounding adds less than 1 a row, so weights that add up to the rows always have room.
    copies, room = _copies(weights), weights.size * (2 if fractions else 1)
    sound = (_is_weight(weights) & (fractions | (copies == weights))).all() & (copies.sum() <= room)
    copies = jnp.where(sound, copies, 1).astype(int)
    left = jnp.where(sound, weights, 1.0) / jnp.maximum(copies, 1) if fractions else None
    positions = jnp.repeat(jnp.arange(weights.size), copies, total_repeat_length=room)
    return Copies(positions, jnp.arange(room) < copies.sum(), left, sound)


def _is_weight(weights: Any) -> Any:
    return (weights >= 0) & (weights < np.inf)


def _copies(weights: Any) -> Any:
    """Rounded, so that near a whole weight the rows stay the same and the fit is smooth."""
    xp = namespace(weights)
    return xp.where(weights > 0, xp.maximum(weights.round(), 1), 0)
