"""The time observed: one span with its gaps, and where each end of it came from.

An end is the one given; or else that of a series' readings; or else the claims' own year, which a
condition on the date or a table of exposure may move outwards.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from jaxtail._base.errors import ArgumentError
from jaxtail._base.text import listing
from jaxtail._base.timing import Selection
from jaxtail._base.types import Counts, Flags, Floats
from jaxtail._pricing.calendar import Calendar
from jaxtail._pricing.series import Series

GIVEN, _SELECTED = "as given", "by the condition on the date"
_TINY = 1e-9
# A date is far from the others across at least this many years, and with less than this chance.
_FAR, _BY_CHANCE = 5, 1e-4
_MOST_STRAYS = 0.05


class SpanEnd(NamedTuple):
    """One that is not ``fixed`` may still move outwards."""

    moment: float
    source: str
    fixed: bool = True


@dataclass(frozen=True)
class TimeObserved:
    """``gaps`` has a first and a last moment in each row. They are in order, and do not touch."""

    calendar: Calendar
    first: SpanEnd
    last: SpanEnd
    gaps: Floats

    @classmethod
    def of_dates(
        cls,
        calendar: Calendar,
        moments: Floats,
        given: tuple[float | None, float | None],
        series: Series | None,
    ) -> Self:
        first = SpanEnd(math.floor(moments.min()), "the first claim's year", False)
        last = SpanEnd(math.floor(moments.max()) + 1, "the last claim's year", False)
        if series is not None:
            fixed = series.step != "year"
            first = SpanEnd(series.stretches[0, 0], "the first reading", fixed)
            last = SpanEnd(series.stretches[-1, 1], "the last reading", fixed)
        first = first if given[0] is None else SpanEnd(given[0], GIVEN)
        last = last if given[1] is None else SpanEnd(given[1], GIVEN)
        return cls(calendar, first, last, np.empty((0, 2)))

    @property
    def years(self) -> Counts:
        return np.arange(math.floor(self.first.moment), math.ceil(self.last.moment))

    def between(self, start: Any, stop: Any) -> Floats:
        """The time observed from one moment to another."""
        start, stop = np.maximum(start, self.first.moment), np.minimum(stop, self.last.moment)
        low, high = self.gaps.T
        lost = np.minimum(stop[..., None], high) - np.maximum(start[..., None], low)
        time = stop - start - np.maximum(lost, 0).sum(axis=-1)
        return np.where(time > _TINY, time, 0.0)

    @property
    def shares(self) -> Floats:
        return self.between(self.years, self.years + 1.0)

    def holds(self, moments: Floats, to_the_day: bool) -> Flags:
        if not to_the_day:
            years, places = np.unique(moments, return_inverse=True)
            return self.between(years, years + 1)[places] > 0
        edges = np.concatenate([[self.first.moment], self.gaps.ravel(), [self.last.moment]])
        return np.searchsorted(np.maximum.accumulate(edges), moments, side="right") % 2 == 1

    def without(self, spans: Floats) -> Self:
        merged: list[list[float]] = []
        for low, high in sorted(np.concatenate([self.gaps, spans]).tolist()):
            if merged and low <= merged[-1][1]:
                merged[-1][1] = max(merged[-1][1], high)
            else:
                merged.append([low, high])
        return replace(self, gaps=np.reshape(merged, (-1, 2)))

    def selected(self, selection: Selection, claims: int) -> Self:
        """A condition's bound is an end if the file goes on beyond it. One so far out that the
        claims could hardly have kept away from it was only meant to drop stray dates."""
        unit = np.ones((), f"m8[{np.datetime_data(selection.spans.dtype)[0]}]")
        starts, stops = selection.spans[:, 0], selection.spans[:, 1] + unit
        edges = self.calendar.moments(np.stack([starts, stops], axis=1)).ravel()
        (low, high), (earliest, latest) = edges[[0, -1]], self.calendar.moments(selection.listed)
        first, last = self.first, self.last
        own = last.moment - first.moment

        def is_near(distance: float) -> bool:
            return distance <= 1 or claims * math.log1p(distance / own) < -math.log(_BY_CHANCE)

        if low > first.moment or (
            not first.fixed and low >= math.floor(earliest) and is_near(first.moment - low)
        ):
            first = SpanEnd(low, _SELECTED)
        if high < last.moment or (
            not last.fixed and high <= math.floor(latest) + 1 and is_near(high - last.moment)
        ):
            last = SpanEnd(high, _SELECTED)
        left_out = np.concatenate([[-np.inf], edges, [np.inf]]).reshape(-1, 2)
        return replace(self, first=first, last=last).without(left_out)

    def taking_in(self, listed: list[int]) -> Self:
        """The years that a table of exposure lists."""
        first, last = self.first, self.last
        if listed and not first.fixed and min(listed) < math.floor(first.moment):
            first = SpanEnd(min(listed), "the exposure's first year")
        if listed and not last.fixed and max(listed) + 1 > math.ceil(last.moment):
            last = SpanEnd(max(listed) + 1, "the exposure's last before the year priced")
        return replace(self, first=first, last=last)

    def trimmed(self) -> Self:
        """With the gaps at either end taken off the span."""
        first, last, inner = self.first, self.last, []
        for low, high in self.gaps.tolist():
            if low <= first.moment < high:
                first = SpanEnd(high, _SELECTED if low == -np.inf else GIVEN)
            elif low < last.moment <= high:
                last = SpanEnd(low, _SELECTED if high == np.inf else GIVEN)
            elif first.moment < low < last.moment:
                inner.append([low, high])
        return replace(self, first=first, last=last, gaps=np.reshape(inner, (-1, 2)))

    def strays(self, moments: Floats, to_the_day: bool) -> Flags:
        """The few dates, or the one, that lie far from all the others at an end not given."""
        distinct, none = np.unique(moments), np.zeros(moments.size, bool)
        if distinct.size < 2:
            return none
        widest = int(np.argmax(np.diff(distinct)))
        early = moments <= distinct[widest]
        few = early if 2 * early.sum() <= moments.size else ~early
        rest, end = moments[~few], self.first if few is early else self.last
        gap = float(self.between(distinct[widest], distinct[widest + 1])) - (not to_the_day)
        span, count = np.ptp(rest) + 1, np.unique(rest).size if to_the_day else rest.size
        handful = few.sum() <= max(2, _MOST_STRAYS * moments.size) or np.ptp(moments[few]) == 0
        unlikely = count * math.log1p(gap / span) > -math.log(_BY_CHANCE)
        far = gap >= max(_FAR, span / 2) and unlikely
        return few if far and handful and end.source != GIVEN else none

    def spans_in_words(self, spans: Floats) -> str:
        text = self.calendar.text
        ends = [dict.fromkeys([text(low), text(high, closing=True)]) for low, high in spans]
        return listing([" to ".join(pair) for pair in ends], 3)

    def __str__(self) -> str:
        first, last, total = self.first, self.last, self.shares.sum()
        lost = last.moment - first.moment - total
        gaps = f", less {lost:.4g} not observed" * bool(self.gaps.size)
        return (
            f"{total:.4g} year{'s' * bool(total != 1)}: {self.calendar.text(first.moment)} "
            f"({first.source}) to {self.calendar.text(last.moment, True)} ({last.source}){gaps}"
        )


class Unobserved(NamedTuple):
    """If the list ``is_whole``, a series' other gaps were observed."""

    spans: Floats
    is_whole: bool


