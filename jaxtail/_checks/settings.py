"""Warnings on what the caller chose: a threshold, or a model of their own."""

import numpy as np

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError, DataWarning, ResultWarning, TheoryWarning, warn
from jaxtail._base.pytree import map_varying
from jaxtail._base.status import Status
from jaxtail._base.text import exact, listing
from jaxtail._estimators.equations import EstimatingEquations
from jaxtail._estimators.model_checks import NO_INVERSE
from jaxtail._estimators.tail_model import TailModel
from jaxtail._questions.path import FittedPath
from jaxtail._schemes.base import SortedSample

FEWEST = 10
# A gap in which the fit expects this many claims is empty by chance about once in 1,000 times.
_MOST_MISSING = 7.0


def refuse_inconsistent_model(fit: FittedPath) -> None:
    if isinstance(fit.estimator, TailModel) and np.any(fit.status == Status.INCONSISTENT_MODEL):
        raise ArgumentError(f"at the estimate of {fit.estimator}, {NO_INVERSE}")


def require_whole_weights(sample: SortedSample, subject: str) -> None:
    """Traced weights pass, and give a status if they are not whole."""
    if not is_traced(fractions := sample.has_fractions) and fractions:
        raise ArgumentError(
            f"{subject} counts claims, and does not apply to weights that are not whole; fit "
            "without them"
        )


def review_settings(fit: FittedPath) -> None:
    if fit.threshold_given:
        _warn_of_gap(fit)
    if isinstance(fit.estimator, TailModel):
        _warn_of_model(fit)
    if isinstance(fit.estimator, EstimatingEquations):
        _warn_of_inconsistency(fit, fit.estimator)


def _warn_of_inconsistency(fit: FittedPath, equations: EstimatingEquations) -> None:
    """Of a bias that no sample size removes, if it is a third of a standard error or so."""
    place = int(np.argmax(np.where(fit.status == Status.OK, fit.k, 0)))
    estimate, k = map_varying(lambda leaf: np.ravel(leaf)[place], (fit.estimate, fit.k))
    if estimate.status != Status.OK:
        return
    bias = run(
        compiled(EstimatingEquations.asymptotic_bias, False), equations.on_the_model(), estimate
    )
    if bias > max(0.3 / np.sqrt(k), 0.005):
        warn(
            f"{equations} are not zero on average under the law that they fit, so the estimate is "
            "biased however many claims there are; subtract that average from each equation",
            TheoryWarning,
        )


def _warn_of_gap(fit: FittedPath) -> None:
    """A threshold below the amount from which claims are listed lengthens every excess."""
    k, threshold = int(np.max(fit.k)), float(np.min(fit.threshold))
    top = np.asarray(fit.sample.amounts[:k])
    if k < np.count_nonzero(getattr(fit.sample, "at_most", fit.sample.amounts)) or not np.ptp(top):
        return
    # Measured against the spacing of the least amounts, so that rounding leaves no gap.
    levels = np.unique(top)[:11]
    spacing = np.log(levels[-1] / levels[0]) / (levels.size - 1)
    if np.log(top[-1] / threshold) > _MOST_MISSING * spacing * (1 + 5 / levels.size):
        warn(
            f"no claim lies between the threshold, {exact(threshold)}, and {exact(top[-1])}, as if "
            "smaller ones were never listed, which makes the tail look too heavy; raise the "
            "threshold to the amount from which claims are listed",
            DataWarning,
        )


def _warn_of_model(fit: FittedPath) -> None:
    if np.any(fit.status == Status.NO_MAXIMUM):
        warn(
            f"{fit.estimator} found no maximum; try another start, drop a parameter that the "
            "claims do not determine, or free one with bounds= (each keeps the sign of its start)",
            ResultWarning,
        )
    if np.any(fit.status == Status.UNDEFINED):
        warn(
            f"at its maximum {fit.estimator} is no survival function, as it rises somewhere; keep "
            "its parameters in range with bounds=",
            ResultWarning,
        )
    on_bounds = fit.estimator.on_bounds(fit.estimate.law.parameters)
    if names := [name for name, flags in on_bounds.items() if np.any(flags)]:
        warn(
            f"the estimate of {listing(names)} lies on its bound, where only the likelihood "
            "interval allows for its error; if it may go beyond, widen bounds= (a parameter "
            "without them keeps the sign of its start)",
            TheoryWarning,
        )
