"""What true values are computed from."""

from typing import Protocol, TypeAlias

import jax.numpy as jnp
from jax import Array

from jaxtail._base.types import Floats, Numbers

Scalar: TypeAlias = float | Array


class Curve(Protocol):
    """The law of one variable that is not negative; ``Distribution`` explains each member."""

    @property
    def gamma(self) -> Scalar: ...
    def survival(self, x: Numbers) -> Floats: ...
    def quantile(self, exceedance: Numbers) -> Floats: ...
    def _log_survival(self, log_x: Array) -> Array: ...
    def _log_quantile(self, log_exceedance: Array) -> Array: ...
    def _far_gamma(self) -> Scalar: ...
    def _bends(self) -> tuple[Scalar, ...]: ...
    def _atoms(self) -> Array | None: ...
    def _stepwise(self) -> bool: ...
    def _near_pareto(self) -> bool: ...
    def _exactly_pareto(self) -> bool: ...


def _rounding(log_x: Array) -> Array:
    return 1e-15 * (1 + jnp.minimum(jnp.abs(log_x), 750.0))


def just_above(log_x: Array) -> Array:
    """Past a jump at x, however the logarithm was rounded."""
    return log_x + _rounding(log_x)


def just_below(log_x: Array) -> Array:
    """Short of a jump at x, even after `just_above`."""
    return log_x - 4 * _rounding(log_x)


def gathered(*parts: Scalar | None) -> Array:
    """Numbers and arrays as one sorted array."""
    arrays = [jnp.ravel(jnp.asarray(part, float)) for part in parts if part is not None]
    return jnp.sort(jnp.concatenate([jnp.zeros(0), *arrays]))
