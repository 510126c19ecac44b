"""How a user's mistake or a doubtful choice is reported."""

import difflib
import functools
import importlib
import platform
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, TypeVar, cast

MISTAKE = 2  # the exit status after bad input, or output that could not be written
INTERRUPTED = 130  # the exit status after Ctrl-C
_SHOWN_WIDTH = 100
# Each thread has its own listeners, outermost first. Python's warning filters are shared by all.
_LISTENERS: ContextVar[tuple[tuple[list[str], bool], ...]] = ContextVar("listeners", default=())

Maker = TypeVar("Maker", bound=Callable[..., Any])


@dataclass(frozen=True)
class Place:
    """A stretch of one source line. `line` and `column` count from 1; `text` is the whole line."""

    name: str
    line: int
    column: int
    length: int = 1
    text: str = ""

    def annotate(self, message: str) -> str:
        """The message under its file, line and column, with the line quoted and underlined."""
        heading = f"{self.name}:{self.line}:{self.column}: {message}"
        if not self.text.strip():
            return heading
        skipped = max(0, self.column - _SHOWN_WIDTH // 2) if len(self.text) > _SHOWN_WIDTH else 0
        shown = self.text[skipped : skipped + _SHOWN_WIDTH]
        shown = "".join(letter if letter.isprintable() else " " for letter in shown)
        indent = self.column - 1 - skipped
        carets = "^" * max(1, min(self.length, len(shown) - indent))
        return f"{heading}\n    {shown.rstrip()}\n    {' ' * indent}{carets}"


class BraidqlError(ValueError):
    """Input that braidql refuses. The message gives the place, the cause and the next step."""

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(place.annotate(message) if place else message)
        self.place = place


class BraidqlWarning(UserWarning):
    """Physics that will run but probably spoil a gate."""


def warn(message: str) -> None:
    """Issues a `BraidqlWarning` at the line from which the package was called."""
    for heard, quiet in reversed(_LISTENERS.get()):
        if message not in heard:
            heard.append(message)
        if quiet:
            return
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "braidql":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, BraidqlWarning, stacklevel=level)


@contextmanager
def collected_warnings(quiet: bool = False) -> Iterator[list[str]]:
    """A list of what this thread warns of, each message once. If `quiet`, they go no further."""
    heard: list[str] = []
    token = _LISTENERS.set((*_LISTENERS.get(), (heard, quiet)))
    try:
        yield heard
    finally:
        _LISTENERS.reset(token)


def keeps_warnings(make: Maker) -> Maker:
    """Adds what a function warns of to the `warnings` of the dataclass that it returns."""

    @functools.wraps(make)
    def keeping(*arguments: Any, **keywords: Any) -> Any:
        with collected_warnings() as heard:
            made = make(*arguments, **keywords)
        kept = tuple(dict.fromkeys([*made.warnings, *heard]))
        return made if kept == made.warnings else replace(made, warnings=kept)

    return cast(Maker, keeping)


def did_you_mean(word: str, known: Iterable[str], otherwise: str) -> str:
    """Advice to end a message with: the nearest known word, or `otherwise` if none is near."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.6)
    return f"did you mean '{by_folded[nearest[0]]}'?" if nearest else otherwise


def require_extra(purpose: str, extra: str, *modules: str) -> None:
    try:
        for module in modules:
            importlib.import_module(module)
    except ImportError:
        message = f"reading {purpose} needs the '{extra}' extra"
        message += f'; install it with: pip install "braidql[{extra}]"'
        if extra == "stim" and (sys.platform, platform.machine()) == ("linux", "aarch64"):
            message += ". Stim has no wheel for Linux on Arm, so install a C++ compiler first"
        raise BraidqlError(message) from None
