"""A rule for k that the user writes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._base.snapshot import function_name
from jaxtail._base.validation import as_counts
from jaxtail._choice import Choice
from jaxtail._estimators.base import Estimator
from jaxtail._numerics.order import pad_to
from jaxtail._schemes.base import SortedSample


@dataclass(frozen=True)
class OwnRule:
    """The function sees so many ``rows``, with zeros for those that are not used. Traced code
    cannot drop them, and an eager call must show the rule the same array."""

    function: Callable[[Any], Any]
    rows: int

    def choose(self, sample: SortedSample, estimator: Estimator) -> Choice:
        name, largest = function_name(self.function), pad_to(sample.amounts, self.rows)[: self.rows]
        try:
            k = self.function(largest if is_traced(largest) else largest.copy())
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as cause:
            raise ArgumentError(
                f"the rule {name} for k must be traceable here: use jax.numpy in place of numpy, "
                "jnp.where in place of if, and .astype(int) in place of int()"
            ) from cause
        if k is None or np.ndim(k):
            raise ArgumentError(f"the rule {name} must return one number, k; it returns {k!r}")
        if is_traced(k):
            # A k of zero gets the status of an invalid argument.
            k = jnp.where((k == jnp.round(k)) & (sample.n <= self.rows), k, 0).astype(int)
        else:
            most = self.rows if is_traced(sample.n) else int(sample.n)
            k = as_counts(k, most - 1, f"the k of the rule {name}")
        return Choice(k, estimator, f"chosen by {name}")
