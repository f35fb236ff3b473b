"""The true value of a target under a law."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxtail._boundary import run
from jaxtail._errors import ArgumentError
from jaxtail._targets import (
    ExpectedShortfall,
    Premium,
    Probability,
    Quantile,
    TailIndex,
    TailMoment,
)
from jaxtail.laws._integrals import survival_integral
from jaxtail.laws._law import Distribution, as_floats

_BUILT_IN = (ExpectedShortfall, Premium, Probability, Quantile, TailIndex, TailMoment)


class ThresholdNeeded(ArgumentError):
    """The target depends on the sample's threshold, and none was given."""


class TrueTail:
    """What a function target sees in place of a fitted tail: the law itself."""

    def __init__(self, law: Distribution, threshold: Any) -> None:
        self._law, self._threshold = law, threshold
        self.gamma, self.alpha = law.gamma, 1 / law.gamma
        self.survival, self.quantile = law.survival, law.quantile

    @property
    def threshold(self) -> Any:
        if self._threshold is None:
            raise ThresholdNeeded(
                "this target depends on the sample's threshold, so its true value does too; "
                "pass threshold=fit.threshold"
            )
        return self._threshold

    @property
    def tail_probability(self) -> Any:
        return self.survival(self.threshold)

    def true_value(self, target: Any) -> Array:
        """The value of a built-in target."""
        if isinstance(target, TailIndex):
            return jnp.asarray(self.gamma)
        if isinstance(target, Quantile):
            return self.quantile(target.exceedance)
        if isinstance(target, Probability):
            return self.survival(target.above)
        if isinstance(target, Premium):
            retention = target.retention
            if isinstance(retention, Quantile):
                retention = self.true_value(retention)
            elif isinstance(retention, str):
                retention = self.threshold
            return survival_integral(
                self._law, retention, target.limit, 1.0, target.aversion, target.distortion
            )
        order = target.order if isinstance(target, TailMoment) else 1.0
        order, exceedance = jnp.broadcast_arrays(order, target.exceedance)
        start = self.quantile(exceedance)
        return start**order + survival_integral(self._law, start, jnp.inf, order) / exceedance


def true_value(law: Distribution, target: Any, threshold: Any) -> Any:
    """Evaluate a built-in target or a user's function, eagerly or traced."""
    threshold = None if threshold is None else as_floats(threshold)
    if isinstance(target, _BUILT_IN):
        return run(_built_in, law, target, threshold)
    if not callable(target) or isinstance(target, type):
        raise ArgumentError(
            "target must be one such as jt.Quantile(exceedance=0.001), or a function of the "
            f"tail; got {target!r}"
        )

    def evaluate(law: Distribution, threshold: Any) -> Array:
        if threshold is None:
            return jnp.asarray(target(TrueTail(law, None)))
        return jnp.vectorize(lambda one: target(TrueTail(law, one)))(threshold)

    return run(jax.jit(evaluate), law, threshold)


@jax.jit
def _built_in(law: Distribution, target: Any, threshold: Any) -> Array:
    return TrueTail(law, threshold).true_value(target)
