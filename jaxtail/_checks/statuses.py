"""A warning for every result whose status is not ``OK``."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ResultWarning, warn
from jaxtail._base.status import Status
from jaxtail._base.text import listing
from jaxtail._targets.base import Target
from jaxtail._targets.simple import Endpoint

_NO_END = {
    Status.INFINITE_UPPER: "the claims allow a tail with no end, so only the lower end counts",
    Status.INFINITE_ESTIMATE: "the fitted tail has no end, so only a lower bound can be given",
}


def warn_of_statuses(
    subject: str, codes: Any, k: Any = None, reasons: Mapping[Status, str] | None = None
) -> None:
    """One warning for each status other than ``OK``, with the k that it concerns.

    ``reasons`` replace the statuses' own explanations.
    """
    if is_traced(codes, k) or not np.any(codes):
        return
    codes, counts = np.broadcast_arrays(codes, 0 if k is None else k)
    for status in map(Status, np.unique(codes[codes != 0])):
        where = (
            "" if k is None else f" at k = {listing(np.unique(counts[codes == status]).tolist())}"
        )
        reason = (reasons or {}).get(status, status.explanation)
        warn(f"{subject}{where}: {reason} ({status})", ResultWarning)


def reasons_for(target: Target) -> dict[Status, str]:
    """The explanations of infinite results, with the remedy that suits this target."""
    if isinstance(target, Endpoint):
        return _NO_END
    return {
        status: f"{status.explanation.partition(';')[0]}; {target._if_infinite}"
        for status in (Status.INFINITE_UPPER, Status.INFINITE_ESTIMATE)
    }
