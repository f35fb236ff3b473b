"""Every claim given, at the prices of the year priced, and how many of them reach an amount.

An open claim is not yet a small one. With a paid so far, it counts above x as S(x) / S(a), where S
is the Kaplan-Meier estimate: Efron's (1967) redistribution to the right.
"""

from typing import Any, NamedTuple, Self

import jax
import numpy as np

from jaxtail._base.types import Counts, Flags, Floats
from jaxtail._numerics.order import count_above, namespace, take
from jaxtail._schemes.censored import Censored
from jaxtail._schemes.claims import Claims


class _Curve(NamedTuple):
    """The Kaplan-Meier estimate: falling amounts, and log S just above each."""

    amounts: Floats
    log_survival: Floats

    def log_reaching(self, amounts: Any, strictly: bool = False) -> Floats:
        return take(self.log_survival, count_above(self.amounts, amounts, inclusive=not strictly))


class Listed(NamedTuple):
    """One entry a claim; a masked row is a closed claim of zero. ``place`` indexes the years.

    A ``censored`` claim may exceed its amount, because it is open or lies in a band. ``open`` ones
    have no upper end, and are known to pass ``entry``, the amount from which they are listed.
    """

    amounts: Floats
    place: Counts | None
    censored: Flags | None
    open: Flags | None = None
    entry: Floats | None = None
    curve: _Curve | None = None

    @classmethod
    def of(cls, claims: Claims, place: Counts | None, entry: Any) -> Self:
        xp, amounts = namespace(*claims, entry), claims.amounts
        used: Any = True if claims.mask is None else claims.mask != 0
        if claims.censored is None and claims.at_most is None:
            return cls(xp.where(used, amounts, 0.0), place, None)
        ends = claims.upper_ends
        censored, unbounded = used & (ends > amounts), used & (ends == np.inf)
        if claims.at_most is not None:
            # A band counts as just above its lower end, so what past years cost is a floor.
            amounts = amounts * (1 + 1e-15 * censored)
        amounts = xp.where(used, amounts, 0.0)
        entry = xp.maximum(entry, 0.0 if claims.deductible is None else claims.deductible)
        entry = xp.where(unbounded, entry, xp.minimum(entry, amounts))
        exists = None if claims.mask is None else used
        sample = Censored.from_rows(xp.maximum(amounts, entry), unbounded, entry, exists)
        curve = _Curve(sample.amounts, sample.log_survival)  # type: ignore[arg-type]
        return cls(amounts, place, censored, unbounded, entry, curve)

    def reaching(self, amount: Any) -> Floats:
        """Each claim's chance of ending above zero and at this amount or more."""
        xp, positive = namespace(self.amounts, amount), self.amounts > 0
        if self.curve is None:
            return 1.0 * (positive & (self.amounts >= amount))
        known = xp.maximum(self.amounts, self.entry)
        fall = self.curve.log_reaching(amount) - self.curve.log_reaching(known, strictly=True)
        sure = (positive | self.censored) & (known >= amount)
        return xp.where(sure, 1.0, self.open * xp.exp(xp.minimum(fall, 0.0)))

    def by_year(self, values: Any, years: int) -> Floats:
        """The sum of one value a claim in each year. Without dates, all fall in the first."""
        place = np.zeros(self.amounts.size, int) if self.place is None else self.place
        if namespace(values, place) is np:
            return np.bincount(place, values, years).astype(float)
        return jax.ops.segment_sum(1.0 * values, place, years)  # type: ignore[return-value]
