"""Text to `Program`: the .braid language, and readers for OpenQASM and Stim.

The readers are imported on use, so that `braidql.language.source` loads without Lark.
"""

from __future__ import annotations

import importlib
import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from braidql import limits
from braidql.errors import BraidqlError, did_you_mean
from braidql.language.mistakes import Mistakes, Source, StopReading
from braidql.language.source import STANDARD_INPUT, clean, read_text
from braidql.program import Program

__all__ = ["load_program", "parse"]

FORMATS = ("braid", "qasm", "stim")

_QASM_HEADER = re.compile(r"(?:\s|//[^\n]*|/\*(?s:.*?)\*/)*+OPENQASM\b\s*([0-9]*)", re.IGNORECASE)
_ONLY_IN_QASM3 = re.compile(r'(?:^|;) *(?:include *"stdgates\.inc"|qubit *\[|qubit +\w+ *;)', re.M)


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
        program = _read(source, _choose_format(format, source), folder, mistakes)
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
    return "qasm" if _QASM_HEADER.match(source.text) else "braid"


def _read(
    source: Source, format: str, folder: str | os.PathLike[str] | None, mistakes: Mistakes
) -> Program:
    if format == "braid":
        from braidql.language.braid import BraidReader

        return BraidReader(source, mistakes).read()
    if format == "stim":
        _require_extra("Stim circuits", "stim", "stim")
        from braidql.language.stim_circuit import StimReader

        return StimReader(source, mistakes).read()
    if _is_qasm3(source.text):
        _require_extra("OpenQASM 3", "qasm3", "antlr4", "openqasm3.parser")
        from braidql.language.qasm3 import Qasm3Reader

        return Qasm3Reader(source, folder, mistakes).read()
    from braidql.language.qasm2 import Qasm2Reader

    return Qasm2Reader(source, folder, mistakes).read()


def _is_qasm3(text: str) -> bool:
    header = _QASM_HEADER.match(text)
    return header[1] == "3" if header else bool(_ONLY_IN_QASM3.search(text))


def _require_extra(purpose: str, extra: str, *modules: str) -> None:
    try:
        for module in modules:
            importlib.import_module(module)
    except ImportError:
        message = f"reading {purpose} needs the '{extra}' extra"
        raise BraidqlError(f'{message}; install it with: pip install "braidql[{extra}]"') from None
