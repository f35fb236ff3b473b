"""Claims of several kinds."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import logsumexp

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree
from jaxtail._base.types import Numbers
from jaxtail._base.validation import as_argument
from jaxtail.laws._curve import Scalar, gathered
from jaxtail.laws._distribution import Distribution, WithDerivedIndex
from jaxtail.laws._given import OneVariable, as_distribution
from jaxtail.laws._implicit import DrawnUnordered, find_logarithm, with_implicit_derivative
from jaxtail.laws._law import uniforms

# A narrow part is a step in the whole, so integrals are cut at these quantiles of each.
_CUTS = np.array([0.0, -1e-9, -0.01, -0.7, -5.0, -20.0, -np.inf])


@pytree
class Mixture(DrawnUnordered, WithDerivedIndex):
    """Each claim comes from one of ``laws``, chosen with chances in proportion to ``weights``.

    A number among the laws is an atom: 0 gives nil claims. The heaviest tail sets ``gamma``.

    Examples
    --------
    >>> from jaxtail.laws import Pareto
    >>> law = Mixture([0, Pareto(gamma=0.5)], weights=[0.75, 0.25])
    >>> print(law.gamma, law.quantile([0.5, 0.0025]).round(6))
    0.5 [ 0. 10.]
    """

    laws: tuple[Distribution, ...]
    weights: np.ndarray

    def __init__(
        self, laws: Sequence[OneVariable | Scalar], weights: Numbers | None = None
    ) -> None:
        if not isinstance(laws, list | tuple) or not laws:
            raise ArgumentError(f"laws must be a list of laws; got {laws!r}")
        parts = [as_distribution(law, "each of laws", numbers=True) for law in laws]
        given = np.ones(len(parts)) if weights is None else weights
        shares = as_argument(given, "weights", lambda w: (w >= 0) & (w < np.inf), "zero or more")
        if np.shape(shares) != (len(parts),):
            raise ArgumentError(f"give one weight for each of the {len(parts)} laws; got {weights}")
        if not is_traced(shares):
            if not shares.any():
                raise ArgumentError("the weights are all zero; give some law a positive one")
            # A law that is never drawn must not set the index.
            parts = [part for part, share in zip(parts, shares, strict=True) if share > 0]
            shares = shares[shares > 0]
        self.__dict__.update(laws=tuple(parts), weights=shares / shares.sum())

    def _average(self, logs: list[Array]) -> Array:
        terms = [jnp.log(self.weights[i]) + log for i, log in enumerate(logs)]
        return logsumexp(jnp.stack(terms), axis=0)

    def _log_survival(self, log_x: Array) -> Array:
        total = self._average([law._log_survival(log_x) for law in self.laws])
        return jnp.where(total > 0, 0.0, total)

    def _log_density(self, log_x: Array) -> Array:
        return self._average([law._log_density(log_x) for law in self.laws])

    def _ends(self, log_exceedance: float) -> Array:
        return jnp.stack([law._log_quantile(jnp.asarray(log_exceedance)) for law in self.laws])

    def _log_quantile(self, log_exceedance: Array) -> Array:
        # On a level stretch of the survival function, rounding must not carry it to the far end.
        level = log_exceedance + 1e-15 * (1 + jnp.minimum(-log_exceedance, 1e3))
        fixed = lax.stop_gradient(self)
        found = find_logarithm(lambda log_x: fixed._log_survival(log_x) > level, jnp.shape(level))
        found = with_implicit_derivative(self, found, log_exceedance)
        least, most = fixed._ends(0.0).min(), fixed._ends(-np.inf).max()
        found = jnp.where((found < -1400) | (log_exceedance >= 0), least, found)
        return jnp.where(jnp.isneginf(log_exceedance), most, found)

    def _amount(self, log_exceedance: Array) -> Array:
        amount = super()._amount(log_exceedance)
        if (atoms := self._atoms()) is None:
            return amount
        atom = jnp.take(atoms, jnp.searchsorted(atoms, amount * (1 - 1e-12)), mode="clip")
        return jnp.where(jnp.abs(atom - amount) <= 1e-12 * amount, atom, amount)

    def _index(self) -> Scalar:
        # Of the tails that reach furthest, the heaviest; at an endpoint, the most negative index.
        ends = self._ends(-np.inf)
        indices = jnp.array([law._index() for law in self.laws])
        furthest = ends >= ends.max() - 1e-12
        sign = jnp.where(jnp.isposinf(ends.max()), 1.0, -1.0)
        return sign * jnp.where(furthest, sign * indices, -jnp.inf).max()

    def _far_gamma(self) -> Scalar:
        return jnp.array([law._far_gamma() for law in self.laws]).max()

    def _bends(self) -> tuple[Scalar, ...]:
        cuts = [lax.stop_gradient(law._amount(jnp.asarray(_CUTS))) for law in self.laws]
        return (*cuts, *(bend for law in self.laws for bend in law._bends()))

    def _atoms(self) -> Array | None:
        atoms = gathered(*(law._atoms() for law in self.laws))
        return atoms if atoms.size else None

    def _unordered(self, key: Array, n: int) -> Array:
        choice, *keys = jax.random.split(key, len(self.laws) + 1)
        kinds = jnp.searchsorted(jnp.cumsum(self.weights)[:-1], uniforms(choice, (n,)))
        draws = [law._unordered(own, n) for law, own in zip(self.laws, keys, strict=True)]
        return lax.select_n(kinds, *draws)
