"""Whether the years are alike, judged on the claims that bear on the answer.

A fit's warnings concern the claims above its threshold, and a layer's the claims that reach it.
Smaller claims may be listed unevenly without harm. An open claim counts by its chance of
reaching the amount.
"""

import numpy as np

from jaxtail._base.errors import DataWarning, warn
from jaxtail._base.text import number
from jaxtail._base.types import Counts, Flags, Floats
from jaxtail._pricing.experience import Experience
from jaxtail._questions.path import FittedPath

FEWEST_YEARS = 5
_FEWEST_FOR_TREND, _FEWEST_FOR_HALVES = 20, 8
# Each test's size is small, as there are several and every fit runs them.
_TREND, _SCATTER = 0.005, 0.001
# In standard errors: a size of 2%, and less once the change must be large too.
_HALVES = 2.33
# With few claims, a trend among several times as many counts, if they share it at this size.
_FEW, _WIDER, _SHARED = 100, 4, 0.05
# How many times a figure must differ before that matters beside a price's own error.
_LEAST_SCATTER, _LEAST_CHANGE = 2.0, 3.0


def warn_of_trends(years: Experience, whole: Flags, above: float) -> bool:
    """Of the number and the size of the claims above an amount, in the years that are whole."""
    in_number = _warn_of_count_trend(years, whole, above)
    return _warn_of_size_trend(years, whole, above) or in_number


def _regression(year: Counts, counts: Floats, exposure: Floats) -> tuple[float, float]:
    """The slope of a quasi-Poisson regression on the year, and its two-sided p-value."""
    seen = exposure > 0
    year, counts, exposure = year[seen], counts[seen], exposure[seen]
    if year.size < FEWEST_YEARS or counts.sum() < _FEWEST_FOR_HALVES:
        return 0.0, 1.0
    time, slope = year - year.mean(), 0.0
    for _ in range(30):
        expected = exposure * np.exp(slope * time)
        expected *= counts.sum() / expected.sum()
        centred = time - expected @ time / counts.sum()
        information = max(expected @ centred**2, 1e-12)
        step = (counts - expected) @ time / information
        slope += np.clip(step, -1 / np.ptp(time), 1 / np.ptp(time))
        if abs(step) < 1e-7:
            break
    dispersion = max(np.sum((counts - expected) ** 2 / expected) / (time.size - 2), 1.0)
    return float(slope), 2 * student(time.size - 2, -abs(slope) * np.sqrt(information / dispersion))


def _count_trend(years: Experience, whole: Flags, above: float) -> float | None:
    """A few dozen claims hide all but a steep trend, so the next ones down may bear it out."""

    def test(counts: Floats) -> tuple[float, float]:
        return _regression(years.year[whole], counts[whole], years.exposure[whole])

    counts = years.counts(above)
    slope, pvalue = test(counts)
    if pvalue < _TREND and counts[whole].sum() >= _FEWEST_FOR_TREND:
        return slope
    if pvalue > 2 * _SHARED or counts.sum() > _FEW:
        return None
    amounts = years.claims.amounts
    rank = min(_WIDER * int(np.sum(amounts > above)), amounts.size - 1)
    lower = min(max(-np.partition(-amounts, rank)[rank], years.counted_above), above)
    wider, pvalue = test(years.counts(lower))
    return min(slope, wider, key=abs) if pvalue < _TREND and slope * wider > 0 else None


def _excesses(years: Experience, above: float) -> tuple[Floats, Floats]:
    """By year, the closed claims above an amount, and the sum of all the log-excesses."""
    claims = years.claims
    large = claims.amounts > above
    closed = large if claims.open is None else large & ~claims.open.flags
    return years.by_year(closed), years.by_year(np.log(np.maximum(claims.amounts / above, 1.0)))


def _warn_of_count_trend(years: Experience, whole: Flags, above: float) -> bool:
    """Under a Pareto tail, inflation i looks like a trend of (1 + i)^alpha in such a count."""
    if (slope := _count_trend(years, whole, above)) is None:
        return False
    closed, excess = _excesses(years, above)
    inflation = np.expm1(slope * excess.sum() / max(closed.sum(), 1))
    remedy = (
        f"{'further ' * years.indexed}inflation of {inflation:.1%} a year would explain it, and so "
        "would a change in exposure: give whichever applies"
    )
    # Inflation that makes such claims more frequent does not make them smaller.
    shrinking, pvalue = _regression(years.year[whole], closed[whole], excess[whole])
    if shrinking * slope > 0 and pvalue < _SHARED:
        remedy = (
            "the largest claims do not share that trend, so an index would misprice high layers: "
            "check the exposure and how claims were listed, or leave out the oldest years"
        )
    warn(
        f"the number of claims above {number(above)} {'rises' if slope > 0 else 'falls'} by "
        f"{abs(np.expm1(slope)):.1%} a year, so yearly figures, which take the years as alike, are "
        f"probably too {'low' if slope > 0 else 'high'}; {remedy}",
        DataWarning,
    )
    return True


