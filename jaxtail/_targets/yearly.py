"""How often large claims come. These targets need a fit with years."""

from dataclasses import KW_ONLY, replace
from typing import TYPE_CHECKING, Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._base.types import Numbers
from jaxtail._tails.tail import Tail
from jaxtail._targets.base import AMOUNT, Rule, Target
from jaxtail._targets.simple import TailIndex


class YearlyTarget(Target):
    @property
    def _needs_years(self) -> bool:
        return True


@pytree
class Frequency(YearlyTarget):
    """The expected number of claims that exceed the amount ``above`` in the year priced.

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100, years=10)
    >>> print(f"{fit.estimate(jt.Frequency(above=10)):.2f}")
    0.94
    """

    _: KW_ONLY
    above: Array
    _rules: ClassVar[dict[str, Rule]] = {"above": AMOUNT}

    if TYPE_CHECKING:

        def __init__(self, *, above: Numbers) -> None: ...

    def _value(self, tail: Tail) -> Array:
        return tail.frequency(self.above)

    def _reaches_body(self, threshold: Any, probability: Any) -> Any:
        return self.above < threshold


@pytree
class ReturnLevel(YearlyTarget):
    """The amount that claims exceed once in ``period`` years on average.

    Its frequency is 1 / period. This is the convention of peaks over a threshold: a year's largest
    claim exceeds the level with the slightly smaller probability 1 - exp(-1 / period), if counts
    are Poisson.

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100, years=10)
    >>> print(f"{fit.estimate(jt.ReturnLevel(period=10)):.1f}")
    29.9
    """

    _: KW_ONLY
    period: Array
    _rules: ClassVar[dict[str, Rule]] = {
        "period": (lambda value: (value > 0) & (value < np.inf), "a number of years above zero")
    }
    _vanishes_beyond_an_end: ClassVar[bool] = False
    _has_sign_of_data: ClassVar[bool] = True
    _per_claim: ClassVar[bool] = False

    if TYPE_CHECKING:

        def __init__(self, *, period: Numbers) -> None: ...

    def _value(self, tail: Tail) -> Array:
        # The exceedance stays at its estimate, and the tail moves with the number of claims.
        year = tail._yearly()
        growth, body = year.log_claims - year.fitted_log_claims, tail._body
        if body is not None:
            body = replace(body, survival=body.survival * jnp.exp(growth))
        moved = replace(tail, _log_probability=tail._log_probability + growth, _body=body)
        exceedance = jnp.exp(-year.fitted_log_claims) / self.period
        level = moved.quantile(jnp.minimum(exceedance, 1.0))
        return jnp.where(exceedance < 1, level, jnp.nan)

    def _reaches_body(self, threshold: Any, probability: Any) -> None:
        return None


@pytree
class IndexAmongYears(YearlyTarget, TailIndex):
    """The index, asked beside yearly targets. Their idle rate lets it use their compiled solver."""

    def __repr__(self) -> str:
        return repr(TailIndex())
