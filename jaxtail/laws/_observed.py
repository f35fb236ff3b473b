"""Laws seen through censoring or truncation by an independent variable."""

from collections.abc import Callable
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree
from jaxtail._numerics.order import order_descending
from jaxtail.laws._banded import Banded
from jaxtail.laws._curve import Scalar, just_below
from jaxtail.laws._distribution import Distribution, WithDerivedIndex
from jaxtail.laws._given import OneVariable, as_distribution
from jaxtail.laws._law import Law
from jaxtail.laws._sample import Sample

# A sample's fields are typed as users meet them, in NumPy; here they are traced.
_sample: Callable[..., Sample] = Sample


class _Observed(Law[Sample]):
    law: "Distribution | Censored | Banded | Deductible"
    by: Distribution

    @property
    def gamma(self) -> Scalar:
        """The index of the losses, not of what is recorded."""
        return self.law.gamma

    def _population(self) -> Distribution:
        return self.law._population()

    def _with_losses(self, key: Array, n: int) -> tuple[Array, Sample]:
        """The losses in no order, and what is recorded of them."""
        raise NotImplementedError

    def _draw(self, key: Array, n: int) -> Sample:
        return self._with_losses(key, n)[1]

    def _pair(self, key: Array, n: int) -> tuple[Array, Sample, Array]:
        """Losses, what ``law`` records of them, and a draw from ``by`` for each."""
        first, second = jax.random.split(key)
        if isinstance(self.law, _Observed):
            losses, claims = self.law._with_losses(first, n)
        elif isinstance(self.law, Banded):
            losses = self.law.law._unordered(first, n)
            claims = self.law._recorded(losses)
        else:
            losses = self.law._unordered(first, n)
            claims = _sample(losses)
        return losses, claims, self.by._unordered(second, n)

    def _largest(self, key: Array, n: int, count: int) -> Sample:
        sample = self._draw(key, n)
        seen = sample.values if sample.mask is None else jnp.where(sample.mask, sample.values, 0.0)
        # Nil claims come before the rows that were not seen.
        has_zeros = sample.mask is not None and self._population()._atoms() is not None
        order = order_descending(seen, *[sample.mask] * has_zeros)[:count]
        return jax.tree.map(lambda column: column[order], sample)


def _only(seen: Array, claims: Sample, **columns: Array) -> Sample:
    """The claims with these columns too, and with NaN in the rows that are not seen."""
    seen = seen if claims.mask is None else seen & claims.mask
    hide = jnp.where(seen, 1.0, jnp.nan)
    given = {name: one for name, one in (vars(claims) | columns).items() if one is not None}
    hidden = {name: one & seen if one.dtype == bool else one * hide for name, one in given.items()}
    return _sample(**hidden | {"mask": seen})


def _as_bounds(law: "Distribution | Censored", by: OneVariable | Scalar) -> Distribution:
    bounds = as_distribution(by, "by", numbers=True)
    if _surely_above(law._population(), bounds):
        raise ArgumentError(
            f"every loss from {law} exceeds by={bounds}, so none would be seen in full; give a "
            "higher bound"
        )
    return bounds


def _surely_above(upper: Distribution, lower: Distribution) -> bool:
    """Whether one variable always exceeds the other; traced laws pass unchecked."""
    if lower._near_pareto() or is_traced(upper, lower):
        return False
    most = lower.quantile(0.0)
    if is_traced(most) or np.isinf(most):
        return False
    return bool(upper.survival(most) == 1)


@pytree
class Censored(_Observed):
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
        losses = as_distribution(law, "law")
        self.__dict__.update(law=losses, by=_as_bounds(losses, by))

    def _with_losses(self, key: Array, n: int) -> tuple[Array, Sample]:
        losses, _, bounds = self._pair(key, n)
        return losses, _sample(jnp.minimum(losses, bounds), censored=losses > bounds)


@pytree
class Truncated(_Observed):
    """Random right truncation: a loss is seen only if it is at most its bound from ``by``.

    Of ``n`` pairs drawn, ``sample.mask`` marks those seen. True values are those of ``law``,
    which may be `Censored` or `Banded`, or have a `Deductible`.

    Examples
    --------
    >>> from jaxtail.laws import Pareto
    >>> sample = Truncated(Pareto(gamma=0.6), by=Pareto(gamma=1.4)).sample(10_000, seed=1)
    >>> print(sample.mask.mean().round(1))
    0.7
    """

    law: "Distribution | Censored | Banded | Deductible"
    by: Distribution

    def __init__(
        self, law: "OneVariable | Censored | Banded | Deductible", by: OneVariable | Scalar
    ) -> None:
        recorded = isinstance(law, Censored | Banded | Deductible)
        claims = cast(Censored, law) if recorded else as_distribution(cast(OneVariable, law), "law")
        self.__dict__.update(law=claims, by=_as_bounds(claims, by))

    def _with_losses(self, key: Array, n: int) -> tuple[Array, Sample]:
        losses, claims, bounds = self._pair(key, n)
        return losses, _only(losses <= bounds, claims, truncated_at=bounds)


@pytree
class Deductible(_Observed):
    """Left truncation: a claim is seen only if it reaches its deductible from ``by``.

    ``law`` may be `Censored` or `Banded`. Nothing can be learnt below the least possible
    deductible, so true values are conditional on reaching it, as a fit's results are.

    Examples
    --------
    >>> import jaxtail as jt
    >>> law = Deductible(jt.laws.Pareto(gamma=0.5), by=jt.laws.Pareto(gamma=0.1, scale=2))
    >>> print(law.true_value(jt.Probability(above=4)).round(6))
    0.25
    """

    law: Distribution | Censored | Banded
    by: Distribution

    def __init__(self, law: OneVariable | Censored | Banded, by: OneVariable | Scalar) -> None:
        claims = law if isinstance(law, Censored | Banded) else as_distribution(law, "law")
        deductibles = as_distribution(by, "by", numbers=True)
        self.__dict__.update(law=claims, by=deductibles)
        caps = (claims.law, claims.by) if isinstance(claims, Censored) else (claims._population(),)
        if any(_surely_above(deductibles, cap) for cap in caps):
            raise ArgumentError(
                f"no claim from {claims} reaches by={deductibles}, so none would be seen; give a "
                "lower deductible"
            )

    def _population(self) -> Distribution:
        return _Beyond(self.law._population(), self.by)

    def _with_losses(self, key: Array, n: int) -> tuple[Array, Sample]:
        losses, claims, deductibles = self._pair(key, n)
        reached: Any = losses if isinstance(self.law, Banded) else claims.values
        values = jnp.maximum(claims.values, deductibles)
        return losses, _only(reached >= deductibles, claims, values=values, deductible=deductibles)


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
