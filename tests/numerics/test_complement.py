"""The fast sum behind the truncated likelihood, against the formula as it is written."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxtail._numerics.complement import sum_log_complements


def as_written(start, rate, origin, values, chosen):
    exponent = start - rate * jnp.where(chosen, values - origin, 0.0)
    return jnp.sum(chosen * jnp.log(-jnp.expm1(exponent)))


def rows(size):
    values = np.random.default_rng(size).normal(-2.0, 3.0, size)
    values[:2] = -2.0
    return values, values >= -2.0


@pytest.mark.parametrize("size", [7, 40, 64])
@pytest.mark.parametrize("near", [[], [-1e-15, -1e-6, -0.049]])
def test_the_sum_holds_from_a_tiny_probability_to_one_near_certainty(x64, size, near):
    starts, rates = np.meshgrid([*near, -0.051, -1, -30], [1e-9, 0.5, 1e4])
    ours, theirs = (
        jax.jit(jax.vmap(total, (0, 0, None, None, None)))(
            starts.ravel(), rates.ravel(), -2.0, *rows(size)
        )
        for total in (sum_log_complements, as_written)
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-13, atol=1e-14)


def test_the_hessian_has_the_right_derivative_in_every_argument(x64):
    """A normal interval's gradient in the data goes this deep."""
    values, chosen = rows(32)

    def slopes(total):
        def bends(line, origin, values):
            hessian = jax.hessian(lambda at: total(*at, origin, values, chosen))(line)
            return jnp.sum(hessian * np.array([[1.0, 0.3], [0.4, -2.0]]))

        return jax.jit(jax.value_and_grad(bends, (0, 1, 2)))(np.array([-0.7, 1.3]), -2.0, values)

    ours, theirs = (jax.tree.leaves(slopes(total)) for total in (sum_log_complements, as_written))
    np.testing.assert_allclose(np.hstack(ours), np.hstack(theirs), rtol=1e-10, atol=1e-12)
