"""Randomly right-truncated claims: a pair is seen only if the amount is at most its bound.

The likelihood is conditional on the bounds, so it assumes nothing about their law. It factors in
reversed time: the tail probability and the excesses on one side, the body on the other.
"""

import dataclasses
from functools import partial
from typing import ClassVar, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import padded_size
from jaxtail._base.pytree import pytree
from jaxtail._numerics.complement import GROUP, sum_log_complements
from jaxtail._numerics.control import sum_if_marked
from jaxtail._numerics.order import (
    count_above,
    namespace,
    order_descending,
    pad_to,
    sort_descending,
    sums_before,
    take,
)
from jaxtail._schemes.base import (
    UNSEEN_COUNTED,
    Shifted,
    SortedSample,
    Split,
    Windows,
    clean_rows,
    log_complements,
    logit_shift,
    moved_hazards,
    relative_logs,
)
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.pareto import ParetoExcess
from jaxtail._tails.tail import Body, Top

# Of gamma over that of the bounds. Here the standard error of a Lynden-Bell integral is already
# 20 times Hill's, and from 1 it is infinite.
STRONGEST = 0.87


class Conditioning(NamedTuple):
    """The rows that the likelihood reads at one k, found once and not at every step of a search.

    A pair whose bound is at most the threshold says nothing about the tail. Of the others,
    ``bounded`` have a finite bound, and ``below`` are outside the top k.
    """

    bounded: Array
    below: Array
    below_count: Array


@pytree
class TruncatedSample(SortedSample):
    """``bounds`` follows the rows; ``bound_order`` lists the rows by falling bound.

    ``bound_logs`` is on the scale of ``logs``, and zero where the bound is zero or infinite.
    ``reach`` counts the bounds that are at least each row's amount.
    """

    bounds: Array
    bound_logs: Array
    bound_order: Array
    reach: Array
    log_sums: Array

    scheme: ClassVar[str] = "truncated"
    separable: ClassVar[bool] = False
    counts_by_body: ClassVar[bool] = True

    @classmethod
    def from_rows(cls, amounts: Array, bounds: Array, exists: Array | None = None) -> Self:
        xp = namespace(amounts, bounds, exists)
        amounts, n, valid = clean_rows(xp.asarray(amounts), exists)
        exists = xp.ones(amounts.size, bool) if exists is None else exists
        sound = bounds >= amounts
        bounds = xp.where(exists & sound, bounds, 0.0)
        order = order_descending(amounts, bounds)
        size = padded_size(amounts.size) if xp is np else amounts.size + -amounts.size % GROUP
        amounts, bounds = (pad_to(take(column, order), size) for column in (amounts, bounds))
        return cls.from_sorted(amounts, bounds, n, valid & xp.all(sound | ~exists))

    @classmethod
    def from_sorted(cls, amounts: Array, bounds: Array, n: Array, valid: Array) -> Self:
        """From rows sorted by falling amount, with padding last and both its values zero."""
        xp = namespace(amounts, bounds, n)
        logs, order = relative_logs(amounts), order_descending(bounds)
        largest = xp.where(amounts[0] > 0, amounts[0], 1.0)
        bound_logs = xp.log(xp.where((bounds > 0) & (bounds < np.inf), bounds, largest) / largest)
        # Traced, a second sort is faster than the order, which most fits then never compute.
        falling = take(bounds, order) if xp is np else sort_descending(bounds)
        reach = count_above(falling, amounts, inclusive=True)
        return cls(
            amounts,
            logs,
            n,
            valid,
            amounts.size,
            bounds,
            bound_logs,
            order,
            reach,
            sums_before(logs),
        )

    @property
    def population(self) -> str:
        return "claim, seen or not"

    @property
    def basis_of_totals(self) -> str:
        return UNSEEN_COUNTED

    @property
    def windows(self) -> Windows:
        return Windows(None, self.bounds)

    def columns(self) -> dict[str, np.ndarray]:
        return super().columns() | {"truncated_at": np.asarray(self.bounds[: self.n])}

    def exposure(self, k: Array) -> Array:
        """Of the claims as they were seen."""
        return take(self.log_sums, k) - k * take(self.logs, k)

    def greatest_bound(self, rows: Array) -> Array:
        xp = namespace(self.bounds, rows)
        return xp.max(xp.where(np.arange(self.bounds.size) < rows, self.bounds, 0.0))

    def deepest_complete_k(self) -> int:
        return self.before_first(np.isfinite(np.asarray(self.bounds)[: self.n - 1]))

    def at(self, k: Array) -> "TruncatedSplit":
        threshold = take(self.amounts, namespace(k).minimum(k, self.amounts.size - 1))
        return TruncatedSplit(self, k, None, self.conditioning(k, threshold))

    def conditioning(self, k: Array, threshold: Array) -> Conditioning | None:
        if np.ndim(k):
            return None
        xp = namespace(self.bounds, k, threshold)
        in_top, above = xp.arange(self.bounds.size) < k, self.bounds > threshold
        below = above & ~in_top
        return Conditioning((in_top | above) & (self.bounds < np.inf), below, below.sum())

    @property
    def risk(self) -> Array:
        """The pairs with amount <= t <= bound at each row's amount t; ties leave one at a time."""
        xp = namespace(self.reach, self.n)
        return xp.maximum(xp.minimum(self.reach, self.n) - xp.arange(self.amounts.size), 1.0)

    def hazards(self, weights: Array | None = None) -> Array:
        """The Lynden-Bell reversed hazard of each row: 1 where it is alone at risk."""
        weights = self.weights if weights is None else weights
        if weights is None:
            return jnp.where(self.exists, 1 / self.risk, 0.0)
        return jnp.where(self.risk > 1, weights / self.weight_at_risk(weights), self.exists)

    def weight_at_risk(self, weights: Array | None) -> Array:
        if weights is None:
            return self.risk
        risk = take(sums_before(weights[self.bound_order]), self.reach) - sums_before(weights)[:-1]
        return jnp.where(self.risk > 1, risk, 1.0)

    def of_rows(self, rows: Array, used: Array) -> Self:
        return self.from_rows(self.amounts[rows], self.bounds[rows], used)

    def with_losses(self, losses: Array, uniforms: Array) -> Self:
        return self.from_rows(jnp.minimum(losses, self.bounds), self.bounds, self.exists)


