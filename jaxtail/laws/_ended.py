"""A power law that ends."""

import jax.numpy as jnp
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.pytree import pytree
from jaxtail.laws._checks import parameter
from jaxtail.laws._curve import Scalar
from jaxtail.laws._distribution import Distribution


@pytree
class TruncatedPareto(Distribution):
    """Pareto's law from ``scale``, given that the claim is at most ``endpoint``.

    It follows a power with index ``1 / alpha`` until near its end. Its own ``gamma`` is -1.

    Examples
    --------
    >>> print(TruncatedPareto(alpha=1, endpoint=4).survival(2).round(6))
    0.333333
    """

    alpha: Scalar
    endpoint: Scalar
    scale: Scalar = 1.0

    def __post_init__(self) -> None:
        parameter(self, "alpha")
        parameter(self, "scale")
        least = 0.0 if is_traced(self.scale) else float(self.scale)
        parameter(self, "endpoint", "above scale", lambda value: value > least)

    @property
    def gamma(self) -> float:
        """Minus one: the density stays above zero up to the end."""
        return -1.0

    @property
    def _log_cut(self) -> Array:
        return self.alpha * jnp.log(self.scale / self.endpoint)

    def _log_survival(self, log_x: Array) -> Array:
        power = jnp.minimum(self.alpha * (jnp.log(self.scale) - log_x), 0.0)
        inside = power > self._log_cut
        kept = jnp.expm1(self._log_cut - jnp.where(inside, power, 0.0)) / jnp.expm1(self._log_cut)
        return jnp.where(inside, power + jnp.log(kept), -jnp.inf)

    def _log_quantile(self, log_exceedance: Array) -> Array:
        power = jnp.logaddexp(self._log_cut, log_exceedance + jnp.log(-jnp.expm1(self._log_cut)))
        return jnp.log(self.scale) - power / self.alpha

    def _bends(self) -> tuple[Scalar, ...]:
        return self.scale, self.endpoint
