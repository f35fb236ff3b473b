"""Laws that look heavy in a sample, but have every moment: their index is zero."""

import jax.numpy as jnp
from jax import Array
from jax.scipy import special

from jaxtail._base.pytree import pytree
from jaxtail.laws._checks import parameter
from jaxtail.laws._curve import Scalar, just_above
from jaxtail.laws._distribution import Distribution


class _Light(Distribution):
    @property
    def gamma(self) -> float:
        """Zero: the tail falls faster than any power."""
        return 0.0


def log_lognormal_density(log_x: Array, sigma: Scalar, scale: Scalar) -> Array:
    score = (log_x - jnp.log(scale)) / sigma
    return -(score**2) / 2 - jnp.log(sigma * jnp.sqrt(2 * jnp.pi)) - log_x


@pytree
class Lognormal(_Light):
    """``scale * exp(sigma * Z)``, where Z is standard normal; ``scale`` is the median.

    Examples
    --------
    >>> print(Lognormal(sigma=1.5, scale=1000).quantile(0.5).round(6))
    1000.0
    """

    sigma: Scalar = 1.0
    scale: Scalar = 1.0

    def __post_init__(self) -> None:
        parameter(self, "sigma")
        parameter(self, "scale")

    def _log_survival(self, log_x: Array) -> Array:
        score = (log_x - jnp.log(self.scale)) / self.sigma
        return special.log_ndtr(-score, series_order=8)

    def _log_quantile(self, log_exceedance: Array) -> Array:
        upper, deep = log_exceedance < -0.7, log_exceedance < -700
        log_share = jnp.maximum(log_exceedance, -700.0)
        score = special.ndtri(jnp.where(upper, jnp.exp(log_share), -jnp.expm1(log_share)))
        # Where the exceedance underflows, Mills' ratio gives the score to seven digits.
        twice = -2 * jnp.clip(log_exceedance, -1e300, -700.0)
        far = jnp.sqrt(twice - jnp.log(2 * jnp.pi * (twice - jnp.log(2 * jnp.pi * twice))))
        far = jnp.where(jnp.isinf(log_exceedance), jnp.inf, far)
        score = jnp.where(deep, far, jnp.where(upper, -score, score))
        endless = jnp.isinf(score)
        log_x = jnp.log(self.scale) + self.sigma * jnp.where(endless, 0.0, score)
        return jnp.where(endless, score, log_x)

    def _log_density(self, log_x: Array) -> Array:
        return log_lognormal_density(log_x, self.sigma, self.scale)


@pytree
class Weibull(_Light):
    """``S(x) = exp(-(x / scale) ** shape)``; below 1, ``shape`` is heavier than exponential.

    Examples
    --------
    >>> print(Weibull(shape=0.5).survival(4).round(4))
    0.1353
    """

    shape: Scalar
    scale: Scalar = 1.0

    def __post_init__(self) -> None:
        parameter(self, "shape")
        parameter(self, "scale")

    def _log_survival(self, log_x: Array) -> Array:
        return -jnp.exp(self.shape * (log_x - jnp.log(self.scale)))

    def _log_quantile(self, log_exceedance: Array) -> Array:
        return jnp.log(self.scale) + jnp.log(jnp.abs(log_exceedance)) / self.shape

    def _log_density(self, log_x: Array) -> Array:
        log_hazard = (self.shape - 1) * (log_x - jnp.log(self.scale))
        return jnp.log(self.shape / self.scale) + log_hazard + self._log_survival(log_x)


@pytree
class TemperedPareto(_Light):
    """``S(x) = y ** -alpha * exp(-rate * (y ** power - 1))`` for ``y = x / scale >= 1``.

    It follows Pareto's law with index ``1 / alpha`` until y nears ``rate ** (-1 / power)``, and
    then fades. Its own ``gamma`` is therefore zero.

    Examples
    --------
    >>> print(TemperedPareto(alpha=2, rate=0.01).survival(10).round(6))
    0.009139
    """

    alpha: Scalar
    rate: Scalar
    power: Scalar = 1.0
    scale: Scalar = 1.0

    def __post_init__(self) -> None:
        parameter(self, "alpha")
        parameter(self, "rate", "positive (without tempering the law is Pareto)")
        parameter(self, "power")
        parameter(self, "scale")

    def _cumulative_hazard(self, excess: Array) -> Array:
        return self.alpha * excess + self.rate * jnp.expm1(self.power * excess)

    def _hazard(self, excess: Array) -> Array:
        return self.alpha + self.rate * self.power * jnp.exp(self.power * excess)

    def _log_survival(self, log_x: Array) -> Array:
        return -self._cumulative_hazard(jnp.maximum(log_x - jnp.log(self.scale), 0.0))

    def _log_quantile(self, log_exceedance: Array) -> Array:
        endless = jnp.isinf(log_exceedance)
        cum_hazard = jnp.where(endless, 0.0, -log_exceedance)
        # Either term alone overshoots, and from above Newton's steps descend a convex curve safely.
        excess = jnp.minimum(
            cum_hazard / self.alpha, jnp.log1p(cum_hazard / self.rate) / self.power
        )
        for _ in range(10):
            excess -= (self._cumulative_hazard(excess) - cum_hazard) / self._hazard(excess)
        return jnp.where(endless, jnp.inf, jnp.log(self.scale) + excess)

    def _log_density(self, log_x: Array) -> Array:
        excess = log_x - jnp.log(self.scale)
        inside = (just_above(log_x) >= jnp.log(self.scale)) & (self.power * excess < 700)
        density = jnp.log(self._hazard(excess)) - self._cumulative_hazard(excess) - log_x
        return jnp.where(inside, density, -jnp.inf)

    def _bends(self) -> tuple[Scalar, ...]:
        return (self.scale,)
