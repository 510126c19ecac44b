"""The command line: flags in, tables out. Heavy libraries load only inside a command."""

import os
import sys

from braidql.errors import INTERRUPTED


def main() -> None:
    """The `braidql` command."""
    try:
        for stream in (sys.stdout, sys.stderr):
            # A program's own text may hold letters that the console's code page lacks.
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        from braidql.cli.app import app

        app(_arguments(), prog_name="braidql")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def _arguments() -> list[str]:
    """On Windows, typer would expand *, [ ], $ and % in every argument, a program's text too."""
    if sys.platform != "win32":
        return sys.argv[1:]
    return [os.path.expanduser(argument) for argument in sys.argv[1:]]
