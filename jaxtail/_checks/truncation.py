"""The warnings of an eager fit to randomly right-truncated claims."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import DataError, DataWarning, ResultWarning, TheoryWarning, warn
from jaxtail._base.pytree import map_varying
from jaxtail._base.status import Status
from jaxtail._base.text import exact, number
from jaxtail._checks.reach import amounts_of
from jaxtail._estimators.base import Estimate
from jaxtail._estimators.hill_ratio import HillRatio
from jaxtail._estimators.likelihood import MaximumLikelihood
from jaxtail._estimators.truncated_base import seen_hill
from jaxtail._questions.path import FittedPath
from jaxtail._schemes.base import Cut, SortedSample
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.pareto import ParetoExcess
from jaxtail._targets.base import Target

# A collapse among the very smallest claims matters only to a target that reads them.
_MOST_STRANDED = 0.01
_MOST_BEYOND_BOUNDS = 2.0
_MOST_UNSEEN = 1 / 3
_GREATEST_CORRECTION = 15.0


def review_truncation(fit: FittedPath, target: Target | None) -> None:
    """``target`` is None when fitting. Along a path the warnings concern its largest k."""
    if is_traced(fit, target):
        return
    fit = jax.tree.map(np.asarray, fit)
    last = np.argmax(fit.k)
    (k, threshold), estimate, gamma = map_varying(
        lambda leaf: np.ravel(leaf)[last], (fit.cut, fit.estimate, fit.gamma)
    )
    split = fit.sample.at(k).moved_to(threshold)
    if split.status != Status.OK:
        return
    _warn_of_strength(fit, split, gamma)
    if estimate.status == Status.OK and not _ignores_far_bounds(fit):
        _warn_of_unseen_tail(estimate, split)
    if estimate.status == Status.OK and target is not None:
        _warn_of_correction(estimate, split, target)
    _warn_of_collapse(split.sample, target)
    if target is None and _ignores_far_bounds(fit):
        _warn_of_hill_ratio(fit, split)
        subject, remedy = f"the {fit.estimator.name} estimator", "use the likelihood estimator"
        _warn_of_last_bound(split, gamma, subject, remedy)
    if target is not None and target._needs_top:
        _warn_of_last_bound(split, gamma, str(target), "use a target of the fitted model")


def review_windows(fit: FittedPath, target: Target | None) -> None:
    """The same for mixed claims, when they are fitted."""
    if target is not None or fit.sample.windows.bound is None or np.any(fit.status):
        return
    last = np.argmax(fit.k)
    cut, estimate = map_varying(lambda leaf: np.ravel(leaf)[last], (fit.cut, fit.estimate))
    _warn_of_unseen_tail(estimate, fit.sample.at(cut.k).moved_to(cut.threshold))
    if amount := collapses_at(fit):
        warn(
            f"the risk set collapses at {exact(amount)}: no smaller claim has a bound that high, "
            "so nothing says how likely the smaller ones are; check the bounds, or drop them",
            DataWarning,
        )


def collapses_at(fit: FittedPath) -> float:
    """The amount below which truncation leaves the claims no probability, or zero."""
    last = np.argmax(fit.k)
    cut = map_varying(lambda leaf: np.ravel(leaf)[last], fit.cut)
    return float(run(_collapse, fit.sample.lean(), cut))


@partial(compiled, optimise=False)
def _collapse(sample: SortedSample, cut: Cut) -> Array:
    return sample.at(cut.k).moved_to(cut.threshold).floor_of_body()


def refuse_uncounted(fit: FittedPath, target: Target) -> None:
    """Each claim seen stands for 1 / P(seen) claims, which a collapse makes infinite."""
    if not (target._needs_years and fit.sample.counts_by_body) or is_traced(fit):
        return
    if not np.ndim(fit.sample.n) and (amount := collapses_at(fit)):
        raise DataError(
            f"{target} needs the number of claims that truncation hides, but that has no bound, "
            f"as no claim below {exact(amount)} has a bound that high; drop those claims"
        )


def _ignores_far_bounds(fit: FittedPath) -> bool:
    """Only a likelihood allows for the part of the tail that lies beyond every bound."""
    return not isinstance(fit.estimator, MaximumLikelihood)


def _warn_of_strength(fit: FittedPath, split: Any, gamma: float) -> None:
    """The strength is gamma over that of the bounds; s / (1 + s) of the decay seen is theirs."""
    hill = seen_hill(split)
    share = hill * split.bound_decay
    if isinstance(fit.estimate.law, ParetoExcess) and gamma > 0:
        share = max(share, 1 - hill / gamma)
    if share < 0.5:
        return
    remedy = "use the likelihood estimator and interval"
    if not _ignores_far_bounds(fit):
        remedy = "use only the likelihood interval, which may be very wide, or a larger k"
    warn(
        f"strong truncation at k = {split.k:,}: the bounds thin out at least as fast as the "
        "claims, so few large claims are seen and the variance formulas do not hold; " + remedy,
        TheoryWarning,
    )


@partial(compiled, optimise=False)
def _share_beyond(law: ExcessLaw, ratio: Array) -> Array:
    """The share of the tail that lies beyond this multiple of the threshold."""
    return jnp.exp(-law.cumulative_hazard(jnp.log(ratio)))


@partial(compiled, optimise=False)
def _ratio_beyond(law: ExcessLaw, share: Array) -> Array:
    return jnp.exp(law.inverse(-jnp.log(share)))


def _warn_of_correction(estimate: Estimate, split: Any, target: Target) -> None:
    """Compare the furthest point that the target names with the same quantile of the claims seen.

    Beyond the largest claim only the model checks the allowance for the bounds.
    """
    threshold, sample = split.threshold, split.sample
    exceedance = getattr(getattr(target, "retention", target), "exceedance", None)
    if exceedance is not None:
        share = min(np.min(exceedance) / estimate.probability, 1.0)
        amount = threshold * run(_ratio_beyond, estimate.law, share)
    elif (span := amounts_of(target)) is not None:
        amount = np.maximum(np.where(np.isinf(span[1]), *span).max(), threshold)
        share = run(_share_beyond, estimate.law, amount / threshold)
    else:
        return
    if amount <= sample.amounts[0] or share == 0:
        return
    exceedance = share * estimate.probability
    seen = threshold * (split.k / sample.n / exceedance) ** seen_hill(split)
    if amount > _GREATEST_CORRECTION * seen:
        warn(
            f"the bounds, and not the claims, make the estimate of {target}: the fit exceeds "
            f"{number(amount)} as often as the claims seen exceed about {number(seen)}, and the "
            f"largest of those is {number(sample.amounts[0])}. If the large claims are a "
            "population of their own, or their tail ends, it is far too high; rely on the "
            "interval, and compare it with a smaller k and with jt.lynden_bell",
            TheoryWarning,
        )


def _warn_of_unseen_tail(estimate: Estimate, split: Any) -> None:
    """Where no smooth tail suits the claims seen, the likelihood blames the bounds for it."""
    largest = split.sample.amounts[0]
    beyond = run(_share_beyond, estimate.law, largest / split.threshold)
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


def _warn_of_hill_ratio(fit: FittedPath, split: Any) -> None:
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


def _warn_of_last_bound(split: Any, gamma: float, subject: str, remedy: str) -> None:
    last = split.sample.bounds.max()
    beyond = (last / split.threshold) ** (-1 / gamma) if gamma > 0 else 0.0
    if split.k * beyond > _MOST_BEYOND_BOUNDS:
        warn(
            f"{number(100 * beyond, 2)}% of the fitted tail lies beyond the largest bound, "
            f"{exact(last)}, which {subject} does not allow for; {remedy}",
            TheoryWarning,
        )
