"""The status of a result, from the faults that it may have."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxtail._base.status import Status
from jaxtail._numerics.order import namespace


def first_status(faults: Sequence[tuple[ArrayLike, ArrayLike]]) -> Array:
    """The code of the first fault that holds, or ``OK``."""
    xp = namespace(*[part for fault in faults for part in fault])
    status = xp.zeros((), np.int8)
    for holds, code in reversed(faults):
        if xp is jnp or np.any(holds):
            status = xp.where(holds, xp.asarray(code, np.int8), status)
    return status


def with_status(
    value: Array, of_fit: ArrayLike, valid: ArrayLike = True, *more: tuple[ArrayLike, Status]
) -> tuple[Array, Array]:
    """A target's value or NaN, and its status: the fit's, its arguments', its own, or ``more``."""
    status = first_status(
        [
            (of_fit != Status.OK, of_fit),
            (jnp.logical_not(valid), Status.INVALID_ARGUMENT),
            (jnp.isnan(value), Status.UNDEFINED),
            (jnp.isinf(value), Status.INFINITE_ESTIMATE),
            *more,
        ]
    )
    return jnp.where(status >= Status.NOT_CONVERGED, jnp.nan, value), status
