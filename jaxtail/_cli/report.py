"""``jaxtail report``."""

from pathlib import Path
from typing import Any

import click

from jaxtail._base.errors import DataError, collect_warnings
from jaxtail._cli import job, source
from jaxtail._cli.options import COVER, FITTING, Command, output
from jaxtail._report.files import check_destination, write_whole

_OUTPUT = [
    output(
        "--output -o",
        "PATH",
        "Where to write the page; - is standard output. Repeatable.  [report.html]",
        default=["report.html"],
        multiple=True,
    ),
    *COVER,
]


@click.command(cls=Command, params=[*source.CLAIMS, *FITTING, *source.READING, *_OUTPUT])
def report(**options: Any) -> None:
    """Write the answer, with tables and plots, as one HTML page.

    FILE is CSV, TSV, Excel or Parquet, with one row for each claim; - is standard input.
    """
    request = job.build_request(options)
    destinations = list(dict.fromkeys(Path(name) for name in options["output"] if name != "-"))
    for destination in destinations:
        check_destination(destination, [options["file"]])
    claims = source.load_claims(options)
    with collect_warnings() as cautions:
        book = job.fit_book(claims, options)
    fitted = book.fit
    if fitted.status.failed:
        raise DataError(
            f"no report, as there is no fit at k = {fitted.k:,}: {fitted.status.explanation}"
        )

    from jaxtail._report.page import render

    cover = job.cover(f"Tail analysis: {claims.file}", options)
    page, answer, warnings = render(book, request, [*claims.warnings, *cautions], cover)
    content = page.encode(errors="replace")
    for destination in destinations:
        write_whole(destination, content)
    job.tell(f"{fitted.n:,} claims", claims.origin, warnings)
    job.mention_dates(claims)
    if "-" in options["output"]:
        click.echo(content)
    else:
        job.say("\n".join([answer, *(f"Wrote {destination}" for destination in destinations)]))
