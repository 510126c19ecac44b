"""Text to `Program`: the .braid language, and readers for OpenQASM and Stim.

The readers are imported on use, so that `braidql.language.source` loads without Lark.
"""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from braidql import limits
from braidql.errors import BraidqlError, did_you_mean, keeps_warnings
from braidql.language import braid, qasm, stim
from braidql.language.mistakes import Mistakes, Source, StopReading
from braidql.language.source import STANDARD_INPUT, clean, read_text
from braidql.program import Program

__all__ = ["load_program", "parse"]

# Each is a folder with a function `read(source, folder, mistakes)`, and is its files' suffix.
FORMATS = {"braid": braid.read, "qasm": qasm.read, "stim": stim.read}


@keeps_warnings
def parse(
    text: str,
    *,
    format: str | None = None,
    name: str = "<program>",
    folder: str | os.PathLike[str] | None = None,
) -> Program:
    """Reads a program, or raises one `BraidqlError` that lists all of its mistakes.

    `format` is "braid", "qasm" or "stim". Without it the suffix of `name` decides, and failing
    that an OPENQASM header. An OpenQASM `include` may read files within `folder` only.
    """
    if not isinstance(text, str):
        raise BraidqlError(
            f"a program is a str, not {type(text).__name__}; to read a file, load it"
        )
    if len(text) > limits.SOURCE_BYTES:
        raise BraidqlError(f"'{name}' is larger than the limit of {limits.SOURCE_BYTES:,} bytes")
    source = Source(name, clean(text))
    mistakes = Mistakes()
    with suppress(StopReading):
        program = FORMATS[_choose_format(format, source)](source, folder, mistakes)
    mistakes.raise_any()
    return replace(program, source=source.text, name=name)


def load_program(path: str | os.PathLike[str]) -> Program:
    """Reads a program from a file, or from standard input if `path` is "-"."""
    return parse_file(read_text(path), os.fspath(path))


def parse_file(text: str, path: str, format: str | None = None) -> Program:
    """Reads a program from the text of the file at `path`, whose folder it may include from."""
    if path == "-":
        return parse(text, format=format, name=STANDARD_INPUT)
    return parse(text, format=format, name=path, folder=Path(path).parent)


def _choose_format(format: str | None, source: Source) -> str:
    if format is not None:
        if format not in FORMATS:
            advice = did_you_mean(str(format), FORMATS, "the formats are " + ", ".join(FORMATS))
            raise BraidqlError(f"there is no format {format!r}; {advice}")
        return format
    suffix = os.path.splitext(source.name)[1][1:].lower()
    if suffix in FORMATS:
        return suffix
    return "qasm" if qasm.HEADER.match(source.text) else "braid"
