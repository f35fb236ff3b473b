"""What a covariate does to large claims and to gamma, as factors with profile intervals.

A large claim is a high quantile, in which the threshold, the probability of exceeding it and gamma
all have a part. No one coefficient says what happens to it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree
from jaxtail._base.text import exact, number
from jaxtail._base.types import Numbers
from jaxtail._base.validation import as_argument, is_probability
from jaxtail._numerics.order import namespace
from jaxtail._regression.design import Coding, Covariate
from jaxtail._regression.model import Model
from jaxtail._regression.queries import CoefficientFunction, solved
from jaxtail._regression.tails import Moved, Tails
from jaxtail._targets.base import EXCEEDANCE

# A large claim is the first of these that lies in the tail.
_EXCEEDANCES = np.array([share / 10**power for power in range(2, 9) for share in (1, 0.5, 0.2)])
# The fitted tail probability is never quite k / n.
_NEARLY = 1.1


class Change(NamedTuple):
    """Two risks, average but for one covariate. Their ratio, to ``power``, is its factor."""

    label: str
    after: Any
    before: Any
    power: Any


@pytree
class _Ratio(CoefficientFunction):
    """Of two risks' quantiles, or of their gammas."""

    after: tuple[Any, ...]
    before: tuple[Any, ...]
    on_gamma: Any
    exceedance: Any

    def value(self, tails: Tails, moved: Moved) -> Array:
        def size(risk: Array) -> Array:
            # A risk whose own tail is rarer than the exceedance continues it downwards as a power.
            tail = tails.tail(moved, risk)
            quantile = jnp.log(tail.threshold) + tail._excess_at(self.exceedance)
            gamma = jnp.where(self.on_gamma > 0, tail.gamma, 1.0)
            return jnp.where(self.on_gamma > 0, jnp.log(gamma), quantile)

        after, before = jax.vmap(size)(jnp.array([self.after, self.before]))
        return jnp.exp(after - before)

    def valid(self) -> Array:
        return is_probability(self.exceedance)


def changes(coding: Coding, covariate: Covariate) -> list[Change]:
    """A category is set against its reference. A number moves by one standard deviation about its
    mean, so that its factor does not hang on the unit, and is then scaled to a round step."""
    axes, first = np.eye(coding.centre.size), covariate.first
    if covariate.levels is None:
        spread, step = coding.scale[first], 1.0
        if not is_traced(spread) and not 0.01 <= spread <= 100:
            step = 10 ** np.floor(np.log10(spread))
        half = axes[first] / 2
        return [Change(f"+{exact(step)}", axes[0] + half, axes[0] - half, step / spread)]
    before = axes[0] - coding.centre * axes[covariate.columns].sum(axis=0)
    reference, *others = covariate.levels
    return [
        Change(f"{level} against {reference}", before + axes[column], before, 1.0)
        for level, column in zip(others, covariate.columns, strict=True)
    ]


def large_claim(model: Model, exceedance: Numbers | None) -> Any:
    """The exceedance at which claims are compared, which must lie in the average risk's tail."""
    probability = model.tails.describe(model.coding.marks(()) * 1.0)[1]
    if exceedance is None:
        inside = _NEARLY * probability >= _EXCEEDANCES
        return namespace(probability).where(inside, _EXCEEDANCES, 0.0).max()
    wanted = as_argument(exceedance, "exceedance", *EXCEEDANCE)
    if np.ndim(wanted):
        raise ArgumentError("effects are for one exceedance at a time; give a single number")
    if not is_traced(wanted, probability) and wanted > _NEARLY * probability:
        raise ArgumentError(
            f"an exceedance of {exact(wanted)} lies below the tail, which holds "
            f"{number(probability, 2)} of the claims; choose a smaller one, or a larger k"
        )
    return wanted


def factors(
    model: Model, listed: Sequence[Change], on_gamma: Any, exceedance: Any, level: Any
) -> tuple[Any, ...]:
    """For each change the factor, its two ends, the status and the standard error."""
    _, *columns = zip(*listed, strict=True)
    after, before, power = (namespace(*column).array(column) for column in columns)
    questions = _Ratio(tuple(after.T), tuple(before.T), on_gamma, exceedance)
    *ratios, status, error = solved(model.tails, questions, level, "likelihood", False)
    estimate, low, high = (ratio**power for ratio in ratios)
    return estimate, low, high, status, error * power * estimate / ratios[0]
