"""Text to `Program`: the .braid language, and readers for OpenQASM and Stim.

The readers are imported on use, so that `braidql.language.source` loads without Lark.
"""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from braidql import limits
from braidql.errors import BraidqlError, did_you_mean, keeps_warnings, warn
from braidql.language import braid, objects, qasm, stim
from braidql.language.idle_qubits import compacted
from braidql.language.mistakes import Mistakes, Source, StopReading
from braidql.language.parameters import read_parameters, refuse_free, refuse_unknown
from braidql.language.source import STANDARD_INPUT, clean, read_text
from braidql.program import Program

__all__ = ["load_program", "parse", "parse_file", "prepared", "read_object"]

# Each is a folder with a function `read(source, mistakes)`, and is its files' suffix.
FORMATS = {"braid": braid.read, "qasm": qasm.read, "stim": stim.read}

_FILE_NAME = re.compile(r"[^\n;#]{0,4096}\.(?:braid|qasm[23]?|stim|json|csv)", re.IGNORECASE)


@keeps_warnings
def parse(
    text: str,
    *,
    format: str | None = None,
    name: str = "<program>",
    folder: str | os.PathLike[str] | None = None,
    parameters: Mapping[Any, Any] | None = None,
) -> Program:
    """Reads a program, or raises one `BraidqlError` that lists all of its mistakes.

    `format` is "braid", "qasm" or "stim". Without it the suffix of `name` decides, and failing
    that the text. An OpenQASM `include` may read files within `folder` only.
    """
    if not isinstance(text, str):
        raise BraidqlError(
            f"a program is a str, not {type(text).__name__}; to read a file, load it"
        )
    if len(text) > limits.SOURCE_BYTES:
        raise BraidqlError(f"'{name}' is larger than the limit of {limits.SOURCE_BYTES:,} bytes")
    within = None if folder is None else os.fspath(folder)
    from braidql.language.forecast import refuse_if_too_long

    source = Source(name, clean(text), within, read_parameters(parameters))
    mistakes, format = Mistakes(), _choose_format(format, source)
    with suppress(StopReading):
        refuse_if_too_long(source, FORMATS[format], mistakes)
        program = FORMATS[format](source, mistakes)
    if mistakes.count and within is None and _FILE_NAME.fullmatch(file := text.strip()):
        raise BraidqlError(
            f"{file!r} looks like a file's name, but was given as a program's text; in Python "
            f"write braidql.load({file!r}), and on the command line leave out -e"
        )
    mistakes.raise_any()
    program = replace(program, source=source.text, name=name, imported=format != "braid")
    return _finished(replace(program, folder=within), source.parameters, mistakes)


def read_object(circuit: Any, parameters: Mapping[Any, Any] | None = None) -> Program | None:
    """A circuit of Qiskit, Stim or Cirq as a program, or None if the object is none of these."""
    library = objects.library_of(circuit)
    if library == "stim":
        return parse(str(circuit), format="stim", name="<stim circuit>", parameters=parameters)
    if library is None:
        return None
    given, mistakes = read_parameters(parameters), Mistakes()
    with suppress(StopReading):
        program = objects.read(library, circuit, given, mistakes)
    mistakes.raise_any()
    return _finished(program, given, mistakes)


def prepared(
    program: Program,
    parameters: Mapping[Any, Any] | None = None,
    compact: bool = False,
    widest: int = limits.QUBITS,
) -> Program:
    """The program with its parameters bound, ready to compile.

    Idle qubits go if `compact`, or if an imported circuit has more than `widest` qubits.
    """
    given = read_parameters(parameters)
    refuse_unknown(given, program.parameters)
    if any(program.parameters[name] != value for name, value in given.items()):
        known = {name: value for name, value in program.parameters.items() if value is not None}
        program = parse(
            program.source,
            format="qasm",
            name=program.name,
            folder=program.folder,
            parameters=known | given,
        )
    refuse_free(program)
    too_wide = program.imported and program.qubits > widest
    return compacted(program) if compact or too_wide else program


def _finished(program: Program, given: Mapping[str, float], mistakes: Mistakes) -> Program:
    refuse_unknown(given, program.parameters)
    if None in program.parameters.values():
        return program
    warnings = mistakes.warnings
    if not (program.operations or program.qubits or program.bits):
        warnings += (f"{program.name} holds no operations, so nothing is done; add a gate",)
    for message in warnings:
        warn(message)
    notes = program.notes
    if program.parameters:
        values = (f"{name} = {value!r}" for name, value in program.parameters.items())
        notes += (f"Parameters: {', '.join(values)}.",)
    program = replace(program, warnings=warnings, notes=notes)
    return compacted(program) if program.qubits > limits.QUBITS else program


def load_program(path: str | os.PathLike[str]) -> Program:
    """Reads a program from a file, or from standard input if `path` is "-"."""
    return parse_file(read_text(path), os.fspath(path))


def parse_file(
    text: str, path: str, format: str | None = None, parameters: Mapping[Any, Any] | None = None
) -> Program:
    """Reads a program from the text of the file at `path`, whose folder it may include from."""
    if path == "-":
        return parse(text, format=format, name=STANDARD_INPUT, parameters=parameters)
    return parse(text, format=format, name=path, folder=Path(path).parent, parameters=parameters)


def _choose_format(format: str | None, source: Source) -> str:
    if format is not None:
        if format not in FORMATS:
            advice = did_you_mean(str(format), FORMATS, "the formats are " + ", ".join(FORMATS))
            raise BraidqlError(f"there is no format {format!r}; {advice}")
        return format
    suffix = os.path.splitext(source.name)[1][1:].lower()
    if suffix in FORMATS:
        return suffix
    if qasm.HEADER.match(source.text):
        return "qasm"
    return "stim" if stim.is_stim(source.text) else "braid"
