"""The index of a law that is known only through its quantiles."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail.laws._checks import real
from jaxtail.laws._curve import Scalar

Quantile = Callable[[Array], Array]


def local_index(amount: Quantile, cum_hazard: Array) -> Array:
    """The index of the generalised Pareto law through three quantiles, up to this hazard."""
    step = jnp.minimum(cum_hazard / 10, 1.0)
    gaps = jnp.diff(amount(step * np.array([2.0, 1.0, 0.0]) - cum_hazard))
    return jnp.log(gaps[1] / gaps[0]) / step


def settled_index(amount: Quantile, cum_hazard: Array) -> Array:
    """The limit of the local index, or NaN if it has not shown itself by this cumulative hazard."""
    before, last = local_index(amount, 0.8 * cum_hazard), local_index(amount, cum_hazard)
    # In the cumulative hazard H, a lognormal's local index falls like H ** -0.5, and a Weibull's
    # like 1 / H.
    fades = (jnp.abs(last) < 1e-6) | ((cum_hazard > 100) & (jnp.abs(last) < 0.92 * jnp.abs(before)))
    # At a pole the last digit decides, so an index or its inverse that is all but round is so.
    tidy = last
    for candidate in (1 / jnp.round(1 / last, 3), jnp.round(last, 4)):
        tidy = jnp.where(jnp.abs(candidate - last) < 3e-7, candidate, tidy)
    last += lax.stop_gradient(tidy - last)
    return jnp.where(fades, 0.0, jnp.where(jnp.abs(last - before) < 2e-5, last, jnp.nan))


def chosen_index(given: Scalar | None, settled: Scalar) -> Scalar:
    """The caller's index if there is one, which the quantiles must not contradict."""
    if given is None:
        return settled
    given = real(given, "gamma", "the extreme value index", lambda _: True)
    if not is_traced(given, settled) and abs(given - settled) > 0.01 * max(1, abs(given)):
        raise ArgumentError(
            f"gamma is {given:g}, but this law's far quantiles show an index of {settled:.4g}; "
            "correct it or leave it out (gamma is 1 / alpha)"
        )
    return given


def spread_exceedances(count: int) -> np.ndarray:
    """Log-exceedances whose quantiles cut a law with unknown corners into small panels."""
    return -np.logaddexp(0.0, np.linspace(-12, 12, count))
