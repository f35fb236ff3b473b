"""Newton's method for a few smooth equations in as many unknowns of unit scale."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxtail._numerics.maximum import NewtonStep, newton_search

System = Callable[[Array], Array]

_MOST_STEPS, _TOLERANCE = 60, 1e-9
# Equations often fade to zero far away, which is no root.
_FARTHEST = 8.0
# Of the Jacobian's determinant, once every row has length 1.
_LEAST_VOLUME = 1e-9


class Root(NamedTuple):
    """Unless it is ``found``, the point is the first start. ``singular`` says that the Jacobian
    was so at every start."""

    point: Array
    found: Array
    singular: Array


def solve_system(system: System, starts: Array, active: Array) -> Root:
    """The root from the first row of ``starts`` that leads to one, with implicit derivatives."""
    starts = lax.stop_gradient(starts)

    def search(system: System, first: Array) -> tuple[Array, Array]:
        def running(state: tuple[Array, Root]) -> Array:
            return active & ~state[1].found & (state[0] < len(starts))

        def attempt(state: tuple[Array, Root]) -> tuple[Array, Root]:
            root = _from_start(system, starts[state[0]])
            return state[0] + 1, root._replace(singular=root.singular & state[1].singular)

        nothing = Root(first, jnp.array(False), jnp.asarray(active))
        root = lax.while_loop(running, attempt, (jnp.zeros((), int), nothing))[1]
        flags = jnp.stack([root.found, root.singular]).astype(float)
        return jnp.where(root.found, root.point, first), flags

    def solve_tangent(linear: System, right: Array) -> Array:
        return _inverse(jax.vmap(linear)(jnp.eye(right.size)).T)[0] @ right

    point, flags = lax.custom_root(system, starts[0], search, solve_tangent, has_aux=True)
    return Root(point, flags[0] > 0, flags[1] > 0)


def _inverse(jacobian: Array) -> tuple[Array, Array]:
    """The inverse and whether there is one; the identity stands in if not."""
    lengths = lax.stop_gradient(jnp.linalg.norm(jacobian, axis=1, keepdims=True))
    regular = jnp.abs(jnp.linalg.det(lax.stop_gradient(jacobian) / lengths)) > _LEAST_VOLUME
    safe = jnp.where(regular, jacobian, jnp.eye(len(jacobian)))
    return 1 / safe if len(safe) == 1 else jnp.linalg.inv(safe), regular


def _from_start(system: System, start: Array) -> Root:
    """Residuals are measured through the first Jacobian, so the equations' scales do not matter."""
    linearised = jax.jit(jax.jacfwd(lambda at: (system(at),) * 2, has_aux=True))
    jacobian, value = linearised(start)
    metric, regular = _inverse(jacobian)

    def propose(point: Array) -> NewtonStep[Array]:
        jacobian, value = linearised(point)
        inverse, regular = _inverse(jacobian)
        newton = jnp.where(regular, -inverse @ value, jnp.nan)
        size = jnp.abs(newton).max()
        loss = jnp.sum((metric @ value) ** 2)
        return NewtonStep(loss, newton / jnp.maximum(size, 1.0), 0 * size, size < _TOLERANCE)

    def near(point: Array) -> Array:
        return regular & (jnp.abs(point - start).max() < _FARTHEST)

    point, last = newton_search(propose, start, _MOST_STEPS, allowed=near)
    return Root(point, last.is_last, ~regular & jnp.isfinite(jacobian.sum() + value.sum()))
