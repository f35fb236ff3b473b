"""A target as the solver sees it in one step: its value and derivatives at one model.

The solver can then be compiled without the target, and the target without the claims.
"""

from collections.abc import Callable
from typing import Any, Protocol, Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._numerics.shortcut import with_derivative_of
from jaxtail._numerics.small import Vector, dot


class Parametrised(Protocol):
    @property
    def _moving(self) -> Vector:
        """Every number, or array of them, that a region may change."""

    def _moved_to(self, values: Vector) -> Self: ...


@pytree
class TaylorExpansion:
    """The derivatives are in the model's moving numbers. Where those are many, there is no Hessian.

    It stands in for the target at the model where it was taken, and nowhere else. Unless it is
    ``curved``, its Hessian is unknown and holds zeros.
    """

    value: Array
    gradient: Vector | Array
    hessian: Array | None
    curved: Array

    def __call__(self, model: Parametrised) -> Array:
        steps = [with_derivative_of(jnp.zeros_like(part), part) for part in model._moving]
        slopes = tuple(self.gradient)
        if self.hessian is not None:
            rows = zip(slopes, self.hessian, strict=True)
            slopes = tuple(slope + dot(tuple(row), steps) / 2 for slope, row in rows)
        change = sum(jnp.sum(slope * step) for slope, step in zip(slopes, steps, strict=True))
        return with_derivative_of(self.value, jnp.asarray(change))


def taylor_expansion(
    target: Callable[[Any], Array], model: Parametrised, costly: bool
) -> TaylorExpansion:
    """The Hessian of a ``costly`` target is left at zero."""
    moving = model._moving

    def value_at(values: Any) -> Array:
        return target(model._moved_to(tuple(values)))

    if any(jnp.ndim(part) for part in moving):
        value, slopes = jax.value_and_grad(value_at)(moving)
        # At a pole the surrogate takes over, and these would only spoil its slope.
        slopes = tuple(jnp.where(jnp.isinf(value), 0.0, slope) for slope in slopes)
        return TaylorExpansion(value, slopes, None, jnp.array(False))

    def first(values: Array) -> tuple[Array, tuple[Array, Array]]:
        gradient, value = jax.jacfwd(lambda at: (value_at(at),) * 2, has_aux=True)(values)
        return gradient, (value, gradient)

    point = jnp.stack(moving)
    if costly:
        hessian, (value, gradient) = jnp.zeros((point.size,) * 2), first(point)[1]
    else:
        hessian, (value, gradient) = jax.jacfwd(first, has_aux=True)(point)
    # A Hessian that overflows must not spoil the gradient, which is enough for the solver.
    curved = jnp.isfinite(hessian).all() & (not costly)
    return TaylorExpansion(value, gradient, jnp.where(curved, hessian, 0.0), curved)
