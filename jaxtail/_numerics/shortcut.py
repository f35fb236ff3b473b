"""Values from a fast route, with derivatives from a slow one."""

from typing import Any, TypeVar

import jax

T = TypeVar("T")


def with_derivative_of(value: T, smooth: T) -> T:
    """``value``, which moves as ``smooth`` does. With no derivative taken, XLA drops ``smooth``."""
    return _first(value, smooth)


@jax.custom_jvp
def _first(value: Any, smooth: Any) -> Any:
    return value


@_first.defjvp
def _first_jvp(primals: tuple[Any, Any], tangents: tuple[Any, Any]) -> tuple[Any, Any]:
    return _first(*primals), tangents[1]
