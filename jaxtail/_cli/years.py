"""The options that say when the claims happened, and the ``jaxtail.Years`` that they make."""

import math
import os
import re
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, get_args

import click

import jaxtail as jt
from jaxtail._base.errors import ArgumentError, DataError, InputError
from jaxtail._base.text import exact
from jaxtail._base.types import IndexKind, PatternKind
from jaxtail._cli import values
from jaxtail._cli.options import Options, years
from jaxtail._reading import Claims, ReadOptions, read_by_year
from jaxtail._reading._by_year import YearTable

TABLES = ("exposure", "inflation", "development", "unreported")
_PLAIN = (
    "start",
    "end",
    "to_year",
    "year_starts",
    "inflation_as",
    "development_as",
    "unreported_as",
)


def rate_or_file(text: str) -> float | str:
    """A number needs its percent sign, unless it is too small to be anything but a share."""
    number = values.number(text.strip().removesuffix("%").replace(",", "."))
    if math.isnan(number):
        return text
    if not text.strip().endswith("%") and abs(number) >= 0.5:
        raise ValueError(f"{text!r} is not clear; write a rate as 3% or 0.03")
    return number / 100 if text.strip().endswith("%") else number


def _kind(table: str, kinds: object, text: str) -> click.Option:
    choices = get_args(kinds)
    return years(
        f"--{table}-as", "KIND", f"{', '.join(choices)}. {text}", type=click.Choice(choices)
    )


