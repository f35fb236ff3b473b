"""The generalised Pareto tail: P(X/u > y) = (1 + gamma (y - 1) / scale)^(-1/gamma)."""

import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._numerics.quadrature import decay_integral
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.burr import bent

_FARTHEST = 100.0


@pytree
class GeneralisedParetoExcess(ExcessLaw):
    """The scale is in units of the threshold. Gamma may be zero or negative."""

    gamma: Array
    scale: Array

    def cumulative_hazard(self, excess: Array) -> Array:
        # Past this the tail is a power, or has ended, and second derivatives would overflow.
        further = jnp.where(excess > _FARTHEST, excess - _FARTHEST, 0.0)
        ratio = jnp.expm1(excess - further) / self.scale
        growth = self.gamma * ratio
        small, beyond = jnp.abs(growth) < 1e-4, growth <= -1
        safe = jnp.where(small | beyond, 1.0, growth)
        near = jnp.where(small, growth, 0.0)
        series = ratio * (1 - near * (1 / 2 - near * (1 / 3 - near / 4)))
        inside = jnp.where(small, series, jnp.log1p(safe) / jnp.where(small, 1.0, self.gamma))
        inside += further / jnp.where(small | beyond, 1.0, self.gamma)
        # Finite, so that derivatives stay so, yet every probability past the endpoint is zero.
        return jnp.where(beyond, 1e30, inside)

    def hazard(self, excess: Array) -> Array:
        local_index = self.gamma + (self.scale - self.gamma) * jnp.exp(-excess)
        return 1 / jnp.maximum(local_index, 1e-30)

    def inverse(self, cum_hazard: Array) -> Array:
        # Far out the plain form overflows, while its logarithm is linear.
        far = self.gamma * cum_hazard > 300
        near = jnp.log1p(self.scale * decay_integral(-self.gamma, jnp.where(far, 0.0, cum_hazard)))
        line = self.gamma * cum_hazard + jnp.log(self.scale / jnp.where(far, self.gamma, 1.0))
        return jnp.where(far, line, near)

    @property
    def endpoint(self) -> Array:
        bounded = self.gamma < 0
        reach = jnp.log1p(-self.scale / jnp.where(bounded, self.gamma, -1.0))
        return jnp.where(bounded, reach, jnp.inf)


@pytree
class LomaxExcess(ExcessLaw):
    """The same law with gamma above zero, where it has no end and simpler formulas."""

    gamma: Array
    scale: Array

    def cumulative_hazard(self, excess: Array) -> Array:
        return bent(excess, jnp.log(self.gamma / self.scale)) / self.gamma

    def hazard(self, excess: Array) -> Array:
        return 1 / (self.scale + (self.scale - self.gamma) * jnp.expm1(-excess))

    def inverse(self, cum_hazard: Array) -> Array:
        return bent(self.gamma * cum_hazard, jnp.log(self.scale / self.gamma))


def has_relative_scale(law: ExcessLaw) -> bool:
    return isinstance(law, GeneralisedParetoExcess | LomaxExcess)
