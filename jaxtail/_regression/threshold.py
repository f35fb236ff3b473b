"""The threshold curve: a smoothed quantile regression of the log amounts.

It only has to put a like share of every kind of risk in the tail. Its error is carried by the
probability of exceeding it, as that of the (k+1)-th claim is in a plain fit.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._numerics.order import namespace, split_largest
from jaxtail._regression.linear import Linear, maximise_linear
from jaxtail._regression.running import run_fit

# The kernel's scale, in mean log-excesses. It must stay well below the least gamma of any risk.
_BANDWIDTH = 0.15


@pytree
class _SmoothedCheck(Linear):
    """The check loss, convolved with a logistic kernel. A nil claim lies below every curve."""

    share: Array
    bandwidth: Array

    def terms(self, predictors: Array, claims: tuple[Array, Array]) -> Array:
        logs, positive = claims
        above = jax.nn.softplus((logs - predictors[0]) / self.bandwidth)
        return -(positive * above + self.share * predictors[0] / self.bandwidth)


def fit_curve(design: Any, amounts: Any, free: Any, k: Any) -> tuple[Any, Any]:
    """The coefficients of the log curve that about k claims exceed, and whether it was found."""
    xp = namespace(design, amounts, free, k)
    positive = amounts > 0
    logs = xp.log(xp.where(positive, amounts, 1.0))
    # The search starts from least squares, raised until k claims lie above it.
    gram = (design * positive[None, :]) @ design.T
    gram = xp.where(free[:, None] & free[None, :], gram, 0.0) + 1e-9 * np.eye(free.size)
    start = xp.linalg.solve(gram, xp.where(free, design @ logs, 0.0))
    ratios = amounts * xp.exp(-start @ design)
    ordered = split_largest(ratios, ratios.size)[0]
    k = xp.clip(k, 1, positive.sum() - 1)
    excesses = xp.log(xp.maximum(ordered / ordered[k], 1.0))
    bandwidth = xp.maximum(_BANDWIDTH * excesses.sum() / k, 1e-3)
    start = start + xp.log(ordered[k]) * (np.arange(free.size) == 0)
    share = k / design[0].sum()
    loss = _SmoothedCheck(design, free[None], (logs, positive), share, bandwidth)
    return run_fit(_minimise, amounts.size, loss, start)


def _minimise(loss: _SmoothedCheck, start: Array) -> tuple[Array, Array]:
    maximum = maximise_linear(loss, jnp.asarray(start)[None])
    return maximum.coefficients[0], maximum.converged
