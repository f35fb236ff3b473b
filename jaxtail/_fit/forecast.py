"""``Fit.forecast``: the law of a year's recovery, mixed over tails drawn from the fit's error."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import run
from jaxtail._base.errors import ArgumentError, DataError, ResultWarning, warn
from jaxtail._base.status import Status
from jaxtail._checks.clusters import refuse_few_clusters
from jaxtail._execution.dispatch import with_dependence
from jaxtail._pricing.forecast import Forecast
from jaxtail._pricing.programme import claim_amounts, simulate_years
from jaxtail._pricing.terms import Terms
from jaxtail._pricing.treaty import Treaty
from jaxtail._pricing.year import CLOSE, FINE
from jaxtail._questions import draws
from jaxtail._questions.kernels import Query
from jaxtail._questions.path import FittedPath
from jaxtail._questions.regions import reweights
from jaxtail._tails.tail import Tail
from jaxtail._targets.simple import TailIndex

# Runs a function of a tail and an argument on every draw, for amounts from the one given first.
Mixer = Callable[[float, Callable[[Tail, Any], Any], Any], Any]
_RAREST, _FEWEST_BEYOND = 1e-8, 50


class _Law(NamedTuple):
    edges: Any
    survival: Any
    mean: Any
    variance: Any


def forecast(path: FittedPath, treaties: Sequence[Treaty]) -> Forecast:
    if np.ndim(path.k):
        raise ArgumentError("a forecast needs one k or threshold; choose one and fit again")
    if (status := Status(int(path.status))) != Status.OK:
        raise DataError(f"this fit gives no forecast, because {status.explanation}")
    refuse_few_clusters(path, "a forecast")
    over = _mixer(path)
    layers = tuple(_single(over, treaty) for treaty in treaties)
    if len(layers) == 1:
        return layers[0]
    amounts = claim_amounts(treaties, float(path.threshold))
    years = simulate_years(treaties, amounts, *over(amounts[0], _rates, amounts))
    total, mean = years.sum(axis=0), sum(layer.mean for layer in layers)
    # Only the covariances are taken from the simulation.
    variance = sum(layer.std**2 for layer in layers) + total.var() - years.var(axis=1).sum()
    masses, moments = np.full(total.size, 1 / total.size), (mean, float(np.sqrt(variance)))
    remote = 0.0 if np.isfinite(mean) else np.inf
    return Forecast._of(total, masses, moments, remote, _FEWEST_BEYOND / total.size, layers)


def _mixer(path: FittedPath) -> Mixer:
    assert path.rate is not None
    sample, threshold = path.sample, float(path.threshold)
    # One design effect serves every layer: that of a working layer at the threshold.
    working = Treaty(retention=threshold, limit=3 * threshold)._terms()
    query = with_dependence(path, Query(path.cut, path.estimate, working, path.rate), False)
    query = query._replace(target=TailIndex())
    whole = reweights(path.estimator, sample, "normal", False)
    shared = (sample.whole() if whole else sample.lean(), path.estimator)
    drawn = run(draws.draw_tails, shared, query, draws.scores(path.rate))

    def over(least: float, function: Callable[[Tail, Any], Any], argument: Any) -> Any:
        body = ((sample.whole(), path.estimator), query) if least < threshold else None
        return run(draws.over_draws, body, drawn, argument, function=function)

    return over


def _law(tail: Tail, terms: Terms) -> _Law:
    loss = terms.loss(tail, CLOSE if terms.plan == "coarse" else FINE)
    curve = loss.curve(terms.top)
    mean = loss.expected(terms.deductible, terms.top, curve=curve)
    return _Law(*curve, mean, loss.variance(terms.deductible, terms.top, curve))


def _rates(tail: Tail, amounts: Array) -> tuple[Array, Array]:
    return tail.frequency(amounts), jnp.asarray(tail._yearly().contagion)


def _single(over: Mixer, treaty: Treaty) -> Forecast:
    terms = treaty.expected_recovery._terms().whole()
    law: _Law = over(float(treaty.retention), _law, terms)
    if np.isnan(law.mean).any() or np.isnan(law.survival).any():
        raise DataError(f"there is no forecast for {treaty}: {Status.UNDEFINED.explanation}")
    amounts = np.clip(law.edges - terms.deductible, 0, terms.cover)
    amounts = np.where(np.isclose(amounts, terms.cover, 1e-12, 0), terms.cover, amounts)
    masses = -np.diff(law.survival, axis=1, prepend=1.0, append=0.0) / draws.COUNT
    mean, std = float(law.mean.mean()), np.inf
    if np.isfinite(law.variance).all():
        std = float(np.sqrt(max(law.variance.mean() + law.mean.var(), 0.0)))
    if np.isinf(std):
        warn(
            f"the forecast of {treaty} has an infinite "
            f"{'mean' if np.isinf(mean) else 'standard deviation'}, because the claims allow a "
            "tail that heavy; its quantiles are finite, and so is everything under a limit",
            ResultWarning,
        )
    unresolved = float(masses[:, -1] @ (amounts[:, -1] < terms.cover))
    remote = max(mean - float(np.sum(amounts * masses)), 0.0) if unresolved > 1e-12 else 0.0
    rarest = max(2 * unresolved, _RAREST)
    if (amounts == amounts[:1]).all():  # One lattice for all draws spares a long sort.
        amounts, masses = amounts[0], masses.sum(axis=0)
    return Forecast._of(amounts.ravel(), masses.ravel(), (mean, std), remote, rarest)
