"""Warnings for integrals under the Kaplan-Meier law of the top k, where their theory fails.

Along a path they pass over the first few k, since every path has a rough start.
"""

from typing import Any

import numpy as np

from jaxtail._base.errors import TheoryWarning, warn
from jaxtail._base.text import exact, listing, number
from jaxtail._questions.path import FittedPath
from jaxtail._schemes.censored import CensoredSample
from jaxtail._targets.base import Target

_ROUGH_START = 20
# Dropping this share of the mass lowers the index by about a fifth.
_MOST_DROPPED = 0.05


def advise_on_index(fit: FittedPath) -> None:
    """For an index that is itself such an integral."""
    subject, remedy = f"the {fit.estimator.name} index", 'use estimator="likelihood"'
    _advise_on_censoring(fit, subject, remedy, "puts on it" if fit.estimator.own else "drops")


def advise_on_integral(fit: FittedPath, target: Target) -> None:
    """For a target that reads the empirical law of the excesses, under any estimator."""
    order = getattr(target, "order", None)
    remedy = "use a target of the fitted model" if order is None else "leave out empirical=True"
    _advise_on_censoring(fit, str(target), remedy)
    if order is None:
        return
    share = _closed_share(fit)
    # 2 order < 1/gamma_X - 1/gamma_Y, where the censoring law has 1/gamma_Y = (1/p - 1) / gamma_X.
    bound = (1 - 0.5 / np.maximum(share, 0.5)) / fit.gamma
    order, bound = np.broadcast_arrays(order, bound)
    if found := _first(fit, (share > 0.5) & (order >= bound)):
        where, index = found
        warn(
            f"{target} at k = {where}: the order {exact(order[index])} is too high, as the "
            f"empirical moment has a finite variance only below {number(bound[index], 3)}; its "
            f"interval will be too short, so lower the order or {remedy}",
            TheoryWarning,
        )


def _advise_on_censoring(fit: FittedPath, subject: str, remedy: str, fate: str = "drops") -> None:
    sample = fit.sample
    if not isinstance(sample, CensoredSample):
        return
    share = _closed_share(fit)
    if found := _first(fit, share <= 0.5):
        where, index = found
        warn(
            f"{subject} at k = {where}: half or fewer of the top claims are closed "
            f"({share[index]:.0%}), and the theory of Kaplan-Meier integrals needs more than half; "
            f"{remedy}",
            TheoryWarning,
        )
    if sample.closed[0]:
        return
    log_survival = np.asarray(sample.log_survival)
    dropped = np.exp(log_survival[0] - log_survival[np.asarray(fit.k)])
    if found := _first(fit, (share > 0.5) & (dropped > _MOST_DROPPED)):
        where, index = found
        warn(
            f"{subject} at k = {where}: the largest claim is censored, so the Kaplan-Meier law "
            f"{fate} the {dropped[index]:.0%} of its mass that lies beyond, and the estimate is "
            f"too low; {remedy}",
            TheoryWarning,
        )


def _closed_share(fit: FittedPath) -> Any:
    k: Any = np.asarray(fit.k)
    return np.asarray(fit.sample.closed_among(k)) / k


def _first(fit: FittedPath, holds: Any) -> tuple[str, tuple[int, ...]] | None:
    """The k at which a fault holds, in words, and the position of the first."""
    k, holds, status = np.broadcast_arrays(*map(np.asarray, (fit.k, holds, fit.status)))
    holds = holds & (status == 0) & (k >= min(_ROUGH_START, k.max()))
    if not holds.any():
        return None
    return listing(np.unique(k[holds]).tolist()), tuple(np.argwhere(holds)[0])
