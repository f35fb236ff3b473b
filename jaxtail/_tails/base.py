"""What a model of the excesses must supply, and what follows from it."""

from abc import ABC, abstractmethod

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._numerics.quadrature import decay_integral, integrate

# In units of the local index; by the last edge every law here is a pure power.
_EDGES = np.array([0, 0.5, 1.5, 3.5, 7, 13, 24, 48, 128, 384, 1024])
_LONGEST = 400.0


class ExcessLaw(ABC):
    """A law of log-excesses. Subclasses are pytrees, and define it for L >= 0."""

    gamma: Array

    @abstractmethod
    def cumulative_hazard(self, excess: Array) -> Array:
        """-log P(L > excess)."""

    @abstractmethod
    def hazard(self, excess: Array) -> Array:
        """The derivative of the cumulative hazard: the local value of alpha."""

    @abstractmethod
    def inverse(self, depth: Array) -> Array:
        """The log-excess whose cumulative hazard is ``depth``."""

    @property
    def endpoint(self) -> Array | float:
        """The largest possible log-excess."""
        return jnp.inf

    # Along a confidence contour the tail probability may fall below a quantile's exceedance.
    # The next two continue the law below the threshold as a power, which keeps targets smooth.

    def depth(self, excess: Array) -> Array:
        above = excess >= 0
        inside = self.cumulative_hazard(jnp.where(above, excess, 0.0))
        return jnp.where(above, inside, excess * self.hazard(jnp.zeros(())))

    def excess(self, depth: Array) -> Array:
        above = depth >= 0
        inside = self.inverse(jnp.where(above, depth, 0.0))
        return jnp.where(above, inside, depth / self.hazard(jnp.zeros(())))

    def power_integral(self, start: Array, width: Array, order: Array, power: Array) -> Array:
        """The integral over [start, start + width] of exp(order L) P(L' > L)^power.

        The integrand is scaled to 1 at the start. Where the integral diverges the result is a
        finite number with no meaning.
        """
        start = jnp.minimum(start, self.endpoint - 1e-9)
        room = jnp.minimum(width, self.endpoint - start)
        first = self.depth(start)

        def integrand(offset: Array) -> Array:
            fall = power * (self.depth(start + offset) - first)
            return jnp.exp(jnp.minimum(order * offset - fall, 600.0))

        scale = 1 / self.hazard(jnp.maximum(start, 0.0))
        edges = jnp.minimum(_EDGES * scale, jnp.minimum(room, _LONGEST))
        heavy = self.gamma > 0
        rate = power / jnp.where(heavy, self.gamma, 1.0) - order
        beyond = integrand(edges[-1]) * decay_integral(rate, width - edges[-1])
        return integrate(integrand, edges) + jnp.where(heavy, beyond, 0.0)
