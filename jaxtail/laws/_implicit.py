"""Laws whose quantiles need a search, and which therefore sample by another route."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy import special

from jaxtail._base.pytree import pytree
from jaxtail._numerics.order import sort_descending
from jaxtail.laws._checks import parameter
from jaxtail.laws._curve import Scalar, just_above
from jaxtail.laws._distribution import Distribution, PowerTailed
from jaxtail.laws._law import exponentials, uniforms


def bisect(beyond: Callable[[Array], Array], shape: tuple[int, ...]) -> Array:
    """The logarithm at which ``beyond`` turns false.

    Bisection on its asinh spans every double and ends at full relative precision.
    """

    def halve(step: Array, point: Array) -> Array:
        return point + jnp.where(beyond(jnp.sinh(point)), 4.0, -4.0) * 0.5**step

    return jnp.sinh(jax.lax.fori_loop(0, 56, halve, jnp.zeros(shape)))


class DrawnUnordered(Distribution):
    """A law whose `_unordered` is much cheaper than its quantile."""

    def _draws_in_order(self) -> bool:
        return False

    def _draw(self, key: Array, n: int) -> Array:
        return self._unordered(key, n)

    def _largest(self, key: Array, n: int, count: int) -> Array:
        return sort_descending(self._draw(key, n))[:count]


class _Implicit(DrawnUnordered, PowerTailed):
    def _log_quantile(self, log_exceedance: Array) -> Array:
        def beyond(log_ratio: Array) -> Array:
            return self._log_survival(jnp.log(self.scale) + log_ratio) > log_exceedance

        found = bisect(beyond, jnp.shape(log_exceedance))
        found = jnp.where(log_exceedance >= 0, self._log_least(), found)
        return jnp.where(jnp.isfinite(log_exceedance), jnp.log(self.scale) + found, -log_exceedance)

    def _log_least(self) -> float:
        """The logarithm of the lower end of the support, at unit scale."""
        raise NotImplementedError


def log_student_tails(freedom: Scalar, log_x: Array) -> Array:
    """The logarithm of ``P(|T| > x)`` for Student's law."""
    half, log_odds = freedom / 2, 2 * log_x - jnp.log(freedom)
    log_share = -jnp.logaddexp(0.0, log_odds)
    # Near zero the share rounds to one, so take the complement there.
    near = log_x < 0
    part = special.betainc(
        jnp.where(near, 0.5, half),
        jnp.where(near, half, 0.5),
        jnp.exp(jnp.where(near, log_odds + log_share, log_share)),
    )
    log_beta = special.gammaln(half) + special.gammaln(0.5) - special.gammaln(half + 0.5)
    leading = half * log_share - jnp.log(half) - log_beta
    far = (log_share < -40) | (leading < -650)
    return jnp.where(far, leading, jnp.where(near, jnp.log1p(-part), jnp.log(part)))


@pytree
class AbsoluteStudent(_Implicit):
    """``scale * |T|``, where T has Student's law with ``1 / gamma`` degrees of freedom.

    Its second-order parameter is ``-2 * gamma``.

    Examples
    --------
    >>> print(AbsoluteStudent(gamma=1).quantile(0.5).round(6))
    1.0
    """

    gamma: Scalar
    scale: Scalar = 1.0

    def __post_init__(self) -> None:
        parameter(self, "gamma")
        parameter(self, "scale")

    def _log_survival(self, log_x: Array) -> Array:
        return log_student_tails(1 / self.gamma, log_x - jnp.log(self.scale))

    def _log_density(self, log_x: Array) -> Array:
        half, log_unit = 0.5 / self.gamma, jnp.log(self.scale / jnp.sqrt(self.gamma))
        log_beta = special.gammaln(half) + special.gammaln(0.5) - special.gammaln(half + 0.5)
        fall = (half + 0.5) * jnp.logaddexp(0.0, 2 * (log_x - log_unit))
        return jnp.log(2.0) - log_unit - log_beta - fall

    def _log_least(self) -> float:
        return -jnp.inf

    def _unordered(self, key: Array, n: int) -> Array:
        # One coordinate of a spherical Student pair, whose radius has a closed-form quantile.
        radial, angular = jax.random.split(key)
        radius = jnp.sqrt(jnp.expm1(2 * self.gamma * exponentials(radial, (n,))) / self.gamma)
        return self.scale * radius * jnp.sin(jnp.pi / 2 * uniforms(angular, (n,)))


@pytree
class LogGamma(_Implicit):
    """``scale * exp(gamma * G)``, where G has the gamma law with this ``shape``.

    The tail is a power times ``log(x) ** (shape - 1)``. Its second-order parameter is zero, the
    hardest case for every estimator; ``shape=1`` gives Pareto's law.

    Examples
    --------
    >>> print(LogGamma(gamma=0.5, shape=1).quantile(0.01).round(6))
    10.0
    """

    gamma: Scalar
    shape: Scalar = 2.0
    scale: Scalar = 1.0

    def __post_init__(self) -> None:
        parameter(self, "gamma")
        parameter(self, "shape")
        parameter(self, "scale")

    def _log_survival(self, log_x: Array) -> Array:
        y = jnp.maximum(log_x - jnp.log(self.scale), 0.0) / self.gamma
        direct = special.gammaincc(self.shape, y)
        # Where that underflows, the asymptotic series takes over.
        series = jnp.ones_like(y)
        for term in range(8, 0, -1):
            series = 1 + (self.shape - term) / y * series
        far = (self.shape - 1) * jnp.log(y) - y - special.gammaln(self.shape) + jnp.log(series)
        return jnp.where(jnp.isinf(y), -jnp.inf, jnp.where(direct < 1e-280, far, jnp.log(direct)))

    def _log_density(self, log_x: Array) -> Array:
        y = jnp.maximum(log_x - jnp.log(self.scale), 0.0) / self.gamma
        of_y = special.xlogy(self.shape - 1, y) - y - special.gammaln(self.shape)
        inside = just_above(log_x) >= jnp.log(self.scale)
        return jnp.where(inside, of_y - jnp.log(self.gamma) - log_x, -jnp.inf)

    def _log_least(self) -> float:
        return 0.0

    def _unordered(self, key: Array, n: int) -> Array:
        return self.scale * jnp.exp(self.gamma * jax.random.gamma(key, self.shape, (n,)))
