"""The law of one fully observed variable."""

from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError
from jaxtail._base.types import Floats, Numbers
from jaxtail._base.validation import as_argument, as_floats
from jaxtail.laws._curve import Scalar, just_below
from jaxtail.laws._law import Law, exponentials


class Distribution(Law[Floats]):
    """One variable that is never negative, with a survival function, quantiles and a density.

    A subclass gives `_log_survival` and `_log_quantile`, and says where they are not smooth.
    Logarithms keep the far tail, where a premium near its pole gathers its mass, within range.
    """

    if TYPE_CHECKING:

        @property
        def gamma(self) -> Scalar:
            """The extreme value index: zero for a light tail, negative for one that ends."""

    def survival(self, x: Numbers) -> Floats:
        """The probability of exceeding ``x``."""
        return run(_survival, self, as_floats(x, "x", ArgumentError))

    def quantile(self, exceedance: Numbers) -> Floats:
        """The least amount that is exceeded with at most this probability."""
        exceedance = as_argument(exceedance, "exceedance", _is_share, "between 0 and 1")
        return run(_quantile, self, exceedance)

    def density(self, x: Numbers) -> Floats:
        """The density at ``x``; at an atom its probability, as a likelihood needs."""
        return run(_density, self, as_floats(x, "x", ArgumentError))

    def log_density(self, x: Numbers) -> Floats:
        """The logarithm of `density`, which stays finite where that underflows."""
        return run(_log_density, self, as_floats(x, "x", ArgumentError))

    def _log_survival(self, log_x: Array) -> Array:
        raise NotImplementedError

    def _log_quantile(self, log_exceedance: Array) -> Array:
        """At 0 and at minus infinity it gives the ends of the support."""
        raise NotImplementedError

    def _amount(self, log_exceedance: Array) -> Array:
        """The quantile itself. A law with atoms returns them exactly, unlike exp(log x)."""
        return jnp.exp(self._log_quantile(log_exceedance))

    def _log_density(self, log_x: Array) -> Array:
        """That of the continuous part, for a finite logarithm."""
        value, slope = jax.jvp(self._log_survival, (log_x,), (jnp.ones_like(log_x),))
        return jnp.where(
            slope < 0, value + jnp.log(jnp.where(slope < 0, -slope, 1.0)) - log_x, -jnp.inf
        )

    def _index(self) -> Scalar:
        """``gamma``, or NaN where the law has none or it is not known."""
        return self.gamma

    def _far_gamma(self) -> Scalar:
        """The index by which integrals leave the last panel; never NaN."""
        return self._index()

    def _bends(self) -> tuple[Scalar, ...]:
        """Amounts, or arrays of them, where the survival function has a corner or turns fast."""
        return ()

    def _atoms(self) -> Array | None:
        """The amounts that may have a probability of their own, in increasing order."""
        return None

    def _stepwise(self) -> bool:
        """Whether the atoms hold all the probability up to the last of them."""
        return False

    def _near_pareto(self) -> bool:
        """Whether the bends are single numbers in order, and a power tail sets in at the last."""
        return False

    def _exactly_pareto(self) -> bool:
        """Whether the survival function is a pure power beyond the last bend."""
        return False

    def _draws_in_order(self) -> bool:
        """Whether the largest rows cost less than all of them."""
        return True

    def _population(self) -> "Distribution":
        return self

    def _unordered(self, key: Array, n: int) -> Array:
        """The cheapest draw, for laws that combine several."""
        return self._amount(-exponentials(key, (n,)))

    def _largest(self, key: Array, n: int, count: int) -> Array:
        # Renyi: the spacings of exponential order statistics are independent, so nothing is sorted.
        hazards = jnp.cumsum(exponentials(key, (count,)) / (n - jnp.arange(count)))
        return self._amount(jnp.log(-jnp.expm1(-hazards)))

    def _draw(self, key: Array, n: int) -> Array:
        # Shuffling the order statistics makes a replicate one sample, however much of it is drawn.
        # Each position rides in the low bits of its random rank: one array sorts faster than two.
        low = np.uint64((1 << (n - 1).bit_length()) - 1)
        ranks = jax.random.bits(jax.random.fold_in(key, 2**32 - 1), (n,), jnp.uint64)
        tagged = (ranks & ~low) | jnp.arange(n, dtype=jnp.uint64)
        order = (jax.lax.sort(tagged, is_stable=False) & low).astype(jnp.int64)
        return self._largest(key, n, n)[order]


class PowerTailed(Distribution):
    """A smooth law whose power tail sets in about its ``scale``."""

    scale: Scalar

    def _bends(self) -> tuple[Scalar, ...]:
        return (self.scale,)

    def _near_pareto(self) -> bool:
        return True


class WithDerivedIndex(Distribution):
    """A law whose index is not a parameter, but follows from `_index`."""

    @property
    def gamma(self) -> Scalar:
        """The extreme value index: zero for a light tail, negative for one that ends."""
        index = run(_index, self)
        if not is_traced(index) and np.isnan(index):
            raise ArgumentError(
                f"{self} has no known tail index. A law that ends in an atom has none, and where "
                "the far quantiles do not settle on one, the law needs gamma=; or give the study "
                "truth="
            )
        return index

    def _index(self) -> Scalar:
        raise NotImplementedError


@compiled
def _index(law: Distribution) -> Array:
    return jnp.asarray(law._index(), float)


@compiled
def _survival(law: Distribution, x: Array) -> Floats:
    survival = jnp.exp(law._log_survival(jnp.log(jnp.maximum(x, 0.0))))
    return jnp.where(jnp.isnan(x), jnp.nan, jnp.where(x < 0, 1.0, survival))  # type: ignore[return-value]


@compiled
def _quantile(law: Distribution, exceedance: Array) -> Floats:
    quantile = law._amount(jnp.log(exceedance))
    return jnp.where(_is_share(exceedance), quantile, jnp.nan)  # type: ignore[return-value]


@compiled
def _density(law: Distribution, x: Array) -> Floats:
    return jnp.exp(_log_density(law, x))  # type: ignore[return-value]


@compiled
def _log_density(law: Distribution, x: Array) -> Floats:
    # At zero the density is its limit, which any power of x has reached by exp(-10,000).
    log_x = jnp.where(x > 0, jnp.log(jnp.where(x > 0, x, 1.0)), -1e4)
    density = jnp.where((x < 0) | jnp.isinf(x), -jnp.inf, law._log_density(log_x))
    endless = (x == 0) & (jnp.abs(density) > 750)
    density = jnp.where(endless, jnp.where(density > 0, jnp.inf, -jnp.inf), density)
    if (atoms := law._atoms()) is not None:
        before = jnp.where(x > 0, law._log_survival(just_below(log_x)), 0.0)
        share = -jnp.expm1(law._log_survival(log_x) - before)
        at_atom = (jnp.take(atoms, jnp.searchsorted(atoms, x), mode="clip") == x) & (share > 1e-9)
        at_atom &= before > -30
        density = jnp.where(at_atom, before + jnp.log(jnp.where(at_atom, share, 1.0)), density)
    return jnp.where(jnp.isnan(x), jnp.nan, density)  # type: ignore[return-value]


def _is_share(value: Array) -> Array:
    return (value >= 0) & (value <= 1)
