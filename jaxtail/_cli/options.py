"""The options that commands share, in the groups that ``--help`` shows."""

from collections.abc import Callable, Mapping
from typing import Any

import click

from jaxtail._cli import values

Options = Mapping[str, Any]
METHODS = (
    "likelihood",
    "tilting",
    "log-normal",
    "normal",
    "empirical-likelihood",
    "bootstrap",
    "pivotal",
)


class Option(click.Option):
    def __init__(self, group: str, names: str, metavar: str | None, text: str, **more: Any) -> None:
        super().__init__(names.split(), metavar=metavar, help=text, **more)
        self.group = group


class Command(click.Command):
    """A command whose help lists its options under headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups.setdefault(getattr(parameter, "group", "Other"), []).append(record)
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)


def _group(title: str) -> Callable[..., Option]:
    return lambda *args, **more: Option(title, *args, **more)


claims, model, asked = _group("Claims"), _group("Model"), _group("What to estimate")
reading, output = _group("If the file is ambiguous"), _group("Output")
years = _group("Years")

LEVEL = asked("--level", "L", "Confidence level.  [0.95]", type=values.probability, default="0.95")
JSON = output("--json as_json", None, "Print JSON in place of the table.", is_flag=True)
EXCEEDANCE = asked(
    "--exceedance",
    "P",
    "The quantile that a claim exceeds with probability P, and the expected shortfall beyond it. "
    "Repeatable.",
    type=values.probability,
    multiple=True,
)
LAYERS = [
    asked(
        "--layer",
        "WxsR",
        "A layer to price, such as 100xs50, 5mxs1m or unlimitedxs50. Repeatable.",
        type=values.layer,
        multiple=True,
    ),
    asked(
        "--retention",
        "R",
        "Where a layer starts: an amount, threshold, or quantile:P.",
        type=values.retention,
    ),
    asked("--limit", "W", "The width of that layer.  [unlimited]", type=values.limit),
    asked(
        "--aversion",
        "A",
        "The proportional hazard loading; 1 gives the expected payment.  [1]",
        type=values.aversion,
    ),
]
ENDPOINT = asked(
    "--endpoint",
    None,
    "The largest possible claim, with the test for an end. It needs --estimator gpd or moment, or "
    "truncated-pareto, which implies it.",
    is_flag=True,
)
COVER = [
    output("--title", "TEXT", "The heading.  [from the file's name]"),
    output("--unit", "TEXT", "What the amounts are in, such as 'million DKK'.", default=""),
]
MODEL = [
    model(
        "--k -k",
        "K",
        f"How many of the largest claims form the tail, or a rule: {', '.join(values.RULES)}. "
        "Left out, k and the estimator are chosen so that intervals cover.",
        type=values.tail_size,
    ),
    model(
        "--threshold",
        "U",
        "An amount in place of --k: the tail is the claims strictly above it.",
        type=values.positive,
    ),
    model(
        "--estimator",
        "E",
        "likelihood (the default with --k or --threshold), penalised-gpd, penalised-burr, "
        "extended-pareto, gpd, truncated-pareto, tempered-pareto, reduced-bias, moment, "
        "kaplan-meier, hill-ratio or lynden-bell.",
    ),
]
FITTING = [
    *MODEL,
    *LAYERS,
    asked(
        "--frequency",
        "N",
        "Claims a year like those in the file, taken as known; under --truncated-at, count the "
        "unseen ones too. Adds yearly premiums, with any loading on the year's loss.",
        type=values.positive,
    ),
    EXCEEDANCE,
    ENDPOINT,
    asked(
        "--method",
        "M",
        f"{', '.join(METHODS)}. Repeatable.  [the best that applies]",
        type=click.Choice(METHODS, case_sensitive=False),
        multiple=True,
    ),
    LEVEL,
]
