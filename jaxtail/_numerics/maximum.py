"""Newton's method for a smooth maximum, with a step halved until it is an improvement."""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxtail._numerics.control import select
from jaxtail._numerics.small import Expansion, Vector, dot, expand, factor, largest

_MOST_STEPS = 60
_TOLERANCE = 1e-8
# Parameters are mostly logarithms: one that has moved this far is running to a boundary.
_FARTHEST = 12.0


P = TypeVar("P")


class NewtonStep(NamedTuple, Generic[P]):
    """From a point: its loss, a step, the fall that this promises, and whether the search ends with
    it. ``facts`` are whatever else the caller wants of the last point."""

    loss: Array
    step: P
    gain: Array
    is_last: Array
    facts: Any = ()


def newton_search(
    propose: Callable[[P], NewtonStep[P]],
    start: P,
    most_steps: int,
    no_facts: Any = (),
    allowed: Callable[[P], Array] = lambda _: jnp.array(True),
) -> tuple[P, NewtonStep[P]]:
    """The end of the search, and its last step. It stops early at a point that is not allowed."""

    def running(state: tuple[Array, P, NewtonStep[P]]) -> Array:
        return (state[0] < most_steps) & allowed(state[1]) & ~state[2].is_last

    def advance(state: tuple[Array, P, NewtonStep[P]]) -> tuple[Array, P, NewtonStep[P]]:
        steps, point, last = state
        trial = jax.tree.map(jnp.add, point, last.step)
        own = propose(trial)
        slack = 1e-11 * (1 + jnp.abs(own.loss))
        better = (own.loss - slack <= last.loss) & jnp.isfinite(own.loss + own.gain)
        halved = last._replace(step=jax.tree.map(lambda entry: entry / 2, last.step))
        # A start that is not finite has no step to shorten.
        steps = jnp.where(better | (steps > 0), steps + 1, most_steps)
        return steps, *select(better, (trial, own), (point, halved))

    still = jax.tree.map(jnp.zeros_like, start)
    none = NewtonStep(jnp.array(jnp.inf), still, jnp.zeros(()), jnp.array(False), no_facts)
    _, point, last = lax.while_loop(running, advance, (jnp.zeros((), int), start, none))
    return jax.tree.map(jnp.add, point, last.step), last


class Minimum(NamedTuple):
    """``loss`` is what the last step was expected to reach."""

    point: Vector
    loss: Array
    found: Array


def maximise(
    objective: Callable[[Vector], Array], start: Vector, active: Array | bool = True
) -> tuple[Vector, Array, Array]:
    """A local maximum in a few parameters of unit scale, whether it is one, and its value.

    The point has derivatives by the implicit function theorem, and the value has none.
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

    def propose(point: Vector) -> NewtonStep[Vector]:
        local = loss(point)
        solve, definite = factor(local.hessian)
        newton = solve(local.gradient)
        size, gain = largest(newton), dot(local.gradient, newton) / 2
        step = tuple(-entry / jnp.maximum(size, 1.0) for entry in newton)
        return NewtonStep(local.value, step, gain, definite & (size < tolerance))

    def near(point: Vector) -> Array:
        return active & (largest([a - b for a, b in zip(point, start, strict=True)]) < _FARTHEST)

    point, last = newton_search(propose, start, _MOST_STEPS, allowed=near)
    return Minimum(point, last.loss - last.gain, last.is_last)
