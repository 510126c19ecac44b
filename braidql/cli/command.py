"""What every command shares: its program and settings flags, warnings, errors and exit status.

A command is a function with typer's annotations. A parameter `job: Job` stands for FILE, -e,
--format, --optimize and one flag a setting. See run.py for an example.
"""

import inspect
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, get_type_hints

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

from braidql.cli.job import Job
from braidql.cli.output import discard_output, tell
from braidql.errors import INTERRUPTED, MISTAKE, BraidqlError, BraidqlWarning
from braidql.settings import RULES, read_setting
from braidql.tables.reference import defaults_text

_BROKEN_PIPE = 141  # what a shell reports for a tool that SIGPIPE ended
# Editors jump to file:line:column only at the start of a line.
_PLACED = re.compile(r".+:\d+:\d+: ")

AsJson = Annotated[
    bool, typer.Option("--json", metavar="", help="Print one JSON object instead of tables.")
]
Backend = Annotated[
    str | None,
    typer.Option(
        "--backend", metavar="NAME", help="tdp, ed or composed; by default one that fits is picked."
    ),
]


class _PlainHelp:
    """Keeps Python's types, such as <bool> and <str>, out of the help that typer prints."""

    def get_params(self, context: Any) -> list[Any]:
        parameters: list[Any] = super().get_params(context)  # type: ignore[misc]
        for parameter in parameters:
            if isinstance(parameter, TyperArgument):
                parameter.display_type_rich = lambda ctx: None  # type: ignore[method-assign]
            elif parameter.is_flag:
                parameter.metavar = ""
        return parameters


class Group(_PlainHelp, TyperGroup):
    pass


class _Command(_PlainHelp, TyperCommand):
    pass


def add_command(app: typer.Typer, function: Callable[..., None]) -> None:
    """Makes `function` the command of its own name."""
    hints = get_type_hints(function, include_extras=True)
    shared = _job_parameters()
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(function).parameters.items():
        if name == "job":
            parameters += shared
        else:
            parameters.append(_parameter(name, hints[name], parameter.default))
    # The command's own options read best before the long list of settings.
    parameters.sort(key=lambda parameter: parameter.name in RULES)

    def command(**given: Any) -> None:
        with _handled():
            if "job" in hints:
                given["job"] = _job({entry.name: given.pop(entry.name) for entry in shared})
            function(**given)

    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(function.__name__, cls=_Command, help=inspect.getdoc(function))(command)


def _parameter(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)


def _job_parameters() -> list[inspect.Parameter]:
    file = typer.Argument(
        metavar="FILE",
        show_default=False,
        help="A .braid, .qasm or .stim program, a saved schedule, or - for standard input.",
    )
    inline = typer.Option("-e", metavar="TEXT", help='The program itself, as in -e "H q0".')
    format = typer.Option(
        "--format", metavar="NAME", help="braid, qasm or stim, for text without a file suffix."
    )
    optimize = typer.Option(
        "--optimize", metavar="", help="Merge gates into the shortest braid word."
    )
    parameter = typer.Option(
        "--parameter", metavar="NAME=VALUE", help="Bind a circuit's input; may be repeated."
    )
    compact = typer.Option("--compact", metavar="", help="Leave out the qubits that stay idle.")
    return [
        _parameter("file", Annotated[str | None, file]),
        _parameter("inline", Annotated[list[str] | None, inline]),
        _parameter("format", Annotated[str | None, format]),
        _parameter("optimize", Annotated[bool, optimize], False),
        _parameter("parameter", Annotated[list[str] | None, parameter]),
        _parameter("compact", Annotated[bool, compact], False),
        *(_parameter(name, Annotated[str | None, _setting_flag(name)]) for name in RULES),
    ]


def _setting_flag(name: str) -> Any:
    """Values stay text here, so that a flag is judged in the same words as a `set` line."""
    rule, default = RULES[name], defaults_text(name)
    values = f": {', '.join(rule.choices)}" if rule.choices else ""
    return typer.Option(
        "--" + name.replace("_", "-"),
        metavar={int: "N", float: "X", str: "NAME" if rule.choices else "01+-"}[rule.kind],
        help=f"{rule.meaning}{values}." + f" Default {default}." * (default != "unset"),
        show_default=False,
        rich_help_panel="Settings (for units see `braidql platforms`; a flag overrides a set line)",
    )


def _job(given: dict[str, Any]) -> Job:
    settings = {name: read_setting(name, given[name]) for name in RULES if given[name] is not None}
    inline = "\n".join(given["inline"]) if given["inline"] else None
    bound = _bindings(given["parameter"] or [])
    return Job(
        given["file"], inline, given["format"], given["optimize"], settings, bound, given["compact"]
    )


def _bindings(flags: list[str]) -> dict[str, str]:
    bound: dict[str, str] = {}
    for flag in flags:
        name, equals, value = (part.strip() for part in flag.partition("="))
        if not (name and equals):
            raise BraidqlError(f"--parameter takes NAME=VALUE, as in theta=pi/4, not {flag!r}")
        if name in bound:
            raise BraidqlError(f"--parameter {name} is given twice; keep one")
        bound[name] = value
    return bound


@contextmanager
def _handled() -> Iterator[None]:
    try:
        with _plain_warnings():
            yield
    except BraidqlError as error:
        tell(str(error) if _PLACED.match(str(error)) else f"error: {error}")
        raise typer.Exit(MISTAKE) from None
    except MemoryError:
        tell("error: out of memory; try a smaller device, fewer qubits or another backend")
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        raise typer.Exit(INTERRUPTED) from None
    except BrokenPipeError:
        discard_output()
        raise typer.Exit(_BROKEN_PIPE) from None
    except OSError as error:
        about = f" for '{error.filename}'" if error.filename else ""
        tell(f"error: the system refused{about}: {error.strerror or error}")
        raise typer.Exit(1) from None
    except RuntimeError as error:
        from braidql.tdp.engine.compiled import JitDisabled

        if not isinstance(error, JitDisabled):
            raise
        tell(f"error: {error}")
        raise typer.Exit(MISTAKE) from None


@contextmanager
def _plain_warnings() -> Iterator[None]:
    told: set[str] = set()

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in told:
            told.add(str(message))
            tell(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", BraidqlWarning)
        warnings.showwarning = show
        yield


def output_flag(metavar: str, help: str) -> Any:
    return typer.Option("--output", "-o", metavar=metavar, help=help)
