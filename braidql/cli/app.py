"""The list of commands."""

from typing import Annotated

import typer

import braidql
from braidql.cli import check, compare, compile, export, gates, platforms, plot, run, sweep, tune
from braidql.cli.command import Group, add_command

app = typer.Typer(
    cls=Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"braidql {braidql.__version__}", flush=True)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            metavar="",
            callback=_print_version,
            is_eager=True,
            help="Print the version.",
        ),
    ] = False,
) -> None:
    """Compile quantum gates to Majorana braids, and simulate them on a superconducting device.

    Start with: braidql run -e "H q0; CNOT q0 q1"
    """


add_command(app, check.check)
add_command(app, compile.compile)
add_command(app, run.run)
add_command(app, compare.compare)
add_command(app, plot.plot)
add_command(app, sweep.sweep)
add_command(app, tune.tune)
add_command(app, export.export)
add_command(app, gates.gates)
add_command(app, platforms.platforms)
