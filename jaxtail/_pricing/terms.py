"""A treaty as a kernel takes it, and its base premium under a tail."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal, Self

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.boundary import is_traced
from jaxtail._base.pytree import Unbatched, pytree, static
from jaxtail._numerics.control import any_in_batch
from jaxtail._numerics.shortcut import with_derivative_of
from jaxtail._pricing.payment import Payment
from jaxtail._pricing.policies import Policies
from jaxtail._pricing.year import COARSE, FINE, Grid, YearLoss
from jaxtail._tails.tail import Tail
from jaxtail._targets.premium import Premium
from jaxtail._targets.yearly import YearlyTarget

# One short lattice will do while it has this many steps to a retention, and to a limit.
_LEAST_STEPS = 24
# A recovery below this share of the year's mean loss is lost in the rounding of the FFT.
_LEAST_SHARE = 1e-9


@pytree
class Charges(Unbatched):
    """The reinstatements' rates, padded with zeros so that most treaties share a program."""

    values: Any


@pytree
class Terms(YearlyTarget):
    """The recovery is the part of the year's loss from ``deductible`` for a width of ``cover``.

    ``plan`` is how much of that loss's law is needed. For traced terms it is settled at run time.
    A known Poisson ``frequency`` of the claims that are seen takes the place of the fit's years.
    """

    layer: Premium
    policies: Policies | None
    deductible: Any
    cover: Any
    rates: Charges
    deviations: Any
    distorted: bool = static()
    plan: Literal["mean", "coarse", "fine", "either"] = static(default="fine")
    frequency: float | None = None

    @classmethod
    def of_known_count(cls, layer: Premium, policies: Policies | None, frequency: float) -> Self:
        """The layer with free reinstatements, and with its loading on the whole year's loss."""
        loaded = bool(layer.aversion != 1)
        terms = cls(layer, policies, 0.0, np.inf, Charges(np.zeros(0)), None, loaded)
        return replace(terms, frequency=frequency).planned(loaded)

    @property
    def _needs_years(self) -> bool:
        return self.frequency is None

    def planned(self, needs_law: bool) -> Self:
        if not needs_law:
            return replace(self, plan="mean")
        if self.distorted or (not is_traced(self.cover) and np.all(np.isinf(self.cover))):
            return self
        short = self._is_short
        if is_traced(short):
            return replace(self, plan="either")
        if np.all(short):
            return replace(self, plan="coarse")
        # Among several treaties, each keeps the value that it has alone.
        return replace(self, plan="either") if np.any(short) else self

    def whole(self) -> Self:
        """The same layer and cover, in one of the two shapes for which a forecast compiles."""
        return replace(
            self, rates=Charges(np.zeros(0)), plan="coarse" if self._is_short else "fine"
        )

    @property
    def top(self) -> Any:
        return self.deductible + self.cover

    @property
    def _is_short(self) -> Any:
        reach = self.top * _LEAST_STEPS / COARSE.cells
        return (reach <= self.layer.retention) & (reach <= self.layer.limit) & (reach < np.inf)

    def loss(self, tail: Tail, grid: Grid = FINE) -> YearLoss:
        payment = Payment(tail, self.layer, self.policies, grid.nodes)
        if self.frequency is not None:
            return YearLoss(payment, jnp.asarray(self.frequency), jnp.zeros(()), grid)
        year = tail._yearly()
        return YearLoss(payment, jnp.exp(year.log_claims), year.contagion, grid)

    def _value(self, tail: Tail) -> Array:
        if self.plan == "mean":
            return self.loss(tail).mean
        coarse, fine = (partial(self._premium, tail, grid) for grid in (COARSE, FINE))
        if self.plan == "either":
            short = jnp.asarray(self._is_short)
            finite = replace(self, cover=jnp.where(short, self.cover, 1.0))
            value = finite._premium(tail, COARSE)
            value = jnp.where(short, value, lax.cond(any_in_batch(~short), fine, lambda: value))
        else:
            value = coarse() if self.plan == "coarse" else fine()
        if tail._body is not None:
            return value
        return jnp.where(
            self._reaches_body(tail.threshold, tail._fitted_probability), np.nan, value
        )

    def _premium(self, tail: Tail, grid: Grid) -> Array:
        loss, limit = self.loss(tail, grid), self.layer.limit
        curve = loss.curve(self.top)
        value = loss.expected(self.deductible, self.top, loaded=self.distorted, curve=curve)
        if self.deviations is not None:
            variance = loss.variance(self.deductible, self.top, curve)
            some = (variance > 0) & (variance < np.inf)
            spread = self.deviations * jnp.sqrt(jnp.where(some, variance, 1.0))
            value += jnp.where(some, spread, jnp.where(self.deviations > 0, variance, 0.0))
        width = jnp.where(jnp.isinf(limit), 1.0, limit)
        corners = self.deductible + width * np.arange(self.rates.values.size + 1.0)
        income = 1 - self.rates.values @ jnp.diff(curve.beyond(corners)) / width
        premium = jnp.where(jnp.isinf(value), 0, value) / income
        # Such a premium is zero. A vanishing slope still shows a solver the way to costlier years.
        mean = curve.between(0.0, self.top)
        nothing = with_derivative_of(jnp.zeros(()), 1e-100 * mean)
        premium = jnp.where(
            premium < _LEAST_SHARE * jnp.minimum(mean, self.cover), nothing, premium
        )
        return jnp.where(jnp.isinf(value), jnp.inf, premium)

    def _prepared(self) -> Self:
        return replace(self, layer=self.layer._prepared())

    def _valid(self) -> Array:
        loading = 0.0 if self.deviations is None else self.deviations
        signs = (self.deductible >= 0) & (self.cover > 0) & (loading >= 0)
        return self.layer._valid() & signs & jnp.all(self.rates.values >= 0)

    def _reaches_body(self, threshold: Any, probability: Any) -> Any:
        unseen = self.policies is not None and self.policies.first_deductible <= threshold
        return self.layer._reaches_body(threshold, probability) | unseen

    @property
    def _ceiling(self) -> Any:
        if self.frequency is not None and self.plan == "mean":
            return self.frequency * self.layer.limit
        return self.cover if self.deviations is None else np.inf

    @property
    def _cost(self) -> int:
        return {"mean": 1, "coarse": COARSE.cost}.get(self.plan, FINE.cost)

    def __repr__(self) -> str:
        figure = "cost per claim seen" if self.plan == "mean" else "yearly price"
        return f"the {figure} of {self.layer}"
