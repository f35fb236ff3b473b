"""A few weighted points that stand in for the first of many sorted values, in any smooth sum.

The values are cut into bands that lengthen geometrically, as the spacings of a heavy tail shrink.
Each band becomes Gauss's two points, which keep its first three moments.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._numerics.order import take

_BANDS = 64


def running_moments(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Row j has the sums of the powers 0 to 3 of those among the first j values that count."""
    powers = np.vander(np.where(counted, values, 0.0), 4, increasing=True) * counted[:, None]
    return np.concatenate([np.zeros((1, 4)), np.cumsum(powers, axis=0)])


def sketch(moments: Array, count: Array) -> tuple[Array, Array]:
    """The points and their weights, for the first ``count`` values."""
    edges = jnp.round((count + 1.0) ** np.linspace(0, 1, _BANDS + 1)).astype(int) - 1
    size, *sums = jnp.diff(take(moments, edges), axis=0).T
    mean, square, cube = (total / jnp.maximum(size, 1) for total in sums)
    variance = square - mean**2
    # Below this the running sums have lost the spread to rounding, and one point will do.
    spread = variance > 1e-7
    safe = jnp.where(spread, variance, 1.0)
    lean = jnp.where(spread, (cube - mean * (3 * variance + mean**2)) / (2 * safe), 0.0)
    reach = jnp.sqrt(safe + lean**2)
    upper, half = (1 - lean / reach) / 2, jnp.where(spread, reach, 0.0)
    points = jnp.concatenate([mean + lean + half, mean + lean - half])
    return points, jnp.concatenate([size * upper, size * (1 - upper)])
