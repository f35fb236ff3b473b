"""The law of a user's log-survival function, made safe to differentiate and to integrate."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.pytree import pytree, static
from jaxtail._base.snapshot import Snapshot
from jaxtail._tails.base import ExcessLaw

# The function is asked for log-excesses between these two, and continued as a power outside them.
# At the threshold itself many formulas have no derivative, and far out they overflow.
NEAREST, FARTHEST = 1e-8, 30.0
# The cumulative hazard past an endpoint: finite, so that derivatives stay so.
ENDED = 1e30
# The panels' ends. The first few resolve a hazard that is singular at the threshold.
_CUM_HAZARDS = np.array(
    [0, 1e-4, 1e-3, 0.01, 0.05, 0.2, 0.5, 1, 2, 3.5, 6, 10, 16, 25, 40, 70, 130, 300]
)


@pytree
class OwnLaw(ExcessLaw):
    """``singular`` says that the hazard may be zero or infinite at the threshold.

    ``far_hazard`` is that of the power which continues the law. `with_parameters` works it out
    once, as every copy of the user's function in a program is traced and compiled apart.
    """

    gamma: Array
    far_hazard: Array
    values: dict[str, Array]
    log_survival: Snapshot
    quantile: Snapshot | None
    singular: bool = static()

    @property
    def parameters(self) -> dict[str, Array]:
        return dict(self.values)

    def with_parameters(self, parameters: Mapping[str, Array]) -> Self:
        law = replace(self, values=dict(parameters))
        near, far = law._given(jnp.array([FARTHEST - 1, FARTHEST]))
        hazard = jnp.where(far < ENDED, far - near, ENDED)
        return replace(law, gamma=law.values.get("gamma", 1 / hazard), far_hazard=hazard)

    def _given(self, excess: Array) -> Array:
        """The user's cumulative hazard. Where it is infinite or NaN, the tail has ended."""
        ratio = jnp.exp(excess)
        trial = self.log_survival.apply(*lax.stop_gradient((ratio, self.values)))
        alive = trial > -ENDED
        safe = jnp.where(alive, ratio, np.exp(NEAREST))
        return jnp.where(alive, -self.log_survival.apply(safe, self.values), ENDED)

    @property
    def far_index(self) -> Array:
        return 1 / self.far_hazard

    def cumulative_hazard(self, excess: Array) -> Array:
        near, far = excess < NEAREST, excess > FARTHEST
        inside = self._given(jnp.where(near, NEAREST, jnp.where(far, FARTHEST, excess)))
        beyond = jnp.where(far, excess - FARTHEST, 0.0) * self.far_hazard
        return inside * jnp.where(near, excess / NEAREST, 1.0) + beyond

    def hazard(self, excess: Array) -> Array:
        cum_hazard, slope = jax.jvp(self.cumulative_hazard, (excess,), (jnp.ones_like(excess),))
        return jnp.where(cum_hazard >= ENDED, ENDED, slope)

    def inverse(self, cum_hazard: Array) -> Array:
        if self.quantile is None:
            return super().inverse(cum_hazard)
        last = jnp.minimum(self._given(jnp.array(FARTHEST)), 300.0)
        near = self._given(jnp.array(NEAREST))
        inside = jnp.where(cum_hazard < near, near, jnp.where(cum_hazard > last, last, cum_hazard))
        excess = jnp.log(self.quantile.apply(jnp.exp(-inside), self.values))
        beyond = jnp.where(cum_hazard > last, cum_hazard - last, 0.0) * self.far_index
        return excess * jnp.where(cum_hazard < near, cum_hazard / near, 1.0) + beyond

    @property
    def _hazard_below(self) -> Array:
        return self.hazard(jnp.array(0.1 if self.singular else 0.0))

    def _panels(self, start: Array) -> Array:
        edges = ExcessLaw.inverse(
            self, self.signed_cum_hazard(jnp.maximum(start, 0.0)) + _CUM_HAZARDS
        )
        return jnp.append(0.0, jnp.clip(edges, start, jnp.maximum(start, FARTHEST)) - start)
