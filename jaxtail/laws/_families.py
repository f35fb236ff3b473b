"""Laws whose quantile functions have closed forms."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy import special

from jaxtail._base.pytree import pytree
from jaxtail.laws._checks import parameter, real
from jaxtail.laws._curve import Scalar, just_above
from jaxtail.laws._distribution import Distribution, PowerTailed
from jaxtail.laws._light import log_lognormal_density

_SMALL = 1e-4


def _log_expm1(value: Array) -> Array:
    return value + jnp.log(-jnp.expm1(-value))


@pytree
class Pareto(PowerTailed):
    """The exact power tail, ``S(x) = (x / scale) ** (-1 / gamma)`` for ``x >= scale``.

    Examples
    --------
    >>> print(Pareto(gamma=0.5).quantile(0.01).round(6))
    10.0
    """

    gamma: Scalar
    scale: Scalar = 1.0

    def __post_init__(self) -> None:
        parameter(self, "gamma")
        parameter(self, "scale")

    def _log_survival(self, log_x: Array) -> Array:
        return jnp.minimum(jnp.log(self.scale) - log_x, 0.0) / self.gamma

    def _log_quantile(self, log_exceedance: Array) -> Array:
        return jnp.log(self.scale) - self.gamma * log_exceedance

    def _log_density(self, log_x: Array) -> Array:
        density = (jnp.log(self.scale) - log_x) / self.gamma - jnp.log(self.gamma) - log_x
        return jnp.where(just_above(log_x) >= jnp.log(self.scale), density, -jnp.inf)

    def _exactly_pareto(self) -> bool:
        return True


@pytree
class Burr(PowerTailed):
    """``S(x) = (1 + (x / scale) ** (-second_order / gamma)) ** (1 / second_order)``.

    ``second_order`` is negative. The nearer it is to zero, the more slowly the tail becomes Pareto,
    and the greater the bias of Hill's estimator.

    Examples
    --------
    >>> print(Burr(gamma=0.5, second_order=-1).survival(3).round(6))
    0.1
    >>> Burr.from_alpha_beta(2, 4)
    Burr(gamma=0.5, second_order=-1.0, scale=1.0)
    """

    gamma: Scalar
    second_order: Scalar = -1.0
    scale: Scalar = 1.0

    def __post_init__(self) -> None:
        parameter(self, "gamma")
        parameter(self, "second_order", "negative", lambda value: value < 0)
        parameter(self, "scale")

    @classmethod
    def from_phi_tau(cls, phi: float, tau: float) -> "Burr":
        """``S(x) = (1 + x ** tau) ** -phi``, as in the paper on censored tail moments."""
        phi, tau = real(phi, "phi"), real(tau, "tau")
        return cls(1 / (phi * tau), -1 / phi)

    @classmethod
    def from_alpha_beta(cls, alpha: float, beta: float) -> "Burr":
        """``S(x) = (1 + x ** (beta - alpha)) ** (-alpha / (beta - alpha))``.

        This is the form in the paper on premium intervals.
        """
        alpha = real(alpha, "alpha")
        beta = real(beta, "beta", "above alpha", lambda value: value > alpha)
        return cls(1 / alpha, 1 - beta / alpha)

    @classmethod
    def from_eta(cls, gamma: float, eta: float) -> "Burr":
        """``S(x) = (1 + x ** (eta / gamma)) ** (-1 / eta)``, as in the censored premium paper."""
        return cls(gamma, -real(eta, "eta"))

    @classmethod
    def from_delta(cls, gamma: float, delta: float) -> "Burr":
        """``S(x) = (1 + x ** (1 / delta)) ** (-delta / gamma)``, as in the truncation paper."""
        return cls(gamma, -real(gamma, "gamma") / real(delta, "delta"))

    def _log_survival(self, log_x: Array) -> Array:
        power = -self.second_order / self.gamma * (log_x - jnp.log(self.scale))
        return jnp.logaddexp(0.0, power) / self.second_order

    def _log_quantile(self, log_exceedance: Array) -> Array:
        power = _log_expm1(jnp.abs(self.second_order * log_exceedance))
        return jnp.log(self.scale) - self.gamma / self.second_order * power

    def _log_density(self, log_x: Array) -> Array:
        power = -self.second_order / self.gamma * (log_x - jnp.log(self.scale))
        log_slope = -jnp.logaddexp(0.0, -power) - jnp.log(self.gamma)
        return self._log_survival(log_x) + log_slope - log_x


@pytree
class Frechet(PowerTailed):
    """``S(x) = 1 - exp(-(x / scale) ** (-1 / gamma))``; its second-order parameter is -1.

    Examples
    --------
    >>> print(Frechet(gamma=0.5).survival(1).round(4))
    0.6321
    """

    gamma: Scalar
    scale: Scalar = 1.0

    def __post_init__(self) -> None:
        parameter(self, "gamma")
        parameter(self, "scale")

    # Below exp(-40) the law is Pareto to the last bit, and the full formulas would underflow.
    def _log_survival(self, log_x: Array) -> Array:
        power = (jnp.log(self.scale) - log_x) / self.gamma
        return jnp.where(power < -40, power, jnp.log(-jnp.expm1(-jnp.exp(power))))

    def _log_quantile(self, log_exceedance: Array) -> Array:
        power = jnp.log(-jnp.log1p(-jnp.exp(log_exceedance)))
        power = jnp.where(log_exceedance < -40, log_exceedance, power)
        return jnp.log(self.scale) - self.gamma * power

    def _log_density(self, log_x: Array) -> Array:
        power = (jnp.log(self.scale) - log_x) / self.gamma
        return power - jnp.exp(power) - jnp.log(self.gamma) - log_x


@pytree
class GeneralisedPareto(Distribution):
    """``S(x) = (1 + gamma * x / scale) ** (-1 / gamma)``; its second-order parameter is -gamma.

    With ``gamma=0`` it is the exponential law, and a negative one ends it at ``-scale / gamma``.

    Examples
    --------
    >>> print(GeneralisedPareto(gamma=0.5).survival(2).round(6))
    0.25
    >>> print(GeneralisedPareto(gamma=-0.25).quantile(0).round(6))
    4.0
    """

    gamma: Scalar
    scale: Scalar = 1.0

    def __post_init__(self) -> None:
        parameter(self, "gamma", "of either sign", lambda _: True)
        parameter(self, "scale")

    def _size(self) -> Array:
        """That of gamma; so small a one gives the exponential law to the last digits."""
        return jnp.maximum(jnp.abs(self.gamma), 1e-30)

    # Where gamma times the argument is small, a series keeps the derivative in gamma, even at zero.
    def _log_survival(self, log_x: Array) -> Array:
        size, log_end = self._size(), jnp.log(self.scale / self._size())
        small, endless = log_x - log_end < np.log(_SMALL), log_x == jnp.inf
        ratio = jnp.exp(jnp.where(small, log_x, 0.0)) / self.scale
        growth = jnp.where(small, self.gamma * ratio, 0.0)
        series = -ratio * (1 - growth * (1 / 2 - growth * (1 / 3 - growth / 4)))
        ended = endless | ((self.gamma < 0) & (just_above(log_x) >= log_end))
        beyond = jnp.where(small | ended, -1.0, log_x - log_end)
        ending = jnp.log1p(-jnp.exp(jnp.where(self.gamma < 0, beyond, -1.0)))
        value = jnp.where(self.gamma >= 0, -jnp.logaddexp(0.0, beyond), ending) / size
        return jnp.where(small, series, jnp.where(ended, -jnp.inf, value))

    def _log_quantile(self, log_exceedance: Array) -> Array:
        size, cum_hazard = self._size(), jnp.abs(log_exceedance)
        small, last = size * cum_hazard < _SMALL, cum_hazard == jnp.inf
        near = self.gamma * jnp.where(small, cum_hazard, 0.0)
        series = (
            jnp.log(jnp.where(small & (cum_hazard > 0), cum_hazard, 1.0)) + near / 2 + near**2 / 24
        )
        power = size * jnp.where(small | last, 1.0, cum_hazard)
        growth = jnp.where(self.gamma >= 0, power, 0.0) + jnp.log(-jnp.expm1(-power))
        growth = jnp.where(last, jnp.where(self.gamma >= 0, jnp.inf, 0.0), growth)
        value = jnp.log(self.scale) + jnp.where(small, series, growth - jnp.log(size))
        return jnp.where(cum_hazard == 0, -jnp.inf, value)

    def _log_density(self, log_x: Array) -> Array:
        log_survival = self._log_survival(log_x)
        inside = log_survival > -jnp.inf
        density = (1 + self.gamma) * jnp.where(inside, log_survival, 0.0) - jnp.log(self.scale)
        return jnp.where(inside, density, -jnp.inf)


@pytree
class LognormalPareto(PowerTailed):
    """A lognormal body whose top ``tail_probability`` is replaced by an exact Pareto tail.

    The body has median ``scale`` and log standard deviation ``sigma``. The survival function is
    continuous at the join; the density need not be.

    Examples
    --------
    >>> law = LognormalPareto(gamma=0.5, tail_probability=0.1)
    >>> print((law.quantile(0.001) / law.quantile(0.1)).round(6))
    10.0
    """

    gamma: Scalar
    tail_probability: Scalar = 0.1
    sigma: Scalar = 1.0
    scale: Scalar = 1.0

    def __post_init__(self) -> None:
        parameter(self, "gamma")
        parameter(self, "tail_probability", "between 0 and 1", lambda value: 0 < value < 1)
        parameter(self, "sigma")
        parameter(self, "scale")

    def _log_body_quantile(self, exceedance: Scalar) -> Array:
        return jnp.log(self.scale) - self.sigma * special.ndtri(exceedance)

    def _log_survival(self, log_x: Array) -> Array:
        excess = log_x - self._log_body_quantile(self.tail_probability)
        body = jnp.log(special.ndtr((jnp.log(self.scale) - log_x) / self.sigma))
        return jnp.where(excess > 0, jnp.log(self.tail_probability) - excess / self.gamma, body)

    def _log_quantile(self, log_exceedance: Array) -> Array:
        body = self._log_body_quantile(jnp.maximum(jnp.exp(log_exceedance), self.tail_probability))
        return body + self.gamma * jnp.maximum(jnp.log(self.tail_probability) - log_exceedance, 0.0)

    def _log_density(self, log_x: Array) -> Array:
        tail = self._log_survival(log_x) - jnp.log(self.gamma) - log_x
        in_tail = log_x > self._log_body_quantile(self.tail_probability)
        return jnp.where(in_tail, tail, log_lognormal_density(log_x, self.sigma, self.scale))

    def _bends(self) -> tuple[Scalar, ...]:
        join = jnp.exp(self._log_body_quantile(self.tail_probability))
        return jnp.minimum(self.scale, join), join

    def _exactly_pareto(self) -> bool:
        return True
