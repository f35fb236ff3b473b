"""The errors of a fit's parameters, and a target at other values of them."""

from typing import Any

import numpy as np

from jaxtail._base.boundary import module_for
from jaxtail._base.errors import ArgumentError
from jaxtail._base.status import Status
from jaxtail._base.types import Floats
from jaxtail._checks.statuses import reasons_for, warn_of_statuses
from jaxtail._execution.dispatch import ask_estimate_at, ask_interval
from jaxtail._execution.joint import ask_parameter_correlation
from jaxtail._fit.estimand import FitEstimand
from jaxtail._questions.path import FittedPath
from jaxtail._targets.parameter import ParameterAt

_IMPOSSIBLE = "some of the parameters give no law, and their values are NaN; keep them in range"


def parameter_errors(path: FittedPath) -> Floats:
    """A row for each parameter. One that is fixed, or lies on a bound, has an error of zero."""
    places = np.arange(len(path.estimate.law.parameters) + 1).reshape(-1, *[1] * np.ndim(path.k))
    every = ParameterAt(places)  # type: ignore[arg-type]
    if "normal" not in path.estimator.methods(every):
        raise ArgumentError(
            f"the {path.estimator.name} estimator is far from normal, so it has no standard "
            "errors; ask for fit.interval(jt.Parameter(name))"
        )
    *_, status, errors = ask_interval(path, every, 0.95, "normal")
    warn_of_statuses("the standard errors", status * (status >= Status.NOT_CONVERGED), path.k)
    return errors


def parameter_covariance(path: FittedPath) -> Floats:
    errors = parameter_errors(path)
    errors = module_for(errors).moveaxis(errors, 0, -1)
    return ask_parameter_correlation(path) * errors[..., :, None] * errors[..., None, :]


def estimate_at(estimand: FitEstimand, parameters: dict[str, Any]) -> Floats:
    path, target = estimand.path, estimand.target
    value, status = ask_estimate_at(path, target, parameters)
    infinite = "for some of the parameters the tail is so heavy that the target is infinite"
    reasons = {Status.INVALID_ARGUMENT: _IMPOSSIBLE, Status.INFINITE_ESTIMATE: infinite}
    warn_of_statuses(f"the value of {target}", status, reasons=reasons_for(target) | reasons)
    estimand.advise(status, None)
    return value
