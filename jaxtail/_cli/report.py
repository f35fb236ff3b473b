"""``jaxtail report``."""

import shlex
import sys
from pathlib import Path
from typing import Any

import click

from jaxtail._base.errors import DataError, collect_warnings
from jaxtail._cli import job, source
from jaxtail._cli.options import FITTING, Command, output
from jaxtail._report.files import check_destination, write_whole

_OUTPUT = [
    output(
        "--output -o",
        "PATH",
        "Where to write the page; - is standard output.  [report.html]",
        default="report.html",
    ),
    output("--title", "TEXT", "The heading.  [from the file's name]"),
    output("--unit", "TEXT", "What the amounts are in, such as 'million DKK'.", default=""),
]


@click.command(cls=Command, params=[*source.CLAIMS, *FITTING, *source.READING, *_OUTPUT])
@click.pass_context
def report(context: click.Context, /, **options: Any) -> None:
    """Write the answer, with tables and plots, as one HTML page.

    FILE is CSV, TSV, Excel or Parquet, with one row for each claim; - is standard input.
    """
    request = job.build_request(options)
    destination = None if options["output"] == "-" else Path(options["output"])
    if destination:
        check_destination(destination, [options["file"]])
    claims = source.load_claims(options)
    with collect_warnings() as cautions:
        book = job.fit_book(claims, options)
    fitted = book.fit
    if fitted.status.failed:
        raise DataError(
            f"no report, as there is no fit at k = {fitted.k:,}: {fitted.status.explanation}"
        )
    if sys.stderr.isatty():
        click.echo("Computing and drawing; a first report also compiles the solvers.", err=True)

    from jaxtail._report.page import Cover, render

    cover = Cover(
        title=options["title"] or f"Tail analysis: {claims.file}",
        unit=options["unit"] or ("million DKK" if options["dataset"] else ""),
        command=["jaxtail", *map(shlex.quote, context.meta["jaxtail.arguments"])],
    )
    page, answer, warnings = render(book, request, [*claims.warnings, *cautions], cover)
    content = page.encode(errors="replace")
    if destination:
        write_whole(destination, content)
    job.tell(f"{fitted.n:,} claims", claims.origin, warnings)
    click.echo(f"{answer}\nWrote {destination}" if destination else content)
