"""The command line. JAX and the other heavy libraries load only once a command needs them."""

import atexit
import gc
import sys
from typing import Any

import click

from jaxtail import __version__
from jaxtail._base.errors import InputError
from jaxtail._cli.compare import compare
from jaxtail._cli.fit import fit
from jaxtail._cli.report import report


class _Commands(click.Group):
    """Bad input, whether click or the library finds it, ends in one line and exit status 2."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        if not args and "args" not in kwargs:
            # The process is ours. Importing JAX makes many objects and next to no garbage.
            gc.set_threshold(500_000)
            atexit.register(gc.freeze)
        try:
            sys.exit(super().main(*args, **{**kwargs, "standalone_mode": False}))
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message())
            sys.exit(0)
        except click.Abort:
            sys.exit(130)
        except click.ClickException as error:
            message = error.format_message()
        except InputError as error:
            message = str(error)
        click.echo(f"error: {' '.join(message.split())}", err=True)
        sys.exit(2)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["jaxtail.arguments"] = list(args)  # A report quotes the command that made it.
        return super().parse_args(ctx, args)


@click.group(
    "jaxtail",
    cls=_Commands,
    commands=[fit, report, compare],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="jaxtail %(version)s")
def main() -> None:
    """Tail indices, extreme quantiles and reinsurance premiums, with confidence intervals.

    \b
    jaxtail fit claims.csv --layer 100xs50
    jaxtail report claims.xlsx --layer 100xs50 -o report.html
    """
