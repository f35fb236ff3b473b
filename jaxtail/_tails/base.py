"""What a model of the excesses must supply, and what follows from it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._numerics.quadrature import decay_integral, rule
from jaxtail._numerics.roots import increasing_root

# In units of the local index; by the last edge every law here is a pure power.
_EDGES = np.array([0, 0.5, 1.5, 3.5, 7, 13, 24, 48, 128, 384, 1024])
_LONGEST = 400.0


class ExcessLaw(ABC):
    """A law of log-excesses. Subclasses are pytrees whose fields are its parameters.

    The cumulative hazard, for L >= 0, is all that a law must give. The rest follows by automatic
    and implicit differentiation and by quadrature, unless the law overrides it with a closed form.
    """

    gamma: Array

    @property
    def parameters(self) -> dict[str, Array]:
        return dict(vars(self))

    def with_parameters(self, parameters: Mapping[str, Array]) -> Self:
        return type(self)(**parameters)

    @property
    def far_index(self) -> Array:
        """The index of the power that the tail becomes, which settles whether integrals diverge."""
        return self.gamma

    @abstractmethod
    def cumulative_hazard(self, excess: Array) -> Array:
        """-log P(L > excess)."""

    def hazard(self, excess: Array) -> Array:
        """The derivative of the cumulative hazard: the local value of alpha."""
        return jax.jvp(self.cumulative_hazard, (excess,), (jnp.ones_like(excess),))[1]

    def inverse(self, cum_hazard: Array) -> Array:
        """The log-excess whose cumulative hazard is ``cum_hazard``."""
        root = increasing_root(
            lambda at: self.cumulative_hazard(jnp.sinh(at)), cum_hazard, 0.0, 12.0
        )
        return jnp.sinh(root)

    @property
    def endpoint(self) -> Array | float:
        """The largest possible log-excess."""
        return jnp.inf

    # Along a confidence contour the tail probability may fall below a quantile's exceedance.
    # The next three continue the law below the threshold as a power, which keeps targets smooth.

    @property
    def _hazard_below(self) -> Array:
        return self.hazard(jnp.zeros(()))

    def signed_cum_hazard(self, excess: Array) -> Array:
        """The cumulative hazard, which is negative below the threshold."""
        above = excess >= 0
        inside = self.cumulative_hazard(jnp.where(above, excess, 0.0))
        return jnp.where(above, inside, excess * self._hazard_below)

    def excess(self, cum_hazard: Array) -> Array:
        above = cum_hazard >= 0
        inside = self.inverse(jnp.where(above, cum_hazard, 0.0))
        return jnp.where(above, inside, cum_hazard / self._hazard_below)

    def power_integral(self, start: Array, width: Array, order: Array, power: Array) -> Array:
        """The integral over [start, start + width] of exp(order L) P(L' > L)^power.

        The integrand is scaled to 1 at the start. Where the integral diverges the result is a
        finite number with no meaning.
        """
        start = jnp.minimum(start, self.endpoint - 1e-9)
        room = jnp.minimum(width, self.endpoint - start)
        panels = lax.stop_gradient(self)._panels(lax.stop_gradient(start))
        edges = jnp.minimum(panels, jnp.minimum(room, _LONGEST))
        points, weights = rule(edges)
        heavy = self.far_index > 0
        rate = power / jnp.where(heavy, self.far_index, 1.0) - order
        beyond = jnp.where(heavy, decay_integral(rate, width - edges[-1]), 0.0)
        # Past the last edge the tail is a power. As one more point, it compiles soonest.
        points, weights = jnp.append(points, edges[-1]), jnp.append(weights, beyond)
        fall = power * (self.signed_cum_hazard(start + points) - self.signed_cum_hazard(start))
        return jnp.sum(weights * jnp.exp(jnp.minimum(order * points - fall, 600.0)))

    def _panels(self, start: Array) -> Array:
        """The edges of the panels on which to integrate, as distances from ``start``.

        They stay put while the parameters move, so they are not differentiated.
        """
        return _EDGES * (1 / self.hazard(jnp.maximum(start, 0.0)))
