"""A likelihood whose rows read a few linear predictors each, and its maximum."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._numerics.control import sum_in_blocks
from jaxtail._numerics.maximum import NewtonStep, newton_search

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

        def sums(block: tuple[Array, Any], counted: Array) -> tuple[Array, Array, Array]:
            design, claims = block[0] * counted[None, :], block[1]
            total = jax.value_and_grad(lambda at: design[0] @ self.terms(at, claims))
            (log_likelihood, slope), bend = jax.linearize(total, coefficients @ design)
            axes = jnp.broadcast_to(jnp.eye(count)[:, :, None], (count, *slope.shape))
            weights = jax.vmap(bend)(axes)[1][pairs]
            return log_likelihood, slope @ design.T, (weights[:, None, :] * design[None]) @ design.T

        log_likelihood, slope, products = sum_in_blocks(sums, (self.design, self.claims), _BLOCK)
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

    def influence(self, gradient: Array) -> Array:
        """Each claim's influence on a function of the coefficients that has this gradient."""
        own = self.likelihood
        direction = self.covariance @ jnp.where(own.free, gradient, 0.0).ravel()

        def terms(coefficients: Array) -> Array:
            return own.design[0] * own.terms(coefficients @ own.design, own.claims)

        return jax.jvp(terms, (self.coefficients,), (direction.reshape(own.free.shape),))[1]

    def deviance(self, coefficients: Array) -> Array:
        return 2 * (self.log_likelihood - self.likelihood.log_likelihood(coefficients))


def maximise_linear(likelihood: L, start: Array | None = None) -> LinearMaximum[L]:
    """Newton's method, with negative curvature reflected."""

    def propose(point: Array) -> NewtonStep[Array]:
        log_likelihood, slope, information = likelihood.expansion(point)
        values, vectors = jnp.linalg.eigh(information)
        covariance = (vectors / jnp.maximum(jnp.abs(values), 1e-9)[None, :]) @ vectors.T
        newton = covariance @ slope
        step = newton / jnp.maximum(jnp.abs(newton).max() / _LONGEST_STEP, 1.0)
        step, rise = jnp.where(likelihood.free, step.reshape(point.shape), 0.0), slope @ newton
        facts = covariance, values[0]
        return NewtonStep(-log_likelihood, step, rise / 2, rise <= _TOLERANCE, facts)

    start = jnp.zeros(likelihood.free.shape) if start is None else start
    point, last = newton_search(propose, start, _MOST_STEPS, (jnp.eye(start.size), -jnp.ones(())))
    covariance, least = last.facts
    log_likelihood = jnp.where(last.is_last, last.gain, 0.0) - last.loss
    found = last.is_last & (least > _LEAST_INFORMATION)
    return LinearMaximum(likelihood, point, log_likelihood, covariance, last.is_last, found)