def _warn_of_size_trend(years: Experience, whole: Flags, above: float) -> bool:
    """Closed claims are a Poisson count whose exposure is the sum of the log-excesses."""
    closed, excess = (column[whole] for column in _excesses(years, above))
    slope, pvalue = _regression(years.year[whole], closed, excess)
    if pvalue >= _TREND or closed.sum() < _FEWEST_FOR_TREND:
        return False
    inflation = np.expm1(-slope * excess.sum() / closed.sum())
    warn(
        f"the claims above {number(above)} grow {'smaller' if slope > 0 else 'larger'} with the "
        f"years, as if their own inflation were {inflation:.1%} a year, so one tail may not suit "
        "them all; check the index and the development of late years, or leave out the oldest",
        DataWarning,
    )
    return True


def _payments(years: Experience, retention: float, limit: float) -> Floats:
    """Each claim's expected payment to a layer."""
    claims = years.claims
    paid = np.clip(claims.amounts - retention, 0, limit)
    if claims.open is None or not paid.any():
        return paid
    edges = retention + paid.max() * np.linspace(0, 1, 17) ** 2
    for width, middle in zip(np.diff(edges), (edges[1:] + edges[:-1]) / 2, strict=True):
        paid += width * (claims.reaching(middle) - (claims.amounts >= middle))
    return paid


def warn_of_unlike_halves(years: Experience, layer: object, retention: float, limit: float) -> bool:
    """Compare what a layer cost in the earlier and the later half of the exposure."""
    seen = (years.exposure > 0) & (years.reported_above <= retention)
    payments = _payments(years, retention, limit)
    hits = years.by_year(years.claims.amounts > retention)[seen].sum()
    if seen.sum() < FEWEST_YEARS or hits < _FEWEST_FOR_HALVES:
        return False
    year, exposure, loss = years.year[seen], years.exposure[seen], years.by_year(payments)[seen]
    middle = 1 + np.argmin(abs(np.cumsum(exposure)[:-1] - exposure.sum() / 2))
    later = (np.arange(year.size) >= middle).astype(int)
    sizes = np.bincount(later, exposure)
    costs = np.bincount(later, loss) / sizes
    # The variance of a year's loss: a compound Poisson sum's, unless the years show far more.
    poisson = years.by_year(payments**2)[seen].sum() / exposure.sum()
    shown = np.sum((loss - costs[later] * exposure) ** 2 / exposure) / (year.size - 2)
    score = abs(costs[1] - costs[0]) / np.sqrt(max(poisson, shown / 1.5) * np.sum(1 / sizes))
    if costs.max() < _LEAST_CHANGE * costs.min() or score < _HALVES:
        return False
    warn(
        f"before any aggregate terms, the past claims would have cost {layer} {number(costs[0])} a "
        f"year in {year[0]} to {year[middle - 1]}, and {number(costs[1])} in {year[middle]} to "
        f"{year[-1]}, a larger change than chance is likely to make. Its price takes the years as "
        "alike; check the index, the exposure and whether the late years' large claims are all "
        "in, or price each half",
        DataWarning,
    )
    return True


def warn_of_scatter(fit: FittedPath, above: float) -> bool:
    """Of large claims that come in bunches more than the fit's contagion allows for."""
    years, rate = fit.years, fit.rate
    assert years is not None and rate is not None
    if years.contagion is not None or not (years.dated or fit.sample.clusters):
        return False
    seen, counts = years.exposure > 0, years.counts(max(above, years.complete_above))
    if counts.sum() < _FEWEST_FOR_TREND:
        return False
    mean, contagion = counts.sum() / years.exposure.sum(), rate.contagion()
    ratio = 0.0
    if fit.sample.clusters is not None:
        rows = np.count_nonzero(fit.sample.amounts > above)
        ratio = fit.sample.clusters.mean_cluster_size(rows) / (1 + contagion * mean)
    if years.dated and seen.sum() >= FEWEST_YEARS:
        from scipy.special import chdtrc

        expected, freedom = mean * years.exposure[seen], seen.sum() - 1
        pearson = np.sum((counts[seen] - expected) ** 2 / (expected + contagion * expected**2))
        ratio = max(ratio, pearson / freedom * (chdtrc(freedom, pearson) < _SCATTER))
    if ratio >= _LEAST_SCATTER:
        warn(
            f"the yearly number of claims above {number(above)} has {number(ratio, 2)} times the "
            f"variance that the contagion of all the claims, {number(contagion, 2)}, gives it, so "
            "a bad year is understated for layers there; for those, give jt.Years "
            f"contagion={(ratio * (1 + contagion * mean) - 1) / mean:.2g} (--contagion)",
            DataWarning,
        )
    return bool(ratio >= _LEAST_SCATTER)


def student(freedom: int, score: float) -> float:
    """Student's distribution function. SciPy takes longer to import than most fits take."""
    from scipy.special import stdtr

    return float(stdtr(freedom, score))
