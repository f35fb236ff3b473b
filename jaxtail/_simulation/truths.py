"""The true values against which a coverage study sets its intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxtail._base.errors import ArgumentError
from jaxtail._base.validation import as_argument
from jaxtail._estimators.base import Estimator
from jaxtail._targets import Parameter, TailIndex
from jaxtail._targets.base import Target
from jaxtail.laws import Law
from jaxtail.laws._truth import ThresholdNeeded, no_true_parameter


def true_values(
    laws: dict[str, Law[object]],
    targets: list[Target],
    estimators: list[Any],
    truth: Any,
    threshold: Any,
) -> list[list[Any]]:
    """By law and then by target; None where each sample's threshold has its own."""
    if isinstance(truth, Mapping) and truth.keys() - laws.keys():
        named = f"the laws are {list(laws)}" if "" not in laws else "the law has no name"
        raise ArgumentError(f"truth has the names {list(truth)}, but {named}; make them agree")
    found = []
    for name, law in laws.items():
        given = _by_target(truth.get(name) if isinstance(truth, Mapping) else truth, len(targets))
        found.append(
            [
                _of_law(law, target, estimators, threshold) if value is None else _given(value)
                for target, value in zip(targets, given, strict=True)
            ]
        )
    return found


def _by_target(truth: Any, count: int) -> list[Any]:
    if truth is None or count == 1:
        return [truth] * count
    if not isinstance(truth, list | tuple) or len(truth) != count:
        raise ArgumentError(
            "truth stands in for one target's true value; study one at a time, or give a list with "
            "a value or None for each"
        )
    return list(truth)


def _given(truth: Any) -> np.ndarray:
    return np.asarray(as_argument(truth, "truth", lambda value: ~np.isnan(value), "a number"))


def _of_law(law: Law[object], target: Target, estimators: list[Any], threshold: Any) -> Any:
    for estimator in estimators:
        _refuse_other_meaning(law, target, estimator)
    try:
        value = law.true_value(target)
    except ThresholdNeeded:
        if threshold is None:
            return None
        value = law.true_value(target, threshold=threshold)
    if np.isnan(value).any():
        raise ArgumentError(f"the true value of {target} is NaN under {law}; pass truth=")
    return value


def _refuse_other_meaning(law: Law[object], target: Target, estimator: Any) -> None:
    """A model's parameter may share its name with another number of the law."""
    parameter = target.name if isinstance(target, Parameter) else None
    is_own = isinstance(estimator, Estimator)
    if parameter == "scale" and is_own and estimator.has_own_law:
        raise no_true_parameter(parameter)
    asked = isinstance(target, TailIndex) or parameter == "gamma"
    fades = estimator.fades if is_own else estimator in ("truncated-pareto", "tempered-pareto")
    if asked and fades and law.true_value(TailIndex()) <= 0:
        raise ArgumentError(
            f"the gamma of {estimator} is the index of the power before it fades, which is not "
            f"the index of {law}; study it alone, and give that 1 / alpha as truth="
        )
