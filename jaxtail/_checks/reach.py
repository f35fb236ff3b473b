"""Warnings of a target where the claims say nothing: below the least, past a cap, in a band."""

from typing import Any

import numpy as np

from jaxtail._base.errors import DataWarning, TheoryWarning, warn
from jaxtail._base.text import exact, rounded
from jaxtail._schemes.banded import BandedSample
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.censored import CensoredSample
from jaxtail._schemes.complete import CompleteSample
from jaxtail._targets.base import Target

# A file that starts at a reporting amount is crowded there; a ground-up one thins out.
_CROWDED = 0.1
# So many open claims above every closed one, or so many claims' worth of probability.
_OPEN_ABOVE, _EXPECTED_ABOVE = 5, 25
# A band's width over its upper end, and its count, from which interpolation may outweigh chance.
_WIDE, _MANY_IN_BAND = 0.2, 30
_MANY_ZEROS = 0.1


def amounts_of(target: Any) -> tuple[Any, Any] | None:
    """The least and greatest amounts that a target reads, if its arguments state them."""
    target = getattr(target, "layer", target)
    low = getattr(target, "retention", getattr(target, "above", None))
    if low is None or isinstance(low, str | Target):
        return None
    low, high = np.broadcast_arrays(low, low + np.asarray(getattr(target, "limit", 0.0)))
    return low, high


def warn_below_least(sample: SortedSample, threshold: Any, target: Target) -> None:
    if (span := amounts_of(target)) is None or span[0].min() >= np.max(threshold):
        return
    amounts = all_amounts(sample)
    least = amounts.min()
    # An unlimited layer from zero is the mean of the claims listed, whatever lies below them.
    short = (span[0] < least) & (span[1] > 0) & ((span[0] > 0) | (span[1] < np.inf))
    # Among n claims the least is about 1/n above where they begin.
    short &= np.log(least / np.maximum(span[0], 1e-300)) > 10 / amounts.size if least else False
    if short.any() and np.mean(amounts < 2 * least) >= _CROWDED:
        warn(
            f"a target reaches down to {exact(span[0][short].min())}, but the least claim is "
            f"{rounded(least)}: if only claims above some amount were listed, smaller ones that "
            "reach it are missing, and their cost with them; start at that amount or above, or "
            "add the smaller claims",
            DataWarning,
        )


def warn_of_clipped_values(amounts: np.ndarray, target: Target) -> None:
    """An expectile depends on the mean, which setting negative values to zero raises."""
    if (share := np.mean(amounts == 0)) >= _MANY_ZEROS:
        warn(
            f"{share:.0%} of the amounts are zero, and {target} depends on their mean; if the "
            "zeros stand for negative values, as among returns, it is too high. Then add a "
            "constant that makes every value positive, fit with estimator='gpd', and take the "
            "constant off the result",
            DataWarning,
        )


def all_amounts(sample: SortedSample) -> np.ndarray:
    amounts = np.asarray(sample.amounts)
    if isinstance(sample, CompleteSample) and sample.rest is not None:
        amounts = np.concatenate([amounts, sample.rest])
    return amounts[: int(sample.n)]


def warn_beyond_closed(sample: SortedSample, target: Target) -> None:
    if not isinstance(sample, CensoredSample) or sample.closed[0] or not target._per_claim:
        return
    above = int(np.argmax(sample.closed))
    largest, share = sample.amounts[above], np.exp(sample.log_survival[above])
    if above < _OPEN_ABOVE and share * sample.n < _EXPECTED_ABOVE:
        return
    if (span := amounts_of(target)) is not None:
        beyond = span[1] > sample.amounts[above - 1]
    else:
        within = target._reaches_body(largest, share)
        beyond = within is not None and ~np.asarray(within)
    if np.any(beyond):
        warn(
            f"{target} reaches beyond every closed claim: the largest is {rounded(largest)}, and "
            f"about {100 * share:.2g}% of claims exceed it, so the answer rests on the tail "
            "keeping its shape where no claim shows it",
            TheoryWarning,
        )


def warn_within_bands(sample: SortedSample, threshold: Any, target: Target) -> None:
    """Below the threshold no model says where the claims of a band lie."""
    if not isinstance(sample, BandedSample):
        return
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
