"""A layer's cost for the claims that are seen, and its loaded price for a year, as targets."""

from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._base.types import Numbers
from jaxtail._pricing.payment import Payment, altered
from jaxtail._pricing.policies import Policies
from jaxtail._pricing.year import FINE, YearLoss
from jaxtail._tails.tail import Tail
from jaxtail._targets.base import Rule, Target
from jaxtail._targets.premium import Premium


@pytree
class ClaimCost(Target):
    """The expected payment of a layer for a claim that is seen, under the given policies."""

    layer: Premium
    policies: Policies | None

    def _value(self, tail: Tail) -> Array:
        return Payment(tail, self.layer, self.policies).mean

    def _valid(self) -> Array:
        return super()._valid() & self.layer._valid()

    def _reaches_body(self, threshold: Array, probability: Array) -> Array:
        unseen = self.policies is not None and self.policies.first_deductible <= threshold
        return self.layer._reaches_body(threshold, probability) | unseen

    @property
    def _ceiling(self) -> Numbers:
        return self.layer.limit

    def __repr__(self) -> str:
        return f"the cost per claim seen of {self.layer}"


@pytree
class YearlyPrice(ClaimCost):
    """The mean of a year's loss to the layer, under the law that the layer's loading distorts.

    ``frequency`` counts the claims that are seen in a year, and is taken as known.
    """

    frequency: Numbers
    contagion: Numbers = 0.0
    _rules: ClassVar[dict[str, Rule]] = {
        "frequency": (lambda value: (value > 0) & (value < np.inf), "finite and above zero"),
        "contagion": (lambda value: (value >= 0) & (value < np.inf), "finite, and zero or more"),
    }

    def _value(self, tail: Tail) -> Array:
        payment = Payment(tail, self.layer, self.policies)
        counts = jnp.asarray(self.frequency), jnp.asarray(self.contagion)
        return YearLoss(payment, *counts).expected(loaded=True)

    @property
    def _cost(self) -> int:
        return FINE.cost

    def _prepared(self) -> Self:
        return altered(self, layer=self.layer._prepared())

    @property
    def _ceiling(self) -> Numbers:
        return np.inf

    def __repr__(self) -> str:
        return f"the yearly price of {self.layer}"
