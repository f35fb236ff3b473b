"""The design effect of a function of the coefficients, for claims that come in clusters."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxtail._numerics.order import take
from jaxtail._questions.dependence import Dependence
from jaxtail._regression.counts import Counts
from jaxtail._regression.excesses import Excesses
from jaxtail._regression.linear import LinearMaximum
from jaxtail._schemes.clusters import Clusters


class Clustering(NamedTuple):
    """``order`` sorts the rows as the ``clusters`` are, and ``in_top`` marks those of the tail."""

    clusters: Clusters
    order: Array
    in_top: Array

    def dependence(
        self,
        maxima: tuple[LinearMaximum[Counts], LinearMaximum[Excesses]],
        gradients: Sequence[Array],
        direct: Array | float = 0.0,
    ) -> Dependence:
        """From the function's gradients in both sets of coefficients, and any ``direct`` influence
        of each row on it."""
        of_counts, of_top = maxima[0].influence(gradients[0]), maxima[1].influence(gradients[1])
        of_excesses = self.in_top * take(of_top, jnp.maximum(jnp.cumsum(self.in_top) - 1, 0))
        influence = take(of_counts + of_excesses + direct, self.order)
        return Dependence.of(influence, self.clusters, self.in_top.sum())
