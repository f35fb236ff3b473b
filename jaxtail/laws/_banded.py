"""A law whose claims are recorded only by the band that they fall in."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree
from jaxtail._base.types import Numbers
from jaxtail._base.validation import as_argument
from jaxtail.laws._curve import Scalar
from jaxtail.laws._distribution import Distribution
from jaxtail.laws._given import OneVariable, as_distribution
from jaxtail.laws._law import Law
from jaxtail.laws._sample import Sample

_sample: Callable[..., Sample] = Sample


@pytree
class Banded(Law[Sample]):
    """Grouping or rounding: only the two ``edges`` on either side of a loss are recorded.

    The first band starts at zero, and the last is open. Nil claims stay exact. True values are
    those of ``law``.

    Examples
    --------
    >>> from jaxtail.laws import Pareto
    >>> sample = Banded(Pareto(gamma=0.5), edges=[1, 2, 5, 10]).sample(1000, seed=1)
    >>> print(np.unique(sample.values), np.unique(sample.at_most))
    [ 1.  2.  5. 10.] [ 2.  5. 10. inf]
    """

    law: Distribution
    edges: Array

    def __init__(self, law: OneVariable, edges: Numbers) -> None:
        rule = "finite amounts above zero"
        checked = as_argument(edges, "edges", lambda value: (value > 0) & (value < np.inf), rule)
        if np.ndim(checked) != 1 or not (is_traced(checked) or np.all(np.diff(checked) > 0)):
            raise ArgumentError("edges must be a list of amounts in increasing order")
        self.__dict__.update(law=as_distribution(law, "law"), edges=checked)

    @property
    def gamma(self) -> Scalar:
        """The index of the losses."""
        return self.law.gamma

    def _population(self) -> Distribution:
        return self.law._population()

    def _recorded(self, losses: Array) -> Sample:
        band = jnp.searchsorted(self.edges, losses)
        high = jnp.where(losses > 0, jnp.append(self.edges, jnp.inf)[band], 0.0)
        return _sample(jnp.append(0.0, self.edges)[band], at_most=high)

    def _draw(self, key: Array, n: int) -> Sample:
        return self._recorded(self.law._draw(key, n))

    def _largest(self, key: Array, n: int, count: int) -> Sample:
        return self._recorded(self.law._largest(key, n, count))
