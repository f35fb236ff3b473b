"""A target at other parameters than the estimates, such as a sampler's draws."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.status import Status
from jaxtail._estimators.base import Estimate, Estimator
from jaxtail._numerics.control import select
from jaxtail._numerics.faults import first_status
from jaxtail._questions.kernels import FitStatus, Query, Shared, estimate_with_status, fitted_at
from jaxtail._schemes.base import Fault

_EXCESSES = np.geomspace(1e-6, 30.0, 24)


def moved_kernel(estimator: Estimator, query: tuple[Estimate, dict[str, Array]]) -> Estimate:
    """The estimate with these parameters; a failure if they give no law."""
    estimate, parameters = query[0], dict(query[1])
    probability = parameters.pop("tail_probability")
    law = estimate.law.with_parameters(parameters)
    cum_hazards = law.cumulative_hazard(jnp.asarray(_EXCESSES))
    rises = jnp.all(jnp.diff(cum_hazards, prepend=0.0) >= -1e-12) & jnp.isfinite(cum_hazards).all()
    finite = jnp.isfinite(jnp.stack(list(parameters.values()))).all()
    possible = (probability > 0) & (probability <= 1) & estimator.allows(parameters)
    possible &= rises & finite & (cum_hazards[-1] > 0)
    faults: list[Fault] = [
        (estimate.status != Status.OK, estimate.status),
        (~possible, Status.INVALID_ARGUMENT),
    ]
    probability, law = select(possible, (probability, law), (estimate.probability, estimate.law))
    return Estimate(first_status(faults), probability, law, estimate.details)


def moved_estimate_kernel(
    shared: Shared, query: Query, with_body: bool, _: None
) -> tuple[Array, Array]:
    """The query has the moved estimate, and the fit's own as its argument. The claims below the
    threshold keep their law, and share whatever probability the tail leaves."""
    target, moved = query.target._prepared(), query.estimate
    own = query._replace(estimate=query.argument._replace(status=moved.status))
    fitted = fitted_at(shared, own, with_body, target._needs_top)
    centre = replace(fitted, rate=None).centre
    body, before = centre._body, query.argument.probability
    if body is not None:
        stretch = (1 - moved.probability) / jnp.maximum(1 - before, 1e-300)
        survival = jnp.where(before < 1, 1 - (1 - body.fitted) * stretch, moved.probability)
        body = replace(body, survival=survival, fitted=survival)
    tail = replace(
        centre,
        _log_probability=jnp.log(moved.probability),
        _law=moved.law,
        _fitted_probability=moved.probability,
        _body=body,
    )
    tail = tail if query.rate is None else fitted.counting.attach(tail)
    return estimate_with_status(target, tail, target(tail), FitStatus.of(fitted))
