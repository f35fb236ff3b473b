"""The status of a result, from the faults that it may have."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxtail._numerics.order import namespace


def first_status(faults: Sequence[tuple[ArrayLike, ArrayLike]]) -> Array:
    """The code of the first fault that holds, or ``OK``."""
    xp = namespace(*[part for fault in faults for part in fault])
    status = xp.zeros((), np.int8)
    for holds, code in reversed(faults):
        if xp is jnp or np.any(holds):
            status = xp.where(holds, xp.asarray(code, np.int8), status)
    return status
