"""The years observed and their claims, at the prices of the year priced."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import Unbatched, pytree, static
from jaxtail._base.results import Table
from jaxtail._base.types import Counts, Flags, Floats
from jaxtail._pricing.counts import Rate
from jaxtail._pricing.listed import Listed


@pytree
class Experience(Unbatched):
    """The first four arrays have an entry for each year, and the next three for each claim given.

    Only the claims that are ``fitted`` reach the reporting amount. ``limits`` are as recorded.
    From ``counted_above``, every year lists all its claims. If they are the readings of a series,
    ``times`` has the rank of each in time, and ``step`` says how often they come.
    """

    year: Counts
    exposure: Floats
    factor: Floats
    reported_above: Floats
    claims: Listed
    fitted: Flags
    limits: Floats | None
    counted_above: Any
    rate: Rate
    contagion: float | None = static()
    to: int | None = static()
    drops_small_claims: bool = static()
    indexed: bool = static()
    truncated: bool = static()
    times: Counts | None = None
    step: str = static(default="")
    noun: str = static(default="claim")
    observed: str = static(default="")

    @property
    def least(self) -> Floats:
        """The amount below which nothing is known."""
        return self.rate.least

    @property
    def dated(self) -> bool:
        return self.claims.place is not None

    @property
    def complete_above(self) -> Floats:
        """The greatest reporting amount that was given."""
        return (self.reported_above * (self.exposure > 0)).max()

    @property
    def which_claims(self) -> str:
        """Those that a figure per claim is for, as the end of a phrase."""
        if self.noun == "peak":
            return ""
        return " (of those that reach the indexed reporting amount)" * self.drops_small_claims

    def by_year(self, values: Any) -> Floats:
        return self.claims.by_year(values, self.year.size)

    def counts(self, above: Any) -> Floats:
        """The claims of each year that are expected to end above an amount."""
        return self.by_year(self.claims.reaching(above * (1 + 1e-12)))

    def within_limits(self) -> Self:
        """The same years, if the policy limits are not indexed with the claims."""
        if self.limits is None:
            return self
        amounts = np.minimum(self.claims.amounts, self.limits)
        censored = self.claims.censored
        censored = None if censored is None else censored & (amounts < self.limits)
        return replace(self, claims=self.claims._replace(amounts=amounts, censored=censored))

    def summary(self) -> str:
        total = f"{self.exposure.sum():.4g}"
        if self.to is None:
            return f"Yearly figures rest on {total} like years"
        span = f"{self.year[0]} to {self.year[-1]}"
        priced = f"Yearly figures are for {self.to}, from {span}, worth {total} such years"
        return f"{priced}\nObserved {self.observed}"

    def table(self, threshold: Floats) -> Table:
        if not self.dated:
            raise ArgumentError("the experience by year needs a date or a year for each claim")
        start = np.maximum(threshold, self.complete_above)
        large = self.by_year(self.claims.amounts > start)
        return Table(
            {
                "year": self.year,
                "exposure": self.exposure,
                "factor": self.factor,
                "claims": self.by_year(self.fitted).astype(int),
                "large": large.astype(int),
                "expected": large.sum() * self.exposure / self.exposure.sum(),
            }
        )
