"""Exponential tilting of a sample."""

import jax.numpy as jnp
from jax import Array


def tilted_mean(tilt: Array, values: Array, included: Array) -> tuple[Array, Array]:
    """The mean under weights proportional to exp(tilt * value), and their divergence from equal."""
    weights = jnp.where(included, jnp.exp(tilt * values), 0.0)
    total = weights.sum()
    mean = jnp.sum(weights * values) / total
    return mean, tilt * mean - jnp.log(total / included.sum())
