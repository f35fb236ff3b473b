"""The column ``at_most``: its checks, and how it combines with the other columns."""

from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import DataError
from jaxtail._base.validation import check_amounts, refuse_rows
from jaxtail._numerics.order import namespace


def check_bands(amounts: np.ndarray, at_most: np.ndarray) -> None:
    remedy = "give the amount itself for an exact claim, and inf for an open one"
    refuse_rows(np.isnan(at_most), "at_most is NaN (missing)", remedy)
    check_amounts(at_most, "at_most", infinite=True, if_negative=remedy)
    refuse_rows(
        at_most < amounts,
        "the band is reversed, with at_most below the amount,",
        "the amount is the lower end, so the two columns may be swapped",
    )


def ends_with_flags(amounts: Any, at_most: Any, censored: Any) -> Any:
    """A censored claim keeps its ceiling, and is open if it has none. NaN marks a traced fault.

    If open and closed claims all have upper ends, those are either ceilings, which do not concern
    the closed ones, or the bounds of rounding, which do not concern the open ones.
    """
    xp, flagged, wide = namespace(amounts, at_most, censored), censored == 1, at_most > amounts
    unclear = xp.any(wide & ~flagged & (amounts >= 0)) & xp.any(wide & flagged & (at_most < np.inf))
    if not is_traced(unclear) and unclear:
        raise DataError(
            "at_most is above the amount for both open and closed claims, which could mean two "
            "things; if it is a ceiling on the open claims, set it to the amount for the closed "
            "ones, and if it is the end of a band of rounding, set it to inf for the open ones (in "
            "a file, leave those cells empty)"
        )
    sound = ~unclear & (flagged | (censored == 0))
    return xp.where(sound, xp.where(flagged & (at_most == amounts), np.inf, at_most), np.nan)
