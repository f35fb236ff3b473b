"""Moments of the claims beyond a quantile.

Under a Pareto tail, E[X^z | X > q] = q^z / (1 - z gamma), which is infinite from z gamma = 1.
"""

from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail._base.types import Numbers
from jaxtail._tails.tail import Tail, power
from jaxtail._targets.base import EXCEEDANCE, Rule, Target, below_threshold

_ORDER: Rule = (lambda value: (value > 0) & (value < np.inf), "a finite number above zero")


@pytree
class TailMoment(Target):
    """E[X^order | X > q], where q is exceeded with probability ``exceedance``.

    For a Pareto tail it is ``q**order / (1 - order * gamma)``, and infinite once
    ``order * gamma`` reaches 1. With ``empirical=True`` the last factor is replaced by the
    product-limit mean of ``(X / threshold) ** order`` over the k largest claims. That version is
    always finite, so it cannot tell when the true moment is not.

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.25, k=100)
    >>> print(f"{fit.estimate(jt.TailMoment(order=2, exceedance=0.01)):.1f}")
    19.0
    """

    _: KW_ONLY
    order: Array
    exceedance: Array
    empirical: bool = static(default=False)
    _rules: ClassVar[dict[str, Rule]] = {"order": _ORDER, "exceedance": EXCEEDANCE}
    _vanishes_beyond_an_end: ClassVar[bool] = False
    _has_sign_of_data: ClassVar[bool] = True
    _if_infinite: ClassVar[str] = "lower the order, or use a quantile, which is always finite"

    if TYPE_CHECKING:

        def __init__(
            self, *, order: Numbers, exceedance: Numbers, empirical: bool = False
        ) -> None: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.empirical, bool | np.bool_):
            raise ArgumentError(f"empirical must be True or False, but it is {self.empirical!r}")

    def _value(self, tail: Tail) -> Array:
        return _moment(tail, self.order, self.exceedance, self.empirical)

    def _reaches_body(self, threshold: Any, probability: Any) -> Any:
        return below_threshold(self.exceedance, probability)

    @property
    def _needs_top(self) -> bool:
        return self.empirical


@pytree
class ExpectedShortfall(Target):
    """The mean of the claims beyond the quantile at ``exceedance``: the tail moment of order 1."""

    _: KW_ONLY
    exceedance: Array
    _rules: ClassVar[dict[str, Rule]] = {"exceedance": EXCEEDANCE}
    _vanishes_beyond_an_end: ClassVar[bool] = False
    _has_sign_of_data: ClassVar[bool] = True
    _if_infinite: ClassVar[str] = "use the quantile at this exceedance, which is always finite"

    if TYPE_CHECKING:

        def __init__(self, *, exceedance: Numbers) -> None: ...

    def _value(self, tail: Tail) -> Array:
        return _moment(tail, 1.0, self.exceedance, empirical=False)

    def _reaches_body(self, threshold: Any, probability: Any) -> Any:
        return below_threshold(self.exceedance, probability)


def _moment(tail: Tail, order: Any, exceedance: Any, empirical: bool) -> Array:
    modelled = tail._models(exceedance)
    start = jnp.where(modelled, tail._excess_at(exceedance), 0.0)
    if empirical:
        ratio = tail._empirical().mean(lambda excess: jnp.exp(order * excess))
    else:
        ratio = 1 + order * tail._law.power_integral(start, jnp.array(jnp.inf), order, jnp.ones(()))
    value = tail.threshold**order * jnp.exp(order * start) * ratio
    if tail._body is None:
        value = jnp.where(modelled, value, jnp.nan)
    else:
        # The moment is stationary in the quantile, which can therefore stay at its estimate.
        quantile, _ = tail._body.quantile(exceedance)
        between = tail._body.integral(lambda s: s, quantile, tail.threshold, order)
        beyond = tail.tail_probability * (value - tail.threshold**order)
        value = jnp.where(modelled, value, power(quantile, order) + (between + beyond) / exceedance)
    return value if empirical else jnp.where(order * tail._law.far_index >= 1, jnp.inf, value)