def as_unobserved(unobserved: Any, calendar: Calendar) -> Unobserved:
    """Each item is a year, a month or a day; a range of years; or a first and a last date."""
    if unobserved is None:
        return Unobserved(np.empty((0, 2)), False)
    if (
        isinstance(unobserved, range | str)
        or not isinstance(unobserved, Iterable)
        or (
            isinstance(unobserved, tuple)
            and len(unobserved) == 2
            and not any(map(_is_span, unobserved))
        )
    ):
        unobserved = [unobserved]
    pairs, is_whole = [], False
    for item in unobserved:
        if isinstance(item, str) and item.lower() == "none":
            is_whole = True
        elif isinstance(item, range):
            pairs += [(year, year) for year in item]
        else:
            pairs.append(tuple(item) if _is_span(item) else (item, item))
    spans = []
    for pair in pairs:
        if len(pair) != 2:
            raise ArgumentError(
                f"a span in unobserved is a first and a last date, or a range of years, not {pair}"
            )
        spans.append([calendar.bound(end, "unobserved", bool(i)) for i, end in enumerate(pair)])
        if spans[-1][0] >= spans[-1][1]:
            raise ArgumentError(f"in unobserved, {pair[0]} is after {pair[1]}; swap them")
    return Unobserved(np.reshape(spans, (-1, 2)), is_whole or not spans)


def _is_span(item: object) -> bool:
    return isinstance(item, Iterable) and not isinstance(item, str)
