"""Opens the files that an OpenQASM program includes, and none outside its folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from braidql import limits
from braidql.errors import BraidqlError, Place
from braidql.language.mistakes import Mistakes, Source, quoted
from braidql.language.outline import TOO_DEEP
from braidql.language.source import clean, read_text

INCLUDES = 1_000


class Includes:
    def __init__(self, program: Source, mistakes: Mistakes) -> None:
        self._folder = None if program.folder is None else Path(program.folder)
        self._mistakes = mistakes
        self._program = Path(program.name).name
        self._open: list[Path] = []
        self._count = 0
        self._characters = len(program.text)

    @contextmanager
    def opened(self, name: str, place: Place) -> Iterator[Source]:
        """The text of a file named relative to the one that includes it."""
        if self._folder is None:
            message = f"cannot include {quoted(name)}, as this program has no folder"
            raise BraidqlError(f"{message}; save the program beside that file", place)
        root = Path(os.path.realpath(self._folder))
        path = self._locate(root, name, place)
        self._count += 1
        if self._count > INCLUDES:
            self._mistakes.stop(f"this is past the limit of {INCLUDES:,} includes", place)
        if len(self._open) >= limits.NESTING:
            self._mistakes.stop(TOO_DEEP, place)
        try:
            text = clean(read_text(path))
        except BraidqlError as error:
            raise BraidqlError(str(error), place) from None
        self._characters += len(text)
        if self._characters > limits.SOURCE_BYTES:
            message = f"this takes the program past the limit of {limits.SOURCE_BYTES:,} bytes"
            self._mistakes.stop(message, place)
        self._open.append(path)
        try:
            yield Source(str(self._folder / path.relative_to(root)), text)
        finally:
            self._open.pop()

    def _locate(self, root: Path, name: str, place: Place) -> Path:
        if not name.isprintable():
            raise BraidqlError(f"{quoted(name)} is not a file name; retype it", place)
        beside = self._open[-1].parent if self._open else root
        path = Path(os.path.realpath(beside / name.replace("\\", "/")))
        if not path.is_relative_to(root):
            message = f"{quoted(name)} lies outside the program's folder; copy it into the folder"
            raise BraidqlError(message, place)
        if path in self._open or path == root / self._program:
            raise BraidqlError(f"{quoted(name)} ends up including itself; remove this line", place)
        if not os.path.isfile(path):
            raise BraidqlError(f"there is no file {quoted(name)} to include; check its name", place)
        return path
