"""The options that say where the claims are and how to read them, and the reading itself."""

import dataclasses
import sys
from typing import Any

import click

import jaxtail as jt
from jaxtail._base.errors import ArgumentError
from jaxtail._cli.options import Options, claims, reading
from jaxtail._reading import Claims, ReadOptions, Roles, describe_claims, read_file
from jaxtail._reading._covariates import Covariates
from jaxtail._reading._options import (
    CHOICES,
    option,
    parse_decimal,
    parse_list,
    parse_rows,
    parse_separator,
)


def _choice(name: str, text: str) -> click.Option:
    return reading(option(name), None, text, type=click.Choice(CHOICES[name]))


READING = [
    claims(
        "--where",
        "C=V",
        "Keep the rows that meet a condition: line=fire,motor, year=2015..2024, 'paid>0' or "
        "'line!=motor'. Repeatable.",
        multiple=True,
    ),
    claims("--lower-tail", None, "Signed returns: the losses, with gains as nil.", is_flag=True),
    reading("--sheet", "NAME", "A sheet, several as A,B or all, or the file in a zip archive."),
    reading("--separator", "S", "comma, semicolon, tab, pipe or space.", type=parse_separator),
    reading("--decimal", "MARK", "point (1,234.5) or comma (1.234,5).", type=parse_decimal),
    reading("--encoding", "NAME", "A text encoding other than Unicode or Windows-1252."),
    reading("--header-row", "N", "The row of column names; 0 for none.", type=click.IntRange(0)),
    reading("--skip-rows", "ROWS", "Rows to leave out, such as 3,10-12.", type=parse_rows),
    _choice("totals", "Rows that look like totals."),
    _choice("negatives", "Negative amounts."),
    _choice("repeats", "A claim on several rows: take its last, their sum, or each as a claim."),
    reading("--claim-id", "C", "The claim numbers, if their column is not found."),
    reading("--order-by", "C", "Says which row of a claim is its last.  [its dates]"),
    _choice("date_order", "For dates such as 03/04/05."),
    _choice("undated", "Rows with no date, or one that cannot be read."),
    _choice("epoch", "Dates that count days: from Excel (1900, 1904), SAS (1960) or R (1970)."),
]
CLAIMS = [
    click.Argument(["file"], required=False),
    claims("--dataset", None, "Public data, in place of FILE.", type=click.Choice(["danish"])),
    claims(
        "--column",
        "C",
        "The amounts, by name or number, or a sum such as Paid+Reserve. Optional if one column is "
        "plainly the amount.",
    ),
    claims(
        "--censored",
        "C",
        "Flags: 1, yes or open where the amount is only a lower bound. Paid so far is one; paid "
        "plus reserve is not.",
    ),
    claims(
        "--closed",
        "C",
        "Flags: 1, yes or closed where the amount is final. The others must be lower bounds, "
        "which paid plus reserve is not.",
    ),
    claims("--open-words", "A,B", "Other flags that mean open, such as O,R.", type=parse_list),
    claims("--closed-words", "A,B", "Other flags that mean closed.", type=parse_list),
    claims("--policy-limit", "C|A", "A column, or one amount: a claim at its limit is censored."),
    claims("--deductible", "C|A", "A column, or one amount, below which a claim is not reported."),
    claims(
        "--net/--ground-up",
        None,
        "Whether the amounts are payments net of the deductible, which is then added back.",
        default=None,
    ),
    claims("--truncated-at", "C|A", "A column, or one amount, above which a claim is not seen."),
    claims(
        "--at-most",
        "C",
        "The upper end of each claim's band, whose lower end is the amount: for rounded amounts, "
        "grouped counts, or a ceiling on open claims. Empty means open, unless flags say closed.",
    ),
    claims(
        "--cluster",
        "C|blocks:N",
        "Labels, such as events, within which claims may be dependent; or blocks of N rows.",
    ),
    claims("--weights", "C", "Whole numbers: how many claims each row stands for."),
]


def is_given(value: object) -> bool:
    return value is not None and value is not False and value != ()


def _given(record: type, options: Options) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(record)]
    return {name: options[name] for name in names if is_given(options.get(name))}


def read_options(options: Options) -> ReadOptions:
    if options["file"] == "-" and sys.stdin.isatty():
        raise ArgumentError("FILE is -, but nothing is piped in; name a file, or pipe one")
    return dataclasses.replace(ReadOptions(**_given(ReadOptions, options)), net=options.get("net"))


def load_claims(options: Options, covariates: Covariates | None = None) -> Claims:
    roles = _given(Roles, options)
    if options["dataset"] is None:
        if options["file"] is None:
            raise ArgumentError("name a FILE of claims, - for standard input, or --dataset danish")
        return read_file(options["file"], Roles(**roles), read_options(options), covariates)
    if options["file"] is not None:
        raise ArgumentError("FILE and --dataset each give the claims; leave one out")
    if roles.get("column", "").lower() == "loss":
        del roles["column"]
    if unused := list(_given(ReadOptions, options)):
        raise ArgumentError(
            f"{option(unused[0])} applies to a file, not to --dataset; leave it out"
        )
    origin = "the Danish fire losses, 1980 to 1990, in million kroner (R package evir)"
    danish = Claims(jt.datasets.danish(), "Danish fire losses", "loss", origin)
    return describe_claims(danish, Roles(**roles))
