"""Whether the years are alike once they are indexed, and whether a treaty's price fits its past."""

from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, DataWarning, TheoryWarning, warn
from jaxtail._base.text import exact, listing, number
from jaxtail._base.types import Floats
from jaxtail._estimators.path import FittedPath
from jaxtail._pricing.burning import burning_cost
from jaxtail._pricing.experience import Experience
from jaxtail._pricing.treaty import Treaty
from jaxtail._pricing.year import RESOLUTION
from jaxtail._pricing.years import Years
from jaxtail._targets.base import Target

_FEWEST_YEARS, _FEWEST_HITS, _FEWEST_FOR_TREND = 5, 5, 20
# Up to here a distortion lifts the rarest year that is resolved to a probability below 0.003.
_GREATEST_AVERSION = 5
# Each test's size is small, as there are several and every fit runs them.
_TREND, _SHORT = 0.005, 0.001


def review_years(fit: FittedPath, given: Years) -> None:
    """Along a path the warnings concern its lowest threshold."""
    years = fit.years
    assert years is not None
    for note in given._notes:
        warn(note, DataWarning)
    observed = years.exposure > 0
    if observed.sum() < _FEWEST_YEARS:
        warn(
            f"the claims cover {observed.sum()} year{'s' * int(observed.sum() != 1)}, too few to "
            "show how much one year differs from the next, so yearly intervals and forecasts may "
            f"not hold their level; use at least {_FEWEST_YEARS}",
            TheoryWarning,
        )
    if years.place is None:
        return
    _warn_of_hidden_floor(years, float(np.min(fit.threshold)))
    start = float(years.telling_amount(np.min(fit.threshold)))
    if not years.drops_small_claims:
        start = max(start, min(_listed_from(years), float(np.min(fit.threshold))))
    start = start or float(np.min(fit.threshold))
    large = years.amounts > start
    large_closed = large if years.censored is None else large & ~years.censored
    size = years.year.size
    excess = np.bincount(years.place[large], np.log(years.amounts[large] / start), size)
    closed = np.bincount(years.place[large_closed], minlength=size)
    counts = years.counts(start)
    whole = _warn_of_short_years(years, given, counts)
    if whole.sum() >= _FEWEST_YEARS and closed[whole].sum() >= _FEWEST_FOR_TREND:
        year, gamma = years.year[whole], excess.sum() / closed.sum()
        _warn_of_count_trend(year, counts[whole], years.exposure[whole], gamma, start, given)
        _warn_of_size_trend(year, closed[whole], excess[whole], start)


def _listed_from(years: Experience) -> float:
    """The least amount recorded, under the greatest index."""
    recorded = years.amounts / years.factor[years.place]
    return float(np.min(recorded, where=recorded > 0, initial=np.inf) * years.factor.max())


def _warn_of_hidden_floor(years: Experience, start: float) -> None:
    """A list that starts at a fixed amount lacks, once indexed, the older years' smaller claims."""
    if years.drops_small_claims or years.factor.min() == years.factor.max():
        return
    least = _listed_from(years) / years.factor.max()
    if start < least * years.factor.max():
        warn(
            f"no claim is below {number(least)} as recorded, which indexes to as much as "
            f"{number(least * years.factor.max())}, above {number(start)}, where the tail or the "
            "layer starts; if claims "
            "are listed only from such an amount, give it as reported_above (--reported-above)",
            DataWarning,
        )


