"""Whether the years are alike once they are indexed, and whether a treaty's price fits its past."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, DataWarning, TheoryWarning, warn
from jaxtail._base.text import exact, number, runs_of_years
from jaxtail._base.types import Floats
from jaxtail._checks.reach import amounts_of
from jaxtail._checks.series import warn_of_runs
from jaxtail._checks.trends import (
    FEWEST_YEARS,
    student,
    warn_of_scatter,
    warn_of_trends,
    warn_of_unlike_halves,
)
from jaxtail._pricing.burning import burning_cost
from jaxtail._pricing.experience import Experience
from jaxtail._pricing.treaty import Treaty
from jaxtail._pricing.year import RESOLUTION
from jaxtail._pricing.years import Years
from jaxtail._questions.path import FittedPath
from jaxtail._targets.base import Target

_FEWEST_HITS = 5
# Up to here a distortion lifts the rarest year that is resolved to a probability below 0.003.
_GREATEST_AVERSION = 5
# The size of the test for a year with too few claims, which every fit runs.
_SHORT = 0.001
# That of the test for a run of empty years; and the usual count at which one is enough.
_EMPTY, _SURELY_MANY = 0.005, 15
_passed: WeakKeyDictionary[Experience, set[object]] = WeakKeyDictionary()


def review_years(years: Experience, given: Years, threshold: float, steady: bool = True) -> None:
    """``steady`` says that the model takes the years to be alike."""
    for note in given._notes:
        warn(note, DataWarning)
    observed = years.exposure > 0
    if observed.sum() < FEWEST_YEARS:
        warn(
            f"the claims cover {observed.sum()} year{'s' * int(observed.sum() != 1)}, too few to "
            "show how much one year differs from the next, so yearly intervals and forecasts may "
            f"not hold their level; use at least {FEWEST_YEARS}",
            TheoryWarning,
        )
    if not years.dated:
        return
    _warn_of_hidden_floor(years, threshold)
    _warn_of_empty_years(years)
    start = max(threshold, float(years.complete_above))
    whole = _warn_of_short_years(years, given, years.counts(start))
    if steady:
        warn_of_trends(years, whole, start)


def _listed_from(years: Experience) -> float:
    """The least amount recorded, under the greatest index."""
    recorded = years.claims.amounts / years.factor[years.claims.place]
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
    whole, every = years.exposure > 0, years.by_year(years.claims.reaching(years.complete_above))
    rows = np.flatnonzero(whole)
    for row, which in ((rows[-1], "last"), (rows[0], "first"))[: rows.size - 1]:
        doubt = _idle_spell(given, which)
        if not (doubt or _only_small_claims_lack(every, large, row)):
            doubt = _shortage(every, years.exposure, row, "claims")
        if doubt := doubt or _shortage(large, years.exposure, row, "large claims"):
            whole[row] = False
            remedy = "start= (--start)" if which == "first" else "end= (--end)"
            late = ", or factors for unreported claims" * (which == "last")
            warn(
                f"the {which} year, {years.year[row]}, looks incomplete: {doubt}, which makes "
                f"yearly figures too low; give the day as {remedy}{late}, or drop that year's "
                "claims (--where)",
                DataWarning,
            )
    return whole


def _warn_of_empty_years(years: Experience) -> None:
    """Each run of them is judged together, against the rate and the scatter of the other years."""
    exposure, counts = years.exposure, years.by_year(np.ones(years.fitted.size))
    struck = np.flatnonzero(counts)
    runs = np.searchsorted(struck, np.arange(counts.size))
    empty, unlikely = (exposure > 0) & (counts == 0), np.zeros(counts.size, bool)
    for run in (empty & (runs == label) for label in np.unique(runs[empty])):
        rest = (exposure > 0) & ~run
        means = exposure * counts.sum() / exposure[rest].sum()
        excess = np.sum((counts - means)[rest] ** 2) - counts.sum()
        # Negative binomial counts, with the error of the rate as a further contagion.
        contagion = max(excess / np.sum(means[rest] ** 2), 1e-9)
        surprise = np.sum(np.log1p(contagion * means[run])) / contagion
        surprise = counts.sum() * np.log1p(surprise / counts.sum())
        typical = np.median(counts[struck] / exposure[struck]) * exposure[run].max()
        unlikely |= run & (surprise > np.log(struck.size / _EMPTY) or typical > _SURELY_MANY)
    if unlikely.any():
        spans = runs_of_years(years.year[unlikely])
        typical = np.median(counts[struck] / exposure[struck]) * np.median(exposure[unlikely])
        warn(
            f"there is no claim in {spans}, where other years have about {typical:.0f}, and that "
            "is counted as time with none; correct any stray date, or give the years that were "
            "not observed as unobserved= (--unobserved)",
            DataWarning,
        )


def _only_small_claims_lack(every: Floats, large: Floats, row: int) -> bool:
    """Whether a year has far more large claims than its share of all the claims would give."""
    from scipy.special import gammainc

    expected = large.sum() * every[row] / max(every.sum(), 1)
    return bool(large[row] > 0 and gammainc(large[row], expected) < 0.01)


def _idle_spell(given: Years, which: str) -> str:
    """Dates can show that a year's claims stop early, or start late, where counts cannot."""
    dating, observed = given._dating, given._observed
    if dating is None or observed is None or not dating.to_the_day or dating.step is not None:
        return ""
    moments, first, last = dating.moments, observed.first.moment, observed.last.moment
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
    if counts[row] > 0.7 * expected or student(3 * others.size, score) > _SHORT:
        return ""
    return f"it has {counts[row]:,.0f} {noun} where the years near it suggest {expected:,.0f}"


