"""The claims at the prices of the year priced, and what their yearly counts say of the rate."""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.pytree import Whole, pytree, static
from jaxtail._base.results import Table
from jaxtail._base.text import number
from jaxtail._base.types import Counts, Flags, Floats
from jaxtail._base.validation import check_same_order
from jaxtail._numerics.order import namespace, sort_descending, take
from jaxtail._pricing.years import Years
from jaxtail._schemes.claims import Claims

# With fewer claims than this that every year would have listed, the smaller ones are kept too.
_ENOUGH = 50
_KNOWN = 1e12
_NO_CLUSTERS = np.float64(0)
# Contagion shows only in counts of about this many claims a year.
_TELLING = 20


class Rate(NamedTuple):
    """What the counts above one threshold say; every leaf is a scalar, or has the shape of k.

    ``exposure`` is in years like the one priced. ``dispersion`` is Pearson's, on ``freedom``
    degrees of freedom, and each unit of it above 1 is ``gain`` of contagion. The contagion times
    ``concentration`` is what it adds to the variance of the log of the rate. Nothing is known
    of amounts below ``least``. Clusters of claims alone would give a contagion of ``clustered``.
    """

    exposure: Any
    dispersion: Any
    freedom: Any
    gain: Any
    concentration: Any
    least: Any
    clustered: Any = _NO_CLUSTERS

    def contagion(self, widening: Any = 1.0) -> Any:
        excess = self.dispersion * widening - 1
        return namespace(excess, self.clustered).maximum(self.gain * excess, self.clustered)


class Rates(NamedTuple):
    """A short tail has too few claims a year to show the contagion that a lower layer feels."""

    tail: Rate
    body: Rate

    def pick(self, with_body: bool) -> Rate:
        return self.body if with_body else self.tail

    def with_clusters(self, k: Any, crowding: Any) -> "Rates":
        """In a Poisson number of clusters, a count's variance is ``crowding`` times its mean."""
        clustered = (crowding - 1) * self.tail.exposure / namespace(k).maximum(k, 1)
        return Rates(*(rate._replace(clustered=clustered) for rate in self))


@pytree
class Experience(Whole):
    """The first four arrays have an entry for each year, and the others for each claim fitted.

    Amounts are indexed. Below ``least`` nothing is known, and from ``complete_above`` every year
    lists all its claims. Without dates, ``place`` is None.
    """

    year: Counts
    exposure: Floats
    factor: Floats
    reported_above: Floats
    amounts: Floats
    place: Counts | None
    censored: Flags | None
    least: float
    contagion: float | None = static()
    to: int | None = static()
    drops_small_claims: bool = static()

    @property
    def complete_above(self) -> Floats:
        return (self.reported_above * (self.exposure > 0)).max()

    def telling_amount(self, threshold: Any) -> Any:
        """The threshold, or a lower amount if few claims a year exceed it."""
        rank, xp = _TELLING * self.year.size, namespace(threshold, self.amounts, self.exposure)
        amount: Any = 0.0
        if rank < self.amounts.size:
            order = (
                -np.partition(-self.amounts, rank) if xp is np else sort_descending(self.amounts)
            )
            amount = order[rank]
        return xp.maximum(xp.minimum(threshold, amount), self.complete_above)

    def rates(self, threshold: Any) -> Rates:
        return Rates(self._rate(threshold), self._rate(self.telling_amount(threshold)))

    def counts(self, above: Any) -> Any:
        """The claims above each amount, with a last axis for the years."""
        years = np.arange(self.year.size)
        assert self.place is not None
        if is_traced(self, above):
            beyond = jax.numpy.vectorize(
                lambda amount: jax.ops.segment_sum(
                    1.0 * (self.amounts > amount), self.place, years.size
                ),
                signature="()->(t)",
            )
            return beyond(above)
        large = np.asarray(self.amounts > np.min(above))
        amounts, place = np.asarray(self.amounts)[large], np.asarray(self.place)[large]
        each = (np.sort(amounts[place == year]) for year in years)
        return np.stack([one.size - np.searchsorted(one, above, "right") for one in each], -1)

    def summary(self) -> str:
        total = f"{self.exposure.sum():.4g}"
        if self.to is None:
            return f"Yearly figures rest on {total} like years"
        span = f"{self.year[0]} to {self.year[-1]}"
        return f"Yearly figures are for {self.to}, from {span}, worth {total} such years"

    def table(self, threshold: Floats) -> Table:
        if self.place is None:
            raise ArgumentError("the experience by year needs a date or a year for each claim")
        above = self.counts(np.maximum(threshold, self.complete_above))
        return Table(
            {
                "year": self.year,
                "exposure": self.exposure,
                "factor": self.factor,
                "claims": np.bincount(self.place, minlength=self.year.size),
                "large": above,
                "expected": above.sum() * self.exposure / self.exposure.sum(),
            }
        )

    def _rate(self, threshold: Any) -> Rate:
        xp = namespace(threshold, self.amounts, self.exposure)
        total = self.exposure.sum()
        shares = self.exposure / total
        concentration, freedom = xp.sum(shares**2), xp.sum(shares > 0) - 1.0
        if self.contagion is not None or self.place is None or self.year.size < 2:
            known = np.float64(1 + (self.contagion or 0)), np.float64(_KNOWN), np.float64(1)
            return Rate(total, *known, concentration, self.least)
        counts = self.counts(xp.maximum(threshold, self.complete_above))
        claims = xp.maximum(counts.sum(axis=-1), 1)
        shares = xp.broadcast_to(shares, counts.shape)
        expected = claims[..., None] * xp.where(shares > 0, shares, 1.0)
        pearson = xp.sum((shares > 0) * (counts - expected) ** 2 / expected, axis=-1)
        gain = freedom / (claims * xp.maximum(1 - concentration, 1e-9))
        freedom = xp.maximum(freedom, 1.0)
        return Rate(total, pearson / freedom, freedom, gain, concentration, self.least)


