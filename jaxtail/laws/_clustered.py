"""A law whose claims come in groups that depend on one another."""

from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import log_ndtr

from jaxtail._base.pytree import pytree, static
from jaxtail._numerics.order import order_descending
from jaxtail.laws._checks import parameter, whole
from jaxtail.laws._curve import Scalar
from jaxtail.laws._distribution import Distribution
from jaxtail.laws._given import OneVariable, as_distribution
from jaxtail.laws._law import Law
from jaxtail.laws._sample import Sample

_sample: Callable[..., Sample] = Sample


@pytree
class Clustered(Law[Sample]):
    """Groups of ``size`` consecutive claims, whose normal scores have one ``correlation``.

    Every claim follows ``law``, whose true values these are. The sample's ``cluster`` numbers the
    groups, which are independent of one another.

    Examples
    --------
    >>> from jaxtail.laws import Pareto
    >>> print(Clustered(Pareto(gamma=0.5), size=3, correlation=0.8).sample(7, seed=1).cluster)
    [0 0 0 1 1 1 2]
    """

    law: Distribution
    _: KW_ONLY
    size: int = static()
    correlation: Scalar

    if TYPE_CHECKING:

        def __init__(self, law: OneVariable, *, size: int, correlation: Scalar) -> None: ...

    def __post_init__(self) -> None:
        self.__dict__.update(law=as_distribution(self.law, "law"), size=whole(self.size, "size"))
        parameter(self, "correlation", "from 0 to 1", lambda value: 0 <= value <= 1)

    @property
    def gamma(self) -> Scalar:
        """The index of the losses."""
        return self.law.gamma

    def _population(self) -> Distribution:
        return self.law._population()

    def _draw(self, key: Array, n: int) -> Sample:
        shared, own = jax.random.normal(key, (2, n), jnp.float64)
        cluster = jnp.arange(n) // self.size
        score = jnp.sqrt(self.correlation) * shared[cluster] + jnp.sqrt(1 - self.correlation) * own
        return _sample(self.law._amount(log_ndtr(score)), cluster=cluster)

    def _largest(self, key: Array, n: int, count: int) -> Sample:
        sample = self._draw(key, n)
        order = order_descending(sample.values)[:count]
        return jax.tree.map(lambda column: column[order], sample)
