"""Maximum likelihood at thousands of k, for complete or censored claims.

Newton's method first maximises a sketch of the likelihood, which costs the same at any k. Then it
goes on with the likelihood itself, mostly for one step, and reads no more rows than the top k.
Nothing here is differentiable, so traced paths take the plain route.
"""

from collections.abc import Callable
from operator import add
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.boundary import is_traced
from jaxtail._base.status import Status
from jaxtail._base.strategy import Strategy, strategy_for
from jaxtail._estimators.base import Estimate, Estimator
from jaxtail._estimators.likelihood import Maximum, MaximumLikelihood
from jaxtail._numerics.batching import map_batch
from jaxtail._numerics.control import any_in_batch, select
from jaxtail._numerics.maximum import newton_minimise
from jaxtail._numerics.sketch import running_moments, sketch
from jaxtail._numerics.small import Expansion, Vector, expand
from jaxtail._questions.kernels import split_at
from jaxtail._schemes.base import Cut, SortedSample
from jaxtail._schemes.censored import CensoredSample
from jaxtail._schemes.complete import CompleteSample

_BLOCK, _LEAST_WINDOW = 512, 2048
# The step is still taken, so the error left is about the square of this.
_TOLERANCE = 2e-5


class _Rows(NamedTuple):
    """A deductible is an open claim with a negative weight: it takes exposure away."""

    excess: Array
    closed: Array
    weight: Array


class _Moments(NamedTuple):
    closed: Any
    open: Any = None
    entries: Any = None


def suits(sample: SortedSample, estimator: Estimator, cut: Cut) -> bool:
    plain = (
        type(sample) in (CompleteSample, CensoredSample)
        and type(estimator).fit is MaximumLikelihood.fit
    )
    long = sample.window >= _LEAST_WINDOW and not sample.window % _BLOCK and np.ndim(cut.k) > 0
    concrete = not is_traced(sample, estimator, cut)
    return plain and long and concrete and strategy_for(sample, cut) is Strategy.BATCH


def estimates(sample: SortedSample, estimator: MaximumLikelihood, cut: Cut) -> Estimate:
    logs = np.asarray(sample.logs)[: sample.window]
    if isinstance(sample, CensoredSample):
        closed = np.asarray(sample.closed)[: sample.window]
        moments = _Moments(running_moments(logs, closed), running_moments(logs, ~closed))
        if sample.entries is not None:
            falling = np.asarray(sample.entries.logs)[sample.entries.order][: sample.window]
            moments = moments._replace(entries=running_moments(falling, np.isfinite(falling)))
    else:
        moments = _Moments(running_moments(logs, np.ones(logs.size, bool)))
    return map_batch(_kernel, (sample.lean(), estimator, moments), cut, _BLOCK)


def _kernel(shared: tuple[SortedSample, MaximumLikelihood, _Moments], cut: Cut) -> Estimate:
    sample, estimator, moments = shared
    split = split_at((sample, estimator), cut)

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
            return _over_blocks(split, lambda rows, first: loss_of(rows, first, point), point)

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


def _over_blocks(
    split: Any, expansion: Callable[[_Rows, Array], Expansion], point: Vector
) -> Expansion:
    """The sum over the blocks that hold the top k. ``expansion`` is told which is the first."""
    sample = split.sample

    def block(start: Array) -> _Rows:
        counted = start + jnp.arange(_BLOCK) < split.k

        def rows(logs: Array, closed: Array, sign: float) -> _Rows:
            excess = lax.dynamic_slice_in_dim(logs, start, _BLOCK) - split.log_threshold
            return _Rows(jnp.where(counted & (excess > 0), excess, 0.0), closed, sign * counted)

        if not isinstance(sample, CensoredSample):
            return rows(sample.logs, jnp.ones(_BLOCK, bool), 1.0)
        claims = rows(sample.logs, lax.dynamic_slice_in_dim(sample.closed, start, _BLOCK), 1.0)
        if sample.entries is None:
            return claims
        return _joined(claims, rows(sample.entries.logs, jnp.zeros(_BLOCK, bool), -1.0))

    def add_block(state: tuple[Array, Expansion]) -> tuple[Array, Expansion]:
        start, total = state
        return start + _BLOCK, jax.tree.map(add, total, expansion(block(start), start == 0))

    zero = jnp.zeros(())
    zeros = (zero,) * len(point)
    first = jnp.zeros((), int), Expansion(zero, zeros, (zeros,) * len(point))
    last = jnp.minimum(split.k, sample.window)
    return lax.while_loop(lambda state: any_in_batch(state[0] < last), add_block, first)[1]


def _joined(*parts: _Rows) -> _Rows:
    return _Rows(*map(jnp.concatenate, zip(*parts, strict=True)))
