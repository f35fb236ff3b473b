"""Dates that come at a regular step, as a gauge's readings do and claims do not."""

from typing import NamedTuple

import numpy as np

from jaxtail._base.types import Floats
from jaxtail._pricing.calendar import Calendar

_FEWEST_READINGS, _FEWEST_MAXIMA, _FEWEST_UNEVEN = 24, 12, 100
# The share of the steps that must be the usual one.
_REGULAR, _REGULAR_YEARS = 0.9, 0.8
# The share of the days that must have the usual number of rows. For claims that come nearly every
# day it is about a quarter.
_ALIKE = 0.6
# In days: a market is shut for up to this long, and no time is lost.
_HOLIDAY = 5


class Series(NamedTuple):
    """``stretches`` has the first and the last moment of each unbroken run of readings."""

    step: str
    stretches: Floats
    is_regular: bool = True
    repeated: int = 0  # Days with more rows than is usual.


def find_series(dates: np.ndarray, calendar: Calendar, declared: bool) -> Series | None:
    """If it is ``declared`` to be one, a series may be short or uneven."""
    yearly = _one_a_year(calendar.moments(dates))
    if yearly or dates.dtype.kind != "M" or dates.dtype == "M8[Y]":
        return yearly
    days, counts = np.unique(dates.astype("M8[D]"), return_counts=True)
    usual = np.median(counts)
    alike = days.size >= _FEWEST_READINGS and np.mean(counts == usual) >= _ALIKE
    if days.size < 2 or not (declared or alike):
        return None
    found = _in_days(days, calendar)._replace(repeated=int(np.sum(counts > usual)))
    if found.is_regular:
        plain = found.step == "day" or (found.step and counts.max() == 1)
    else:  # So many claims, so close together, would often share a day.
        plain = found.step == "day" and counts.max() == 1 and days.size >= _FEWEST_UNEVEN
    return found if declared or plain else None


def _in_days(days: np.ndarray, calendar: Calendar) -> Series:
    months, one = days.astype("M8[M]"), np.timedelta64(1, "D")
    steps = np.diff(days).astype(int)
    usual = int(np.sort(steps)[(steps.size - 1) // 2])
    name, starts, stops = {1: "day", 7: "week"}.get(usual, ""), days, days + usual * one
    joined = on_time = steps <= usual
    if 28 <= usual <= 31 and np.unique(months).size == days.size:
        name, starts, stops = "month", months, months + np.timedelta64(1, "M")
        joined = on_time = np.diff(months).astype(int) == 1
    elif usual > 1:
        joined, on_time = steps < 1.5 * usual, steps == usual
    elif np.is_busday(days).all():
        joined, on_time = steps <= _HOLIDAY, np.busday_count(days[:-1], days[1:]) == 1
    ends = [starts[np.append(True, ~joined)], stops[np.append(~joined, True)]]
    stretches = np.stack([calendar.moments(end) for end in ends], axis=1)
    # A year that lacks only a holiday, or less than a step, at its outer end is whole.
    first, last = np.floor(calendar.moments(days[[0, -1]])) + np.array([0, 1])
    slack = 0 if name == "month" else (max(usual, _HOLIDAY) + 0.5) / 365
    if stretches[0, 0] < first + slack:
        stretches[0, 0] = first
    if stretches[-1, 1] > last - slack:
        stretches[-1, 1] = last
    return Series(name, stretches, bool(on_time.mean() >= _REGULAR))


def _one_a_year(moments: Floats) -> Series | None:
    """Annual maxima may be those of water years, which start in any month."""
    if not _FEWEST_MAXIMA <= moments.size <= np.ptp(moments) + 2:
        return None
    for offset in np.arange(12) / 12:
        years = np.sort(np.floor(moments - offset))
        steps = np.diff(years)
        if steps.min() > 0 and np.mean(steps == 1) >= _REGULAR_YEARS:
            ends = [years[np.append(True, steps > 1)], years[np.append(steps > 1, True)] + 1]
            return Series("year", np.stack(ends, axis=1) + offset)
    return None
