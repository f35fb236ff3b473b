"""Tables with a value for each year, and whether their numbers are of the kind assumed.

Numbers that can hardly be of that kind are a question. Those that could well be get a note.
"""

from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.text import exact, listing
from jaxtail._base.types import Counts, Floats, IndexKind, PatternKind
from jaxtail._base.validation import as_floats
from jaxtail._pricing.calendar import Calendar

ByYear: TypeAlias = dict[int, float]
Sign: TypeAlias = Literal["above zero", "zero or more", "of either sign"]

_FEWEST_TO_ASK = 4
# A key up to this is an age, in years or months, if the claims' years are far later.
_OLDEST = 600
_OTHER_INDEX = {
    "rates": "yearly rates, such as 0.03",
    "percent": "yearly rates in per cent",
    "steps": "each year's prices over those of the year before",
}


def by_year(table: Any, name: str, calendar: Calendar, sign: Sign = "above zero") -> ByYear:
    """A dict or a pandas series of numbers, keyed by year. The years come out in order."""
    if not hasattr(table, "items") or not len(table):
        raise ArgumentError(f"{name} must give a value for each year, as in {{2024: 1.0, ...}}")
    keys, values = zip(*table.items(), strict=True)
    years = calendar.years_named(keys, f"a year of {name}")
    if repeated := sorted({year for year in years if years.count(year) > 1}):
        raise DataError(f"{name} lists {listing(repeated)} more than once; give one value a year")
    numbers = as_floats(values, name, ArgumentError)
    for year, value in zip(years, numbers, strict=True):
        if np.ndim(value):
            raise ArgumentError(f"{name} must hold one number for each year; pass one column")
        allowed = {"above zero": value > 0, "zero or more": value >= 0}.get(sign, True)
        if not (allowed and np.isfinite(value)):
            raise DataError(f"{name} is {exact(value)} in {year}; it must be a number {sign}")
    return dict(sorted(zip(years, numbers.tolist(), strict=True)))


def look_up(table: ByYear, years: Counts, needed: np.ndarray, name: str, remedy: str) -> Floats:
    """A year that is not ``needed`` may be left out, and gets a value between its neighbours'."""
    if missing := [year for year in years[needed].tolist() if year not in table]:
        raise DataError(f"{name} has no value for {listing(missing)}; {remedy}")
    return np.interp(years, list(table), list(table.values()))


def _option(name: str, kind: str) -> str:
    return f"{name}_as={kind!r} (--{name}-as {kind})"


def _check_kind(kind: str | None, kinds: Any, name: str) -> None:
    if kind is not None and kind not in get_args(kinds):
        raise ArgumentError(f"{name}_as is {kind!r}; choose from {', '.join(get_args(kinds))}")


def price_levels(
    given: Any, kind: IndexKind | None, calendar: Calendar, notes: list[str]
) -> ByYear:
    """A year's rate or step leads from the year before to that one."""
    _check_kind(kind, IndexKind, "inflation")
    table = by_year(given, "the index", calendar, "of either sign")
    years, values = np.array(list(table)), np.array(list(table.values()))
    if kind is None and (doubt := _other_index(values)):
        other, certain = doubt
        message = (
            f"the index looks like {_OTHER_INDEX[other]}, and not like price levels such as 100, "
            f"103, 106.1; say so with {_option('inflation', other)}, or confirm them with "
            + _option("inflation", "levels")
        )
        if certain:
            raise DataError(message)
        notes.append(message)
    if kind in (None, "levels"):
        return by_year(table, "the index", calendar)
    if kind == "rates" and abs(values).max() >= 1:
        raise DataError(
            f"a rate of {exact(values[abs(values).argmax()])} would double prices, or worse; if it "
            f"is in per cent, give {_option('inflation', 'percent')}, and otherwise give steps"
        )
    if kind == "percent" and 0 < abs(values).max() < 0.3:
        raise DataError(
            f"no rate is above {exact(abs(values).max())} per cent, so they seem to be shares "
            f"already, as 3% in a cell is; give {_option('inflation', 'rates')}"
        )
    if (np.diff(years) > 1).any():
        raise DataError(
            f"the index has no value for {years[np.diff(years).argmax()] + 1}; {kind} must list "
            "every year"
        )
    base = 100 if kind == "percent" or np.median(values) > 50 else 1
    steps = values / base + (kind != "steps")
    by_year(dict(zip(table, steps, strict=True)), "a year's prices over the last's", calendar)
    return dict(zip([years[0].item() - 1, *table], [1.0, *np.cumprod(steps).tolist()], strict=True))


