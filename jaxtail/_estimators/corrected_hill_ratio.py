"""The Hill ratio, after each of its two Hill estimates is corrected for second-order bias.

The biases work against each other in the ratio. The second-order parameters come from nearly all
the rows, so to first order the variance is that of the plain ratio.
"""

import dataclasses
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._estimators.hill_ratio import HillRatio
from jaxtail._estimators.second_order import (
    SecondOrder,
    as_second_order,
    complete_spacings,
    estimate_second_order,
    second_order_of,
)
from jaxtail._numerics.order import namespace, take
from jaxtail._schemes.base import Split


@pytree
class CorrectedHillRatio(HillRatio):
    """An assumed order holds for both columns; ``prepare`` estimates the rest."""

    assumed_order: Any
    of_amounts: Any = None
    of_bounds: Any = None

    name: ClassVar[str] = "reduced-bias"
    allows_for_bias: ClassVar[bool] = True

    @property
    def second_order(self) -> Array:
        """That of the amounts as they were seen."""
        return self.of_amounts.order

    def prepare(self, sample: Any) -> Self:
        logs = take(sample.bound_logs, sample.bound_order)
        spacings = complete_spacings(logs, jnp.count_nonzero(sample.bounds), sample.n)
        return dataclasses.replace(
            self,
            of_amounts=second_order_of(sample, self.assumed_order),
            of_bounds=estimate_second_order(spacings, self.assumed_order),
        )

    def corrected(self, split: Split, seen: Array, bound: Array) -> tuple[Array, Array]:
        def kept(parameters: SecondOrder, count: Array) -> Array:
            xp = namespace(count, split.sample.n)
            share = xp.maximum(count, 1) / xp.maximum(split.sample.n, 1)
            return 1 - parameters.relative_bias(share)

        used = self.bounds_used(split)
        return seen * kept(self.of_amounts, split.k), bound * kept(self.of_bounds, used)


def build(second_order: Any = None, truncation_k: Any = None) -> CorrectedHillRatio:
    return CorrectedHillRatio(truncation_k, as_second_order(second_order))
