"""Every claim given, at the prices of the year priced, and how many of them reach an amount.

An open claim is not yet a small one. With a paid so far, it counts above x as S(x) / S(a), where S
is the Kaplan-Meier estimate: Efron's (1967) redistribution to the right.
"""

from typing import Any, NamedTuple, Self

import jax
import numpy as np

from jaxtail._base.types import Counts, Flags, Floats
from jaxtail._numerics.order import count_above, namespace, take
from jaxtail._schemes.censored import CensoredSample
from jaxtail._schemes.claims import ClaimColumns


class _Open(NamedTuple):
    """The claims that have no upper end, and the Kaplan-Meier estimate of S.

    Each claim is known to reach ``least``, above which log S is ``log_passed``. ``amounts`` fall,
    and ``log_survival`` holds just above each.
    """

    flags: Flags
    least: Floats
    log_passed: Floats
    amounts: Floats
    log_survival: Floats


class Listed(NamedTuple):
    """One entry a claim; a masked row is a closed claim of zero. ``place`` indexes the years.

    A ``censored`` claim may exceed its amount, because it is open or lies in a band.
    """

    amounts: Floats
    place: Counts | None
    censored: Flags | None = None
    open: _Open | None = None

    @classmethod
    def of(cls, claims: ClaimColumns, place: Counts | None, entry: Floats) -> Self:
        """``entry`` is the amount from which each is listed, so an open claim has passed it."""
        xp, amounts = namespace(*claims, entry), claims.amounts
        used: Any = True if claims.mask is None else claims.mask != 0
        if claims.censored is None and claims.at_most is None:
            return cls(xp.where(used, amounts, 0.0), place)
        ends = claims.upper_ends
        censored, unbounded = used & (ends > amounts), used & (ends == np.inf)
        if claims.at_most is not None:
            # A band counts as just above its lower end, so what past years cost is a floor.
            amounts = amounts * (1 + 1e-15 * censored)
        amounts = xp.where(used, amounts, 0.0)
        start = xp.maximum(entry, 0.0 if claims.deductible is None else claims.deductible)
        start = xp.where(unbounded, start, xp.minimum(start, amounts))
        least = xp.maximum(amounts, start)
        curve: Any = CensoredSample.from_rows(
            least, unbounded, start, None if used is True else used
        )
        log_passed = take(curve.log_survival, count_above(curve.amounts, least))
        open_claims = _Open(unbounded, least, log_passed, curve.amounts, curve.log_survival)
        return cls(amounts, place, censored, open_claims)

    def reaching(self, amount: Any) -> Floats:
        """Each claim's chance of ending above zero and at this amount or more."""
        positive, known = self.amounts > 0, self.open
        if known is None or self.censored is None:
            return 1.0 * (positive & (self.amounts >= amount))
        xp = namespace(known.least, amount)
        log_reached = take(known.log_survival, count_above(known.amounts, amount, inclusive=True))
        chance = known.flags * xp.exp(xp.minimum(log_reached - known.log_passed, 0.0))
        return xp.where((positive | self.censored) & (known.least >= amount), 1.0, chance)

    def by_year(self, values: Any, years: int) -> Floats:
        """The sum of one value a claim in each year. Without dates, all fall in the first."""
        place = np.zeros(self.amounts.size, int) if self.place is None else self.place
        if namespace(values, place) is np:
            return np.bincount(place, values, years).astype(float)
        return jax.ops.segment_sum(1.0 * values, place, years)  # type: ignore[return-value]