def _other_index(values: Floats) -> tuple[str, bool] | None:
    """The kind that they look like, and whether they can hardly be levels."""
    if values.size < 2 or (values.min() <= 0 and values.max() >= 30):
        return None
    if values.max() < 0.3:
        return "rates", True
    if values.min() <= 0:
        return "percent", True
    ratios, enough = values[1:] / values[:-1], values.size >= _FEWEST_TO_ASK
    if values.max() < 30:
        if ratios.min() < 0.85 and ratios.max() > 1.15:
            return "percent", enough
        if values.min() > 1.25 and np.allclose(values, values.round(1)):
            return "percent", False
    # Levels wander away from their base, which one of them usually equals. Steps stay just above.
    base = 100 if values.min() > 50 else 1
    near = 0.97 * base < values.min() and values.max() < 1.25 * base and np.median(values) > base
    if near and (values == base).sum() != 1 and np.mean(ratios <= 1) >= 0.25:
        return "steps", bool(enough and base == 1 and np.mean(ratios < 1) >= 0.25)
    return None


def factors(
    given: Any,
    name: str,
    kind: PatternKind | None,
    years: Counts,
    latest: int,
    calendar: Calendar,
    notes: list[str],
) -> Floats:
    """To the final amount or number, for each of the years; 1 for a year that is not listed.

    ``latest`` is the last year of the claims, before a condition left any out.
    """
    _check_kind(kind, PatternKind, name)
    if given is None:
        return np.ones(years.size)
    table = by_year(given, name, calendar)
    if kind is not None and kind.endswith("by-age"):
        table = _from_ages(table, name, latest, notes)
    elif max(table) <= _OLDEST < years[0]:
        raise DataError(
            f"{name} lists {listing(list(table))}, outside the years observed; key its factors by "
            "the year of the claims, not by their age, or say that they are ages with "
            f"{_option(name, 'factors-by-age')} or shares-by-age"
        )
    values = np.array(list(table.values()))
    if kind is None:
        _doubt_factors(values, name, notes)
    elif kind.startswith("shares"):
        whole = 100 if values.max() > 10 else 1
        table = {year: whole / share for year, share in table.items()}
    late = [year for year, factor in table.items() if year > latest and factor != 1]
    if late or max(table) < years[0]:
        notes.append(
            f"{name} lists {listing(late or list(table))}, outside the years observed, where it is "
            "not used; check that its years are those of the claims, and give end= (--end) if "
            "later ones were observed with no claim"
        )
    own = np.array([table.get(year, 1.0) for year in years.tolist()])
    if name == "unreported" and own.min() < 1:
        raise DataError(
            "unreported must be at least 1: it is the final number of claims over the number "
            f"reported so far; for the shares reported, give {_option(name, 'shares')}"
        )
    return own


def _from_ages(table: ByYear, name: str, latest: int, notes: list[str]) -> ByYear:
    """The youngest age is that of the latest year observed."""
    ages = list(table)
    if max(ages) > _OLDEST or set(np.diff(ages)) not in ({1}, {12}, set()):
        raise DataError(
            f"by age, {name} must list one age for each year, as in 0, 1, 2 or 12, 24, 36, but it "
            f"lists {listing(ages)}"
        )
    if ages[0] > (1 if 1 in np.diff(ages) else 12):
        notes.append(
            f"{name} starts at the age {ages[0]}, which is taken as that of {latest}, the latest "
            "year; if that year is younger, add its age, or key the table by year"
        )
    return {latest - older: table[age] for older, age in enumerate(ages)}


def _doubt_factors(values: Floats, name: str, notes: list[str]) -> None:
    in_percent = 90 <= values[0] <= 105 and values.max() <= 105
    if not (in_percent or (values.max() <= 1.005 and values.min() < 1)):
        return
    message = (
        f"{name} runs down to {exact(values.min())}, as the shares developed so far do, and not "
        f"like factors to multiply by; say so with {_option(name, 'shares')}, or confirm them with "
        + _option(name, "factors")
    )
    if in_percent or (values.size >= _FEWEST_TO_ASK and values.min() < 0.8):
        raise DataError(message)
    notes.append(message)
