"""Newton's method for a smooth maximum in a few parameters of unit scale."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxtail._numerics.small import Expansion, Vector, dot, expand, factor, largest

_MOST_STEPS = 60
_TOLERANCE = 1e-8
# Parameters are mostly logarithms: one that has moved this far is running to a boundary.
_FARTHEST = 12.0


class _Search(NamedTuple):
    point: Vector
    loss: Array
    step: Vector
    steps: Array
    found: Array
    gain: Array


class Minimum(NamedTuple):
    """``loss`` is what the last step was expected to reach."""

    point: Vector
    loss: Array
    found: Array


def maximise(
    objective: Callable[[Vector], Array], start: Vector, active: Array | bool = True
) -> tuple[Vector, Array, Array]:
    """A local maximum, differentiable by the implicit function theorem, and whether it is one.

    Last comes the objective's value there, which has no derivative.
    """

    def loss(point: Vector) -> Array:
        return -objective(point)

    def search(_: Callable[[Vector], Vector], start: Vector) -> tuple[Vector, Vector]:
        last = newton_minimise(
            lambda at: expand(lambda point: (loss(point),), at)[0], start, active
        )
        return last.point, (last.found.astype(float), -last.loss)

    def solve_tangent(linear: Callable[[Vector], Vector], right: Vector) -> Vector:
        axes = range(len(right))
        hessian = tuple(linear(tuple(jnp.array(float(i == j)) for j in axes)) for i in axes)
        return factor(hessian)[0](right)

    start = tuple(jnp.asarray(entry, float) for entry in start)
    point, facts = lax.custom_root(jax.grad(loss), start, search, solve_tangent, has_aux=True)
    return point, facts[0] > 0, lax.stop_gradient(facts[1])


def newton_minimise(
    loss: Callable[[Vector], Expansion],
    start: Vector,
    active: Array | bool,
    tolerance: float = _TOLERANCE,
) -> Minimum:
    """The search itself, which is not differentiable. It ends with a step within the tolerance."""

    def running(state: _Search) -> Array:
        near = largest([a - b for a, b in zip(state.point, start, strict=True)]) < _FARTHEST
        return active & ~state.found & near & (state.steps < _MOST_STEPS)

    def advance(state: _Search) -> _Search:
        trial = _moved(state.point, state.step)
        local = loss(trial)
        solve, definite = factor(local.hessian)
        newton = solve(local.gradient)
        size = largest(newton)
        step = tuple(-entry / jnp.maximum(size, 1.0) for entry in newton)
        slack = 1e-11 * (1 + jnp.abs(local.value))
        better = (local.value - slack <= state.loss) & jnp.isfinite(size + local.value)
        steps = state.steps + 1
        found, gain = definite & (size < tolerance), dot(local.gradient, newton) / 2
        taken = _Search(trial, local.value, step, steps, found, gain)
        halved = state._replace(step=tuple(entry / 2 for entry in state.step), steps=steps)
        return jax.tree.map(lambda a, b: jnp.where(better, a, b), taken, halved)

    still = tuple(jnp.zeros_like(entry) for entry in start)
    first = _Search(start, jnp.array(jnp.inf), still, jnp.array(0), jnp.array(False), jnp.zeros(()))
    last = lax.while_loop(running, advance, first)
    return Minimum(_moved(last.point, last.step), last.loss - last.gain, last.found)


def _moved(point: Vector, step: Vector) -> Vector:
    return tuple(a + b for a, b in zip(point, step, strict=True))
