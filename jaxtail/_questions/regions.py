"""The confidence regions of an estimator: each pairs a statistic with the tail that it implies."""

from dataclasses import replace
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree, static
from jaxtail._base.status import Status
from jaxtail._estimators.base import Estimate, Estimator
from jaxtail._intervals.interval_status import REWEIGHTING_METHODS
from jaxtail._intervals.region import Multistart, Point, Region
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.order import take
from jaxtail._numerics.series import PowerSums, tilted_mean
from jaxtail._pricing.counts import Rate
from jaxtail._questions.dependence import Dependence, Widened
from jaxtail._questions.rate import Counting
from jaxtail._schemes.base import SortedSample, logit_shift
from jaxtail._schemes.clusters import FEWEST_CLUSTERS, Clusters
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.pareto import ParetoExcess
from jaxtail._tails.tail import Body, Tail, Top


@pytree
class FitAtK:
    """One k of a fit, and which of the empirical parts of a tail the target needs.

    A yearly target also needs the ``rate``, and an interval from clusters their ``dependence``.
    With ``sandwich``, the region is that of weights on the rows or clusters, whatever the method.
    """

    estimator: Estimator
    split: Any
    estimate: Estimate
    with_body: bool = static()
    with_top: bool = static()
    rate: Rate | None = None
    dependence: Dependence | None = None
    sandwich: bool = static(default=False)

    def tail(
        self, log_probability: Array, law: ExcessLaw, body: Body | None, top: Top | None = None
    ) -> Tail:
        return Tail(
            self.split.threshold, log_probability, law, self.estimate.probability, body, top
        )

    def weighted_tail(self, probability: Array, law: ExcessLaw, weights: Array | None) -> Tail:
        log_probability, body = jnp.log(probability), None
        if self.with_body:
            split = self.split.under(self.estimate.law, law)
            body = split.body(self.estimate.probability, log_probability, weights)
        return self.tail(
            log_probability, law, body, self.split.top(weights) if self.with_top else None
        )

    @property
    def centre(self) -> Tail:
        return self._per_claim if self.rate is None else self.counting.attach(self._per_claim)

    @property
    def _per_claim(self) -> Tail:
        return self.weighted_tail(self.estimate.probability, self.estimate.law, None)

    @property
    def counting(self) -> Counting:
        assert self.rate is not None
        fitted = replace(self, with_body=self.with_body or self.split.sample.counts_by_body)
        counting = Counting.of(self.rate, self.split, fitted._per_claim)
        return replace(counting, effect=self.dependence.effect) if self.dependence else counting

    @property
    def interval_status(self) -> Array:
        """The estimate's status, or a failure that spoils the interval alone."""
        status = self.estimator.interval_status(self.split, self.estimate)
        if (clusters := self.split.sample.clusters) is None:
            return status
        few = take(clusters.distinct, self.split.k) < FEWEST_CLUSTERS
        return first_status([(status != Status.OK, status), (few, Status.NO_VARIANCE)])

    def region(self, method: str, level: Array | float = 0.95) -> Region:
        """Only the allowances for a few years or a few clusters depend on the level."""
        region = self.tail_region(method, level)
        return region if self.rate is None else self.counting.region(region, level)

    def tail_region(self, method: str, level: Array | float = 0.95) -> Region:
        if self.sandwich:
            return Reweighting(self, False, self.split.sample.clusters)
        if self.dependence is None:
            return self._independent(method)
        factor, student = self.dependence.factor(level), self.dependence.allowance(level)
        if method in REWEIGHTING_METHODS:
            # Weights on the clusters find for themselves the effect that the claims show.
            tilted = Reweighting(self, method != "tilting", self.split.sample.clusters)
            return Widened(tilted, factor / self.dependence.shown, student)
        return Widened(self._independent(method), factor, student)

    def _independent(self, method: str) -> Region:
        if reweights(self.estimator, self.split.sample, method, self.with_top):
            return Reweighting(self, empirical=method in ("likelihood", "empirical-likelihood"))
        if method != "tilting":
            return Profile(self)
        powers = self.split.sample.powers
        return TiltedExcesses(
            self, powers and powers._replace(sums=take(powers.sums, self.split.k))
        )


def reweights(estimator: Estimator, sample: SortedSample, method: str, with_top: bool) -> bool:
    """Whether a method puts a free weight on every row, even for a target above the threshold."""
    if method == "tilting":
        plain = sample.is_complete and not sample.is_clustered
        return with_top or not (plain and estimator.closed_form(sample))
    return with_top or estimator.dimension == 0 or method == "empirical-likelihood"


