"""Coordinates of unit scale for a parameter that has bounds.

A square folds each bound into an ordinary stationary point. A maximum or an interval's end that
lies on the bound is then found by Newton's method like any other.
"""

from dataclasses import replace
from typing import Any, Literal, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree, static

# With one bound, the coordinate is a logarithm down to a thirteenth of the start's distance.
_FOLD = 4.0


@pytree
class Bounded:
    """One parameter, which is at ``start`` where its coordinate is zero."""

    start: float
    low: float
    high: float
    kind: Literal["free", "low", "high", "both", "log", "identity"] = static()

    @classmethod
    def between(cls, start: float, low: float, high: float) -> Self:
        if np.isinf(low):
            return cls(start, low, high, "free" if np.isinf(high) else "high")
        return cls(start, low, high, "low" if np.isinf(high) else "both")

    def linked(self) -> Self | None:
        """With a regression's link: the logarithm if it is positive, or none if it is free."""
        kinds: dict[tuple[float, float], Any] = {(0, np.inf): "log", (-np.inf, np.inf): "identity"}
        kind = kinds.get((self.low, self.high))
        return kind and replace(self, kind=kind)

    def at(self, coordinate: Array) -> Array:
        if self.kind == "log":
            return self.start * jnp.exp(coordinate)
        if self.kind == "identity":
            return self.start + coordinate
        if self.kind == "free":
            return self.start + jnp.maximum(jnp.abs(self.start), 1.0) * jnp.sinh(coordinate / 2)
        if self.kind == "both":
            width = self.high - self.low
            angle = jnp.arcsin(jnp.sqrt((self.start - self.low) / width))
            return self.low + width * jnp.sin(angle + jnp.sin(2 * angle) * coordinate / 2) ** 2
        bound = self.low if self.kind == "low" else self.high
        growth = jnp.sinh((_FOLD + coordinate) / 2) / np.sinh(_FOLD / 2)
        return bound + (self.start - bound) * growth**2

    def allows(self, value: Array) -> Array:
        return (value >= self.low) & (value <= self.high)

    def on_bound(self, value: Array) -> Array:
        """Whether a maximum found here lies on a bound."""
        low, high = (
            abs(value - end) < 1e-12 * abs(self.start - end) for end in (self.low, self.high)
        )
        return low | high
