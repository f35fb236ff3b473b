"""The three fitted parts together, and the tail of any one risk."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree, static
from jaxtail._base.status import Status
from jaxtail._estimators.likelihood import Links, MaximumLikelihood
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.order import count_above, namespace, take
from jaxtail._regression.clustering import Clustering
from jaxtail._regression.counts import BANDS, Counts, fit_counts, parts_above, pooled_survival
from jaxtail._regression.excesses import Excesses, fit_excesses, free_coefficients
from jaxtail._regression.linear import LinearMaximum
from jaxtail._regression.rates import Rates
from jaxtail._regression.rows import DesignRows
from jaxtail._regression.running import run_fit
from jaxtail._regression.shifted_law import ShiftedLaw
from jaxtail._schemes.base import Fault
from jaxtail._schemes.censored import CensoredSample, CensoredSplit
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.pareto import ParetoExcess
from jaxtail._tails.tail import Body, Tail, Year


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

    @classmethod
    def flat(cls, rows: DesignRows, threshold: Any) -> Self:
        """One amount is the threshold of every risk."""
        pooled = rows.pooled()
        above = namespace(pooled.amounts, threshold).sum(pooled.amounts > threshold)
        split, top = pooled.at(above).moved_to(threshold), rows.above(threshold, rows.amounts.size)
        return cls(np.zeros(len(rows.design)), rows, split, top)

    @property
    def is_flat(self) -> bool:
        return self.split.given is not None

    def clustering(self) -> Clustering | None:
        if self.ratios.cluster is None:
            return None
        return Clustering(*self.ratios.clusters(), self.ratios.amounts > self.split.threshold)

    def counts(self, free: Any, with_body: bool = False) -> LinearMaximum[Counts]:
        bands = BANDS if with_body or self.ratios.hides_claims else 1
        return run_fit(
            fit_counts, self.ratios.amounts.size, self.ratios, self.split, free, bands=bands
        )

    def excesses(
        self, estimator: MaximumLikelihood, free: np.ndarray
    ) -> tuple[LinearMaximum[Excesses], Any, Any]:
        return run_fit(fit_excesses, self.top.amounts.size, self.top, self.split, estimator, free)

    def free(
        self, estimator: MaximumLikelihood, links: Links, sizing: np.ndarray, indexing: np.ndarray
    ) -> np.ndarray:
        """A threshold that moves with a risk's size takes the scale with it. A flat one cannot."""
        return free_coefficients(estimator, links, indexing, sizing if self.is_flat else indexing)


class Moved(NamedTuple):
    """Coefficients on or inside a contour. The body adds the pooled survival probabilities, and a
    yearly target the growth in the log of the rate."""

    counts: Array
    excesses: Array
    survival: Array | None
    growth: Array | None

    @property
    def _moving(self) -> tuple[Array, ...]:
        return tuple(part for part in self if part is not None)

    def _moved_to(self, values: tuple[Array, ...]) -> "Moved":
        rest = iter(values)
        return Moved(*(None if part is None else next(rest) for part in self))  # type: ignore[arg-type]