def refuse_unlisted(years: Experience | None, target: Target) -> None:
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
    years, deductibles = fit.years, fit.sample.windows.deductible
    assert years is not None
    if deductibles is not None:
        highest = float(np.max(deductibles)) * (1 - 1e-12)
        if highest > years.complete_above and np.any(target._reaches_body(highest, 1.0)):
            warn(
                f"{target} reaches below the highest deductible, {number(highest)}, so it counts "
                "losses that deductibles hide and that never become claims; it overstates what "
                "the same policies would report",
                DataWarning,
            )
    warn_of_runs(years, float(np.min(fit.threshold)))
    _review_claims_in_reach(fit, target)
    if not isinstance(target, Treaty):
        return
    warn_of_aversion(float(np.max(target.aversion)))
    if np.min(target.retention) < np.min(fit.threshold):
        _warn_of_hidden_floor(years, float(np.min(target.retention)))
    if ends is not None and not np.ndim(ends[0]):
        _compare_with_past(years, target, *ends)


def _review_claims_in_reach(fit: FittedPath, target: Target) -> None:
    """The fit has tested the claims above its threshold. Of several layers, take the lowest."""
    years, span = fit.years, amounts_of(target)
    assert years is not None
    threshold = float(np.min(fit.threshold))
    lowest = span and tuple(float(np.ravel(one)[np.argmin(span[0])]) for one in span)
    one_layer = span is not None and isinstance(target, Treaty) and not np.ndim(span[0])
    # The tests cost as much as a price, and give one answer however often a layer is asked for.
    passed, question = _passed.setdefault(years, set()), (threshold, lowest, one_layer)
    if question in passed:
        return
    start, end = lowest or (threshold, np.inf)
    if years.dated and lowest:
        if one_layer and warn_of_unlike_halves(years, target, start, end - start):
            return
        counted = max(start, float(years.counted_above))
        if 0 < counted != threshold and warn_of_trends(
            years, _inner_years(years, counted), counted
        ):
            return
    if not warn_of_scatter(fit, min(start, threshold)):
        passed.add(question)


def _inner_years(years: Experience, above: float) -> np.ndarray:
    """The years observed, less a first or last one that is short of claims."""
    whole, counts = years.exposure > 0, years.counts(above)
    for row in np.flatnonzero(whole)[[0, -1]]:
        whole[row] = not _shortage(counts, years.exposure, row, "claims")
    return whole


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
    if treaty._is_loaded or (treaty._is_aggregate and not years.dated):
        return
    past = burning_cost(years, treaty)
    hits = np.count_nonzero(past["recovery"]) if treaty._is_aggregate else past["hits"].sum()
    if past.premium > high:
        # Where years use up the cover, one that did not would make up a gap of this size.
        exhausted = np.any(past["recovery"] >= treaty._cover)
        margin = 1 + exhausted / past["exposure"].sum()
        telling = past.premium > high * margin and hits >= _FEWEST_HITS
    else:
        missed = low * past["exposure"].sum() / treaty.limit
        below = past.premium < low * (1 - 1e-6) and not past._is_floor
        telling = below and max(hits, missed) >= _FEWEST_HITS
    if telling:
        warn(
            f"on the past years' own claims, {past['hits'].sum():,} of which reach it, {treaty} "
            f"comes to {number(past.premium)} a year, outside its interval of {number(low)} to "
            f"{number(high)}; this burning cost is the noisier figure, but look at how the tail "
            "fits there, and try a higher threshold",
            DataWarning,
        )
