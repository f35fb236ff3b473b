"""How far down a censored, banded or truncated sample is the same as a complete one."""

from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._schemes.banded import BandedSample
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.censored import CensoredSample
from jaxtail._schemes.truncated import TruncatedSample


def deepest_complete_k(sample: SortedSample) -> int:
    """The largest k at which no claim of the tail is censored, bounded or under a deductible.

    It is zero for a traced sample, which cannot be inspected. Not for the complete scheme.
    """
    assert isinstance(sample, BandedSample | CensoredSample | TruncatedSample)
    if is_traced(sample):
        return 0
    n = int(sample.n)
    spoilt: Any
    if isinstance(sample, BandedSample):
        # At k, the next row sets the threshold, and no band below may reach above it.
        spoilt = (sample.amounts != sample.curve.high)[1:n] | (sample.at_most > sample.amounts)[
            : n - 1
        ]
    elif isinstance(sample, TruncatedSample):
        spoilt = np.isfinite(np.asarray(sample.bounds)[: n - 1])
    else:
        spoilt = ~np.asarray(sample.closed)[: n - 1]
        if sample.entries is not None:
            spoilt |= np.asarray(sample.entries.late)[1:n] > 0
    return int(np.argmax(spoilt)) if spoilt.any() else n - 1
