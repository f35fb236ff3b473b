"""Errors and warnings about claims that are known only within bands."""

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError, ResultWarning, warn
from jaxtail._base.status import Status
from jaxtail._base.text import exact
from jaxtail._questions.path import FittedPath
from jaxtail._schemes.banded import BandedSample
from jaxtail._schemes.base import SortedSample
from jaxtail._targets.base import Target


def refuse_too_few_bands(fit: FittedPath) -> None:
    """At a single k, since a path has a status for each."""
    sample = fit.sample
    if not isinstance(sample, BandedSample) or np.ndim(fit.k) or fit.status == Status.OK:
        return
    if fit.threshold == 0 and sample.amounts[0] > 0:
        raise ArgumentError(
            "k reaches into a band that starts at zero, where no tail can; choose k up to "
            f"{np.count_nonzero(sample.amounts):,}, or the edge of a band as the threshold"
        )
    bands, needed = np.unique(sample.amounts[: fit.k]).size, fit.estimator.dimension
    if 0 < bands < needed:
        raise DataError(
            f"the claims above {exact(fit.threshold)} fall in {bands} band{'s' * (bands > 1)}, and "
            f"the {fit.estimator.name} estimator needs {needed} or more; lower the threshold"
        )


def refuse_empirical(sample: SortedSample, target: Target) -> None:
    if isinstance(sample, BandedSample) and target._needs_top:
        raise ArgumentError(
            f"{target} averages the largest amounts, which bands hide; use a target of the fitted "
            "model, such as a tail moment without empirical=True"
        )


def warn_if_unsettled(sample: SortedSample) -> None:
    if isinstance(sample, BandedSample) and not sample.curve.settled:
        warn(
            "Turnbull's curve has not quite settled, as the bands overlap heavily, so figures "
            "below the threshold are rough; give inf in place of a ceiling that is far off",
            ResultWarning,
        )
