"""Simulated years of several treaties on the same claims, whose total no one FFT gives."""

from collections.abc import Sequence

import numpy as np

from jaxtail._base.types import Floats
from jaxtail._pricing.treaty import Treaty

_POINTS = 4096
# Enough years for about this many claims, within bounds.
_CLAIMS, _FEWEST_YEARS, _MOST_YEARS = 3e6, 2e4, 1e6


def claim_amounts(treaties: Sequence[Treaty], threshold: float) -> Floats:
    """The amounts at which to tabulate the claims' law: from the least retention, ever sparser."""
    least = min(float(treaty.retention) for treaty in treaties)
    most = max(float(treaty.retention + treaty.limit) for treaty in treaties)
    unit = max(least, threshold / 100)
    span = np.log1p(min(most - least, 1e15 * unit) / unit)
    return least + unit * np.expm1(span * np.linspace(0, 1, _POINTS) ** 2)


def simulate_years(
    treaties: Sequence[Treaty], amounts: Floats, rates: Floats, contagion: Floats
) -> Floats:
    """A row of recoveries for each treaty. ``rates`` has a row of frequencies for each draw."""
    rng = np.random.default_rng(0)
    years = np.clip(_CLAIMS / max(rates[:, 0].mean(), 1e-9), _FEWEST_YEARS, _MOST_YEARS)
    each, parts = int(years) // len(rates), []
    for curve, spread in zip(rates, contagion, strict=True):
        factors = rng.gamma(1 / spread, spread, each) if spread > 1e-9 else np.ones(each)
        year = np.repeat(np.arange(each), rng.poisson(curve[0] * factors))
        cum_hazards = np.maximum.accumulate(-np.log(np.maximum(curve, 1e-300)))
        claims = np.interp(cum_hazards[0] + rng.exponential(size=year.size), cum_hazards, amounts)
        policy = rng.random(year.size)
        parts.append([_recovery(one, claims, policy, year, each) for one in treaties])
    return np.concatenate(parts, axis=1)


def _recovery(
    treaty: Treaty, claims: Floats, policy: Floats, year: np.ndarray, years: int
) -> Floats:
    if treaty.policy_limits is not None:
        caps, shares = treaty.policy_limits.limits
        limits = np.append(caps, np.inf)[np.searchsorted(np.cumsum(shares), policy)]
        claims = np.minimum(claims, limits)
    loss = np.bincount(year, np.clip(claims - treaty.retention, 0, treaty.limit), years)
    return np.clip(loss - treaty.aggregate_deductible, 0, treaty._cover)
