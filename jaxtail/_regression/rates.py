"""How many claims a year a risk has: those of its categories, times any trend in time.

A covariate that rises in step with the year of the claim is time. The yearly counts then have the
mean exposure * exp(a + b t), fitted by Poisson's likelihood, and the contagion is measured about
that trend. No other number moves the count.
"""

from statistics import NormalDist
from typing import Any, Self

import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._base.text import listing
from jaxtail._base.types import Counts
from jaxtail._intervals.student import student_widening
from jaxtail._numerics.order import namespace, pad_to
from jaxtail._pricing.counts import Rate
from jaxtail._pricing.experience import Experience
from jaxtail._regression.design import Coding

# In years: a date lies within half of one of its year's middle.
_MOST_OFFSET = 0.75
_FEWEST_YEARS, _NEWTON_STEPS = 3, 12


@pytree
class Rates:
    """``clock @ risk`` is a risk's time in years, from the mean time of the claims counted, and is
    zero if no covariate is time. ``times`` and ``shares`` are each year's, under the trend."""

    rate: Rate
    categorical: Array
    clock: Array
    slope: Array
    times: Array
    shares: Array
    log_exposure: Array
    counted: Array

    @classmethod
    def of(cls, years: Experience, coding: Coding, design: Array, places: Counts | None) -> Self:
        """``places`` are the years of the claims in the design."""
        categorical = coding.marks(one.name for one in coding.covariates if one.levels)
        categorical[0] = False
        xp, rate, exposure = namespace(design, years.claims.amounts), years.rate, years.exposure
        shares = exposure / exposure.sum()
        counts = years.by_year(years.claims.reaching(years.counted_above))
        clock, times, slope = np.zeros(categorical.size), np.zeros(shares.size), np.float64(0)
        if places is not None and np.count_nonzero(exposure) >= _FEWEST_YEARS:
            clock, times = _clock(design, ~categorical, places, shares.size)
            centre = counts @ times / xp.maximum(counts.sum(), 1)
            clock, times = clock - centre * (np.arange(clock.size) == 0), times - centre
            slope = _slope(shares, times)
        trend = shares * xp.exp(slope * times)
        if years.contagion is None and places is not None and np.count_nonzero(exposure) > 1:
            fitted = xp.any(clock != 0)
            rate = Rate.from_counts(counts, trend, rate.least, fitted)._replace(
                exposure=rate.exposure
            )
        log_exposure = xp.log(rate.exposure * trend.sum())
        fields = slope, times, trend / trend.sum(), log_exposure, counts.sum()
        return cls(rate, *map(xp.asarray, (categorical, clock, *fields)))

    def alike(self, design: Array, risk: Array) -> Array:
        """Which claims are in all the risk's categories."""
        apart = (abs(design - risk[:, None]) > 0.5) & self.categorical[:, None]
        return (design[0] > 0) & ~apart.any(axis=0)

    def log_claims(self, losses: Array, risk: Array) -> Array:
        """From the losses of its categories in all the years; NaN if there are none."""
        xp = namespace(losses, risk, self.clock)
        log_losses = xp.log(xp.where(losses > 0, losses, np.nan))
        return log_losses - self.log_exposure + self.slope * (self.clock @ risk)

    def variance(self, of_count: Array, risk: Array, level: Array) -> Array:
        """Of the log of a risk's rate, from the Poisson variance of the log of its count."""
        xp = namespace(of_count, risk, self.clock)
        time, spread = self.clock @ risk, xp.maximum(self.shares @ self.times**2, 1e-100)
        leverage = self.shares * (1 + time * self.times / spread)
        contagion = self.rate.contagion(student_widening(level, self.rate.freedom))
        of_slope = time**2 / (xp.maximum(self.counted, 1) * spread)
        return of_count + of_slope + (contagion - self.rate.clustered) * (leverage @ leverage)

    def slope_error(self, level: float) -> float:
        """Half the width of the slope's interval."""
        spread = self.shares @ self.times**2
        leverage = self.shares * self.times / spread
        contagion = self.rate.contagion(student_widening(np.float64(level), self.rate.freedom))
        variance = 1 / (self.counted * spread) + contagion * (leverage @ leverage)
        return NormalDist().inv_cdf((1 + level) / 2) * float(variance) ** 0.5


def _clock(design: Array, numeric: np.ndarray, places: Counts, years: int) -> tuple[Any, Any]:
    """The first number that is time, as a linear function in years; and each year's time."""
    xp, used = namespace(design, places), design[0]
    places = pad_to(1.0 * places, used.size)
    mean = used @ places / used.sum()
    centred = used * (places - mean)
    steps = design @ centred / xp.maximum(centred @ centred, 1e-100)
    misses = abs(design - steps[:, None] * centred[None, :]).max(axis=1)
    is_time = numeric & (misses < _MOST_OFFSET * abs(steps))
    first = is_time & (xp.cumsum(is_time) == 1)
    return first / xp.where(first, steps, 1.0), is_time.any() * (np.arange(years) - mean)


def _slope(shares: Any, times: Any) -> Any:
    """Where the mean time under the trend is that of the claims, which is zero."""
    xp, slope = namespace(shares, times), np.float64(0)
    for _ in range(_NEWTON_STEPS):
        tilted = shares * xp.exp(slope * times)
        mean, square = (tilted @ times**power / tilted.sum() for power in (1, 2))
        longest = 2 / xp.maximum(abs(times).max(), 1.0)
        slope -= xp.clip(mean / xp.maximum(square - mean**2, 1e-100), -longest, longest)
    return slope


def describe_rates(years: Experience, rates: Rates | None, coding: Coding) -> str:
    """In words: which claims a risk's year holds."""
    assert rates is not None
    times = [one.name for one in coding.covariates if rates.clock[one.first]]
    numbers = [one.name for one in coding.covariates if not one.levels and one.name not in times]
    claims = "the claims of its categories" if rates.categorical.any() else "all the claims"
    text = f"{years.summary()}\nA risk's year holds {claims}"
    text += f", as if each had its {listing(numbers)}" if numbers else ""
    if not times:
        return text
    growth, low, high = np.expm1(rates.slope + np.array([0, -1, 1]) * rates.slope_error(0.95))
    return (
        f"{text}, on that exposure and at those prices whatever its {times[0]}\nTheir number moves "
        f"with {times[0]}, by {growth:+.1%} a year (95% interval {low:+.1%} to {high:+.1%})"
    )
