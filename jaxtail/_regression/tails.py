"""The three fitted parts together, and the tail of any one risk."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._base.status import Status
from jaxtail._estimators.likelihood import MaximumLikelihood
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.order import count_above, namespace, take
from jaxtail._regression.counts import BANDS, Counts, fit_counts, parts_above, pooled_survival
from jaxtail._regression.excesses import Excesses, fit_excesses
from jaxtail._regression.linear import LinearMaximum
from jaxtail._regression.rows import DesignRows
from jaxtail._regression.running import run_fit
from jaxtail._regression.shifted_law import ShiftedLaw
from jaxtail._schemes.censored import CensoredSample, CensoredSplit
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.pareto import ParetoExcess
from jaxtail._tails.tail import Body, Tail


class ThresholdFit(NamedTuple):
    """The claims as ratios to a curve, pooled and split, and those of them in the tail."""

    curve: Any
    ratios: DesignRows
    split: CensoredSplit
    top: DesignRows

    @classmethod
    def at(cls, curve: Any, ratios: DesignRows, pooled: CensoredSample, k: Any, most: int) -> Self:
        """The tail lies strictly above the (k+1)-th ratio, so that row order settles no tie."""
        threshold = take(pooled.amounts, k)
        above = namespace(threshold).asarray(count_above(pooled.amounts, threshold))
        return cls(curve, ratios, pooled.at(above), ratios.above(threshold, most))

    def counts(self, free: Any, with_body: bool = False) -> LinearMaximum[Counts]:
        bands = BANDS if with_body or self.ratios.hides_claims else 1
        return run_fit(
            fit_counts, self.ratios.amounts.size, self.ratios, self.split, free, bands=bands
        )

    def excesses(
        self, estimator: MaximumLikelihood, free: Any
    ) -> tuple[LinearMaximum[Excesses], Any]:
        return run_fit(fit_excesses, self.top.amounts.size, self.top, self.split, estimator, free)


class Moved(NamedTuple):
    """Coefficients on or inside a contour, and for the body the pooled survival probabilities."""

    counts: Array
    excesses: Array
    survival: Array | None

    @property
    def _moving(self) -> tuple[Array, ...]:
        return tuple(part for part in self if part is not None)

    def _moved_to(self, values: tuple[Array, ...]) -> "Moved":
        return Moved(values[0], values[1], None if self.survival is None else values[2])


@pytree
class Tails:
    """The rows of ``lines`` give log(threshold), logit(tail probability) and log(gamma)."""

    lines: Array
    counts: LinearMaximum[Counts]
    excesses: LinearMaximum[Excesses]
    status: Array

    @classmethod
    def fit(
        cls,
        threshold_fit: ThresholdFit,
        estimator: MaximumLikelihood,
        sizing: Any,
        indexing: Any,
        sound: Any,
    ) -> Self:
        """``sizing`` and ``indexing`` mark the columns that move the probability, and gamma."""
        split, counts = threshold_fit.split, threshold_fit.counts(sizing)
        excesses, log_gamma = threshold_fit.excesses(estimator, indexing)
        xp = namespace(threshold_fit.curve, counts.log_likelihood, excesses.log_likelihood)
        probability, intercept = counts.likelihood.pooled[0], np.arange(sizing.size) == 0
        with np.errstate(divide="ignore"):
            lines = [
                threshold_fit.curve + intercept * xp.log(split.threshold),
                counts.coefficients[0] + intercept * xp.log(probability / (1 - probability)),
                xp.where(intercept, log_gamma, excesses.coefficients[0]),
            ]
        found = sound & counts.found & excesses.found
        status = first_status([(split.status != 0, split.status), (~found, Status.NO_MAXIMUM)])
        return cls(xp.stack(lines), counts, excesses, status)

    def with_body(self, threshold_fit: ThresholdFit) -> Self:
        """Complete data need no bands until a target reaches below the threshold."""
        if threshold_fit.ratios.hides_claims:
            return self
        return replace(
            self, counts=threshold_fit.counts(self.counts.likelihood.free[0], with_body=True)
        )

    @property
    def split(self) -> CensoredSplit:
        return self.excesses.likelihood.split

    def describe(self, design: Any) -> tuple[Any, Any, Any]:
        """The threshold, the tail probability and gamma of the risks along the later axes."""
        xp = namespace(self.lines, design)
        with np.errstate(over="ignore", divide="ignore"):
            threshold, odds, gamma = xp.exp(xp.tensordot(self.lines, design, 1))
            return threshold, 1 / (1 + 1 / odds), gamma

    def centre(self, with_body: bool) -> Moved:
        survival = pooled_survival(self.split) if with_body else None
        return Moved(self.counts.coefficients, self.excesses.coefficients, survival)

    def classes(self, moved: Moved, risk: Array) -> Array:
        """One risk's probabilities of the tail and of each band."""
        return self.counts.likelihood.probabilities(moved.counts @ risk)

    def parts(self, moved: Moved) -> Array:
        """The part of each class that lies above each step of the pooled body."""
        assert moved.survival is not None
        above = jnp.arange(moved.survival.size) + 1
        return parts_above(self.counts.likelihood.edges, moved.survival, above)

    def tail(self, moved: Moved, risk: Array) -> Tail:
        threshold, probability, _ = self.describe(risk)
        classes, body = self.classes(moved, risk), None
        if moved.survival is not None:
            split, centre = self.split, self.centre(True)
            amounts = split.sample.amounts * (threshold / split.threshold)
            survival, fitted = (self._survival(at, risk) for at in (moved, centre))
            body = Body(amounts, survival, fitted, split.k, threshold)
        return Tail(threshold, jnp.log(classes[0]), self._law(moved, risk), probability, body)

    def far_index(self, moved: Moved, design: Array) -> Array:
        return self.excesses.likelihood.law(moved.excesses @ design).far_index

    def _law(self, moved: Moved, risk: Array) -> ExcessLaw:
        """Risks differ in size, so one that exceeds its threshold less often than was thought, set
        beside the average risk, has that threshold further along the same law.

        Without this, a tail that fades would shrink the error of every covariate's effect.
        """
        likelihood = self.excesses.likelihood
        law = likelihood.law(moved.excesses @ risk)
        if isinstance(law, ParetoExcess):
            return law
        both = jnp.stack([risk, jnp.eye(risk.size)[0]], axis=1)
        own, average = jnp.log(self.classes(moved, both)[0] / self.describe(both)[1])
        return ShiftedLaw(law, law.excess(average - own), average - own)

    def _survival(self, moved: Moved, risk: Array) -> Array:
        parts = self.parts(moved)
        # Below every claim the classes add up to 1 but for rounding; make it exact.
        return jnp.where(parts.min(axis=0) >= 1, 1.0, self.classes(moved, risk) @ parts)