@pytree
class Profile(Region):
    """The estimator's own coordinates, and for the body the logit of every hazard."""

    fitted: FitAtK

    @property
    def origin(self) -> Point:
        rows = jnp.zeros(self.fitted.split.sample.amounts.size) if self.fitted.with_body else None
        return Point((jnp.zeros(()),) * self.fitted.estimator.dimension, rows)

    @property
    def start(self) -> Point:
        return self.origin._replace(dense=self.fitted.estimator.first_step(self.fitted.estimate))

    @property
    def boundary_start(self) -> Point | None:
        dense = self.fitted.estimator.boundary_start(self.fitted.estimate)
        return None if dense is None else self.origin._replace(dense=dense)

    def evaluate(self, point: Point) -> tuple[Array, Tail]:
        split, estimate = self.fitted.split, self.fitted.estimate
        move = self.fitted.estimator.move(split, estimate, point.dense)
        split = split.under(estimate.law, move.law)
        shifted = split.shift(estimate.probability, move.offset, point.rows)
        tail = self.fitted.tail(shifted.log_probability, move.law, shifted.body)
        return move.deviance + shifted.deviance, tail

    def row_curvature(self, rows: Array) -> Array:
        return self.fitted.split.hazard_curvature(rows)


@pytree
class Reweighting(Region):
    """A log-weight for every row, and the estimator fitted again at the same threshold.

    The statistic is data tilting's, 2 sum q log q for weights of mean 1, or the empirical
    likelihood ratio, -2 sum log q. With ``clusters``, the weights are theirs and not the rows'.
    """

    fitted: FitAtK
    empirical: bool = static()
    clusters: Clusters | None = None

    @property
    def origin(self) -> Point:
        return Point((), jnp.zeros(self.fitted.split.sample.amounts.size))

    @property
    def _base(self) -> Array:
        """What each coordinate weighs at the estimate; zero for those that stand for nothing."""
        sample = self.fitted.split.sample
        if self.clusters is not None:
            return 1.0 * (self.clusters.totals(1.0 * sample.exists) > 0)
        return 1.0 * sample.exists if sample.weights is None else sample.weights

    def _weights(self, rows: Array) -> tuple[Array, Array]:
        """The weights, which keep their sum, and the logs of their ratios to the base."""
        base = self._base
        growth = jnp.where(base > 0, jnp.expm1(rows), 0.0)
        logs = jnp.where(base > 0, rows - jnp.log1p(base @ growth / base.sum()), 0.0)
        return base * jnp.exp(logs), logs

    def evaluate(self, point: Point) -> tuple[Array, Tail]:
        fitted = self.fitted
        weights, logs = self._weights(point.rows)
        statistic = 2 * jnp.sum((-self._base if self.empirical else weights) * logs)
        if self.clusters is not None:
            weights = weights[self.clusters.labels] * fitted.split.sample.exists
            weights *= fitted.split.sample.n / weights.sum()
        probability, law = fitted.estimator.refit(fitted.split, fitted.estimate, weights)
        return statistic, fitted.weighted_tail(probability, law, weights)

    def row_curvature(self, rows: Array) -> Array:
        return jnp.where(self._base > 0, 2 * self._weights(rows)[0], 1.0)


@pytree
class TiltedExcesses(Region):
    """Data tilting for Hill's estimate, where the best of all weights have two parameters.

    They are equal below the threshold, and exponential in the log-excess above it.
    """

    fitted: FitAtK
    powers: PowerSums | None

    @property
    def origin(self) -> Point:
        return Point((jnp.zeros(()), jnp.zeros(())), None)

    def evaluate(self, point: Point) -> tuple[Array, Tail]:
        split, estimate = self.fitted.split, self.fitted.estimate
        offset, tilt = point.dense
        logs, start = split.sample.logs[: split.sample.window], split.log_threshold
        log_probability, normaliser = logit_shift(estimate.probability, offset)
        mean, divergence = tilted_mean(tilt / estimate.law.gamma, logs, split.k, start, self.powers)
        statistic = jnp.exp(log_probability) * (offset + divergence) - normaliser
        tail = self.fitted.tail(log_probability, ParetoExcess(mean), None)
        return 2 * split.sample.n * statistic + split.pinned(offset), tail


@pytree
class FarIndex:
    """The surrogate past a pole: every built-in target diverges once this is large enough."""

    def __call__(self, tail: Tail) -> Array:
        return tail._law.far_index


@pytree
class TailMultistart(Multistart):
    """The tail probability, gamma, and quantiles from the threshold out to the endpoint."""

    cum_hazards: ClassVar[np.ndarray] = np.array([0.5, 2.0, 5.0, 12.0, 30.0])
    count: ClassVar[int] = 2 + cum_hazards.size

    def __call__(self, which: Array, tail: Tail) -> Array:
        rise = tail._log_probability - jnp.log(tail._fitted_probability)
        quantile = tail._law.excess(take(self.cum_hazards, jnp.maximum(which - 2, 0)) + rise)
        return jnp.select([which == 0, which == 1], [rise, tail.gamma], quantile)
