"""From parsed options to claims, a request and a fit; and what every command prints."""

import dataclasses
import json
import math
import shlex
import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import click

import jaxtail as jt
from jaxtail._base import progress
from jaxtail._base.errors import ArgumentError
from jaxtail._base.text import printable, readable
from jaxtail._cli.options import Options
from jaxtail._quote.request import Request
from jaxtail._report.cover import Cover

if TYPE_CHECKING:
    from jaxtail._quote.book import Book
    from jaxtail._reading import Claims

Json = dict[str, object]
# Raised when a key changes its meaning or goes; new keys may appear without it.
JSON_VERSION = 1
ENDS = ("estimate", "low", "high")


def build_request(options: Options) -> Request:
    layers = list(options["layer"])
    if options["retention"] is not None:
        layers.insert(
            0, dataclasses.replace(options["retention"], limit=options["limit"] or math.inf)
        )
    elif options["limit"] is not None:
        raise ArgumentError(
            "--limit is the width of a layer; add --retention to say where it starts"
        )
    if options["aversion"] is not None and not layers:
        raise ArgumentError("--aversion applies to a layer; add --layer or --retention")
    if options.get("frequency") is not None and not (layers or options["exceedance"]):
        raise ArgumentError(
            "--frequency applies to a layer or a quantile; add --layer, --retention or --exceedance"
        )
    return Request(
        layers=tuple(dict.fromkeys(layers)),
        exceedances=tuple(dict.fromkeys(options["exceedance"])),
        aversion=options["aversion"] or 1.0,
        frequency=options.get("frequency"),
        methods=tuple(dict.fromkeys(options.get("method", ()))),
        level=options["level"],
        endpoint=options.get("endpoint") or options.get("estimator") == "truncated-pareto",
    )


def tail_option(options: Options) -> str:
    """The name of the option that says where the tail starts."""
    if options["threshold"] and options["k"] is not None:
        raise ArgumentError("--k and --threshold each say where the tail starts; give one")
    return "threshold" if options["threshold"] else "k"


def fit_book(claims: "Claims", options: Options, years: "jt.Years | None" = None) -> "Book":
    choice = {name: options[name] for name in (tail_option(options), "estimator")}
    from jaxtail._quote.book import Book

    if years is not None:
        choice["years"] = years

    def fit(claims: "Claims") -> jt.Fit:
        return jt.fit(claims, **choice)

    return Book(claims, fit(claims), fit)


def say(text: str, err: bool = False) -> None:
    click.echo(printable(text), err=err)


def tell(count: str, origin: str, warnings: Iterable[str]) -> None:
    """Only once the work is done, so that a failure prints its one line and nothing else."""
    progress.clear()
    say(f"Read {count} from {origin}", err=True)
    for message in warnings:
        say(f"warning: {message}", err=True)


def mention_dates(claims: "Claims") -> None:
    if found := claims.unused_dates:
        say(
            f"note: column {found.column!r} runs from about {found.first} to {found.last}, and is "
            "not used, so nothing allows for inflation; for yearly prices use "
            f"jaxtail price --date {shlex.quote(found.column)}",
            err=True,
        )


def cover(title: str, options: Options) -> Cover:
    arguments = click.get_current_context().meta["jaxtail.arguments"]
    return Cover(
        title=options["title"] or title,
        unit=options["unit"] or ("million DKK" if options["dataset"] else ""),
        command=["jaxtail", *map(shlex.quote, arguments)],
    )


def paragraphs(notes: Iterable[str]) -> str:
    return "\n".join(textwrap.fill(note, 100) for note in notes)


def as_json(document: Json) -> str:
    return json.dumps(_strict({"version": JSON_VERSION, **document}), indent=2, allow_nan=False)


def _strict(value: object) -> object:
    """Plain Python values, with null for the numbers that JSON lacks."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def interval_fields(interval: "jt.Interval") -> Json:
    names = ("method", "level", "estimate", "low", "high")
    return {**{name: getattr(interval, name) for name in names}, "status": str(interval.status)}


def cells(row: Mapping[str, Any]) -> list[str]:
    """An interval's fields, for a table."""
    return [readable(row[end]) for end in ENDS]


def remark(row: Mapping[str, Any]) -> str:
    return "" if row["status"] == "ok" else row["status"]
