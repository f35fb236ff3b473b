"""The Hill ratio of Gardes and Stupfler (2015).

Truncation adds the bounds' value of 1/gamma to that of the amounts, so with Hill's estimates of
the amounts seen and of the bounds, 1/gamma = 1/H_X - 1/H_Y. The two are asymptotically
independent, which gives the variance gamma^4 (1 / (H_X^2 k) + 1 / (H_Y^2 k')).
"""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._base.status import Status
from jaxtail._estimators.base import Estimate
from jaxtail._estimators.truncated_base import (
    ExplicitEstimator,
    explicit_estimate,
    product_limit,
    seen_hill,
)
from jaxtail._numerics.order import namespace, sums_before, take
from jaxtail._schemes.base import Split
from jaxtail._tails.pareto import ParetoExcess

# The ratio has a pole at H_Y = H_X. Nearer to it than this, the index is huge and means nothing.
_LEAST_RATIO = 1.1
# The limit correlation, s sqrt(1 - s^2), peaks here. It falls to zero only because the variance of
# the tail probability grows without bound, which that of no finite sample does.
_MOST_CORRELATED = 0.5**0.5


@pytree
class HillRatio(ExplicitEstimator):
    """``truncation_k`` is k', the number of bounds used; None follows k."""

    truncation_k: Any

    name: ClassVar[str] = "hill-ratio"

    def bounds_used(self, split: Split) -> Array:
        return split.k if self.truncation_k is None else self.truncation_k

    def corrected(self, split: Split, seen: Array, bound: Array) -> tuple[Array, Array]:
        """Hill's estimates of the amounts and the bounds, as they enter the ratio."""
        return seen, bound

    def fit(self, split: Split) -> Estimate:
        sample, used = split.sample, self.bounds_used(split)
        xp = namespace(sample.bounds, sample.logs, sample.n, split.k, used)
        count, logs = xp.maximum(used, 1), take(sample.bound_logs, sample.bound_order)
        count = xp.minimum(count, logs.size - 1)
        hill = take(sums_before(logs), count) / count - take(logs, count)
        gamma, strength, defined = self._ratio(split, seen_hill(split), hill)
        faults = [
            ((used < 1) | (used >= sample.n), Status.INVALID_ARGUMENT),
            (take(sample.bounds, take(sample.bound_order, count)) <= 0, Status.ZERO_THRESHOLD),
            (~defined, Status.UNDEFINED),
        ]
        own = (1 + strength) / xp.sqrt(xp.maximum(split.k, 1))
        error = xp.sqrt(own**2 + strength**2 / count)
        capped = xp.minimum(strength, _MOST_CORRELATED)
        correlation = capped * xp.sqrt(1 - capped**2) * own / error
        return explicit_estimate(split, product_limit(split), faults, gamma, error, correlation)

    def refit(self, split: Any, estimate: Estimate, weights: Array) -> tuple[Array, ParetoExcess]:
        sample, used = split.sample, self.bounds_used(split)
        logs = take(sample.bound_logs, sample.bound_order)
        on_bounds = jnp.where(jnp.arange(logs.size) < used, take(weights, sample.bound_order), 0.0)
        bound = jnp.average(logs, weights=on_bounds) - take(logs, used)
        seen = jnp.average(split.excess, weights=split.top_weights(weights))
        return split.mass_above(weights), ParetoExcess(self._ratio(split, seen, bound)[0])

    def _ratio(self, split: Split, seen: Array, bound: Array) -> tuple[Array, Array, Array]:
        """The index, the strength s = index / H_Y, and whether they are defined.

        One infinite bound makes H_Y infinite, and leaves Hill's estimate as it is.
        """
        seen, bound = self.corrected(split, seen, bound)
        unbounded = split.sample.bounds.max() == np.inf
        xp = namespace(seen, bound, unbounded)
        defined = (seen > 0) & (unbounded | (bound >= _LEAST_RATIO * seen))
        finite = defined & ~unbounded
        strength = xp.where(finite, seen / xp.where(finite, bound - seen, 1.0), 0.0)
        return seen * (1 + strength), strength, defined


def build(truncation_k: Any = None) -> HillRatio:
    return HillRatio(truncation_k)
