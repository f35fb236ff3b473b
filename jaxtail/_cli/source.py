"""The options that say where the claims are and how to read them, and the reading itself."""

import dataclasses
import re
import sys
from typing import TYPE_CHECKING, Any

import click

import jaxtail as jt
from jaxtail._base.errors import ArgumentError
from jaxtail._cli.options import Options, claims, reading

if TYPE_CHECKING:
    from jaxtail._reading import Claims, ReadOptions

_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}


def separator(text: str) -> str:
    character = _SEPARATORS.get(text.lower(), text)
    if len(character) != 1 or character in '"\r\n':
        raise ValueError(f"{text!r} is not one character, or comma, semicolon, tab, pipe or space")
    return character


def decimal(text: str) -> str:
    mark = {"point": ".", "dot": ".", "comma": ","}.get(text.lower(), text)
    if mark not in (".", ","):
        raise ValueError(f"{text!r} is neither point nor comma")
    return mark


def row_ranges(text: str) -> tuple[range, ...]:
    spans = []
    for part in text.split(","):
        found = re.fullmatch(r" *(\d{1,12})(?:-(\d{1,12}))? *", part)
        if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
            raise ValueError(f"{text!r} is not a list of row numbers, such as 3,10-12")
        spans.append(range(int(found[1]), int(found[2] or found[1]) + 1))
    return tuple(spans)


READING = [
    reading("--sheet", "NAME", "The sheet of a workbook, by name or number."),
    reading("--separator", "S", "comma, semicolon, tab, pipe or space.", type=separator),
    reading("--decimal", "MARK", "point (1,234.5) or comma (1.234,5).", type=decimal),
    reading("--encoding", "NAME", "A text encoding other than Unicode or Windows-1252."),
    reading("--header-row", "N", "The row of column names; 0 for none.", type=click.IntRange(0)),
    reading("--skip-rows", "ROWS", "Rows to leave out, such as 3,10-12.", type=row_ranges),
    reading("--totals", None, "Rows that look like totals.", type=click.Choice(["drop", "keep"])),
    reading("--negatives", None, "Negative amounts.", type=click.Choice(["drop", "zero"])),
]
CLAIMS = [
    click.Argument(["file"], required=False),
    claims("--dataset", None, "Public data, in place of FILE.", type=click.Choice(["danish"])),
    claims("--column", "C", "The amounts, by name or number. Optional if only one can be."),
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
    claims("--policy-limit", "C|A", "A column, or one amount: a claim at its limit is censored."),
    claims("--deductible", "C|A", "A column, or one amount, below which a claim is not reported."),
    claims("--truncated-at", "C|A", "A column, or one amount, above which a claim is not seen."),
    claims("--weights", "C", "Whole numbers: how many claims each row stands for."),
]


def _given(record: type, options: Options) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(record)]
    return {name: options[name] for name in names if options.get(name) is not None}


def read_options(options: Options) -> "ReadOptions":
    from jaxtail._reading import ReadOptions

    if options["file"] == "-" and sys.stdin.isatty():
        raise ArgumentError("FILE is -, but nothing is piped in; name a file, or pipe one")
    return ReadOptions(**_given(ReadOptions, options))


def load_claims(options: Options) -> "Claims":
    from jaxtail._reading import Claims, ReadOptions, Roles, describe_claims, read_claims

    roles = _given(Roles, options)
    if options["dataset"] is None:
        if options["file"] is None:
            raise ArgumentError("name a FILE of claims, - for standard input, or --dataset danish")
        return read_claims(options["file"], Roles(**roles), read_options(options))
    if options["file"] is not None:
        raise ArgumentError("FILE and --dataset each give the claims; leave one out")
    if roles.get("column", "").lower() == "loss":
        del roles["column"]
    if unused := list(_given(ReadOptions, options)):
        option = "--" + unused[0].replace("_", "-")
        raise ArgumentError(f"{option} applies to a file, not to --dataset; leave it out")
    origin = "the Danish fire losses, 1980 to 1990, in million kroner (R package evir)"
    danish = Claims(jt.datasets.danish(), "Danish fire losses", "loss", origin)
    return describe_claims(danish, Roles(**roles))
