"""The options that say when the claims happened, and the ``jaxtail.Years`` that they make."""

import math
import os
from dataclasses import dataclass
from typing import Any

import jaxtail as jt
from jaxtail._base.errors import ArgumentError, DataError, InputError
from jaxtail._base.text import exact
from jaxtail._cli import values
from jaxtail._cli.options import Options, years
from jaxtail._reading import Claims, ReadOptions, read_columns

TABLES = ("exposure", "inflation", "development", "unreported")
_PLAIN = ("start", "end", "to_year")


def rate_or_file(text: str) -> float | str:
    """A number needs its percent sign, unless it is too small to be anything but a share."""
    number = values.number(text.strip().removesuffix("%").replace(",", "."))
    if math.isnan(number):
        return text
    if not text.strip().endswith("%") and abs(number) >= 0.5:
        raise ValueError(f"{text!r} is not clear; write a rate as 3% or 0.03")
    return number / 100 if text.strip().endswith("%") else number


OPTIONS = [
    years("--date", "C", "The date or the year of each claim."),
    years("--years", "N", "In place of --date: how many like years.", type=values.positive),
    years(
        "--exposure",
        "FILE",
        "The book's size in each year and in the year priced. Such a file has the years in its "
        "first column; FILE:COLUMN picks one of several others.",
    ),
    years("--inflation", "3%|FILE", "A yearly rate, or a price index by year.", type=rate_or_file),
    years(
        "--reported-above",
        "A",
        "The amount, in each year's own money, from which the claims are listed.",
        type=values.amount,
    ),
    years("--to-year", "Y", "The year priced.  [the last that the files list, or the next]"),
    years("--start", "DATE", "The first day or year observed, such as 2016-07-01."),
    years("--end", "DATE", "The last day or year observed, such as 2026-09-30."),
    years("--development", "FILE", "Factors by year, to the final amount of a claim."),
    years("--unreported", "FILE", "Factors by year, to the final number of claims."),
    years(
        "--contagion",
        "C",
        "A count with mean m has variance m + C m^2.  [estimated; 0 with --years]",
        type=values.amount,
    ),
]


@dataclass(frozen=True)
class Calendar:
    """The arguments of ``jaxtail.Years``, how to put them in words, and the reader's warnings."""

    arguments: dict[str, Any]
    adjustments: list[str]
    warnings: list[str]


def _split(text: str) -> tuple[str, str | None]:
    path, colon, column = text.rpartition(":")
    whole = not colon or os.path.exists(text) or not os.path.exists(path)
    return (text, None) if whole else (path, column)


def paths(options: Options) -> list[str]:
    return [_split(options[name])[0] for name in TABLES if isinstance(options[name], str)]


def read_calendar(options: Options) -> Calendar:
    given = [name for name in (*TABLES, *_PLAIN) if options[name] is not None]
    if options["years"] is not None and options["date"] is not None:
        raise ArgumentError("--date and --years each say how long the claims ran; give one")
    if options["years"] is not None and given:
        flag = given[0].replace("_", "-")
        raise ArgumentError(f"--{flag} needs each claim's year; give --date in place of --years")
    arguments = {name.removesuffix("_year"): options[name] for name in given}
    arguments |= {name: options[name] for name in ("reported_above", "contagion")}
    adjustments, warnings = [], []
    for name in TABLES:
        if isinstance(options[name], float):
            adjustments.append(f"inflation of {exact(100 * options[name])}% a year")
        elif options[name] is not None:
            arguments[name], origin, doubts = _read_table(name, options[name])
            adjustments.append(f"{name}{' claims' * (name == 'unreported')} from {origin}")
            warnings += [f"--{name}: {doubt}" for doubt in doubts]
    if options["inflation"] is None:
        adjustments.insert(0, "no inflation")
    if options["exposure"] is None:
        adjustments.append("the same exposure every year")
    return Calendar(arguments, adjustments, warnings)


def _read_table(name: str, text: str) -> tuple[dict[int, float], str, tuple[str, ...]]:
    path, column = _split(text)
    if not os.path.isfile(path):
        rate = ", or a rate such as 3%" * (name == "inflation")
        raise ArgumentError(f"--{name}: there is no file {path!r}; give a table by year{rate}")
    plain = ReadOptions(totals="keep", repeats="keep")
    try:
        table = read_columns(path, ["1", column or "2"], plain)
    except InputError as error:
        cause = str(error).partition(";")[0].replace("--columns", "the table")
        raise DataError(
            f"--{name} {text}: {cause}; it needs a year in the first column, and a number beside it"
        ) from None
    if column is None and _has_third_column(path, plain):
        raise ArgumentError(f"--{name}: {path!r} has several columns; name one, as {path}:COLUMN")
    year, value = table.amounts.values()
    if len(set(year)) < len(year) or any(year % 1):
        raise DataError(f"--{name} {text}: the first column must list whole years, each once")
    return dict(zip(map(int, year), value.tolist(), strict=True)), table.origin, table.warnings


def _has_third_column(path: str, options: ReadOptions) -> bool:
    try:
        return bool(read_columns(path, ["1", "3"], options))
    except InputError:
        return False


def build_years(calendar: Calendar, claims: Claims, options: Options) -> "jt.Years":
    dates = claims.dates if options["years"] is None else options["years"]
    if dates is None and options["dataset"]:
        dates = jt.datasets.danish_years()
    if dates is None:
        found = claims.unused_dates
        remedy = f"--date {found.column!r}" if found else "--date with their column"
        raise ArgumentError(
            f"a yearly price needs the claims' years; give {remedy}, or their number as --years"
        )
    return jt.Years(dates, **calendar.arguments)
