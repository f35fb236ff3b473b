"""Laws whose quantiles need a search, and which therefore sample by another route."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy import special

from jaxtail._base.pytree import pytree
from jaxtail._numerics.order import sort_descending
from jaxtail._numerics.roots import bisect, implicit_root
from jaxtail._numerics.shortcut import with_derivative_of
from jaxtail.laws._checks import parameter
from jaxtail.laws._curve import Scalar, just_above
from jaxtail.laws._distribution import Distribution, PowerTailed
from jaxtail.laws._law import exponentials, uniforms

# The search for a logarithm reaches a little further than this.
_FARTHEST = 1400.0
_FRACTION_TERMS = 200


def find_logarithm(beyond: Callable[[Array], Array], shape: tuple[int, ...]) -> Array:
    """The logarithm at which ``beyond`` turns false.

    Bisection on its asinh spans every double and ends at full relative precision.
    """
    start = jnp.full(shape, -8.0)
    return jnp.sinh(bisect(lambda at: beyond(jnp.sinh(at)), start, 16.0, 56) + 2.0**-53)


def with_implicit_derivative(law: Distribution, root: Array, log_exceedance: Array) -> Array:
    """A log-quantile that a search has found, with the derivatives that its equation implies.

    At an atom or an end of the support the equation does not hold, and they are zero.
    """
    root, fixed = jax.lax.stop_gradient((root, law))
    near = jnp.where(jnp.abs(root) < _FARTHEST, root, 0.0)
    holds = jnp.abs(fixed._log_survival(near) - log_exceedance) < 1e-9 * (1 - log_exceedance)
    holds &= log_exceedance < 0

    def miss(log_x: Array) -> Array:
        return jnp.where(holds, log_exceedance, 0.0) - law._log_survival(log_x)

    return jnp.where(holds, implicit_root(miss, near, lambda _, found: found, jnp.inf), root)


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
        fixed, log_scale = jax.lax.stop_gradient(self), jnp.log(self.scale)

        def beyond(log_ratio: Array) -> Array:
            return fixed._log_survival(jnp.log(fixed.scale) + log_ratio) > log_exceedance

        found = log_scale + find_logarithm(beyond, jnp.shape(log_exceedance))
        found = with_implicit_derivative(self, found, log_exceedance)
        found = jnp.where(log_exceedance >= 0, log_scale + self._log_least(), found)
        return jnp.where(jnp.isfinite(log_exceedance), found, -log_exceedance)

    def _log_least(self) -> float:
        """The logarithm of the lower end of the support, at unit scale."""
        raise NotImplementedError


def log_student_tails(freedom: Scalar, log_x: Array) -> Array:
    """The logarithm of ``P(|T| > x)`` for Student's law."""
    # JAX's incomplete beta function has no derivative in its parameters.
    value = _log_tails_by_beta(*jax.lax.stop_gradient((freedom, log_x)))
    return with_derivative_of(value, _log_tails_by_fraction(freedom, log_x))


def _log_beta(half: Scalar) -> Array:
    return special.gammaln(half) + special.gammaln(0.5) - special.gammaln(half + 0.5)


def _log_tails_by_beta(freedom: Scalar, log_x: Array) -> Array:
    half, log_odds = freedom / 2, 2 * log_x - jnp.log(freedom)
    log_share = -jnp.logaddexp(0.0, log_odds)
    # Near zero the share rounds to one, so take the complement there.
    near = log_x < 0
    part = special.betainc(
        jnp.where(near, 0.5, half),
        jnp.where(near, half, 0.5),
        jnp.exp(jnp.where(near, log_odds + log_share, log_share)),
    )
    leading = half * log_share - jnp.log(half) - _log_beta(half)
    far = (log_share < -40) | (leading < -650)
    return jnp.where(far, leading, jnp.where(near, jnp.log1p(-part), jnp.log(part)))


@jax.jit  # so that Python traces it once for its many uses
def _log_tails_by_fraction(freedom: Scalar, log_x: Array) -> Array:
    """The same, by the continued fraction of the incomplete beta function (DLMF 8.17.22)."""
    log_x = jnp.where(jnp.isinf(log_x), jnp.sign(log_x) * _FARTHEST, log_x)
    half, log_odds, near = freedom / 2, 2 * log_x - jnp.log(freedom), log_x < 0
    log_share, log_rest = -jnp.logaddexp(0.0, log_odds), -jnp.logaddexp(0.0, -log_odds)
    a, b = jnp.where(near, 0.5, half), jnp.where(near, half, 0.5)
    x = jnp.exp(jnp.where(near, log_rest, log_share))

    def earlier(rest: Array, m: Array) -> tuple[Array, None]:
        even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        return 1 + odd / (1 + even / rest), None

    terms = jnp.arange(_FRACTION_TERMS, dtype=float)[::-1]
    fraction = jax.lax.scan(earlier, jnp.ones_like(x), terms)[0]
    part = half * log_share + log_rest / 2 - _log_beta(half) - jnp.log(a * fraction)
    return jnp.where(near, jnp.log1p(-jnp.exp(jnp.where(near, part, -1.0))), part)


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
        fall = (half + 0.5) * jnp.logaddexp(0.0, 2 * (log_x - log_unit))
        return jnp.log(2.0) - log_unit - _log_beta(half) - fall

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

    def _gamma_variable(self, log_x: Array) -> tuple[Array, Array]:
        """Where it is above zero and finite, and its value there; 1 elsewhere."""
        excess = log_x - jnp.log(self.scale)
        inside = (excess > 0) & (excess < jnp.inf)
        return inside, jnp.where(inside, excess, self.gamma) / self.gamma

    def _log_survival(self, log_x: Array) -> Array:
        inside, y = self._gamma_variable(log_x)
        direct = special.gammaincc(self.shape, y)
        # Where that underflows, the asymptotic series takes over.
        underflows = direct < 1e-280
        large, series = jnp.where(underflows, y, 700.0), jnp.ones_like(y)
        for term in range(8, 0, -1):
            series = 1 + (self.shape - term) / large * series
        far = (self.shape - 1) * jnp.log(y) - y - special.gammaln(self.shape) + jnp.log(series)
        value = jnp.where(underflows, far, jnp.log(jnp.where(underflows, 1.0, direct)))
        return jnp.where(inside, value, jnp.where(log_x == jnp.inf, -jnp.inf, 0.0))

    def _log_density(self, log_x: Array) -> Array:
        inside, y = self._gamma_variable(log_x)
        at_start = special.xlogy(jax.lax.stop_gradient(self.shape) - 1, 0.0)
        of_y = jnp.where(inside, (self.shape - 1) * jnp.log(y) - y, at_start)
        density = of_y - special.gammaln(self.shape) - jnp.log(self.gamma) - log_x
        return jnp.where(just_above(log_x) >= jnp.log(self.scale), density, -jnp.inf)

    def _log_least(self) -> float:
        return 0.0

    def _unordered(self, key: Array, n: int) -> Array:
        return self.scale * jnp.exp(self.gamma * jax.random.gamma(key, self.shape, (n,)))
