"""The level at which intervals must be taken one by one, for all of them to hold together.

It is set by the quantile of the largest |Z|, under the estimates' correlation.
"""

from functools import lru_cache
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erf

from jaxtail._base.boundary import run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError

_POINTS = 1 << 13
MOST_ESTIMATES = 2000
# Lets the Cholesky factor exist where estimates are perfectly correlated.
_RIDGE = 1e-8


def require_few(count: int) -> None:
    if count > MOST_ESTIMATES:
        raise ArgumentError(
            f"there are {count:,} estimates, and at most {MOST_ESTIMATES:,} are taken together; "
            "thin out k or the target's arguments"
        )


def pointwise_level(correlation: Any, level: Any) -> Any:
    """An estimate whose correlations are NaN has failed, and does not count."""
    require_few(len(correlation))
    return run(_pointwise_level, correlation, level, _normal_scores(len(correlation)))


@lru_cache(maxsize=2)
def _normal_scores(size: int) -> np.ndarray:
    """Fixed Sobol points, which err far less than as many random ones."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    return ndtri(qmc.Sobol(size, seed=0).random(_POINTS) + 2.0**-31)


@compiled
def _pointwise_level(correlation: Array, level: Array, scores: Array) -> Array:
    usable, identity = jnp.isfinite(jnp.diag(correlation)), jnp.eye(len(correlation))
    correlation = jnp.where(usable[:, None] & usable[None, :], correlation, identity)
    root = jnp.linalg.cholesky(correlation + _RIDGE * identity)
    largest = jnp.max(jnp.abs(scores @ root.T) * usable[None, :], axis=1)
    found = erf(jnp.quantile(largest, level) / np.sqrt(2))
    # Sidak's level, which is exact for independent estimates, is never too low.
    sidak = jnp.abs(level) ** (1 / jnp.maximum(usable.sum(), 1))
    resolved = (1 - level) * _POINTS >= 20
    inside = (level > 0) & (level < 1)
    return jnp.where(inside, jnp.where(resolved, jnp.clip(found, level, sidak), sidak), level)
