"""The premium of an excess-of-loss layer.

With retention R, limit W and distortion g, it is the integral of g(S(x)) from R to R + W. An
aversion r is the proportional hazard transform, g(s) = s^(1/r) (Wang, 1995).
"""

import copy
from collections.abc import Callable
from dataclasses import KW_ONLY, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree
from jaxtail._base.types import Numbers
from jaxtail._tails.tail import Tail
from jaxtail._targets.base import AMOUNT, Rule, Target
from jaxtail._targets.distortion import Distortion, Panels
from jaxtail._targets.simple import Quantile


@jax.tree_util.register_static
class _Word(str):
    """Text that can sit among a pytree's leaves."""


@pytree
class Premium(Target):
    """The premium, per claim, of the layer ``limit`` in excess of ``retention``.

    It is the integral of g(P(X > x)) from the retention to the retention plus the limit, with
    g(s) = s^(1/aversion): the proportional hazard premium of Wang (1995). An unlimited layer has
    an infinite premium once ``aversion * gamma`` reaches 1.

    Parameters
    ----------
    retention : float, "threshold" or Quantile
        A fixed amount, the fit's threshold, or a population quantile, which is itself uncertain.
    limit : float
        The width of the layer.
    aversion : float
        At least 1, which gives the expected payment.
    distortion : callable, optional
        Any other g: a traceable increasing function with g(0) = 0 and g(1) = 1.

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100)
    >>> print(f"{fit.estimate(jt.Premium(retention=10, limit=40, aversion=1.1)):.4f}")
    0.1253
    """

    _: KW_ONLY
    retention: Array | str | Quantile
    limit: Array | float = np.inf
    aversion: Array | float = 1.0
    distortion: Distortion | None = None
    _panels: Panels | None = field(default=None, init=False)
    _rules: ClassVar[dict[str, Rule]] = {
        "retention": AMOUNT,
        "limit": (lambda value: value > 0, "above zero (it is the layer's width; inf for none)"),
        "aversion": (lambda value: (value >= 1) & (value < np.inf), "finite and at least 1"),
    }
    _if_infinite: ClassVar[str] = "give the layer a limit, or lower its loading"

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            retention: Numbers | Literal["threshold"] | Quantile,
            limit: Numbers = np.inf,
            aversion: Numbers = 1.0,
            distortion: Callable[[Array], Array] | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        self.__dict__["_panels"] = None
        if isinstance(self.retention, str | Target) and not isinstance(self.retention, Quantile):
            if self.retention != "threshold":
                raise ArgumentError(
                    "retention must be an amount, 'threshold' or a Quantile, but it is "
                    f"{self.retention!r}"
                )
            self.__dict__["retention"] = _Word("threshold")
        super().__post_init__()
        if self.distortion is not None:
            if is_traced(self.aversion) or np.any(self.aversion != 1):
                raise ArgumentError("give either aversion or distortion: each one sets the loading")
            self.__dict__["distortion"] = Distortion.checked(self.distortion)

    def _numbers(self) -> list[str]:
        fixed = not isinstance(self.retention, str | Quantile)
        return ["retention"] * fixed + ["limit", "aversion"]

    def _arrays(self) -> dict[str, Any]:
        inner = self.retention._arrays() if isinstance(self.retention, Quantile) else {}
        return inner | super()._arrays()

    def _valid(self) -> Array:
        inner = self.retention._valid() if isinstance(self.retention, Quantile) else True
        return super()._valid() & inner

    def _reaches_body(self, threshold: Any, probability: Any) -> Any:
        if isinstance(self.retention, Quantile):
            return self.retention._reaches_body(threshold, probability)
        return False if isinstance(self.retention, str) else self.retention < threshold

    @property
    def _ceiling(self) -> Any:
        return self.limit

    def _prepared(self) -> Self:
        if self.distortion is None or self._panels is not None:
            return self
        prepared = copy.copy(self)
        prepared.__dict__["_panels"] = self.distortion.panels()
        return prepared

    def _value(self, tail: Tail) -> Array:
        if isinstance(self.retention, str):
            return self._modelled(tail, jnp.zeros(()), self.limit)
        if not isinstance(self.retention, Quantile):
            return self._from_amount(tail, jnp.asarray(self.retention, float))
        exceedance = self.retention.exceedance
        value = self._modelled(tail, tail._excess_at(exceedance), self.limit)
        if tail._body is None:
            return jnp.where(tail._models(exceedance), value, jnp.nan)
        # The steps of the body are not smooth in the retention: shift the layer to first order.
        anchor, moved = tail._body.quantile(exceedance)
        unlimited = jnp.isinf(self.limit)
        exhausted = tail.survival(anchor + jnp.where(unlimited, 0.0, self.limit))
        slope = self._distorted(jnp.asarray(exceedance, float)) - jnp.where(
            unlimited, 0.0, self._distorted(exhausted)
        )
        shifted = self._from_amount(tail, anchor) - (moved - anchor) * slope
        return jnp.where(tail._models(exceedance), value, shifted)

    @property
    def _distorted(self) -> Callable[[Array], Array]:
        if self.distortion is None:
            return lambda survival: survival ** (1 / self.aversion)
        return self.distortion.apply

    def _from_amount(self, tail: Tail, retention: Array) -> Array:
        above = retention >= tail.threshold
        start = jnp.log(jnp.where(above, retention, tail.threshold) / tail.threshold)
        if tail._body is None:
            return jnp.where(above, self._modelled(tail, start, self.limit), jnp.nan)
        width = jnp.where(above, self.limit, retention + self.limit - tail.threshold)
        upper = self._modelled(tail, start, jnp.where(width > 0, width, tail.threshold))
        lower = tail._body.integral(self._distorted, retention, retention + self.limit)
        return lower + jnp.where(width > 0, upper, 0.0)

    def _modelled(self, tail: Tail, start: Array, width: Array | float) -> Array:
        """The premium under the model, from the log-excess ``start`` for ``width`` of money."""
        retention = tail.threshold * jnp.exp(start)
        unlimited = jnp.isinf(width)
        span = jnp.log1p(jnp.where(unlimited, 0.0, width) / retention)
        span = jnp.where(unlimited, jnp.inf, span)
        if self.distortion is not None:
            panels = self.distortion.panels() if self._panels is None else self._panels
            return self.distortion.integral(tail, start, span, panels)
        power = jnp.asarray(1 / self.aversion)
        at_start = jnp.exp(power * (tail._log_probability - tail._law.signed_cum_hazard(start)))
        value = retention * at_start * tail._law.power_integral(start, span, jnp.ones(()), power)
        return jnp.where(unlimited & (tail._law.far_index >= power), jnp.inf, value)
