"""A user's own law."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree
from jaxtail._base.snapshot import Snapshot
from jaxtail.laws._curve import Scalar, gathered, just_above
from jaxtail.laws._distribution import WithDerivedIndex
from jaxtail.laws._families import GeneralisedPareto
from jaxtail.laws._far_tail import chosen_index, local_index, settled_index, spread_exceedances

# Minus the logarithms of the exceedances at which the two functions are compared.
_BODY = -np.log(np.linspace(0.99, 0.01, 50))
_CUM_HAZARDS = np.concatenate([_BODY, np.arange(5.0, 40), np.arange(40.0, 601, 10)])
_MUST_AGREE_TO = 10.0


class _Extent(NamedTuple):
    """The ends of the support, and the last quantile that can be trusted."""

    least: Array
    most: Array
    cum_hazard: Array
    amount: Array
    last_gap: Array
    local_index: Array


@pytree
class Custom(WithDerivedIndex):
    """Your own law, from its quantile function and its survival function.

    Both take one number and use `jax.numpy`. The numbers that they read are copied now, and a new
    law that differs only in those numbers compiles nothing. The density follows by differentiation.

    Parameters
    ----------
    quantile : callable
        The amount exceeded with a given probability, so it falls as its argument rises.
    survival : callable
        The probability of exceeding an amount. It need only be right within the support.
    gamma : float, optional
        The extreme value index. By default it is read from the far quantiles, if they settle.

    Examples
    --------
    >>> law = Custom(quantile=lambda p: (1 / p - 1) ** 0.5, survival=lambda x: 1 / (1 + x**2))
    >>> print(law.gamma, law.density(1).round(6))
    0.5 0.5
    """

    _quantile: Snapshot
    _survival: Snapshot
    _extent: _Extent
    _gamma: Scalar

    def __init__(
        self,
        *,
        quantile: Callable[[Array], Scalar],
        survival: Callable[[Array], Scalar],
        gamma: Scalar | None = None,
    ) -> None:
        functions = {
            "_quantile": Snapshot.of(quantile, np.float64(0.5), role="quantile"),
            "_survival": Snapshot.of(survival, np.float64(1.0), role="survival"),
        }
        extent, settled, trial = run(_examine, *functions.values())
        if not is_traced(trial):
            _check(*map(np.asarray, trial))
        self.__dict__.update(functions, _extent=extent, _gamma=chosen_index(gamma, settled))

    def _continuation(self) -> GeneralisedPareto:
        """The excess over the last trusted quantile, where the user's formulas fail."""
        extent = self._extent
        index = jnp.maximum(jnp.where(self._gamma > 0, self._gamma, extent.local_index), 1e-30)
        tail = object.__new__(GeneralisedPareto)  # Its checks cannot read a constant in a trace.
        tail.__dict__.update(gamma=index, scale=extent.last_gap * index / -jnp.expm1(-index))
        return tail

    def _continues(self, log_exceedance: Array) -> Array:
        return jnp.isinf(self._extent.most) & (log_exceedance < -self._extent.cum_hazard)

    def _amount(self, log_exceedance: Array) -> Array:
        extent, far = self._extent, self._continues(log_exceedance)
        own = self._quantile.apply(jnp.exp(jnp.where(far, -1.0, log_exceedance)))
        own = jnp.where(log_exceedance >= 0, extent.least, own)
        rest = jnp.where(far, log_exceedance + extent.cum_hazard, -1.0)
        return jnp.where(far, extent.amount + self._continuation()._amount(rest), own)

    def _log_quantile(self, log_exceedance: Array) -> Array:
        extent, far = self._extent, self._continues(log_exceedance)
        rest = jnp.where(far, log_exceedance + extent.cum_hazard, -1.0)
        beyond = jnp.logaddexp(jnp.log(extent.amount), self._continuation()._log_quantile(rest))
        return jnp.where(far, beyond, jnp.log(self._amount(jnp.where(far, -1.0, log_exceedance))))

    def _log_survival(self, log_x: Array) -> Array:
        extent, x = self._extent, jnp.exp(just_above(log_x))
        anchor = jnp.log(extent.amount)
        far = jnp.isinf(extent.most) & (log_x > anchor)
        inside = (x >= extent.least) & (x < extent.most) & ~far
        own = self._survival.apply(jnp.where(inside, x, extent.amount))
        own = jnp.where(jnp.isnan(own) & (x == extent.least), 1.0, own)
        own = jnp.log(jnp.where(own > 1, 1.0, jnp.maximum(own, 0.0)))
        past = jnp.where(far, log_x - anchor, 1.0)
        beyond = self._continuation()._log_survival(anchor + past + jnp.log(-jnp.expm1(-past)))
        outside = jnp.where(x < extent.least, 0.0, -jnp.inf)
        return jnp.where(far, beyond - extent.cum_hazard, jnp.where(inside, own, outside))

    def _log_density(self, log_x: Array) -> Array:
        return super()._log_density(jnp.maximum(log_x, -600.0))  # Any lower, and x underflows.

    def _index(self) -> Scalar:
        return self._gamma

    def _far_gamma(self) -> Scalar:
        index = jnp.where(jnp.isnan(self._gamma), self._extent.local_index, self._gamma)
        return jnp.where(jnp.isinf(self._extent.most), index, -1.0)

    def _atoms(self) -> Array:
        # Any sizeable atom is among these, and any corner lies in a narrow panel between them.
        logs = np.append(spread_exceedances(253), [0.0, -np.inf])
        return lax.stop_gradient(gathered(self._amount(jnp.asarray(logs))))

    def __repr__(self) -> str:
        return f"Custom(quantile={self._quantile}, survival={self._survival})"


