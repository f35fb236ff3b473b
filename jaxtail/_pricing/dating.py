"""From concrete dates, and what was said of them, to the time observed."""

from typing import Any, NamedTuple

import numpy as np

from jaxtail._base.errors import DataError
from jaxtail._base.text import listing
from jaxtail._base.timing import Timing
from jaxtail._base.types import Floats
from jaxtail._base.validation import refuse_rows
from jaxtail._pricing.calendar import Calendar, as_dates, has_days
from jaxtail._pricing.observed import TimeObserved, Unobserved
from jaxtail._pricing.series import Series, find_series
from jaxtail._pricing.tables import ByYear


class Dating(NamedTuple):
    """``step`` is that of a series, and ``noun`` says what a row is."""

    moments: Floats
    to_the_day: bool
    observed: TimeObserved
    step: str | None
    noun: str
    notes: list[str]


def date_claims(
    given: Any,
    calendar: Calendar,
    ends: tuple[float | None, float | None],
    unobserved: Unobserved,
    timing: Timing,
    sizes: ByYear | None,
    file_rows: np.ndarray | None,
) -> Dating:
    dates = as_dates(given, "the date")
    if dates.ndim != 1 or not dates.size:
        raise DataError(f"give one date for each claim; their shape is {dates.shape}")
    if timing.unclear and calendar != Calendar():
        raise DataError(timing.unclear)
    moments, to_the_day, are_peaks = (
        calendar.moments(dates),
        has_days(dates),
        timing.above is not None,
    )
    series = find_series(dates if timing.readings is None else timing.readings, calendar, are_peaks)
    # A day that an uneven series lacks may be a dry day left out, and so stays observed.
    uneven = series is not None and not (series.is_regular or are_peaks)
    observed = TimeObserved.of_dates(calendar, moments, ends, None if uneven else series)
    notes = list[str]()
    if timing.selection is not None:
        observed = observed.selected(timing.selection, moments.size)
    observed = observed.without(unobserved.spans)
    outside = ~observed.trimmed().holds(moments, to_the_day)
    refuse_rows(
        outside,
        "a claim lies outside the years",
        f"drop those claims, of {_in_words(dates[outside])} (--where), or "
        "move the start, the end or the time unobserved to take them in",
        file_rows,
    )
    if series is None:
        _refuse_strays(dates, moments, observed, sizes or {}, file_rows)
        return Dating(moments, to_the_day, observed, None, "claim", notes)
    if uneven and not unobserved.is_whole:
        read = np.diff(series.stretches).sum()
        notes.append(
            f"the dates look like those of a daily series, with readings for {read:.3g} of its "
            f"{observed.shares.sum():.3g} years, and the other days count as having no large "
            "value; confirm that with 'none' in unobserved= (--unobserved none), or, if they "
            f"were not observed, give years={read:.3g} (--years) in place of the dates"
        )
    elif not unobserved.is_whole:
        observed = _without_gaps(observed, series, notes)
    if series.repeated and not are_peaks:
        notes.append(
            f"{series.repeated:,} days of this series have more rows than the others, and each row "
            "is counted; remove any that are copies"
        )
    if series.step == "year":
        notes.append(
            "there is one row a year, so these look like annual maxima. They lack each year's "
            "other large values, so counts and prices are too low; a return level is that of the "
            "year's maximum"
        )
    noun = "peak" if are_peaks else "value"
    return Dating(moments, to_the_day, observed, series.step, noun, notes)


def _in_words(dates: np.ndarray) -> str:
    if dates.dtype.kind == "M" and has_days(dates):
        return "..".join(dict.fromkeys(map(str, np.sort(dates)[[0, -1] if dates.size else []])))
    years = dates.astype(int) + (1970 if dates.dtype.kind == "M" else 0)
    return listing(np.unique(years).tolist())


def _refuse_strays(
    dates: np.ndarray,
    moments: Floats,
    observed: TimeObserved,
    sizes: ByYear,
    file_rows: np.ndarray | None,
) -> None:
    strays = observed.strays(moments, has_days(dates))
    if not strays.any() or sizes.get(int(moments[strays][0])):
        return
    shown = [f"{one:g}" if isinstance(one, float) else one for one in np.unique(dates[strays])]
    rest, name = moments[~strays], "start" if moments[strays][0] < moments[~strays][0] else "end"
    refuse_rows(
        strays,
        f"the date {listing(shown, 3)} lies far from the others, of {rest.min() // 1:.0f} to "
        f"{rest.max() // 1:.0f},",
        f"correct it or leave it out; or, if the time between was observed, confirm it with "
        f"{name}= (--{name}), and if it was not, give it as unobserved= (--unobserved)",
        file_rows,
    )


def _without_gaps(observed: TimeObserved, series: Series, notes: list[str]) -> TimeObserved:
    gaps = series.stretches.ravel()[1:-1].reshape(-1, 2)
    lost = observed.between(*gaps.T)
    if lost.any():
        notes.append(
            f"the dates are those of a series, and {lost.sum():.3g} years with no reading are not "
            f"counted as observed ({observed.spans_in_words(gaps[lost > 0])}); confirm that with "
            "unobserved= (--unobserved), or, if nothing large happened then, add 'none' to that "
            "list (--unobserved none)"
        )
    return observed.without(gaps)
