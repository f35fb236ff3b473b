"""The yearly number of claims, as one more coordinate of any region.

A Poisson number of claims, of which a binomial share exceeds the threshold, is a Poisson number
above it. So the coordinate counts all the claims, and the tail probability keeps its own error.
"""

from dataclasses import replace
from typing import Any, Self

import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._intervals.region import Point, Region
from jaxtail._intervals.student import student_widening
from jaxtail._numerics.order import count_above, take
from jaxtail._pricing.counts import Rate
from jaxtail._schemes.base import SortedSample
from jaxtail._tails.tail import Tail, Year


@pytree
class Counting:
    """How many losses the claims stand for. One seen only in [d, b] stands for 1 / (S(d) - S(b)).

    Without the body, S is known above the threshold only. With deductibles alone, ``early`` then
    counts the losses under lower deductibles, and the tail probability drops out. ``variance`` is
    that of the log count.
    """

    rate: Rate
    split: Any
    early: Array | None
    fitted_log_claims: Array
    variance: Array
    effect: Array | float = 1.0

    @classmethod
    def of(cls, rate: Rate, split: Any, centre: Tail) -> Self:
        sample, zero = split.sample, jnp.zeros(())
        if not sample.hides_losses:
            return cls(rate, split, None, jnp.log(sample.n / rate.exposure), 1 / sample.n)
        early = None
        if centre._body is None:
            low = sample.exists & (sample.entries.logs <= split.log_threshold)
            reached = take(sample.log_survival, count_above(sample.amounts, _just_below(sample)))
            early = jnp.sum(low * jnp.exp(take(sample.log_survival, split.k) - reached))
        weights = cls(rate, split, early, zero, zero)._weights(centre)
        variance = jnp.sum(weights**2) / weights.sum() ** 2
        return cls(rate, split, early, jnp.log(weights.sum() / rate.exposure), variance)

    def _weights(self, tail: Tail) -> Array:
        split, sample = self.split, self.split.sample
        if self.early is None:
            deductible, bound = sample.windows
            seen = jnp.ones(sample.amounts.size)
            if deductible is not None:
                seen = jnp.where(deductible > 0, tail.survival(_just_below(sample)), 1.0)
            if bound is not None:
                finite = sample.exists & (bound < jnp.inf)
                seen -= finite * tail.survival(jnp.where(finite, bound, tail.threshold))
                # Below a collapse a claim would stand for infinitely many.
                seen = jnp.where(split.collapse() > 0, jnp.nan, seen)
            return sample.exists / seen
        late = split.entry > 0
        each = self.early / jnp.maximum(jnp.sum(split.in_top & ~late), 1)
        weights = jnp.where(
            late, jnp.exp(tail._law.signed_cum_hazard(split.entry)), split.in_top * each
        )
        return weights / tail.tail_probability

    def attach(self, tail: Tail, growth: Array | float = 0.0) -> Tail:
        """The tail with its year, in which the log of the rate has moved by ``growth``."""
        log_claims, sample = self.fitted_log_claims, self.split.sample
        if sample.hides_losses and (tail._body is not None or not sample.counts_by_body):
            log_claims = jnp.log(self._weights(tail).sum() / self.rate.exposure)
        year = Year(log_claims + growth, self.fitted_log_claims, self.rate.contagion())
        return replace(tail, _year=year)

    def total_variance(self, contagion: Array) -> Array:
        """The design effect already holds the contagion that clusters explain."""
        unexplained = contagion - self.rate.clustered
        return self.effect * self.variance + unexplained * self.rate.concentration

    def widened_variance(self, level: Array | float) -> Array:
        """Few years say little of the dispersion, so it is widened as Student's quantile is."""
        return self.total_variance(self.rate.contagion(student_widening(level, self.rate.freedom)))

    def region(self, inner: Region, level: Array | float) -> "WithRate":
        return WithRate(inner, self, self.widened_variance(level))


def _just_below(sample: SortedSample) -> Array:
    """Each row's deductible, which a claim may equal; -1 for none."""
    deductible = sample.windows.deductible
    assert deductible is not None
    return jnp.where(deductible > 0, deductible * (1 - 1e-12), -1.0)


def poisson_deviance(growth: Array, variance: Array) -> Array:
    """Of a rate whose log has grown, for as many claims as would give it this variance."""
    return 2 * (jnp.expm1(growth) - growth) / variance


@pytree
class WithRate(Region):
    """The last dense coordinate is the log of the rate's ratio to its estimate."""

    inner: Region
    counting: Counting
    variance: Array

    @property
    def origin(self) -> Point:
        return _extended(self.inner.origin)

    @property
    def start(self) -> Point:
        return _extended(self.inner.start)

    @property
    def boundary_start(self) -> Point | None:
        return self.inner.boundary_start and _extended(self.inner.boundary_start)

    def evaluate(self, point: Point) -> tuple[Array, Tail]:
        statistic, tail = self.inner.evaluate(point._replace(dense=point.dense[:-1]))
        growth = point.dense[-1]
        return statistic + poisson_deviance(growth, self.variance), self.counting.attach(
            tail, growth
        )

    def row_curvature(self, rows: Array) -> Array:
        return self.inner.row_curvature(rows)


def _extended(point: Point) -> Point:
    return point._replace(dense=(*point.dense, jnp.zeros(())))
