"""Laws seen through censoring or truncation by an independent variable."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree
from jaxtail._numerics.order import order_descending
from jaxtail.laws._curve import Scalar, just_below
from jaxtail.laws._distribution import Distribution, WithDerivedIndex
from jaxtail.laws._given import OneVariable, as_distribution
from jaxtail.laws._law import Law
from jaxtail.laws._sample import Sample

# A sample's fields are typed as users meet them, in NumPy; here they are traced.
_sample: Callable[..., Sample] = Sample


class _Observed(Law[Sample]):
    law: "Distribution | Censored"
    by: Distribution

    @property
    def gamma(self) -> Scalar:
        """The index of the losses, not of what is recorded."""
        return self.law.gamma

    def _population(self) -> Distribution:
        return self.law._population()

    def _largest(self, key: Array, n: int, count: int) -> Sample:
        sample = self._draw(key, n)
        seen = sample.values if sample.mask is None else jnp.where(sample.mask, sample.values, 0.0)
        # Nil claims come before the rows that were not seen.
        has_zeros = sample.mask is not None and self._population()._atoms() is not None
        order = order_descending(seen, *[sample.mask] * has_zeros)[:count]
        return jax.tree.map(lambda column: column[order], sample)


class _Bounded(_Observed):
    """A loss, and a bound above which it is cut or lost."""

    law: Distribution

    def _set(self, law: OneVariable, by: OneVariable | Scalar) -> None:
        losses, bounds = as_distribution(law, "law"), as_distribution(by, "by", numbers=True)
        self.__dict__.update(law=losses, by=bounds)
        if _surely_above(losses, bounds):
            raise ArgumentError(
                f"every loss from {losses} exceeds by={bounds}, so none would be seen in full; "
                "give a higher bound"
            )

    def _pair(self, key: Array, n: int) -> tuple[Array, Array]:
        first, second = jax.random.split(key)
        return self.law._unordered(first, n), self.by._unordered(second, n)


def _surely_above(upper: Distribution, lower: Distribution) -> bool:
    """Whether one variable always exceeds the other; traced laws pass unchecked."""
    if lower._near_pareto() or is_traced(upper, lower):
        return False
    most = lower.quantile(0.0)
    if is_traced(most) or np.isinf(most):
        return False
    return bool(upper.survival(most) == 1)


@pytree
class Censored(_Bounded):
    """Right censoring: the lesser of a loss from ``law`` and a bound from ``by`` is recorded.

    Far in the tail a share ``by.gamma / (law.gamma + by.gamma)`` of the claims is closed. True
    values are those of ``law``. A number for ``by`` is a policy limit.

    Examples
    --------
    >>> from jaxtail.laws import Pareto
    >>> sample = Censored(Pareto(gamma=0.5), by=Pareto(gamma=2)).sample(10_000, seed=1)
    >>> print(sample.censored.mean().round(1))
    0.2
    """

    law: Distribution
    by: Distribution

    def __init__(self, law: OneVariable, by: OneVariable | Scalar) -> None:
        self._set(law, by)

    def _draw(self, key: Array, n: int) -> Sample:
        losses, bounds = self._pair(key, n)
        return _sample(jnp.minimum(losses, bounds), censored=losses > bounds)


@pytree
class Truncated(_Bounded):
    """Random right truncation: a loss is seen only if it is at most its bound from ``by``.

    Of ``n`` pairs drawn, ``sample.mask`` marks those seen. True values are those of ``law``.

    Examples
    --------
    >>> from jaxtail.laws import Pareto
    >>> sample = Truncated(Pareto(gamma=0.6), by=Pareto(gamma=1.4)).sample(10_000, seed=1)
    >>> print(sample.mask.mean().round(1))
    0.7
    """

    law: Distribution
    by: Distribution

    def __init__(self, law: OneVariable, by: OneVariable | Scalar) -> None:
        self._set(law, by)

    def _draw(self, key: Array, n: int) -> Sample:
        losses, bounds = self._pair(key, n)
        seen = losses <= bounds
        hide = jnp.where(seen, 1.0, jnp.nan)
        return _sample(losses * hide, truncated_at=bounds * hide, mask=seen)


@pytree
class Deductible(_Observed):
    """Left truncation: a claim is seen only if it reaches its deductible from ``by``.

    ``law`` may be `Censored`. Nothing can be learnt below the least possible deductible, so true
    values are conditional on reaching it, as a fit's results are.

    Examples
    --------
    >>> import jaxtail as jt
    >>> law = Deductible(jt.laws.Pareto(gamma=0.5), by=jt.laws.Pareto(gamma=0.1, scale=2))
    >>> print(law.true_value(jt.Probability(above=4)).round(6))
    0.25
    """

    law: Distribution | Censored
    by: Distribution

    def __init__(self, law: OneVariable | Censored, by: OneVariable | Scalar) -> None:
        claims = law if isinstance(law, Censored) else as_distribution(law, "law")
        deductibles = as_distribution(by, "by", numbers=True)
        self.__dict__.update(law=claims, by=deductibles)
        caps = (claims.law, claims.by) if isinstance(claims, Censored) else (claims,)
        if any(_surely_above(deductibles, cap) for cap in caps):
            raise ArgumentError(
                f"no claim from {claims} reaches by={deductibles}, so none would be seen; give a "
                "lower deductible"
            )

    def _population(self) -> Distribution:
        return _Beyond(self.law._population(), self.by)

    def _draw(self, key: Array, n: int) -> Sample:
        first, second = jax.random.split(key)
        if isinstance(self.law, Censored):
            claims = self.law._draw(first, n)
        else:
            claims = _sample(self.law._unordered(first, n))
        deductibles = self.by._unordered(second, n)
        seen = claims.values >= deductibles
        hide = jnp.where(seen, 1.0, jnp.nan)
        censored = None if claims.censored is None else claims.censored & seen
        return _sample(claims.values * hide, censored, deductibles * hide, mask=seen)


@pytree
class _Beyond(WithDerivedIndex):
    """A law given that it reaches the lower end of another."""

    law: Distribution
    by: Distribution

    def _least(self) -> Array:
        return self.by._amount(jnp.zeros(()))

    def _log_reaching(self) -> Array:
        log_least = self.by._log_quantile(jnp.zeros(()))
        if self.law._atoms() is None:
            return self.law._log_survival(log_least)
        return jnp.where(log_least > -jnp.inf, self.law._log_survival(just_below(log_least)), 0.0)

    def _log_survival(self, log_x: Array) -> Array:
        return jnp.minimum(self.law._log_survival(log_x) - self._log_reaching(), 0.0)

    def _within(self, log_exceedance: Array) -> Array:
        """The exceedance under the whole law; just short of all, lest it fall on an atom below."""
        most = 0.0 if self.law._atoms() is None else -1e-12
        return jnp.where(log_exceedance > most, most, log_exceedance) + self._log_reaching()

    def _log_quantile(self, log_exceedance: Array) -> Array:
        return self.law._log_quantile(self._within(log_exceedance))

    def _amount(self, log_exceedance: Array) -> Array:
        return self.law._amount(self._within(log_exceedance))

    def _index(self) -> Scalar:
        return self.law._index()

    def _far_gamma(self) -> Scalar:
        return self.law._far_gamma()

    def _bends(self) -> tuple[Scalar, ...]:
        least = self._least()
        return least, *(jnp.maximum(least, bend) for bend in self.law._bends())

    def _atoms(self) -> Array | None:
        return self.law._atoms()

    def _stepwise(self) -> bool:
        return self.law._stepwise()

    def _near_pareto(self) -> bool:
        return self.law._near_pareto()

    def _exactly_pareto(self) -> bool:
        return self.law._exactly_pareto()

    def __repr__(self) -> str:
        return repr(self.law)
