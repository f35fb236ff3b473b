"""Exponential tilting of a sample."""

import jax.numpy as jnp
from jax import Array, lax


def tilted_mean(tilt: Array, values: Array, count: Array, origin: Array) -> tuple[Array, Array]:
    """Weight the first ``count`` values by exp(tilt * value): their mean less ``origin``, and the
    weights' divergence from equal ones.

    The sums are expanded in a step of length zero, which makes two derivatives in the tilt exact.
    All of them then come from one pass of exponentials and one product with the values' powers.
    """
    fixed = lax.stop_gradient(tilt)
    step = tilt - fixed
    weights = jnp.where(jnp.arange(values.size) < count, jnp.exp(fixed * (values - origin)), 0.0)
    sums = weights @ jnp.stack([values**power for power in range(4)], axis=1)
    total, first = (sums[j] + step * (sums[j + 1] + step / 2 * sums[j + 2]) for j in range(2))
    mean = first / total - origin
    return mean, tilt * mean + step * origin - jnp.log(total / count)
