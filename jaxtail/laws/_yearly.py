"""Claims that arrive year by year, and the true values of yearly targets."""

import math
from dataclasses import KW_ONLY, replace
from typing import TYPE_CHECKING, Any, Unpack

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jaxtail
from jaxtail._base.boundary import is_traced, run
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail._base.types import Counts, Floats, Numbers
from jaxtail._base.validation import as_argument
from jaxtail._numerics.batching import map_batch
from jaxtail._pricing.payment import altered
from jaxtail._pricing.treaty import Treaty
from jaxtail._pricing.years import Years
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.tail import Tail, Year
from jaxtail._targets import Frequency, ReturnLevel
from jaxtail._targets.base import Rule
from jaxtail._targets.function import Function, TargetLike, as_target
from jaxtail.laws._curve import Scalar
from jaxtail.laws._distribution import Distribution
from jaxtail.laws._given import OneVariable, as_distribution
from jaxtail.laws._law import Law
from jaxtail.laws._observed import Censored, Deductible, Truncated
from jaxtail.laws._sample import FitOptions, Sample
from jaxtail.laws._truth import TrueTail

# A sample has room for all its claims but with this probability.
_OVERFLOW = 1e-9
_RULES: dict[str, Rule] = {
    "frequency": (lambda value: (value > 0) & (value < np.inf), "finite and above zero"),
    "contagion": (lambda value: (value >= 0) & (value < np.inf), "finite, and zero or more"),
}


@pytree
class YearlySample(Sample):
    """A `Sample` with ``year``, from 1 to ``years``, for each claim. Spare rows hold NaN."""

    _: KW_ONLY
    year: Counts
    years: int = static()

    def fit(self, **options: Unpack[FitOptions]) -> "jaxtail.Fit":
        """Call `jaxtail.fit` on these columns and their years."""
        years = Years(self.year, start=1, end=self.years)
        columns = {"censored": self.censored, "deductible": self.deductible, "mask": self.mask}
        columns |= {"truncated_at": self.truncated_at, "at_most": self.at_most}
        return jaxtail.fit(self.values, years=years, **columns, **options)  # type: ignore[arg-type]


@pytree
class Yearly(Law[YearlySample]):
    """Years of claims from ``law``. Here the ``n`` of a sample or a study is a number of years.

    A year's count is negative binomial, with mean ``frequency`` and variance
    ``frequency + contagion * frequency**2``. ``law`` may be `Censored` or `Truncated`, or have a
    `Deductible`; the frequency counts the losses that are not seen too.

    Examples
    --------
    >>> import jaxtail as jt
    >>> law = Yearly(jt.laws.Pareto(gamma=0.5), frequency=100, contagion=0.1)
    >>> print(law.true_value(jt.ReturnLevel(period=100)).round(6))
    100.0
    """

    law: Distribution | Censored | Deductible | Truncated
    _: KW_ONLY
    # These set the number of rows, so they are part of the structure.
    frequency: float = static()
    contagion: float = static(default=0.0)

    if TYPE_CHECKING:

        def __init__(
            self,
            law: OneVariable | Censored | Deductible | Truncated,
            *,
            frequency: float,
            contagion: float = 0.0,
        ) -> None: ...

    def __post_init__(self) -> None:
        if not isinstance(self.law, Censored | Deductible | Truncated):
            self.__dict__["law"] = as_distribution(self.law, "law")
        for name, rule in _RULES.items():
            value = as_argument(getattr(self, name), name, *rule)
            if is_traced(value) or np.ndim(value):
                raise ArgumentError(f"{name} must be one fixed number, as it sets a sample's size")
            self.__dict__[name] = value

    @property
    def gamma(self) -> Scalar:
        return self.law.gamma

    def true_value(self, target: TargetLike, *, threshold: Numbers | None = None) -> Floats:
        """As for any law. A treaty's is computed as a fit's is, but from the law itself."""
        target = as_target(target)
        if not target._needs_years:
            return self.law.true_value(target, threshold=threshold)
        if isinstance(target, Function):
            return run(lambda: target(_TrueYear(self, threshold)))
        return map_batch(_true_value, self, target, 1 << 15)

    def _population(self) -> Distribution:
        return self.law._population()

    @property
    def _losses(self) -> Distribution:
        law: Any = self.law
        while not isinstance(law, Distribution):
            law = law.law
        return law

    def _most_rows(self, n: int) -> int:
        factor = 1.0
        if self.contagion > 0:
            from scipy.special import gammainccinv

            factor = gammainccinv(n / self.contagion, _OVERFLOW) * self.contagion / n
        mean = n * self.frequency * factor
        return math.ceil(mean + (4 if factor > 1.5 else 6) * math.sqrt(mean) + 10)

    def _draw(self, key: Array, n: int) -> YearlySample:
        rows, (first, second, third) = self._most_rows(n), jax.random.split(key, 3)
        means = jnp.full(n, self.frequency)
        if self.contagion > 0:
            means *= self.contagion * jax.random.gamma(first, 1 / self.contagion, (n,), float)
        ends = jnp.cumsum(jax.random.poisson(second, means))
        year = 1 + jnp.searchsorted(ends, jnp.arange(rows), side="right").astype(int)
        if isinstance(self.law, Distribution):
            claims = Sample(self.law._unordered(third, rows))  # type: ignore[arg-type]
        else:
            claims = self.law._draw(third, rows)
        seen = (year <= n) & (True if claims.mask is None else claims.mask)
        columns: Any = replace(claims, values=jnp.where(seen, claims.values, jnp.nan), mask=seen)  # type: ignore[arg-type]
        return YearlySample(**vars(columns), year=jnp.minimum(year, n), years=n)  # type: ignore[arg-type]

    def _largest(self, key: Array, n: int, count: int) -> YearlySample:
        raise ArgumentError("yearly claims are drawn whole, as every row counts; leave top out")


