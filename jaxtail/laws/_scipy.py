"""A law of scipy.stats."""

import warnings
from typing import Any, Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.boundary import run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail.laws._curve import Scalar, just_above
from jaxtail.laws._distribution import WithDerivedIndex
from jaxtail.laws._far_tail import chosen_index, local_index, settled_index, spread_exceedances
from jaxtail.laws._table import Knots, tabulate

_CHECKED_AT = np.array([0.999, 0.9, 0.5, 0.1, 0.01, 0.001])


class ScipyLaw(Protocol):
    """A frozen law such as ``scipy.stats.lomax(2)``, or one of SciPy's random variables."""

    def support(self) -> object: ...
    def median(self) -> object: ...


def is_scipy_law(candidate: object) -> bool:
    return all(hasattr(candidate, name) for name in ("support", "median", "cdf"))


@pytree
class FromScipy(WithDerivedIndex):
    """A continuous law of `scipy.stats`. Wherever a law is expected, one may be passed as it is.

    Its density is tabulated once, to about ten digits of the survival function, so studies run
    compiled and never call SciPy.

    Parameters
    ----------
    law
        With its parameters given, as in ``scipy.stats.lomax(2, scale=1000)``.
    gamma : float, optional
        The extreme value index. By default it is read from the far quantiles, if they settle.
    negative_as_zero : bool
        Accept a law that can be negative, and count those values as nil claims.

    Examples
    --------
    >>> from scipy import stats
    >>> law = FromScipy(stats.lomax(2))
    >>> print(law.gamma, law.quantile(0.01).round(6))
    0.5 9.0
    """

    family: str = static()
    parameters: tuple[float, ...]
    _knots: Knots
    _low: float
    _high: float
    _log_positive: float
    _gamma: Scalar
    _local_gamma: Scalar
    _bounded: bool = static()
    _has_zeros: bool = static()

    def __init__(
        self, law: ScipyLaw, *, gamma: Scalar | None = None, negative_as_zero: bool = False
    ) -> None:
        low, high = _support(law, negative_as_zero)
        family, parameters = _name(law)
        with warnings.catch_warnings(action="ignore"):  # SciPy's, about overflow far out.
            knots, positive, deepest = _table(law, family, max(low, 0.0), high)
        self.__dict__.update(
            family=family,
            parameters=parameters,
            _knots=knots,
            _low=max(low, 0.0),
            _high=high,
            _log_positive=float(np.log(positive)),
            _gamma=np.nan,
            _local_gamma=np.nan,
            _bounded=high < np.inf,
            _has_zeros=low < 0,
        )
        settled, local = run(_indices, self, deepest)
        self.__dict__.update(_gamma=chosen_index(gamma, settled), _local_gamma=local)

    def _log_survival(self, log_x: Array) -> Array:
        log_low, log_high = jnp.log(self._low), jnp.log(self._high)
        inside = (log_x > log_low) & (just_above(log_x) < log_high)
        above = jnp.where(inside & (self._low > 0), log_low - log_x, -50.0)
        position = jnp.where(inside, log_x, 0.0) + jnp.log(-jnp.expm1(above))
        if self._bounded:
            position -= log_high + jnp.log(-jnp.expm1(jnp.where(inside, log_x - log_high, -1.0)))
        value = -jnp.logaddexp(0.0, self._knots.log_odds_at(position))
        outside = jnp.where(log_x <= log_low, 0.0, -jnp.inf)
        return self._log_positive + jnp.where(inside, value, outside)

    def _log_quantile(self, log_exceedance: Array) -> Array:
        cum_hazard = jnp.maximum(self._log_positive - log_exceedance, 0.0)
        log_distance = self._knots.position_at(cum_hazard + jnp.log(-jnp.expm1(-cum_hazard)))
        if self._bounded:
            log_distance = jnp.log(self._high - self._low) - jnp.logaddexp(0.0, -log_distance)
        return jnp.logaddexp(jnp.log(self._low), log_distance)

    def _log_density(self, log_x: Array) -> Array:
        # On the lower end itself the table has no slope, so the limit is taken just inside.
        log_low = jnp.log(self._low)
        nudged = jnp.maximum(log_x, jnp.maximum(log_low + 1e-9, -300.0))
        return jnp.where(just_above(log_x) < log_low, -jnp.inf, super()._log_density(nudged))

    def _index(self) -> Scalar:
        return self._gamma

    def _far_gamma(self) -> Scalar:
        index = jnp.where(jnp.isnan(self._gamma), self._local_gamma, self._gamma)
        return -1.0 if self._bounded else index

    def _bends(self) -> tuple[Scalar, ...]:
        return (lax.stop_gradient(self._amount(jnp.asarray(spread_exceedances(241)))),)

    def _atoms(self) -> Array | None:
        return jnp.zeros(1) if self._has_zeros else None

    def __repr__(self) -> str:
        return f"FromScipy({self.family}({', '.join(map(str, self.parameters))}))"


