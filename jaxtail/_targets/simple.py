"""The index, quantiles, exceedance probabilities and the endpoint.

Under a Pareto tail above u, the quantile at exceedance p is u (tail_probability / p)^gamma
(Weissman, 1978).
"""

from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._base.types import Numbers
from jaxtail._tails.tail import Tail
from jaxtail._targets.base import AMOUNT, EXCEEDANCE, Rule, Target, below_threshold


@pytree
class TailIndex(Target):
    """The extreme value index gamma: far out, P(X > x) falls like x^(-1/gamma)."""

    _range: ClassVar[tuple[float, float]] = (-np.inf, np.inf)
    _vanishes_beyond_an_end: ClassVar[bool] = False
    _per_claim: ClassVar[bool] = False

    def _value(self, tail: Tail) -> Array:
        return tail.gamma


@pytree
class Quantile(Target):
    """The amount that one claim exceeds with probability ``exceedance``.

    For a Pareto tail it is ``threshold * (tail_probability / exceedance) ** gamma`` (Weissman,
    1978). An exceedance above the tail probability gives the product-limit quantile.

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100)
    >>> print(f"{fit.estimate(jt.Quantile(exceedance=0.001)):.1f}")
    29.9
    """

    _: KW_ONLY
    exceedance: Array
    _rules: ClassVar[dict[str, Rule]] = {"exceedance": EXCEEDANCE}
    _vanishes_beyond_an_end: ClassVar[bool] = False
    _has_sign_of_data: ClassVar[bool] = True

    if TYPE_CHECKING:

        def __init__(self, *, exceedance: Numbers) -> None: ...

    def _value(self, tail: Tail) -> Array:
        return tail.quantile(self.exceedance)

    def _reaches_body(self, threshold: Any, probability: Any) -> Any:
        return below_threshold(self.exceedance, probability)


@pytree
class Probability(Target):
    """The probability that one claim exceeds the amount ``above``."""

    _: KW_ONLY
    above: Array
    _rules: ClassVar[dict[str, Rule]] = {"above": AMOUNT}
    _range: ClassVar[tuple[float, float]] = (0.0, 1.0)

    if TYPE_CHECKING:

        def __init__(self, *, above: Numbers) -> None: ...

    def _value(self, tail: Tail) -> Array:
        return tail.survival(self.above)

    def _reaches_body(self, threshold: Any, probability: Any) -> Any:
        return self.above < threshold


@pytree
class Endpoint(Target):
    """The largest possible claim, or ``inf`` if the fitted tail has no end.

    It needs an estimator whose tail can end: "truncated-pareto", "gpd" or "moment".

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> claims = 10 - 10 * (np.arange(1, 101) / 101) ** 0.2
    >>> print(f"{jt.fit(claims, k=90, estimator='gpd').estimate(jt.Endpoint()):.0f}")
    8
    """

    _vanishes_beyond_an_end: ClassVar[bool] = False
    _per_claim: ClassVar[bool] = False

    def _value(self, tail: Tail) -> Array:
        end = tail._law.endpoint
        endless = jnp.isinf(end)
        return jnp.where(endless, jnp.inf, tail.threshold * jnp.exp(jnp.where(endless, 0.0, end)))
