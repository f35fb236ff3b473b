"""The maximum of a user's log-likelihood, from a rough start and in any units."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

_MOST_STEPS = 500


class QuasiNewtonMaximum(NamedTuple):
    """``root @ root.T`` is the inverse of the observed information."""

    point: Array
    value: Array
    root: Array
    found: Array


def find_maximum(
    objective: Callable[[Array, Any], Array], start: Array, data: Any
) -> QuasiNewtonMaximum:
    """Search by L-BFGS, then take Newton steps, which give accuracy and derivatives in the data."""
    fixed = lax.stop_gradient(data)
    rough, best = lax.stop_gradient(_search(lambda point: -objective(point, fixed), start))

    def newton(point: Array, _: None) -> tuple[Array, tuple[Array, ...]]:
        def slope(point: Array) -> tuple[Array, tuple[Array, Array]]:
            value, gradient = jax.value_and_grad(objective)(point, data)
            return gradient, (value, gradient)

        hessian, (value, gradient) = jax.jacfwd(slope, has_aux=True)(point)
        units = jnp.diag(-hessian) ** -0.5
        lower = jnp.linalg.cholesky(-hessian * jnp.outer(units, units))
        root = units[:, None] * jnp.linalg.inv(lower).T
        step = gradient @ root
        return point + root @ step, (value, root, step @ step, jnp.diag(lower).min())

    point, (values, roots, distances, pivots) = lax.scan(newton, rough, length=3)
    # Towards a supremum at infinity the slope vanishes too, but the curvature keeps falling.
    volumes = jnp.log(jnp.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
    found = (
        (distances[-1] < 1e-10)
        & (jnp.abs(volumes[-1] - volumes[-2]) < 1e-3)
        & (pivots[-1] > 1e-6)
        & (values[-1] >= -best - 1e-9 * (1 + jnp.abs(best)))
    )
    return QuasiNewtonMaximum(point, values[-1], roots[-1], found)


def _search(loss: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
    import optax

    # The curvature at the start sets each parameter's unit, so that currencies do not matter.
    units = jnp.abs(jnp.diag(jax.hessian(loss)(start))) ** -0.5
    units = jnp.where((units > 0) & (units < jnp.inf), units, jnp.maximum(jnp.abs(start), 1.0))

    @jax.jit
    def scaled(offset: Array) -> Array:
        value = loss(start + units * offset)
        return jnp.where(jnp.isnan(value), jnp.inf, value)

    solver = optax.lbfgs(
        linesearch=optax.scale_by_zoom_linesearch(40, initial_guess_strategy="one")
    )
    value_and_slope = optax.value_and_grad_from_state(scaled)

    def advance(carry: tuple[Array, Any, Array]) -> tuple[Array, Any, Array]:
        offset, state, _ = carry
        value, slope = value_and_slope(offset, state=state)
        step, state = solver.update(slope, state, offset, value=value, grad=slope, value_fn=scaled)
        return offset + step, state, -(slope @ step) > 1e-12 + 1e-15 * jnp.abs(value)

    def running(carry: tuple[Array, Any, Array]) -> Array:
        return carry[2] & (optax.tree_utils.tree_get(carry[1], "count") < _MOST_STEPS)

    zero = jnp.zeros_like(start)
    offset, state, _ = lax.while_loop(running, advance, (zero, solver.init(zero), jnp.array(True)))
    return start + units * offset, optax.tree_utils.tree_get(state, "value")
