"""The true value of a target under a law."""

from collections.abc import Callable
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError
from jaxtail._base.snapshot import Snapshot
from jaxtail._base.validation import as_floats
from jaxtail._numerics.roots import increasing_root
from jaxtail._targets import (
    Endpoint,
    ExpectedShortfall,
    Expectile,
    Parameter,
    Premium,
    Probability,
    Quantile,
    TailIndex,
    TailIntegral,
    TailMoment,
)
from jaxtail._targets.expectile import HIGHEST, LOWEST
from jaxtail._targets.function import Function, as_target
from jaxtail.laws._curve import Curve, Scalar
from jaxtail.laws._integrals import ratio_mean, survival_integral


class ThresholdNeeded(ArgumentError):
    """The target depends on the sample's threshold, and none was given."""


class TrueTail:
    """What a function target sees in place of a fitted tail: the law itself."""

    def __init__(self, law: Curve, threshold: Any) -> None:
        self._law, self._threshold = law, threshold
        self.survival: Callable[[Any], Any] = law.survival
        self.quantile: Callable[[Any], Any] = law.quantile

    @property
    def gamma(self) -> Scalar:
        return self._law.gamma

    @property
    def alpha(self) -> Array:
        return 1 / jnp.asarray(self.gamma)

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

    @property
    def parameters(self) -> "_TrueParameters":
        return _TrueParameters(self)

    def true_value(self, target: Any) -> Array:
        """The value of a built-in target."""
        if isinstance(target, Parameter):
            if target.name not in ("scale", "absolute_scale"):
                return jnp.asarray(self.parameters[target.name])
            # A generalised Pareto scale is the reciprocal of the hazard at the threshold.
            logs = jnp.log(self.threshold)
            slope = jax.jvp(self._law._log_survival, (logs,), (jnp.ones_like(logs),))[1]
            return (1.0 if target.name == "scale" else self.threshold) / -slope
        if isinstance(target, TailIndex):
            return jnp.asarray(self.gamma)
        if isinstance(target, Quantile):
            return self.quantile(target.exceedance)
        if isinstance(target, Probability):
            return self.survival(target.above)
        if isinstance(target, Endpoint):
            return self.quantile(0.0)
        if isinstance(target, Expectile):
            return _expectile(self._law, jnp.asarray(target.exceedance))
        if isinstance(target, Premium):
            retention = target.retention
            if isinstance(retention, Quantile):
                retention = self.true_value(retention)
            elif isinstance(retention, str):
                retention = self.threshold
            distortion = None if target.distortion is None else target.distortion.apply
            return survival_integral(
                self._law, retention, target.limit, 1.0, target.aversion, distortion
            )
        if isinstance(target, TailIntegral):
            function = cast(Snapshot, target.function)
            return ratio_mean(self._law, self.threshold, function.apply)
        if not isinstance(target, ExpectedShortfall | TailMoment):
            raise ArgumentError(f"no true value is known for {target}; pass truth= to the study")
        order = target.order if isinstance(target, TailMoment) else 1.0
        order, exceedance = jnp.broadcast_arrays(order, target.exceedance)
        start = self.quantile(exceedance)
        return start**order + survival_integral(self._law, start, jnp.inf, order) / exceedance


class _TrueParameters:
    """Those that mean the same in every model."""

    def __init__(self, tail: TrueTail) -> None:
        self._tail = tail

    def __getitem__(self, name: str) -> Any:
        if name not in ("gamma", "tail_probability"):
            raise no_true_parameter(name)
        return getattr(self._tail, name)


def no_true_parameter(name: str) -> ArgumentError:
    return ArgumentError(
        f"a law does not know the true value of a model's parameter {name!r}; pass truth= to the "
        "study"
    )


def _expectile(law: Curve, exceedance: Array) -> Array:
    mean = survival_integral(law, 0.0, jnp.inf)

    def balance(log_ratio: Array) -> Array:
        amount = mean * jnp.exp(log_ratio)
        beyond = survival_integral(law, amount, jnp.inf)
        return exceedance * (amount - mean + beyond) - (1 - exceedance) * beyond

    root = increasing_root(balance, jnp.zeros(exceedance.shape), LOWEST, HIGHEST)
    return jnp.where(jnp.isinf(mean), jnp.inf, mean * jnp.exp(root))


def true_value(law: Curve, target: Any, threshold: Any) -> Any:
    """Evaluate a built-in target or a user's function, eagerly or traced."""
    threshold = None if threshold is None else as_floats(threshold, "threshold", ArgumentError)
    target = as_target(target)
    value = run(_of_function if isinstance(target, Function) else _built_in, law, target, threshold)
    if not is_traced(value) and np.isnan(value).any():
        if isinstance(target, TailIndex):
            _ = law.gamma  # A law that has none says why.
        if isinstance(target, TailIntegral) and not law.survival(threshold).all():
            raise ArgumentError(f"nothing exceeds the threshold under {law}; give a lower one")
    return value


@compiled
def _built_in(law: Curve, target: Any, threshold: Any) -> Array:
    return TrueTail(law, threshold).true_value(target)


def _of_function(law: Curve, target: Function, threshold: Any) -> Array:
    def evaluate(threshold: Any) -> Array:
        return target(TrueTail(law, threshold))

    return evaluate(None) if threshold is None else jnp.vectorize(evaluate)(threshold)
