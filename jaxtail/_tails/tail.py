"""The fitted distribution, as targets see it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Self

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static, varying, with_varying
from jaxtail._numerics.order import count_above
from jaxtail._tails.base import ExcessLaw

# So that an exceedance of k/n meets the tail probability whatever its rounding.
ROUNDING = 1 + 1e-12


def power(amounts: Array, order: ArrayLike) -> Array:
    """With finite derivatives at zero. A negative amount has only whole powers."""
    return jnp.where(amounts != 0, jnp.where(amounts != 0, amounts, 1.0) ** order, 0.0)


@pytree
class Body:
    """The product-limit survival function below the threshold.

    Step j runs from ``amounts[j + 1]`` up to ``amounts[j]``; none reaches above the threshold.
    ``survival`` moves along a confidence contour, and ``fitted`` is its value at the estimate.
    The last step starts at zero, or if the amounts are ``signed``, at the least of them.
    """

    amounts: Array
    survival: Array
    fitted: Array
    k: Array
    threshold: Array
    signed: bool = static(default=False)

    @property
    def floor(self) -> Array | float:
        return jnp.minimum(self.amounts[-1], 0.0) if self.signed else 0.0

    @property
    def _edges(self) -> Array:
        return jnp.append(jnp.minimum(self.amounts, self.threshold), self.floor)

    def exceeding(self, amount: Array) -> Array:
        return self.survival[jnp.maximum(count_above(self.amounts, amount), 1) - 1]

    def integral(
        self, distortion: Callable[[Array], Array], low: Array, high: Array, order: ArrayLike = 1
    ) -> Array:
        """The integral of distortion(S(x)) d(x^order) over the part of [low, high] in the body."""
        edges = self._edges
        edges = jnp.where(edges <= low, low, jnp.where(edges > high, high, edges))
        return jnp.sum(distortion(self.survival) * -jnp.diff(power(edges, order)))

    def quantile(self, exceedance: Array) -> tuple[Array, Array]:
        """The product-limit quantile at the estimate, and where it has moved to.

        A step function gives a solver nothing to follow. So, as in Woodruff's interval, the
        quantile moves with the survival probability there, at the rate that the order
        statistics two standard errors to each side show.
        """
        edges = self._edges
        count = jnp.searchsorted(self.fitted, exceedance * ROUNDING, side="right")
        step = jnp.maximum(count, 1) - 1
        reach = jnp.ceil(2 * jnp.sqrt((step + 1) * (1 - exceedance))).astype(step.dtype)
        least = jnp.sum(edges > self.floor) - 2  # the step that starts at the next amount up
        first = jnp.maximum(step - reach, self.k - 1)
        last = jnp.clip(first + 2 * reach, first, jnp.maximum(least, first))
        run = jnp.log(self.fitted[last] / self.fitted[first])
        if self.signed:
            # Values of either sign have no logarithm, so the quantile moves in a straight line.
            slope = (edges[first + 1] - edges[last + 1]) / jnp.where(run > 0, run, jnp.inf)
            anchor = edges[step + 1]
            return anchor, anchor + slope * jnp.log(self.survival[step] / self.fitted[step])
        high, low = (jnp.where(run > 0, edges[end + 1], 1.0) for end in (first, last))
        slope = jnp.log(high / low) / jnp.where(run > 0, run, 1.0)
        anchor, ratio = edges[step + 1], self.survival[step] / self.fitted[step]
        # Among nil claims there is no logarithm, so the quantile leaves zero in a straight line.
        rise = (ratio - 1) / jnp.maximum(1 - self.fitted[first] / self.fitted[step], 1e-12)
        from_zero = edges[first + 1] * jnp.where(rise > -1e-9, rise, 0.0)
        return anchor, jnp.where(anchor > 0, anchor * ratio**slope, from_zero)


@pytree
class Top:
    """The product-limit law of the k largest log-excesses. Other rows have no mass."""

    excess: Array
    mass: Array

    def mean(self, function: Callable[[Array], Array]) -> Array:
        return jnp.sum(self.mass * function(self.excess))


class TopNeededError(Exception):
    """A target asked for the empirical law of the excesses, and this tail does not carry it."""


@pytree
class Year:
    """The year priced: the log of its expected number of claims, as it moves along a confidence
    contour and at the estimate. A count with mean m has variance m + contagion * m^2."""

    log_claims: Array
    fitted_log_claims: Array
    contagion: Array


class YearsNeededError(ArgumentError):
    """A target asked how often claims come, and nothing says so."""

    def __init__(self, target: object = "the target") -> None:
        super().__init__(
            f"{target} is a yearly figure, but there are no years; fit with years=, the number of "
            "years or a date for each claim"
        )


@pytree
class Tail:
    """A fitted distribution: the argument of a target that you write yourself.

    Above ``threshold`` it is the estimator's model, which for the Pareto tail is
    ``tail_probability * (x / threshold) ** -alpha``. Below, it is the scheme's product-limit
    estimate. Built-in targets are functions of a tail too, so they can be combined.

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100)
    >>> def mean_payment(tail):
    ...     return jt.Premium(retention=10)(tail) / tail.survival(10)
    >>> print(f"{fit.estimate(mean_payment):.2f}")
    9.56
    """

    threshold: Array
    _log_probability: Array
    _law: ExcessLaw
    _fitted_probability: Array
    _body: Body | None = None
    _top: Top | None = None
    _year: Year | None = None

    @property
    def gamma(self) -> Array:
        """The extreme value index."""
        return self._law.gamma

    @property
    def alpha(self) -> Array:
        """1 / gamma."""
        return 1 / self.gamma

    @property
    def parameters(self) -> dict[str, Array]:
        """As in ``Fit.parameters``: those of the fitted law, and the tail probability."""
        return {**self._law.parameters, "tail_probability": self.tail_probability}

    @property
    def tail_probability(self) -> Array:
        """The probability of exceeding the threshold."""
        return jnp.exp(self._log_probability)

    def survival(self, amount: ArrayLike) -> Array:
        """P(X > amount), elementwise."""
        amount = jnp.asarray(amount, float)
        above = amount >= self.threshold
        excess = jnp.log(jnp.where(above, amount, self.threshold) / self.threshold)
        modelled = jnp.exp(self._log_probability - self._law.signed_cum_hazard(excess))
        if self._body is None:
            return jnp.where(above, modelled, jnp.nan)
        return jnp.where(
            above, modelled, jnp.where(amount < self._body.floor, 1, self._body.exceeding(amount))
        )

    def quantile(self, exceedance: ArrayLike) -> Array:
        """The amount exceeded with the given probability, elementwise."""
        exceedance = jnp.asarray(exceedance, float)
        modelled = self.threshold * jnp.exp(self._excess_at(exceedance))
        below = jnp.nan if self._body is None else self._body.quantile(exceedance)[1]
        return jnp.where(self._models(exceedance), modelled, below)

    def frequency(self, amount: ArrayLike) -> Array:
        """The expected number of claims above an amount in the year priced; it needs ``years=``."""
        return jnp.exp(self._yearly().log_claims) * self.survival(amount)

    def _yearly(self) -> Year:
        if self._year is None:
            raise YearsNeededError
        return self._year

    def _excess_at(self, exceedance: Array) -> Array:
        return self._law.excess(self._log_probability - jnp.log(exceedance))

    def _models(self, exceedance: Array) -> Array:
        """Settled at the estimate, so that a target keeps one formula all round a contour."""
        return exceedance <= self._fitted_probability * ROUNDING

    @property
    def _moving(self) -> tuple[Array, ...]:
        """What changes along a confidence contour."""
        body, top, year = self._body, self._top, self._year
        extras = (body and body.survival, top and top.mass, year and year.log_claims)
        return tuple(varying((self._log_probability, self._law, extras)))

    def _moved_to(self, values: tuple[Array, ...]) -> Self:
        rest = iter(values)
        return replace(
            self,
            _log_probability=next(rest),
            _law=with_varying(self._law, rest),
            _body=self._body and replace(self._body, survival=next(rest)),
            _top=self._top and replace(self._top, mass=next(rest)),
            _year=self._year and replace(self._year, log_claims=next(rest)),
        )

    def _empirical(self) -> Top:
        if self._top is None:
            raise TopNeededError
        return self._top
