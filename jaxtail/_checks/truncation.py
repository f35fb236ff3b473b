"""The warnings of an eager fit to randomly right-truncated claims."""

from typing import Any

import jax
import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import DataWarning, ResultWarning, TheoryWarning, warn
from jaxtail._base.status import Status
from jaxtail._base.text import exact, number
from jaxtail._estimators.hill_ratio import HillRatio
from jaxtail._estimators.path import FittedPath
from jaxtail._estimators.truncated_base import ExplicitEstimator, bound_decay, seen_hill
from jaxtail._tails.generalised_pareto import Lomax
from jaxtail._tails.pareto import Pareto
from jaxtail._targets.base import Target

# A collapse among the very smallest claims matters only to a target that reads them.
_MOST_STRANDED = 0.01
_MOST_BEYOND_BOUNDS = 2.0
_MOST_UNSEEN = 1 / 3


def review_truncation(fit: FittedPath, target: Target | None) -> None:
    """``target`` is None when fitting. Along a path the warnings concern its largest k."""
    if is_traced(fit, target):
        return
    fit = jax.tree.map(np.asarray, fit)
    lane = np.argmax(fit.k)
    k, threshold = jax.tree.map(lambda leaf: np.ravel(leaf)[lane], fit.cut)
    split, gamma = fit.sample.at(k).moved_to(threshold), np.ravel(fit.gamma)[lane]
    if split.status != Status.OK:
        return
    _warn_of_strength(fit, split, gamma)
    if isinstance(fit.estimate.law, Lomax):
        law = jax.tree.map(lambda leaf: np.ravel(leaf)[lane], fit.estimate.law)
        _warn_of_unseen_tail(law, split)
    _warn_of_collapse(split.sample, target)
    if target is None and isinstance(fit.estimator, ExplicitEstimator):
        _warn_of_bounds(fit, split, gamma)


def _warn_of_strength(fit: FittedPath, split: Any, gamma: float) -> None:
    """The strength is gamma over that of the bounds; s / (1 + s) of the decay seen is theirs."""
    hill = seen_hill(split)
    share = hill * bound_decay(split)
    if isinstance(fit.estimate.law, Pareto) and gamma > 0:
        share = max(share, 1 - hill / gamma)
    if share < 0.5:
        return
    remedy = "use the likelihood estimator and interval"
    if not isinstance(fit.estimator, ExplicitEstimator):
        remedy = "use only the likelihood interval, which may be very wide, or a larger k"
    warn(
        f"strong truncation at k = {split.k:,}: the bounds thin out at least as fast as the "
        "claims, so few large claims are seen and the variance formulas do not hold; " + remedy,
        TheoryWarning,
    )


def _warn_of_unseen_tail(law: Lomax, split: Any) -> None:
    """Where no smooth tail suits the claims seen, the likelihood blames the bounds for it."""
    largest = split.sample.amounts[0]
    beyond = (1 + law.gamma / law.scale * (largest / split.threshold - 1)) ** (-1 / law.gamma)
    if beyond > _MOST_UNSEEN:
        warn(
            f"strong truncation at k = {split.k:,}: the fit puts {beyond:.0%} of its tail above "
            f"the largest claim seen, {exact(largest)}; a tail that ends, or has two populations, "
            "looks like this too, and results beyond that claim are then far too high",
            TheoryWarning,
        )


def _warn_of_collapse(sample: Any, target: Target | None) -> None:
    amounts, risk = sample.amounts[: sample.n], sample.risk[: sample.n]
    alone = np.flatnonzero((risk <= 1) & (amounts > amounts[-1]))
    if not alone.size:
        return
    row = alone[0]
    stranded = sample.n - row - 1
    if target is None:
        matters = stranded > _MOST_STRANDED * sample.n
    else:
        target = jax.tree.map(np.asarray, target)
        reaches = target._reaches_body(amounts[row], 1 - np.prod(1 - 1 / risk[:row]))
        matters = stranded > _MOST_STRANDED * sample.n if reaches is None else np.any(reaches)
    if matters:
        warn(
            f"the risk set collapses at {exact(amounts[row])}: no smaller claim has a bound that "
            f"high, so nothing links the {stranded:,} below it to the rest, and the Lynden-Bell "
            "estimate gives them no probability; check the bounds, or drop one of the two groups",
            DataWarning,
        )


def _warn_of_bounds(fit: FittedPath, split: Any, gamma: float) -> None:
    bounds = split.sample.bounds[: split.sample.n]
    infinite = np.count_nonzero(np.isinf(bounds))
    if isinstance(fit.estimator, HillRatio) and 0 < infinite < bounds.size:
        warn(
            f"{infinite:,} of {bounds.size:,} bounds are infinite, so the Hill ratio makes no "
            "allowance for the others and understates gamma; use the likelihood estimator",
            TheoryWarning,
        )
    if isinstance(fit.estimator, HillRatio) and np.all(fit.status == Status.UNDEFINED):
        warn(
            "the Hill ratio is undefined, because the tail of the bounds is not clearly heavier "
            "than that of the amounts seen; the likelihood estimator assumes nothing of the bounds",
            ResultWarning,
        )
    beyond = (bounds.max() / split.threshold) ** (-1 / gamma)
    if split.k * beyond > _MOST_BEYOND_BOUNDS:
        warn(
            f"{number(100 * beyond, 2)}% of the fitted tail lies beyond the largest bound, "
            f"{exact(bounds.max())}, which the {fit.estimator.name} estimator does not allow for; "
            "use the likelihood estimator",
            TheoryWarning,
        )
