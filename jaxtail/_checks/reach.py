"""Warnings of a target that lies below the least claim, or that reads clipped values."""

from typing import Any

import numpy as np

from jaxtail._base.errors import DataWarning, warn
from jaxtail._base.text import exact, rounded
from jaxtail._schemes.base import SortedSample
from jaxtail._targets.base import Target

# A file that starts at a reporting amount is crowded there; a ground-up one thins out.
_CROWDED = 0.1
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
    amounts = sample.columns()["amounts"]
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
            "zeros stand for negative values, as among returns, it is too high. Then fit the "
            "values themselves, with negatives='keep'",
            DataWarning,
        )
