"""What the diagnostics ask of their input."""

from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.text import exact
from jaxtail._schemes.censored import CensoredSample


def require_concrete(name: str, *arguments: Any) -> None:
    if is_traced(arguments):
        raise ArgumentError(
            f"{name} cannot run under jit, vmap or grad, as the length of its result depends on "
            "the data; call it outside, or ask a fit for jt.Probability(above=...)"
        )


def require_overlap(sample: CensoredSample, rows: int) -> None:
    """Refuse deductibles that leave a gap in the first rows: no product limit can cross it."""
    alone = np.flatnonzero(sample.risk[1:rows] <= 1)
    if alone.size:
        amount = exact(float(sample.amounts[alone[0] + 1]))
        raise DataError(
            f"the risk set is empty just above {amount}, as every larger claim has a larger "
            f"deductible too; drop the claims up to {amount}"
        )
