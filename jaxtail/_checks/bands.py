"""Errors and warnings about claims that are known only within bands."""

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError, ResultWarning, TheoryWarning, warn
from jaxtail._base.status import Status
from jaxtail._base.text import exact
from jaxtail._base.types import Floats
from jaxtail._checks.censoring import warn_of_censoring
from jaxtail._checks.reach import amounts_of
from jaxtail._checks.ties import warn_of_pile
from jaxtail._questions.path import FittedPath
from jaxtail._schemes.banded import BandedSample
from jaxtail._targets.base import Target

# A band's width over its upper end, and its count, from which interpolation may outweigh chance.
_WIDE, _MANY_IN_BAND = 0.2, 30


def refuse_too_few_bands(fit: FittedPath) -> None:
    """At a single k, since a path has a status for each."""
    sample = fit.sample
    if not sample.has_bands or np.ndim(fit.k) or fit.status == Status.OK:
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


def review_bands(sample: BandedSample, k: int) -> None:
    n = int(sample.n)
    if sample.windows.bound is None:
        warn_if_unsettled(sample)
    warn_of_pile(np.asarray(sample.amounts), np.asarray(sample.amounts == sample.at_most))
    warn_of_censoring(~np.asarray(sample.is_open[:n]), n, k)


def warn_if_unsettled(sample: BandedSample) -> None:
    if not sample.curve.settled:
        warn(
            "Turnbull's curve has not quite settled, as the bands overlap heavily, so figures "
            "below the threshold are rough; give inf in place of a ceiling that is far off",
            ResultWarning,
        )


def warn_within_bands(sample: BandedSample, threshold: Floats, target: Target) -> None:
    """Below the threshold no model says where the claims of a band lie."""
    low, high, mass = (np.asarray(column) for column in sample.curve[:3])
    claims = np.bincount(first := np.searchsorted(-high, -high), mass)[first] * sample.n
    coarse = (low < np.max(threshold)) & (low < (1 - _WIDE) * high) & (claims >= _MANY_IN_BAND)
    cells = np.flatnonzero(coarse & (first == np.arange(first.size)))
    if (span := amounts_of(target)) is not None:
        starts, ends = (np.ravel(end)[:, None] for end in span)
        inside = (starts < np.minimum(high[cells], np.max(threshold))) & (ends > low[cells])
        cells = cells[inside.any(axis=0)]
    else:
        # The band's upper edge is the threshold of a tail that the target would reach below.
        above = mass @ (sample.curve.place > np.max(threshold))
        levels = np.maximum(np.cumsum(mass) - mass, above)
        cells = np.array(
            [j for j in cells if np.any(target._reaches_body(high[j], levels[j]))], int
        )
    if cells.size:
        cell = cells[claims[cells].argmax()]
        warn(
            f"{target} depends on where the claims lie within bands below the threshold, such as "
            f"{exact(low[cell])} to {exact(high[cell])}; that is interpolated, and the "
            "interval leaves out the error of it, so use narrower bands if you have them",
            TheoryWarning,
        )