def _warn_of_short_years(years: Experience, given: Years, large: Floats) -> np.ndarray:
    """Returns which years look whole. Large claims are the slowest to show, so they count too."""
    whole, every = years.exposure > 0, years.counts(years.complete_above * (1 - 1e-12))
    rows = np.flatnonzero(whole)
    for row, which in ((rows[-1], "last"), (rows[0], "first"))[: rows.size - 1]:
        doubt = _idle_spell(given, which) or _shortage(every, years.exposure, row, "claims")
        if doubt := doubt or _shortage(large, years.exposure, row, "large claims"):
            whole[row] = False
            remedy = "start= (--start)" if which == "first" else "end= (--end)"
            late = ", or factors for unreported claims" * (which == "last")
            warn(
                f"the {which} year, {years.year[row]}, looks incomplete: {doubt}, which makes "
                f"yearly figures too low; give the day as {remedy}{late}, or leave that year out",
                DataWarning,
            )
    typical = np.median(every[every > 0] / years.exposure[every > 0]) if every.any() else 0.0
    if (empty := whole & (every == 0) & (typical * years.exposure > 15)).any():
        warn(
            f"there is no claim in {listing(years.year[empty].tolist())}, where other years have "
            f"about {typical:.0f}, and that is counted as a year with none; correct any stray "
            "date, or give a year that was not observed an exposure of 0",
            DataWarning,
        )
    return whole


def _idle_spell(given: Years, which: str) -> str:
    """Dates can show that a year's claims stop early, or start late, where counts cannot."""
    moments, (first, last) = given._moments, given._span
    if moments is None:
        return ""
    spell = last - moments.max() if which == "last" else moments.min() - first
    # Claims may be dated by the month, the quarter or the year, or come in seasons.
    usual = np.diff(np.unique(moments), prepend=moments.min()).max()
    if spell < max(1.5 * usual, 0.12, 8 * (last - first) / np.unique(moments).size):
        return ""
    return f"there is no claim in the {which} {12 * spell:.0f} months"


def _shortage(counts: Floats, exposure: Floats, row: int, noun: str) -> str:
    """One year against its nearest neighbours, so that a trend does not pass for a shortage."""
    others = np.flatnonzero((exposure > 0) & (np.arange(counts.size) != row))
    others = others[np.argsort(abs(others - row))][:6]
    if others.size < 2 or not counts[others].any():
        return ""
    rate = counts[others].sum() / exposure[others].sum()
    usual, expected = rate * exposure[others], rate * exposure[row]
    # On the scale of square roots, a Poisson count has variance 1/4.
    spread = np.sum((np.sqrt(counts[others]) - np.sqrt(usual)) ** 2) / (others.size - 1)
    scale = np.sqrt(max(spread, 0.25) * (1 + expected / usual.sum()))
    score = (np.sqrt(counts[row] + 0.375) - np.sqrt(expected + 0.375)) / scale
    if counts[row] > 0.7 * expected or _student(3 * others.size, score) > _SHORT:
        return ""
    return f"it has {counts[row]:,} {noun} where the years near it suggest {expected:,.0f}"


def _trend(year: Floats, counts: Floats, exposure: Floats) -> float | None:
    """The slope of a quasi-Poisson regression on the year, if it is clearly not zero."""
    year, counts, exposure = (column[exposure > 0] for column in (year, counts, exposure))
    time, slope = year - year.mean(), 0.0
    if time.size < 3:
        return None
    for _ in range(30):
        expected = exposure * np.exp(slope * time)
        expected *= counts.sum() / expected.sum()
        centred = time - expected @ time / counts.sum()
        information = max(expected @ centred**2, 1e-12)
        step = (counts - expected) @ time / information
        slope += np.clip(step, -1 / np.ptp(time), 1 / np.ptp(time))
    dispersion = max(np.sum((counts - expected) ** 2 / expected) / (time.size - 2), 1.0)
    score = abs(slope) * np.sqrt(information / dispersion)
    return float(slope) if 2 * _student(time.size - 2, -score) < _TREND else None


def _warn_of_count_trend(
    year: Floats, counts: Floats, exposure: Floats, gamma: float, start: float, given: Years
) -> None:
    """Under a Pareto tail, inflation i looks like a trend of (1 + i)^alpha in such a count."""
    if (slope := _trend(year, counts, exposure)) is None:
        return
    further = "further " * given._indexed
    warn(
        f"the number of claims above {number(start)} {'rises' if slope > 0 else 'falls'} by "
        f"{abs(np.expm1(slope)):.1%} a year, so yearly figures, which take the years as alike, are "
        f"probably too {'low' if slope > 0 else 'high'}; {further}inflation of "
        f"{np.expm1(slope * gamma):.1%} a year would explain it, and so would a change in "
        "exposure: give whichever applies",
        DataWarning,
    )


