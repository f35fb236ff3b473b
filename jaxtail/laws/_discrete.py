"""Laws that consist of atoms."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import DataError
from jaxtail._base.pytree import pytree
from jaxtail._base.text import exact
from jaxtail._base.types import Numbers
from jaxtail._base.validation import as_column, as_floats, check_amounts
from jaxtail.laws._curve import Scalar, just_above
from jaxtail.laws._distribution import WithDerivedIndex


class _EquallyLikely(WithDerivedIndex):
    def _atoms(self) -> Array:
        raise NotImplementedError

    def _log_survival(self, log_x: Array) -> Array:
        atoms = self._atoms()
        reached = jnp.searchsorted(jnp.log(atoms), just_above(log_x), side="right")
        return jnp.log((atoms.size - reached.astype(float)) / atoms.size)

    def _amount(self, log_exceedance: Array) -> Array:
        atoms = self._atoms()
        # An exceedance of j / n, however rounded, leaves j of the amounts above.
        above = jnp.floor(atoms.size * jnp.exp(log_exceedance) * (1 + 1e-13)).astype(int)
        return atoms[jnp.maximum(atoms.size - 1 - above, 0)]

    def _log_quantile(self, log_exceedance: Array) -> Array:
        return jnp.log(self._amount(log_exceedance))

    def _log_density(self, log_x: Array) -> Array:
        return jnp.full_like(log_x, -jnp.inf)

    def _index(self) -> Scalar:
        return jnp.nan

    def _far_gamma(self) -> Scalar:
        return -1.0

    def _stepwise(self) -> bool:
        return True


@pytree
class Resampled(_EquallyLikely):
    """Draws with replacement from a set of claims: the law behind the ordinary bootstrap.

    True values are those of the claims themselves, such as a layer's burning cost. Nothing exceeds
    the largest claim, so the law has no tail index.

    Examples
    --------
    >>> import jaxtail as jt
    >>> print(Resampled([1, 2, 4, 9]).true_value(jt.Premium(retention=3, limit=5)).round(6))
    1.5
    """

    claims: np.ndarray

    def __init__(self, claims: Numbers) -> None:
        amounts = as_floats(claims, "claims")
        if amounts.shape == (0,):
            raise DataError("claims is empty; give the amounts to draw from")
        amounts = as_column(amounts, "claims")
        if not is_traced(amounts):
            check_amounts(amounts, "claims")
        self.__dict__["claims"] = (jnp if is_traced(amounts) else np).sort(abs(amounts))

    def _atoms(self) -> Array:
        return jnp.asarray(self.claims)

    def __repr__(self) -> str:
        return f"Resampled(<{np.size(self.claims):,} claims>)"


@pytree
class Fixed(_EquallyLikely):
    """A number, where a law is expected."""

    amount: Scalar

    def _atoms(self) -> Array:
        return jnp.asarray(self.amount, float)[None]

    def _unordered(self, key: Array, n: int) -> Array:
        return jnp.full(n, self.amount, float)

    def __repr__(self) -> str:
        return exact(self.amount).replace(",", "") if isinstance(self.amount, float) else "<amount>"
