"""From the arguments of ``TailModel`` to a law, with errors for what is no survival function."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError
from jaxtail._base.snapshot import Snapshot
from jaxtail._base.validation import as_floats
from jaxtail._numerics.bounds import Bounded
from jaxtail._tails.own_law import FARTHEST, NEAREST, OwnLaw

_EXCESSES = np.append(0.0, np.geomspace(1e-4, FARTHEST, 60))
_EXCEEDANCES = np.array([0.9, 0.5, 0.1, 1e-3])
NO_INVERSE = (
    "quantile is not the inverse of log_survival; quantile(exceedance, parameters) must be the "
    "ratio X/u that is exceeded with that probability, or leave it out"
)


def read_parameters(
    start: Mapping[str, float], bounds: Mapping[str, tuple[float, float]] | None
) -> dict[str, Bounded]:
    if not (isinstance(start, Mapping) and start and all(isinstance(key, str) for key in start)):
        raise ArgumentError(
            f'start must give each parameter by name, as in {{"gamma": 0.5}}, but it is {start!r}'
        )
    if "tail_probability" in start:
        raise ArgumentError(
            "the fit adds tail_probability itself; write the law given that the threshold is "
            "exceeded, and leave it out of start"
        )
    bounds = {} if bounds is None else bounds
    if not isinstance(bounds, Mapping) or bounds.keys() - start.keys():
        raise ArgumentError(
            f"bounds must give (low, high) for some of {', '.join(start)}, but it is {bounds!r}"
        )
    return {name: _bounded(name, start[name], bounds.get(name)) for name in sorted(start)}


def _bounded(name: str, start: float, bounds: tuple[float, float] | None) -> Bounded:
    value = as_floats(start, f"the start of {name}", ArgumentError)
    if is_traced(value) or value.ndim or not np.isfinite(value):
        raise ArgumentError(
            f"the start of {name} must be one finite, concrete number; give each element of an "
            "array a name of its own"
        )
    if bounds is None:
        bounds = (0.0 if value > 0 else -np.inf, 0.0 if value < 0 else np.inf)
    ends = as_floats(bounds, f"the bounds of {name}", ArgumentError)
    if ends.shape != (2,) or not ends[0] < value < ends[1]:
        raise ArgumentError(
            f"the bounds of {name} must be (low, high) with its start, {value:g}, strictly between "
            f"them, but they are {bounds}; write inf where there is no bound"
        )
    return Bounded.between(float(value), float(ends[0]), float(ends[1]))


class _Probe(NamedTuple):
    """The first field is at the start; the next two have a row for it, and one for nearby."""

    log_survivals: Array
    at_threshold: Array
    steepening: Array
    inverts: Array


def checked_law(
    log_survival: Snapshot, quantile: Snapshot | None, ranges: dict[str, Bounded]
) -> OwnLaw:
    """The law at the start. Functions that close over traced values cannot be inspected."""
    values = {name: np.float64(one.start) for name, one in ranges.items()}
    unset = np.float64(1)
    law = OwnLaw(unset, unset, values, log_survival, quantile, False)  # type: ignore[arg-type]
    if is_traced(law):
        return law
    with jax.ensure_compile_time_eval():
        probe = run(_probe, law, ranges)
    _refuse(probe)
    return replace(law, singular=bool(np.any(np.abs(probe.steepening) > 1e-3)))


@compiled
def _probe(law: OwnLaw, ranges: dict[str, Bounded]) -> _Probe:
    def near_threshold(distance: Array) -> tuple[Array, Array]:
        moved = {name: one.at(distance * (i + 2)) for i, (name, one) in enumerate(ranges.items())}
        excess = jnp.array([NEAREST, 10 * NEAREST])
        slopes = law.log_survival.apply(jnp.exp(excess), moved) / excess
        return law.log_survival(1.0, moved), slopes[1] / slopes[0] - 1

    log_survivals = law.log_survival.apply(jnp.exp(_EXCESSES), law.values)
    return _Probe(log_survivals, *jax.vmap(near_threshold)(jnp.array([0.0, 0.03])), inverts(law))


def _refuse(probe: _Probe) -> None:
    log_survivals = np.where(np.isnan(probe.log_survivals), -np.inf, probe.log_survivals)
    meaning = "it must be log P(X/u > ratio | X > u)"
    wrong = np.abs(probe.at_threshold) > 1e-10
    if wrong.any():
        value = probe.at_threshold[wrong.argmax()]
        remedy = "take its logarithm" if abs(value - 1) < 1e-10 else "subtract its value at 1"
        raise ArgumentError(
            f"log_survival is no survival function: at a ratio of 1 it gives {value:.4g}, not 0; "
            f"{meaning}, so {remedy}"
        )
    if not np.isfinite(log_survivals[1]):
        raise ArgumentError(
            f"log_survival is {probe.log_survivals[1]} just above a ratio of 1; {meaning}, so "
            "check the formula and the start"
        )
    log_survivals[0] = 0.0
    if (rises := np.asarray(_rises(log_survivals))).any():
        raise ArgumentError(
            "log_survival is no survival function: at the start it rises near a ratio of "
            f"{np.exp(_EXCESSES[rises.argmax()]):.4g}; {meaning}, so check its sign and the start"
        )
    if np.isfinite(log_survivals[-1]) and log_survivals[-2] - log_survivals[-1] < 1e-6:
        raise ArgumentError(
            "log_survival is no survival function: it levels off at a probability of "
            f"{np.exp(log_survivals[-1]):.3g}; {meaning}, which falls to -inf"
        )
    if not probe.inverts:
        raise ArgumentError(NO_INVERSE)


def inverts(law: OwnLaw) -> Array:
    """Whether, at these parameters, any quantile function is the inverse of the log-survival."""
    if law.quantile is None:
        return jnp.array(True)
    values = jax.lax.stop_gradient(law.values)
    ratios = law.quantile.apply(jnp.asarray(_EXCEEDANCES), values)
    return jnp.allclose(law.log_survival.apply(ratios, values), np.log(_EXCEEDANCES), rtol=1e-6)


def _rises(log_survivals: Array | np.ndarray) -> Array | np.ndarray:
    return log_survivals[1:] > log_survivals[:-1] * (1 - 1e-12) + 1e-14


def decreases(law: OwnLaw) -> Array:
    """Whether these parameters give a survival function."""
    cum_hazards = jax.lax.stop_gradient(law).cumulative_hazard(jnp.asarray(_EXCESSES))
    return ~jnp.any(_rises(-cum_hazards))
