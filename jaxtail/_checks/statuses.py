"""A warning for every result whose status is not ``OK``."""

from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ResultWarning, warn
from jaxtail._base.status import Status
from jaxtail._base.text import listing


def warn_of_statuses(subject: str, codes: Any, k: Any) -> None:
    """One warning for each status other than ``OK``, with the k that it concerns."""
    if is_traced(codes) or not np.any(codes):
        return
    codes, k = np.broadcast_arrays(codes, k)
    for code in np.unique(codes[codes != 0]):
        status, where = Status(int(code)), listing(np.unique(k[codes == code]))  # type: ignore[arg-type]
        warn(f"{subject} at k = {where}: {status.explanation} ({status})", ResultWarning)