class _TrueYear(TrueTail):
    """What a target sees in place of a fitted tail with years."""

    def __init__(self, yearly: Yearly, threshold: Any) -> None:
        super().__init__(yearly._population(), threshold)
        self._yearly = yearly

    def frequency(self, amount: Any) -> Array:
        return jnp.asarray(self._yearly.frequency * self._yearly._losses.survival(amount))

    def true_value(self, target: Any) -> Array:
        if isinstance(target, Frequency):
            return self.frequency(target.above)
        if isinstance(target, ReturnLevel):
            exceedance = 1 / (self._yearly.frequency * target.period)
            level = self._yearly._losses.quantile(jnp.minimum(exceedance, 1.0))
            return jnp.where(exceedance < 1, level, jnp.nan)
        return self._premium(target) if isinstance(target, Treaty) else super().true_value(target)

    def _premium(self, treaty: Treaty) -> Array:
        law, terms = self._yearly._losses, treaty._terms()
        if terms.plan == "mean" and terms.policies is None:
            return self._yearly.frequency * TrueTail(law, None).true_value(terms.layer)
        # The law is a model above any amount, so the threshold can be the retention.
        start = jnp.maximum(treaty.retention, 1e-9 * law._amount(jnp.log(1e-3)))
        log_probability = law._log_survival(jnp.log(start))
        reached = log_probability > -np.inf
        log_claims = jnp.log(self._yearly.frequency)
        year = Year(log_claims, log_claims, jnp.asarray(self._yearly.contagion))
        excesses = _Above(jnp.asarray(law._far_gamma(), float), law, jnp.log(start))
        tail = Tail(start, log_probability, excesses, jnp.exp(log_probability), _year=year)
        terms = replace(terms, layer=altered(terms.layer, retention=start), plan="fine")
        return jnp.where(reached, terms(tail), 0.0)


def _true_value(law: Yearly, target: Any) -> Array:
    return _TrueYear(law, None).true_value(target)


@pytree
class _Above(ExcessLaw):
    """The log-excesses of a law over an amount."""

    gamma: Array
    law: Distribution
    start: Array

    def cumulative_hazard(self, excess: Array) -> Array:
        log_survival = self.law._log_survival
        return jnp.minimum(log_survival(self.start) - log_survival(self.start + excess), 700.0)

    def inverse(self, cum_hazard: Array) -> Array:
        return self.law._log_quantile(self.law._log_survival(self.start) - cum_hazard) - self.start

    def _panels(self, start: Array) -> Array:
        """Its hazard may be zero, below the least claim, so it cannot set their scale."""
        return jnp.append(0.0, np.geomspace(1e-3, 400, 60))