def index_claims(
    years: Years, claims: Claims, given: Any, k: Any, threshold: Any
) -> tuple[Claims, Experience]:
    """Bring the claims to the year priced. ``given`` is the caller's own column of amounts."""
    if claims.truncated_at is not None:
        raise ArgumentError(
            "years cannot be combined with truncated_at, as the count of unseen claims has no "
            "bound; leave the years out, and multiply by a frequency of your own"
        )
    place = _places(years, claims, given)
    own = 0 if place is None else place
    factor = take(years._factor, own)
    deductible = None if claims.deductible is None else claims.deductible * factor
    at_most = None if claims.at_most is None else claims.at_most * factor
    claims = claims._replace(
        amounts=claims.amounts * factor, deductible=deductible, at_most=at_most
    )
    reported, least = np.zeros(years._years.size), np.float64(0)
    if years._reported is not None:
        reported = years._reported * years._factor
        floor, least = _floors(claims, take(reported, own), reported, years, k, threshold)
        _refuse_cut_bands(claims, floor)
        claims, place = _listed(claims, place, floor)
    amounts, censored = claims.amounts, None if claims.censored is None else claims.censored == 1
    if claims.at_most is not None:
        # A band counts as just above its lower end, so what past years cost is a floor.
        censored = claims.at_most > amounts
        amounts = amounts * (1 + 1e-15 * censored)
    if claims.mask is not None:
        amounts = namespace(amounts, claims.mask).where(claims.mask != 0, amounts, 0.0)
    by_year = years._years, years._exposure, years._factor, reported
    settings = years._contagion, years.to, years._reported is not None
    return claims, Experience(*by_year, amounts, place, censored, least, *settings)


def _places(years: Years, claims: Claims, given: Any) -> Any:
    if years._rows is None:
        return None
    given = getattr(given, "amounts", given) if hasattr(given, "scheme") else given
    check_same_order({"the sample": given, "years": years._dates})
    rows = len(given) if hasattr(given, "__len__") else claims.amounts.size
    if years._rows.size != rows:
        raise DataError(
            f"years has {years._rows.size:,} dates, but there are {rows:,} claims; give one for "
            "each claim, or the number of years"
        )
    return years._rows if claims.positions is None else take(years._rows, claims.positions)


def _floors(
    claims: Claims, own: Any, reported: Any, years: Years, k: Any, threshold: Any
) -> tuple[Any, Any]:
    """The amount from which each claim is used, and the least of them.

    The claims that every year would have listed are complete data. If the tail reaches lower,
    each year's reporting amount is a deductible.
    """
    observed = reported[years._exposure > 0]
    greatest, least = observed.max(), observed.min()
    if is_traced(claims, reported, k, threshold):
        return greatest, greatest
    if threshold is not None and np.min(threshold) < least:
        raise ArgumentError(
            f"the threshold {number(np.min(threshold))} is below the reporting amount, which is at "
            f"least {number(least)} at the prices of the year priced; raise it"
        )
    listed = np.count_nonzero(claims.amounts >= greatest)
    if threshold is not None:
        lower = np.min(threshold) < greatest
    else:
        lower = listed < _ENOUGH if k is None or isinstance(k, str) else np.max(k) >= listed
    return (own, least) if lower and least < greatest else (greatest, greatest)


def _refuse_cut_bands(claims: Claims, floor: Any) -> None:
    if claims.at_most is None:
        return
    bounded = claims.at_most < np.inf
    across = (claims.amounts < floor) & (claims.at_most > floor) & bounded
    if is_traced(across) or np.ndim(floor) or across.any():
        raise ArgumentError(
            "the indexed reporting amount cuts through the bands of at_most, so it is not known "
            "which claims every year would have listed; leave out reported_above, and give a "
            "threshold above every year's indexed reporting amount"
        )


def _listed(claims: Claims, place: Any, floor: Any) -> tuple[Claims, Any]:
    xp, kept = namespace(claims.amounts, floor), claims.amounts >= floor
    if claims.deductible is not None or np.ndim(floor):
        own = 0.0 if claims.deductible is None else claims.deductible
        claims = claims._replace(deductible=xp.maximum(own, floor))
    if is_traced(claims, kept):
        # A NaN amount stays in, so that the status reports it.
        kept |= xp.isnan(claims.amounts)
        return claims._replace(mask=kept * (1.0 if claims.mask is None else claims.mask)), place
    if np.unique(claims.amounts[kept]).size < 2:
        raise DataError(
            f"too few claims reach the reporting amount, {number(np.max(floor))} at the prices of "
            "the year priced; check that it is in the claims' unit"
        )
    if claims.positions is None:
        claims = claims._replace(positions=np.arange(kept.size))
    return jax.tree.map(lambda column: column[kept], (claims, place))
