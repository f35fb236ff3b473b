"""Laws seen through censoring or truncation by an independent variable."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._numerics.order import order_descending
from jaxtail.laws._law import Distribution, Law, require_distribution
from jaxtail.laws._sample import Sample


@pytree
class _Observed(Law):
    law: Any
    by: Distribution

    def __post_init__(self) -> None:
        require_distribution(self.law, "law")
        require_distribution(self.by, "by")

    @property
    def gamma(self) -> Any:
        """The index of the losses, not of what is recorded."""
        return self.law.gamma

    def _population(self) -> Distribution:
        return self.law

    def _pair(self, key: Array, n: int) -> tuple[Array, Array]:
        first, second = jax.random.split(key)
        return self.law._unordered(first, n), self.by._unordered(second, n)

    def _largest(self, key: Array, n: int, count: int) -> Sample:
        sample = self._draw(key, n)
        seen = sample.values if sample.mask is None else jnp.where(sample.mask, sample.values, 0.0)
        order = order_descending(seen)[:count]
        return jax.tree.map(lambda column: column[order], sample)


@pytree
class Censored(_Observed):
    """Right censoring: the lesser of a loss from ``law`` and a bound from ``by`` is recorded.

    Far in the tail a share ``by.gamma / (law.gamma + by.gamma)`` of the claims is closed. True
    values are those of ``law``.

    Examples
    --------
    >>> from jaxtail.laws import Pareto
    >>> sample = Censored(Pareto(gamma=0.5), by=Pareto(gamma=2)).sample(10_000, seed=1)
    >>> print(sample.censored.mean().round(1))
    0.2
    """

    def _draw(self, key: Array, n: int) -> Sample:
        losses, bounds = self._pair(key, n)
        return Sample(jnp.minimum(losses, bounds), censored=losses > bounds)


@pytree
class Truncated(_Observed):
    """Random right truncation: a loss is seen only if it is at most its bound from ``by``.

    Of ``n`` pairs drawn, ``sample.mask`` marks those seen. True values are those of ``law``.

    Examples
    --------
    >>> from jaxtail.laws import Pareto
    >>> sample = Truncated(Pareto(gamma=0.6), by=Pareto(gamma=1.4)).sample(10_000, seed=1)
    >>> print(sample.mask.mean().round(1))
    0.7
    """

    def _draw(self, key: Array, n: int) -> Sample:
        losses, bounds = self._pair(key, n)
        seen = losses <= bounds
        hide = jnp.where(seen, 1.0, jnp.nan)
        return Sample(losses * hide, truncated_at=bounds * hide, mask=seen)


@pytree
class Deductible(_Observed):
    """Left truncation: a claim is seen only if it reaches its deductible from ``by``.

    ``law`` may be `Censored`. Nothing can be learnt below the least possible deductible, so true
    values are conditional on exceeding it, as a fit's results are.

    Examples
    --------
    >>> import jaxtail as jt
    >>> law = Deductible(jt.laws.Pareto(gamma=0.5), by=jt.laws.Pareto(gamma=0.1, scale=2))
    >>> print(law.true_value(jt.Probability(above=4)).round(6))
    0.25
    """

    def __post_init__(self) -> None:
        require_distribution(self.law.law if isinstance(self.law, Censored) else self.law, "law")
        require_distribution(self.by, "by")

    def _population(self) -> Distribution:
        return _Beyond(self.law._population(), self.by)

    def _draw(self, key: Array, n: int) -> Sample:
        first, second = jax.random.split(key)
        if isinstance(self.law, Censored):
            claims = self.law._draw(first, n)
        else:
            claims = Sample(self.law._unordered(first, n))
        deductibles = self.by._unordered(second, n)
        seen = claims.values >= deductibles
        hide = jnp.where(seen, 1.0, jnp.nan)
        censored = None if claims.censored is None else claims.censored & seen
        return Sample(claims.values * hide, censored, deductibles * hide, mask=seen)


@pytree
class _Beyond(Distribution):
    """A law given that it exceeds the lower end of another."""

    law: Distribution
    by: Distribution

    @property
    def gamma(self) -> Any:
        return self.law.gamma

    def _log_least(self) -> Array:
        return self.by._log_quantile(jnp.zeros(()))

    def _log_survival(self, log_x: Array) -> Array:
        given = self.law._log_survival(self._log_least())
        return jnp.minimum(self.law._log_survival(log_x) - given, 0.0)

    def _log_quantile(self, log_exceedance: Array) -> Array:
        return self.law._log_quantile(log_exceedance + self.law._log_survival(self._log_least()))

    def _bends(self) -> tuple[Any, ...]:
        least = jnp.exp(self._log_least())
        return least, *(jnp.maximum(least, bend) for bend in self.law._bends())

    def _exactly_pareto(self) -> bool:
        return self.law._exactly_pareto()
