"""Warnings about equal amounts: at the maximum, at the threshold, and throughout the tail."""

import numpy as np

from jaxtail._base.errors import DataWarning, warn
from jaxtail._base.text import rounded

_SMALLEST_PILE = 3
_FEWEST_TIES = 5
# In standard errors of Hill's estimate: a 90% interval then covers about 82%.
_MOST_BIAS = 0.7
_BANDS = (
    "if they are rounded, fit the lower end of each one's band, with the upper as at_most= "
    "(--at-most on the command line)"
)


def warn_of_pile(amounts: np.ndarray, closed: np.ndarray | None) -> None:
    rows = int(np.count_nonzero(amounts == amounts[0]))
    pile = rows if closed is None else int(np.count_nonzero(closed[:rows]))
    if pile >= _SMALLEST_PILE:
        warn(
            f"{pile:,} claims equal the maximum, {rounded(amounts[0])}, which is probably a policy "
            "limit and makes the tail look too light; mark them as censored (censored=, or "
            "--policy-limit on the command line)",
            DataWarning,
        )


def warn_of_tied_threshold(
    ordered: np.ndarray, closed: np.ndarray | None, k: int, threshold: float, remedy: str = ""
) -> bool:
    """Whether the threshold meets a group of ties at a place that biases the index.

    Rounded amounts stand for a band around each, so the band's edge is the threshold to use.
    ``remedy`` replaces that advice, where the threshold cannot be given.
    """
    nearby = ordered[max(k - _FEWEST_TIES, 0) : k + _FEWEST_TIES]
    if np.count_nonzero(nearby == threshold) < _FEWEST_TIES:
        return False
    above = int(np.count_nonzero(ordered[:k] > threshold))
    tied = int(np.count_nonzero(ordered == threshold))
    counted = np.ones(k, bool) if closed is None else closed[:k]
    if not counted[:above].any():
        return False
    halfway = (ordered[above - 1] + threshold) / 2
    own = np.log(ordered[:k] / threshold).sum() / counted.sum()
    fair = np.log(ordered[:above] / halfway).sum() / counted[:above].sum()
    if abs(np.log(own / fair)) * np.sqrt(counted.sum()) < _MOST_BIAS:
        return False
    warn(
        f"heavy ties: {tied:,} claims equal the threshold, {rounded(threshold)}, and {k - above:,} "
        f"of them count in the tail, which biases gamma {'down' if own < fair else 'up'}wards; "
        + (remedy or f"{_BANDS}, or give the threshold as {rounded(halfway)}, halfway to the next"),
        DataWarning,
    )
    return True


def warn_of_repeats(
    ordered: np.ndarray, closed: np.ndarray | None, k: int, remedy: str = ""
) -> None:
    repeated = ordered[: k - 1] == ordered[1:k]
    if closed is not None:
        repeated &= closed[: k - 1]  # claims at a policy limit tie for a good reason
    repeats = int(np.count_nonzero(repeated))
    if repeats >= _FEWEST_TIES and repeats > (k if closed is None else closed[:k].sum()) / 2:
        warn(
            f"heavy ties: {repeats:,} of the top {k:,} claims repeat another amount, and the "
            f"methods assume continuous amounts; {remedy or _BANDS}",
            DataWarning,
        )