OPTIONS = [
    years("--date", "C", "The date or the year of each claim."),
    years("--years", "N", "In place of --date: how many like years.", type=values.positive),
    years(
        "--exposure",
        "FILE",
        "The book's size in each year and in the year priced. Such a file has a column of years; "
        "FILE:COLUMN picks one of several others, and FILE:SHEET or FILE:SHEET:COLUMN a sheet.",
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
    years(
        "--unobserved",
        "SPAN",
        "A time with no record, such as 1950..1984 or 2011-02-01..2011-09-30. Repeatable. With "
        "none, a series' other gaps count as observed.",
        multiple=True,
    ),
    years("--year-starts", "MM-DD", "For treaty, fiscal or water years, such as 07-01."),
    years(
        "--peaks",
        "DAYS",
        "For a series: one value a storm. A storm is above --reported-above, or else --threshold, "
        "and ends when so many days have passed below that.",
        type=values.amount,
    ),
    years("--development", "FILE", "Factors by year, to the final amount of a claim."),
    years("--unreported", "FILE", "Factors by year, to the final number of claims."),
    _kind("inflation", IndexKind, "What its file holds: 103, 0.03, 3 or 1.03 for a rise of 3%."),
    _kind("development", PatternKind, "What its file holds. The youngest age is the latest year."),
    _kind("unreported", PatternKind, "Likewise."),
    years(
        "--contagion",
        "C",
        "A count with mean m has variance m + C m^2.  [estimated; 0 with --years]",
        type=values.amount,
    ),
]


@dataclass(frozen=True)
class YearOptions:
    """The arguments of ``jaxtail.Years``, how to put them in words, and the reader's warnings."""

    arguments: dict[str, Any]
    adjustments: list[str]
    warnings: list[str]


def _split(text: str) -> tuple[str, list[str]]:
    """The file, and the sheet or column after it. A path may hold colons of its own."""
    path, names = text, list[str]()
    while not os.path.exists(path) and ":" in path and len(names) < 2:
        path, _, name = path.rpartition(":")
        names.insert(0, name)
    return (path, names) if os.path.exists(path) else (text, [])


def _span(text: str) -> tuple[str, str] | str:
    ends = re.split(r"\.\.|(?<=^\d{4})-(?=\d{4}$)", text.strip(), maxsplit=1)
    return (ends[0].strip(), ends[1].strip()) if ends[1:] else ends[0]


def paths(options: Options) -> list[str]:
    return [_split(options[name])[0] for name in TABLES if isinstance(options[name], str)]


def read_year_options(options: Options) -> YearOptions:
    given = [name for name in (*TABLES, *_PLAIN) if options[name] is not None]
    by_date = given + [name for name in ("unobserved", "peaks") if options[name] not in (None, ())]
    if options["years"] is not None and options["date"] is not None:
        raise ArgumentError("--date and --years each say how long the claims ran; give one")
    if options["years"] is not None and by_date:
        flag = by_date[0].replace("_", "-")
        raise ArgumentError(f"--{flag} needs each claim's year; give --date in place of --years")
    arguments = {name.removesuffix("_year"): options[name] for name in given}
    arguments |= {name: options[name] for name in ("reported_above", "contagion")}
    if spans := [one for text in options["unobserved"] for one in text.split(",")]:
        arguments["unobserved"] = [_span(text) for text in spans]
    adjustments, warnings = [], []
    for name in TABLES:
        if isinstance(options[name], float):
            adjustments.append(f"inflation of {exact(100 * options[name])}% a year")
        elif options[name] is not None:
            arguments[name], origin, doubts, in_percent = _read_table(name, options)
            if in_percent and arguments.get(f"{name}_as") == "percent":
                arguments[f"{name}_as"] = "rates"
            kind = f", as {how}" if (how := options.get(f"{name}_as")) else ""
            adjustments.append(f"{name}{' claims' * (name == 'unreported')} from {origin}{kind}")
            warnings += [f"--{name}: {doubt}" for doubt in doubts]
    if options["inflation"] is None:
        adjustments.insert(0, "no inflation")
    if options["exposure"] is None:
        adjustments.append("the same exposure every year")
    return YearOptions(arguments, adjustments, warnings)


def _read_table(name: str, options: Options) -> YearTable:
    path, names = _split(options[name])
    if not os.path.isfile(path):
        rate = ", or a rate such as 3%" * (name == "inflation")
        raise ArgumentError(f"--{name}: there is no file {path!r}; give a table by year{rate}")
    marks = {key: options[key] for key in ("decimal", "encoding", "date_order") if options[key]}
    # One name is a column, or else a sheet. The loss run's marks hold if they fit the table.
    first, second = [*names, None, None][:2]
    places = [(None, first), (first, None)] if len(names) == 1 else [(first, second)]
    errors = []
    for (sheet, column), given in product(places, [marks, {}]):
        try:
            return read_by_year(path, column, ReadOptions(sheet=sheet, **given))
        except InputError as error:
            errors.append(str(error))
    is_sheet = len(places) > 1 and not re.search("applies to workbooks|is no sheet", errors[2])
    cause = re.sub(r"--sheet, or read.*|--sheet$", f"{path}:SHEET", errors[2 * is_sheet])
    cause = re.sub(r" for --column|,? or leave the row out with --skip-rows.*", "", cause)
    raise DataError(f"--{name} {options[name]}: {cause}")


def take_peaks(claims: Claims, options: Options) -> Claims:
    """The rows that are the peaks of their storms, if those were asked for."""
    if options["peaks"] is None:
        return claims
    above = options["reported_above"] or options["threshold"]
    if above is None or claims.dates is None:
        raise ArgumentError(
            "--peaks needs --date, and the level above which a storm lasts: --threshold, or "
            "--reported-above to have the tail chosen among the peaks"
        )
    if claims._timing.unclear:
        raise DataError(claims._timing.unclear)
    found = jt.peaks(claims.amounts, claims.dates, above=above, gap=options["peaks"])
    rows = found.positions
    return replace(
        claims,
        amounts=found.amounts,
        dates=found.dates,
        rows=claims.rows[rows],
        scheme={name: column[rows] for name, column in claims.scheme.items()},
        policy_limit=None if claims.policy_limit is None else claims.policy_limit[rows],
        origin=f"{claims.origin}, one for each storm among {len(claims.amounts):,} readings",
        _timing=replace(found._timing, selection=claims._timing.selection),
    )


def build_years(given: YearOptions, claims: Claims, options: Options) -> "jt.Years":
    dates: Any = options["years"] or (None if claims.dates is None else claims)
    if dates is None and options["dataset"]:
        dates = jt.datasets.danish_years()
    if dates is None:
        found = claims.unused_dates
        remedy = f"--date {found.column!r}" if found else "--date with their column"
        raise ArgumentError(
            f"a yearly price needs the claims' years; give {remedy}, or their number as --years"
        )
    return jt.Years(dates, **given.arguments)