@compiled
def _examine(quantile: Snapshot, survival: Snapshot) -> tuple[_Extent, Array, tuple[Array, ...]]:
    """The extent, the index if it settles, and what `_check` needs."""

    def amount(log_exceedance: Array) -> Array:
        return quantile.apply(jnp.exp(log_exceedance))

    cum_hazards = jnp.asarray(_CUM_HAZARDS)
    amounts, exceedances = amount(-cum_hazards), jnp.exp(-cum_hazards)
    ends = lax.stop_gradient(amount(jnp.array([0.0, -2e-16, -jnp.inf])))
    least = jnp.maximum(jnp.where(jnp.isnan(ends[0]), ends[1], ends[0]), 0.0)
    most = jnp.where(jnp.isnan(ends[2]), jnp.inf, ends[2])
    # These inequalities define a quantile, at an atom too. They fail where a formula cancels.
    after, before = (survival.apply(amounts * (1 + side * 1e-10)) for side in (1, -1))
    low_enough = (after <= exceedances * (1 + 1e-7)) | (amounts * (1 + 1e-10) >= most)
    high_enough = (before >= exceedances * (1 - 1e-7)) | (amounts <= least)
    agree = low_enough & high_enough & (amounts < 1e300)
    distinct = jnp.isinf(most) | (most - amounts > 1e-7 * most)
    cum_hazard = cum_hazards[jnp.maximum(jnp.cumprod(agree & distinct).sum() - 1, 0)]
    previous, last = amount(jnp.stack([1 - cum_hazard, -cum_hazard]))
    local = local_index(amount, cum_hazard)
    usable = jnp.isinf(most) & jnp.isfinite(local)
    gap, local = jnp.where(usable, last - previous, 1.0), jnp.where(usable, local, 0.0)
    index = jnp.where(cum_hazard > 1, settled_index(amount, cum_hazard), jnp.nan)
    trial = (amounts, survival.apply(amounts), agree, ends[1])
    return _Extent(least, most, cum_hazard, last, gap, local), index, trial


def _check(amounts: np.ndarray, survivals: np.ndarray, agree: np.ndarray, low: np.ndarray) -> None:
    needed = _CUM_HAZARDS <= _MUST_AGREE_TO
    amounts, exceedances = amounts[needed], np.exp(-_CUM_HAZARDS[needed])
    if not (valid := np.isfinite(amounts) & (amounts >= 0)).all() or low < -1e-9:
        at, value = (1, low) if valid.all() else (exceedances[~valid][0], amounts[~valid][0])
        raise ArgumentError(
            f"quantile must give a finite amount, zero or more, but near {at:.3g} it gives "
            f"{value:g}; jnp.maximum(..., 0) makes negative amounts nil claims"
        )
    if (np.diff(amounts) < 0).any():
        raise ArgumentError(
            "quantile must fall as its argument rises, because it takes the probability of "
            "exceeding an amount; if yours takes that of not exceeding it, pass it 1 - p"
        )
    if not agree[needed].all():
        at = np.argmin(agree)
        raise ArgumentError(
            f"survival and quantile describe different laws: quantile({exceedances[at]:.3g}) is "
            f"{amounts[at]:.9g}, but survival of that is {survivals[at]:.9g}; survival(x) must be "
            "P(X > x), and the two must agree to seven digits"
        )
