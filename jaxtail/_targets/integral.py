"""The integral of any function under the product-limit law of the k largest claims."""

from collections.abc import Callable
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._base.snapshot import Snapshot
from jaxtail._tails.tail import Tail
from jaxtail._targets.base import Target


@pytree
class TailIntegral(Target):
    """E[function(X / u) | X > u] above the threshold u, with no model for the tail.

    It is the integral of ``function`` under the extreme Kaplan-Meier law of the k largest ratios
    ``X / u`` (Bladt and Rodionov, 2024): a plain mean for complete data, and a Lynden-Bell
    integral for truncated data. If the largest claim is censored, the mass beyond it is dropped.

    Parameters
    ----------
    function : callable
        A traceable function of one ratio, which is at least 1.

    Examples
    --------
    The ratios are 8, 4 and 2; the open claim passes its mass on to the one above it.

    >>> import warnings, jaxtail as jt
    >>> with warnings.catch_warnings(action="ignore"):  # k is far too small
    ...     fit = jt.fit([1, 2, 4, 8], censored=[0, 0, 1, 0], k=3)
    >>> print(f"{fit.estimate(jt.TailIntegral(lambda ratio: ratio)):.1f}")
    6.0
    """

    function: Callable[[Array], Array]
    _range: ClassVar[tuple[float, float]] = (-np.inf, np.inf)
    _per_claim: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self.__dict__["function"] = Snapshot.of(self.function, 2.0, role="the integrand")

    def _value(self, tail: Tail) -> Array:
        top = tail._empirical()
        # Rows with no mass borrow the largest ratio, in case the function has a pole at 1.
        ratios = jnp.exp(jnp.where(top.mass == 0, top.excess[0], top.excess))
        return jnp.sum(top.mass * jax.vmap(self.function)(ratios))

    @property
    def _needs_top(self) -> bool:
        return True