def _warn_of_size_trend(year: Floats, closed: Floats, excess: Floats, start: float) -> None:
    """Closed claims are a Poisson count whose exposure is the sum of the log-excesses."""
    if (slope := _trend(year, closed, excess)) is None:
        return
    gamma = excess.sum() / closed.sum()
    warn(
        f"the claims above {number(start)} grow {'smaller' if slope > 0 else 'larger'} with the "
        f"years, as if their own inflation were {np.expm1(-slope * gamma):.1%} a year, so one tail "
        "may not suit them all; check the index and the development of late years, or leave out "
        "the oldest",
        DataWarning,
    )


def refuse_unlisted(fit: FittedPath, target: Target) -> None:
    years = fit.years
    if years is None or not years.drops_small_claims or is_traced(years.least, target):
        return
    least = float(np.max(years.least))
    if np.any(target._reaches_body(least, 1.0)):
        raise ArgumentError(
            f"{target} reaches below the reporting amount, which is {number(least)} at the prices "
            "of the year priced, and smaller claims are not listed; start at that amount or above, "
            "or leave out the years in which it is highest"
        )


def advise_on_years(fit: FittedPath, target: Target, ends: Any) -> None:
    """``ends`` are those of the target's interval, if one was asked for."""
    years, entries = fit.years, getattr(fit.sample, "entries", None)
    assert years is not None
    if entries is not None:
        highest = float(fit.sample.amounts[0] * np.exp(np.max(entries.logs) - 1e-12))
        if highest > years.complete_above and np.any(target._reaches_body(highest, 1.0)):
            warn(
                f"{target} reaches below the highest deductible, {number(highest)}, so it counts "
                "losses that deductibles hide and that never become claims; it overstates what "
                "the same policies would report",
                DataWarning,
            )
    if not isinstance(target, Treaty):
        return
    warn_of_aversion(float(np.max(target.aversion)))
    if np.min(target.retention) < np.min(fit.threshold):
        _warn_of_hidden_floor(years, float(np.min(target.retention)))
    if ends is not None and not np.ndim(ends[0]):
        _compare_with_past(years, target, *ends)


def warn_of_aversion(aversion: float) -> None:
    if aversion > _GREATEST_AVERSION:
        warn(
            f"an aversion of {exact(aversion)} gives weight to years rarer than {RESOLUTION:g}, "
            "which a yearly premium leaves out, so it may be too low; use "
            f"{_GREATEST_AVERSION} or less",
            TheoryWarning,
        )


def _compare_with_past(years: Experience, treaty: Treaty, low: float, high: float) -> None:
    """A few hits can put a burning cost anywhere, so it takes several, seen or missed."""
    if treaty._is_loaded or (years.place is None and treaty._is_aggregate):
        return
    past = burning_cost(years, treaty)
    if past.premium > high:
        telling = past["hits"].sum() >= _FEWEST_HITS
    else:
        missed = low * past["exposure"].sum() / treaty.limit
        hits = np.count_nonzero(past["recovery"]) if treaty._is_aggregate else past["hits"].sum()
        below = past.premium < low and not past["open"].any()
        telling = below and max(hits, missed) >= _FEWEST_HITS
    if telling:
        warn(
            f"on the past years' own claims, {past['hits'].sum():,} of which reach it, {treaty} "
            f"comes to {number(past.premium)} a year, outside its interval of {number(low)} to "
            f"{number(high)}; this burning cost is the noisier figure, but look at how the tail "
            "fits there, and try a higher threshold",
            DataWarning,
        )


def _student(freedom: int, score: float) -> float:
    """Student's distribution function. SciPy takes longer to import than most fits take."""
    from scipy.special import stdtr

    return float(stdtr(freedom, score))
