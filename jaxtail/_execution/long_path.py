"""Maximum likelihood at thousands of k, for complete or censored claims.

Newton's method first maximises a sketch of the likelihood, which costs the same at any k. Then it
goes on with the likelihood itself, mostly for one step, and reads no more rows than the top k.
Nothing here is differentiable, so traced paths take the plain route.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.status import Status
from jaxtail._base.strategy import Strategy, strategy_for
from jaxtail._estimators.base import Estimate, Estimator
from jaxtail._estimators.likelihood import Maximum, MaximumLikelihood
from jaxtail._numerics.batching import map_batch
from jaxtail._numerics.control import select, sum_in_blocks
from jaxtail._numerics.maximum import newton_minimise
from jaxtail._numerics.sketch import running_moments, sketch
from jaxtail._numerics.small import Expansion, Vector, expand
from jaxtail._questions.kernels import split_at
from jaxtail._schemes.base import Cut, SortedSample, Split

_BLOCK, _LEAST_WINDOW = 512, 2048
# The step is still taken, so the error left is about the square of this.
_TOLERANCE = 2e-5


class _Rows(NamedTuple):
    """A deductible is an open claim with a negative weight: it takes exposure away."""

    excess: Array
    closed: Array
    weight: Array


class _Columns(NamedTuple):
    """Over the window: each row's place, log-amount, whether it is closed, and log-deductible."""

    rank: Array
    logs: Array
    closed: Array | None
    entries: Array | None

    @classmethod
    def of(cls, sample: SortedSample) -> "_Columns":
        own = sample.logs, sample.closed_flags, sample.entry_logs
        return cls(jnp.arange(sample.window), *jax.tree.map(lambda one: one[: sample.window], own))


class _Moments(NamedTuple):
    closed: Any
    open: Any = None
    entries: Any = None


def suits(sample: SortedSample, estimator: Estimator, cut: Cut) -> bool:
    plain = sample.separable and sample.weights is None
    plain &= type(estimator).fit is MaximumLikelihood.fit
    long = sample.window >= _LEAST_WINDOW and not sample.window % _BLOCK and np.ndim(cut.k) > 0
    concrete = not is_traced(sample, estimator, cut)
    return plain and long and concrete and strategy_for(sample, cut) is Strategy.BATCH


def estimates(sample: SortedSample, estimator: MaximumLikelihood, cut: Cut) -> Estimate:
    logs, flags = np.asarray(sample.logs)[: sample.window], sample.closed_flags
    closed = np.ones(logs.size, bool) if flags is None else np.asarray(flags)[: sample.window]
    moments = _Moments(running_moments(logs, closed))
    if flags is not None:
        moments = moments._replace(open=running_moments(logs, ~closed))
    if sample.entry_logs is not None:
        falling = np.sort(sample.entry_logs)[::-1][: sample.window]
        moments = moments._replace(entries=running_moments(falling, np.isfinite(falling)))
    return map_batch(_kernel, (sample.lean(), estimator, moments), cut, _BLOCK)


def _kernel(shared: tuple[SortedSample, MaximumLikelihood, _Moments], cut: Cut) -> Estimate:
    sample, estimator, moments = shared
    split, columns = split_at((sample, estimator), cut), _Columns.of(sample)

    def search(start: Estimate, pilot: Any, origin: Vector) -> tuple[Array, Maximum, Array]:
        def loss_of(rows: _Rows, penalised: Array | bool, point: Vector) -> Expansion:
            def loss(at: Vector) -> Vector:
                law = estimator.law(pilot, at)
                terms = law.cumulative_hazard(rows.excess)
                terms -= rows.closed * jnp.log(law.hazard(rows.excess))
                penalty = estimator.penalty(split, pilot, at)
                return (jnp.sum(rows.weight * terms) + penalised * penalty,)

            return expand(loss, point)[0]

        def exact(point: Vector) -> Expansion:
            def of_block(part: _Columns, counted: Array) -> Expansion:
                return loss_of(_rows_of(split, part, counted), part.rank[0] == 0, point)

            return sum_in_blocks(of_block, columns, _BLOCK, split.k)

        active, rough = start.status == Status.OK, _sketched(split, moments)
        near = newton_minimise(lambda point: loss_of(rough, True, point), origin, active, 1e-3)
        top = newton_minimise(exact, select(near.found, near.point, origin), active, _TOLERANCE)
        return start.probability, Maximum(pilot, top.point, -top.loss), top.found

    return estimator.fit_by(split, search)


def _sketched(split: Any, moments: _Moments) -> _Rows:
    def rows(sums: Array, count: Array, closed: bool, sign: float) -> _Rows:
        points, weights = sketch(sums, count)
        excess = jnp.where(weights > 0, jnp.maximum(points - split.log_threshold, 0.0), 0.0)
        return _Rows(excess, jnp.full(points.shape, closed), sign * weights)

    parts = [rows(moments.closed, split.k, True, 1.0)]
    if moments.open is not None:
        parts.append(rows(moments.open, split.k, False, 1.0))
    if moments.entries is not None:
        parts.append(rows(moments.entries, split._late, False, -1.0))
    return _joined(*parts)


def _rows_of(split: Split, part: _Columns, counted: Array) -> _Rows:
    def rows(logs: Array, closed: Array, sign: float) -> _Rows:
        excess = logs - split.log_threshold
        return _Rows(jnp.where(counted & (excess > 0), excess, 0.0), closed, sign * counted)

    claims = rows(part.logs, jnp.ones(_BLOCK, bool) if part.closed is None else part.closed, 1.0)
    if part.entries is None:
        return claims
    return _joined(claims, rows(part.entries, jnp.zeros(_BLOCK, bool), -1.0))


def _joined(*parts: _Rows) -> _Rows:
    return _Rows(*map(jnp.concatenate, zip(*parts, strict=True)))
