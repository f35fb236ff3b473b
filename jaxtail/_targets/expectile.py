"""The expectile: a quantile's counterpart under squared loss.

At exceedance p it is the e for which (1 - p) E(X - e)+ = p E(e - X)+ (Newey and Powell, 1987).
"""

from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._base.types import Numbers
from jaxtail._numerics.order import count_above, sums_before
from jaxtail._numerics.roots import increasing_root
from jaxtail._tails.tail import Body, Tail
from jaxtail._targets.base import EXCEEDANCE, Rule, Target
from jaxtail._targets.premium import Premium

# The expectile is sought between these logarithms of its ratio to the mean.
LOWEST, HIGHEST = -40.0, 80.0


@pytree
class Expectile(Target):
    """The amount e at which ``(1 - exceedance) E(X - e)+ = exceedance E(e - X)+``.

    At an exceedance of one half it is the mean. Far out in a Pareto tail it is the quantile times
    ``(1 / gamma - 1) ** -gamma``, but it is solved here with no such approximation, from the model
    above the threshold and the claims below. It is infinite once gamma reaches 1.

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100)
    >>> print(f"{fit.estimate(jt.Expectile(exceedance=0.001)):.0f}")
    30
    """

    _: KW_ONLY
    exceedance: Array
    _rules: ClassVar[dict[str, Rule]] = {"exceedance": EXCEEDANCE}
    _vanishes_beyond_an_end: ClassVar[bool] = False
    _has_sign_of_data: ClassVar[bool] = True
    _if_infinite: ClassVar[str] = "use the quantile at this exceedance, which is always finite"

    if TYPE_CHECKING:

        def __init__(self, *, exceedance: Numbers) -> None: ...

    def _reaches_body(self, threshold: Any, probability: Any) -> Any:
        return True  # It reads the mean of all the claims.

    def _value(self, tail: Tail) -> Array:
        if tail._body is None:
            return jnp.full((), jnp.nan)
        below, unlimited = _area_above(tail._body), Premium(retention="threshold")
        diverges = tail._law.far_index >= 1

        def stop_loss(amount: Array) -> Array:
            start = jnp.log(jnp.maximum(amount / tail.threshold, 1.0))
            above = unlimited._modelled(tail, start, jnp.inf)
            return below(amount) + jnp.where(diverges, tail.threshold, above)

        # Amounts are measured from the least possible one, which signed data put below zero.
        floor, p = jnp.asarray(tail._body.floor), self.exceedance
        mean = stop_loss(floor)

        def balance(log_ratio: Array) -> Array:
            amount = mean * jnp.exp(log_ratio)
            return (p * (amount - mean) - (1 - 2 * p) * stop_loss(floor + amount)) / mean

        root = increasing_root(balance, jnp.zeros(()), LOWEST, HIGHEST)
        return jnp.where(diverges, jnp.inf, floor + mean * jnp.exp(root))


def _area_above(body: Body) -> Callable[[Array], Array]:
    """The integral of S from an amount up to the threshold, prepared for many amounts."""
    edges = body._edges
    areas = sums_before(body.survival * -jnp.diff(edges))

    def area(amount: Array) -> Array:
        step = jnp.maximum(count_above(edges[:-1], amount), 1) - 1
        return areas[step] + body.survival[step] * jnp.maximum(edges[step] - amount, 0.0)

    return area
