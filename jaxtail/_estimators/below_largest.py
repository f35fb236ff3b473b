"""The likelihood of a Pareto tail that is cut at the largest claim, as a function of alpha.

Every claim above the threshold must be closed. It gives the truncated Pareto index (Aban,
Meerschaert and Panorska, 2006), and the test for an end.
"""

from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxtail._base.status import Status
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.quadrature import decay_integral
from jaxtail._numerics.roots import increasing_root
from jaxtail._schemes.base import Fault, Split

# The index is sought where alpha times the largest log-excess is within the sinh of this.
_WIDEST = 6.5


class BelowLargest(NamedTuple):
    """``counts`` claims came under observation at each log-excess of ``entries``."""

    entries: Array
    counts: Array
    exposure: Array
    largest: Array
    status: Array

    @classmethod
    def of(cls, split: Split, weights: Array | None = None) -> Self:
        counts, entry = split.top_weights(weights), split.entry
        entries = jnp.zeros(1) if entry is None else entry
        exposure = counts @ (split.excess - entries)
        faults: list[Fault] = [
            (split.status != 0, split.status),
            (split.closed_count < split.k, Status.UNDEFINED),
        ]
        status = first_status(faults)
        counts = counts.sum()[None] if entry is None else counts
        # Idle numbers keep a failure's arithmetic finite.
        own, idle = (entries, counts, exposure, split.excess[0]), (0.0, 1 / counts.size, 0.25, 1.0)
        return cls(*(jnp.where(status == 0, *pair) for pair in zip(own, idle, strict=True)), status)  # type: ignore[call-arg]

    def log_likelihood(self, alpha: Array) -> Array:
        """It is concave, and has a meaning for alpha of either sign."""
        return -alpha * self.exposure - self.counts @ jnp.log(decay_integral(alpha, self._rooms))

    @property
    def _rooms(self) -> Array:
        return jnp.maximum(self.largest - self.entries, 1e-12)

    def best(self) -> Array:
        def falling(place: Array) -> Array:
            return -jax.grad(self.log_likelihood)(jnp.sinh(place) / self.largest)

        return jnp.sinh(increasing_root(falling, jnp.zeros(()), -_WIDEST, _WIDEST)) / self.largest

    def overdue(self, alpha: Array, gap: Array) -> Array:
        """Minus the log of the probability that no claim exceeds the largest, if the tail ends
        further out: at the amount which ``gap`` of Pareto's tail lies between the two."""
        room = jnp.exp(-alpha * self.entries) * -jnp.expm1(-alpha * self._rooms)
        return self.counts @ jnp.log1p(gap / room)