@compiled
def _indices(law: FromScipy, cum_hazard: Array) -> tuple[Array, Array]:
    return settled_index(law._amount, cum_hazard), local_index(law._amount, cum_hazard)


def _support(law: Any, negative_as_zero: bool) -> tuple[float, float]:
    if not is_scipy_law(law):
        raise ArgumentError(f"law must be one such as scipy.stats.lomax(2); got {law!r}")
    if hasattr(law, "freeze") and law.numargs:
        raise ArgumentError(f"give scipy.stats.{law.name} its parameters ({law.shapes}) first")
    if not hasattr(law, "logpdf") or hasattr(getattr(law, "dist", law), "inc"):
        raise ArgumentError(
            "a law of scipy.stats must be continuous; for a discrete one, give jt.laws.Resampled "
            "a large sample of it"
        )
    low, high = law.support()
    if np.ndim(low) or np.ndim(high) or not low < high:
        raise ArgumentError(f"each parameter of {_name(law)[0]} must be one number, in its range")
    if high <= 0 or (low < 0 and not negative_as_zero):
        raise ArgumentError(
            f"this {_name(law)[0]} law reaches down to {low:g}, but a claim is never negative; "
            "shift it with loc=, or count those values as nil claims with "
            "jt.laws.FromScipy(law, negative_as_zero=True)"
        )
    return float(low), float(high)


def _name(law: Any) -> tuple[str, tuple[float, ...]]:
    """The family, and the shapes, location and scale in SciPy's order."""
    if not hasattr(law, "dist"):
        return getattr(law, "name", type(law).__name__), ()
    names = [*(law.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(names, law.args, strict=False)) | law.kwds
    return law.dist.name, tuple(float(np.ravel(given[name])[0]) for name in names)


def _table(law: Any, family: str, low: float, high: float) -> tuple[Knots, float, float]:
    """The table, the chance of a positive value, and a cumulative hazard to read the index at."""
    survival, quantile = (law.sf, law.isf) if hasattr(law, "sf") else (law.ccdf, law.iccdf)
    positive = float(survival(low))

    def position(x: np.ndarray) -> np.ndarray:
        return np.log(x - low) - (np.log(high - x) if high < np.inf else 0.0)

    try:
        quartiles = quantile(positive * np.array([0.75, 0.5, 0.25]))
        knots, size, total = tabulate(law.logpdf, low, high, quartiles)
        points = quantile(positive * _CHECKED_AT)
        points = points[np.isfinite(position(points))]
        found = total * np.exp(-np.logaddexp(0.0, knots.log_odds_at(position(points), np)))
        error = np.abs(np.append(found / survival(points), total / positive) - 1).max()
    except (IndexError, ValueError):  # No range of amounts has a usable density.
        error = np.nan
    if not error < 1e-5:
        raise ArgumentError(
            f"the density of this {family} law does not integrate to its survival function (they "
            f"differ by {error:.1g}), so it cannot be tabulated; write it as a jt.laws.Custom"
        )
    last = knots.positions[size - 1]
    # Stay clear of the table's end, and of an endpoint, where quantiles round together.
    last = min(last, np.log(1e7 * (1 - low / high))) if high < np.inf else last
    return knots, positive, 0.9 * float(np.logaddexp(0.0, knots.log_odds_at(np.array(last), np)))
