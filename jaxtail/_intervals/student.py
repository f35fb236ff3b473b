"""The allowance for a variance that is itself estimated."""

import jax.numpy as jnp
from jax import Array

from jaxtail._intervals.region import normal_quantile


def student_widening(level: Array | float, freedom: Array) -> Array:
    """The square of Student's quantile over that of the normal one."""
    squared = normal_quantile(jnp.asarray(level)) ** 2
    # Wallace (1959): within 1% of the quantile from four degrees of freedom, and above it.
    exponent = squared * ((8 * freedom + 3) / (8 * freedom + 1)) ** 2 / freedom
    return freedom * jnp.expm1(exponent) / squared