@pytree
class Tails:
    """The rows of ``lines`` give log(threshold), logit(tail probability) and log(gamma), or gamma
    itself if ``links`` say so. ``entries`` are the log-excesses of all the claims' deductibles."""

    lines: Array
    counts: LinearMaximum[Counts]
    excesses: LinearMaximum[Excesses]
    status: Array
    clustering: Clustering | None
    links: Links = static()
    rates: Rates | None = None
    entries: Array | None = None

    @classmethod
    def fit(
        cls,
        threshold_fit: ThresholdFit,
        estimator: MaximumLikelihood,
        links: Links,
        marks: tuple[np.ndarray, np.ndarray],
        faults: list[Fault],
    ) -> Self:
        """``marks`` are the columns that move the size of claims, and those that move gamma."""
        split, counts = threshold_fit.split, threshold_fit.counts(marks[0])
        free = threshold_fit.free(estimator, links, *marks)
        excesses, gamma, of_law = threshold_fit.excesses(estimator, free)
        xp = namespace(threshold_fit.curve, counts.log_likelihood, excesses.log_likelihood)
        probability, intercept = counts.likelihood.pooled[0], np.arange(marks[0].size) == 0
        slopes = 0.0 if links.gamma is None else excesses.coefficients[links.gamma]
        with np.errstate(divide="ignore"):
            logit = xp.log(probability / xp.maximum(1 - probability, 0.0))
            lines = [
                threshold_fit.curve + intercept * xp.log(split.threshold),
                counts.coefficients[0] + xp.where(intercept, logit, 0.0),
                xp.where(intercept, xp.log(gamma) if links.logarithmic else gamma, slopes),
            ]
        lost = ~(counts.found & excesses.found), Status.NO_MAXIMUM
        status = first_status([(split.status != 0, split.status), *faults, lost, (True, of_law)])
        return cls(xp.stack(lines), counts, excesses, status, threshold_fit.clustering(), links)

    def with_rates(self, rates: Rates, threshold_fit: ThresholdFit) -> Self:
        deductible, entries = threshold_fit.ratios.deductible, None
        if deductible is not None:
            xp = namespace(deductible, self.split.threshold)
            entries = xp.log(xp.maximum(deductible / self.split.threshold, 1.0))
        return replace(self, rates=rates, entries=entries)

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
            predictors = xp.tensordot(self.lines, design, 1)
            threshold, odds, gamma = xp.exp(predictors)
            if self.split.given is not None:
                # Exactly, so that a layer that starts there does not reach below.
                threshold = self.split.given + 0 * threshold
            return threshold, 1 / (1 + 1 / odds), gamma if self.links.logarithmic else predictors[2]

    def centre(self, with_body: bool) -> Moved:
        survival = pooled_survival(self.split) if with_body else None
        growth = None if self.rates is None else np.zeros(())
        return Moved(self.counts.coefficients, self.excesses.coefficients, survival, growth)  # type: ignore[arg-type]

    @property
    def may_end(self) -> bool:
        return self.excesses.likelihood.estimator.may_end

    def losses(self, moved: Moved, risk: Array) -> Array:
        """For each claim in the risk's categories, 1 / P(seen): the losses that it stands for."""
        assert self.rates is not None
        counts, law = self.counts.likelihood, self.excesses.likelihood
        alike = 1.0 * self.rates.alike(counts.design, risk)
        if self.entries is None:
            return alike
        seen = jnp.sum(
            counts.probabilities(moved.counts @ counts.design) * counts.claims[1], axis=0
        )
        predictors = moved.excesses @ counts.design
        passed = law.for_each(lambda one, at: one.cumulative_hazard(at), predictors, self.entries)
        return alike * jnp.exp(alike * passed) / seen

    def _year(self, moved: Moved, risk: Array) -> Year | None:
        if self.rates is None or moved.growth is None:
            return None
        log_claims, fitted = (
            self.rates.log_claims(self.losses(at, risk).sum(), risk)
            for at in (moved, self.centre(False))
        )
        return Year(log_claims + moved.growth, fitted, self.rates.rate.contagion())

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
        law, year = self._law(moved, risk), self._year(moved, risk)
        return Tail(threshold, jnp.log(classes[0]), law, probability, body, None, year)

    def far_index(self, moved: Moved, design: Array) -> Array:
        """Of the risks along the last axis."""
        return self.excesses.likelihood.for_each(lambda law: law.far_index, moved.excesses @ design)

    def _law(self, moved: Moved, risk: Array) -> ExcessLaw:
        """Risks differ in size, so one that exceeds its threshold less often than was thought, set
        beside the average risk, has that threshold further along the same law.

        Without this, a tail that fades would shrink the error of every covariate's effect.
        """
        likelihood = self.excesses.likelihood
        law = likelihood.law(moved.excesses @ risk)
        if isinstance(law, ParetoExcess) or self.split.given is not None:
            return law
        both = jnp.stack([risk, jnp.eye(risk.size)[0]], axis=1)
        own, average = jnp.log(self.classes(moved, both)[0] / self.describe(both)[1])
        return ShiftedLaw(law, law.excess(average - own), average - own)

    def _survival(self, moved: Moved, risk: Array) -> Array:
        parts = self.parts(moved)
        # Below every claim the classes add up to 1 but for rounding; make it exact.
        return jnp.where(parts.min(axis=0) >= 1, 1.0, self.classes(moved, risk) @ parts)
