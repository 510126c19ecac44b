"""The command line: flags in, tables out. Heavy libraries load only inside a command."""

import io
import os
import sys

from braidql.errors import INTERRUPTED, MISTAKE


def main() -> None:
    """The `braidql` command."""
    try:
        _buffer_output()
        for stream in (sys.stdout, sys.stderr):
            # A program's own text may hold letters that the console's code page lacks.
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        from braidql.cli.app import app

        app(_arguments(), prog_name="braidql")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except OSError as error:  # from --help or --version, since a command reports its own
        from braidql.cli.output import abandon_output, tell

        tell(f"error: {abandon_output(error)}")
        sys.exit(MISTAKE)


def _buffer_output() -> None:
    """Under -u or PYTHONUNBUFFERED, Python silently drops what a short write leaves over."""
    if isinstance(getattr(sys.stdout, "buffer", None), io.FileIO):
        raw = io.FileIO(sys.stdout.fileno(), "w", closefd=False)
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(raw), sys.stdout.encoding)


def _arguments() -> list[str]:
    """On Windows, typer would expand *, [ ], $ and % in every argument, a program's text too."""
    if sys.platform != "win32":
        return sys.argv[1:]
    return [os.path.expanduser(argument) for argument in sys.argv[1:]]
