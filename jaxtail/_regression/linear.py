"""A likelihood whose rows read a few linear predictors each, and its maximum."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.pytree import pytree
from jaxtail._numerics.control import select

T = TypeVar("T")

_MOST_STEPS = 200
_LONGEST_STEP = 2.0
# So many claims' products stay in the processor's cache.
_BLOCK = 512
# On twice the rise that a step promises. What is left after that step is far smaller.
_TOLERANCE = 1e-10
# Less information than this in some direction means that the claims do not fix it.
_LEAST_INFORMATION = 1e-6


@pytree
class Linear(ABC):
    """``design`` has a row for each column of covariates, the first being 1 for a claim and 0 for
    padding. Coefficients have a row for each predictor, and move only where they are ``free``.
    ``claims`` is a pytree of whatever else is known of each claim, along the last axis."""

    design: Array
    free: Array
    claims: Any

    @abstractmethod
    def terms(self, predictors: Array, claims: Any) -> Array:
        """The log-likelihood of each of some claims, which must be finite on padding too."""

    def penalty(self, coefficients: Array) -> Array | float:
        return 0.0

    def log_likelihood(self, coefficients: Array) -> Array:
        terms = self.terms(coefficients @ self.design, self.claims)
        return self.design[0] @ terms - self.penalty(coefficients)

    def expansion(self, coefficients: Array) -> tuple[Array, Array, Array]:
        """The value, its gradient, and minus its Hessian, with the identity where it is not free.

        Differentiating in the predictors, not in the coefficients, leaves matrix products to do.
        """
        count, width = coefficients.shape
        pairs = np.triu_indices(count)

        def sums(design: Array, claims: Any) -> tuple[Array, Array, Array]:
            total = jax.value_and_grad(lambda at: design[0] @ self.terms(at, claims))
            (log_likelihood, slope), bend = jax.linearize(total, coefficients @ design)
            axes = jnp.broadcast_to(jnp.eye(count)[:, :, None], (count, *slope.shape))
            weights = jax.vmap(bend)(axes)[1][pairs]
            return log_likelihood, slope @ design.T, (weights[:, None, :] * design[None]) @ design.T

        log_likelihood, slope, products = _in_blocks(sums, self.design, self.claims)
        place = np.zeros((count, count), int)
        place[pairs] = place.T[pairs] = np.arange(len(pairs[0]))

        def penalty(at: Array) -> Array:
            return jnp.asarray(self.penalty(at))

        matrix = jax.hessian(penalty)(coefficients) - products[place].transpose(0, 2, 1, 3)
        free = self.free.ravel()
        both = free[:, None] & free[None, :]
        return (
            log_likelihood - penalty(coefficients),
            free * (slope - jax.grad(penalty)(coefficients)).ravel(),
            jnp.where(both, matrix.reshape(both.shape), jnp.eye(count * width)),
        )


def _in_blocks(sums: Callable[[Array, Any], T], design: Array, claims: Any) -> T:
    """``sums`` over all claims, a block at a time."""
    size = design.shape[1]
    if size <= _BLOCK:
        return sums(design, claims)

    def block(number: Array) -> T:
        # The last block steps back to fit, and skips the claims that it has already counted.
        start = jnp.minimum(number * _BLOCK, size - _BLOCK)
        own, rest = jax.tree.map(
            lambda part: lax.dynamic_slice_in_dim(part, start, _BLOCK, axis=-1), (design, claims)
        )
        return sums(own * (start + jnp.arange(_BLOCK) >= number * _BLOCK)[None, :], rest)

    def add(number: Array, total: T) -> T:
        return jax.tree.map(jnp.add, total, block(number))

    none = jax.tree.map(jnp.zeros_like, jax.eval_shape(block, 0))
    return lax.fori_loop(0, -(-size // _BLOCK), add, none)


L = TypeVar("L", bound=Linear)


@pytree
class LinearMaximum(Generic[L]):
    """The value may have ``converged`` though a coefficient runs off, and is not ``found``."""

    likelihood: L
    coefficients: Array
    log_likelihood: Array
    covariance: Array
    converged: Array
    found: Array

    def moved(self, offsets: Array) -> Array:
        free = self.likelihood.free
        return self.coefficients + jnp.where(free, offsets.reshape(free.shape), 0.0)

    def deviance(self, coefficients: Array) -> Array:
        return 2 * (self.log_likelihood - self.likelihood.log_likelihood(coefficients))


class _LinearSearch(NamedTuple):
    point: Array
    log_likelihood: Array
    covariance: Array
    least: Array
    step: Array
    rise: Array
    steps: Array


def maximise_linear(likelihood: L, start: Array | None = None) -> LinearMaximum[L]:
    """Newton's method, with negative curvature reflected and a step halved until it rises."""

    def running(state: _LinearSearch) -> Array:
        return (state.rise > _TOLERANCE) & (state.steps < _MOST_STEPS)

    def advance(state: _LinearSearch) -> _LinearSearch:
        trial = state.point + state.step
        log_likelihood, slope, information = likelihood.expansion(trial)
        values, vectors = jnp.linalg.eigh(information)
        covariance = (vectors / jnp.maximum(jnp.abs(values), 1e-9)[None, :]) @ vectors.T
        newton = covariance @ slope
        step = newton / jnp.maximum(jnp.abs(newton).max() / _LONGEST_STEP, 1.0)
        step = jnp.where(likelihood.free, step.reshape(trial.shape), 0.0)
        rise, steps = slope @ newton, state.steps + 1
        slack = 1e-12 * (1 + jnp.abs(log_likelihood))
        better = (log_likelihood + slack >= state.log_likelihood) & jnp.isfinite(rise)
        # A start that is not finite has no step to shorten.
        steps = jnp.where(better | (state.steps > 0), steps, _MOST_STEPS)
        taken = _LinearSearch(trial, log_likelihood, covariance, values[0], step, rise, steps)
        return select(better, taken, state._replace(step=state.step / 2, steps=steps))

    still, far = jnp.zeros(likelihood.free.shape), jnp.array(jnp.inf)
    point = still if start is None else start
    first = _LinearSearch(point, -far, jnp.eye(still.size), -far, still, far, jnp.zeros((), int))
    last = lax.while_loop(running, advance, first)
    converged = last.rise <= _TOLERANCE
    found = converged & (last.least > _LEAST_INFORMATION)
    log_likelihood = last.log_likelihood + jnp.where(converged, last.rise / 2, 0.0)
    return LinearMaximum(
        likelihood, last.point + last.step, log_likelihood, last.covariance, converged, found
    )
