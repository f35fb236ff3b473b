"""The command line. JAX and the other heavy libraries load only once a command needs them."""

import contextlib
import sys
from typing import Any

import click

from jaxtail import __version__
from jaxtail._base import progress
from jaxtail._base.errors import InputError
from jaxtail._base.text import printable
from jaxtail._cli import process
from jaxtail._cli.compare import compare
from jaxtail._cli.fit import fit
from jaxtail._cli.price import price
from jaxtail._cli.regress import regress
from jaxtail._cli.report import report


class _Commands(click.Group):
    """Bad input, and a failure of the system, end in one line; their exit statuses are 2 and 1."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        ours, status = not args and "args" not in kwargs, 2
        if ours:
            process.take_over()
        try:
            sys.exit(self._run(*args, **kwargs))
        except click.Abort:
            sys.exit(130)
        except click.ClickException as error:
            message = error.format_message()
        except InputError as error:
            message = str(error)
        except MemoryError:
            message, status = "out of memory; leave out the smallest claims, or free some", 1
        except OSError as error:
            subject = repr(error.filename) if error.filename else "cannot write the output"
            message, status = f"{subject}: {error.strerror or error}", 1
            if ours:
                process.abandon_output()
        with contextlib.suppress(OSError):
            click.echo(f"error: {printable(' '.join(message.split()))}", err=True)
        sys.exit(status)

    def _run(self, *args: Any, **kwargs: Any) -> Any:
        try:
            with progress.working("computing"):
                return super().main(*args, **{**kwargs, "standalone_mode": False})
        except click.exceptions.NoArgsIsHelpError as error:
            return click.echo(error.format_message())

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["jaxtail.arguments"] = list(args)  # A report quotes the command that made it.
        return super().parse_args(ctx, args)


@click.group(
    "jaxtail",
    cls=_Commands,
    commands=[price, fit, report, compare, regress],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="jaxtail %(version)s")
def main() -> None:
    """Tail indices, extreme quantiles and reinsurance premiums, with confidence intervals.

    \b
    jaxtail price claims.xlsx --column paid --date occurred --inflation 3% --layer "5mxs5m 1@100%"
    jaxtail fit claims.csv --layer 100xs50
    jaxtail report claims.xlsx --layer 100xs50 -o report.html
    """