def share_due_to_bounds(reach: Array, k: Array) -> Array:
    """From how many bounds reach the threshold and the largest claim. Between those the amounts
    thin out from k + 1 to 1."""
    bounds = jnp.maximum(reach, 1).astype(float)
    return jnp.log(bounds[0] / bounds[1]) / jnp.log1p(jnp.maximum(k, 1).astype(float))


@pytree
class TruncatedSplit(Split):
    """An array of k has no ``conditioning``, and no likelihood."""

    conditioning: Conditioning | None

    def moved_to(self, threshold: Array | None) -> Self:
        if threshold is None:
            return self
        conditioning = self.sample.conditioning(self.k, threshold)
        return dataclasses.replace(self, given=threshold, conditioning=conditioning)

    def pareto(self, weights: Array | None = None) -> tuple[Array, Array]:
        sample = self.sample
        reach = take(sample.reach, self.k) if self.given is None else self._reach_of_given
        exposed = jnp.minimum(jnp.maximum(reach, self.k + 1), sample.n)
        return self.k / exposed, take(sample.log_sums, self.k) / self.k - self.log_threshold

    @property
    def hidden_share(self) -> Array:
        rows = jnp.array([jnp.maximum(self.k, 1), 0])
        return share_due_to_bounds(take(self.sample.reach, rows), self.k)

    @property
    def _reach_of_given(self) -> Array:
        falling = take(self.sample.bounds, self.sample.bound_order)
        return count_above(falling, self.given, inclusive=True)

    def log_likelihood(
        self, log_probability: Array, law: ExcessLaw, weights: Array | None = None
    ) -> Array:
        conditioning, log_threshold = self.conditioning, self.log_threshold
        assert conditioning is not None
        weights = self.own_or(weights)
        if weights is None and isinstance(law, ParetoExcess):
            rate = 1 / law.gamma
            top = self.k * (log_probability + jnp.log(rate) - rate * self.pareto()[1])
            sums = partial(sum_log_complements, log_probability, rate, log_threshold)
            seen = sum_if_marked(sums, self.sample.bound_logs, conditioning.bounded)
            return top + log_complements(conditioning.below_count, log_probability) - seen

        def log_seen(logs: Array, bounded: Array, weights: Array) -> Array:
            cum_hazard = law.cumulative_hazard(jnp.where(bounded, logs - log_threshold, 1.0))
            below = -jnp.expm1(log_probability - cum_hazard)
            return jnp.where(bounded, weights, 0.0) @ jnp.log(below)

        density = log_probability + jnp.log(law.hazard(self.excess))
        top = jnp.sum(self.top_weights(weights) * (density - law.cumulative_hazard(self.excess)))
        below = (
            conditioning.below_count if weights is None else jnp.sum(weights * conditioning.below)
        )
        weights = conditioning.bounded if weights is None else weights
        seen = sum_if_marked(log_seen, self.sample.bound_logs, conditioning.bounded, weights)
        return top + log_complements(below, log_probability) - seen

    @property
    def _events(self) -> Array:
        return (jnp.arange(self.sample.amounts.size) >= self.k) & (self.sample.risk > 1)

    def shift(self, probability: Array, offset: Array, hazards: Array | None = None) -> Shifted:
        log_probability, _ = logit_shift(probability, offset)
        if hazards is None:
            return Shifted(log_probability, None, jnp.zeros(()) + self.pinned(offset))
        changes, deviance, _ = self._moved(hazards)
        body = self._body(probability, log_probability, self._steps(None) + changes)
        return Shifted(log_probability, body, deviance + self.pinned(offset))

    def hazard_curvature(self, hazards: Array) -> Array:
        return self._moved(hazards)[2]

    def _moved(self, hazards: Array) -> tuple[Array, Array, Array]:
        weights = self.sample.weights
        return moved_hazards(self.sample.weight_at_risk(weights), self._events, hazards, weights)

    def _steps(self, weights: Array | None) -> Array:
        return jnp.log1p(-jnp.where(self._events, self.sample.hazards(weights), 0.0))

    def body(self, probability: Array, moved: Array, weights: Array | None = None) -> Body:
        return self._body(probability, moved, self._steps(weights))

    def _body(self, probability: Array, moved: Array, steps: Array) -> Body:
        below = jnp.arange(self.sample.amounts.size) >= self.k
        exhausted = jnp.cumsum(below & (self.sample.risk <= 1)) > 0

        def survival(start: Array, steps: Array) -> Array:
            value = -jnp.expm1(jnp.log1p(-jnp.exp(start)) + jnp.cumsum(steps))
            return jnp.where(exhausted, 1.0, value)

        fitted = survival(jnp.log(probability), self._steps(None))
        return Body(self.sample.amounts, survival(moved, steps), fitted, self.k, self.threshold)

    def collapse(self) -> Array:
        sample = self.sample
        below = jnp.arange(sample.amounts.size) >= self.k
        above_least = sample.amounts > take(sample.amounts, sample.n - 1)
        return jnp.argmax(below & above_least & (sample.risk <= 1))

    def lynden_bell(self, weights: Array | None = None) -> Array:
        """The Lynden-Bell mass of each of the top k, over the window; NaN after a collapse."""
        window = self.sample.window
        hazards = jnp.where(self.in_top, self.sample.hazards(weights)[:window], 0.0)
        alone = self.in_top & (self.sample.risk[:window] <= 1)
        steps = jnp.log1p(-jnp.where(alone, 0.0, hazards))
        return jnp.where(alone.any(), jnp.nan, hazards * jnp.exp(sums_before(steps)[:-1]))

    def mass_above(self, weights: Array | None = None) -> Array:
        return self.lynden_bell(weights).sum()

    @property
    def bound_decay(self) -> Array:
        """1 / gamma of the bounds, between the threshold and the largest amount.

        Only that range affects the amounts seen, so bounds beyond it count as censored there. This
        keeps the measure meaningful for bounds that are infinite, or have no heavy tail.
        """
        sample = self.sample
        xp = namespace(sample.bounds, sample.logs, self.k)
        bounds, logs = (take(one, sample.bound_order) for one in (sample.bounds, sample.bound_logs))
        exposed = count_above(bounds, self.threshold)
        exposure = take(sums_before(xp.minimum(logs, 0.0)), exposed)
        # A bound is seen only above its own amount, so for the top k its exposure starts there.
        exposure = (
            exposure - take(sample.log_sums, self.k) - (exposed - self.k) * self.log_threshold
        )
        ended = exposed - count_above(bounds, sample.amounts[0])
        return ended / xp.where(exposure > 0, exposure, 1.0)

    def integrals_lack_variance(self, gamma: Array) -> Array:
        return gamma * self.bound_decay > STRONGEST

    def top(self, weights: Array | None = None) -> Top:
        mass = self.lynden_bell(weights)
        return Top(self.excess, mass / mass.sum())
