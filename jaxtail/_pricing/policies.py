"""The deductibles and policy limits that stand between a loss and a claim."""

from typing import Self

import numpy as np

from jaxtail._base.boundary import padded_size
from jaxtail._base.pytree import Unbatched, pytree
from jaxtail._base.types import Floats
from jaxtail._numerics.order import pad_to


@pytree
class Policies(Unbatched):
    """The terms of the claims that are seen, as the rising amounts at which covers start and end.

    A claim seen above a deductible d, under a limit l, exceeds x < l with probability
    S(max(x, d)) / S(d). ``change`` is the share of claims whose cover starts at each amount, or
    minus the share whose cover ends there, and ``deductible`` is those claims' own. The least
    deductible counts as none, since the fitted S is already conditional on it.
    """

    amount: Floats
    change: Floats
    deductible: Floats
    greatest_limit: Floats

    @classmethod
    def of(
        cls,
        deductible: Floats | float | None = None,
        limit: Floats | float | None = None,
        weights: Floats | float | None = None,
    ) -> Self | None:
        """From concrete columns with a row for each claim; None if they change nothing."""
        given = zip((deductible, limit, weights), (0.0, np.inf, 1.0), strict=True)
        columns = [np.atleast_1d(usual if own is None else own) for own, usual in given]
        low, high, weight = np.array(np.broadcast_arrays(*columns), float)
        low, high, weight = (column[weight > 0] for column in (low, high, weight))
        low = np.where(low > low.min(), low, 0.0)
        if not low.any() and np.isinf(high).all():
            return None
        capped = np.isfinite(high)
        starts = _merged(np.minimum(low, high), low, weight)
        ends = _merged(high[capped], low[capped], -weight[capped])
        amount, own, change = np.concatenate([starts, ends], axis=1)
        order, size = np.argsort(amount), padded_size(amount.size, least=64)
        return cls(
            pad_to(amount[order], size, np.inf),
            pad_to(change[order] / weight.sum(), size),
            pad_to(own[order], size),
            high.max(),
        )

    @property
    def first_deductible(self) -> Floats:
        """The lowest amount at which S is needed to count the unseen losses; ``inf`` for none."""
        return self.deductible.min(where=self.deductible > 0, initial=np.inf)

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """The finite limits, rising, and the share of the claims under each."""
        ends = self.change < 0
        return self.amount[ends], -self.change[ends]

    def __repr__(self) -> str:
        return "<limits>"


def _merged(amount: Floats, deductible: Floats, weight: Floats) -> Floats:
    """The three columns, with one row for each distinct pair of amount and deductible."""
    pairs, group = np.unique(amount + 1j * deductible, return_inverse=True)
    return np.array([pairs.real, pairs.imag, np.bincount(group, weight)])
