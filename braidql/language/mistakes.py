"""Places in a text, and the list of mistakes that a reader gathers before it refuses."""

from collections.abc import Callable, Mapping
from typing import NoReturn, ParamSpec, TypeVar

from braidql.errors import BraidqlError, Place

LISTED_MISTAKES = 100
NOISE_DROPPED = (
    "the circuit's noise was dropped, since the device brings its own; the settings disorder and "
    "noise add to that"
)
DELAY_DROPPED = (
    "delays and durations were dropped, since they pad for another machine's timing; to let the "
    "device idle, use 'wait' in a .braid program"
)

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


class Source:
    """A named text that turns offsets into places.

    It may include files within `folder`, and `parameters` are the values of its inputs.
    """

    def __init__(
        self,
        name: str,
        text: str,
        folder: str | None = None,
        parameters: Mapping[str, float] | None = None,
    ) -> None:
        self.folder = folder
        self.parameters = parameters or {}
        self.name = name
        self.text = text
        self._start = 0
        self._number = 1
        self._line = text.partition("\n")[0]

    def place(self, offset: int, length: int = 1) -> Place:
        """The place of `length` characters. Quickest near the last one asked for."""
        if not self._start <= offset <= self._start + len(self._line):
            start = self.text.rfind("\n", 0, offset) + 1
            end = self.text.find("\n", offset)
            crossed = self.text.count("\n", *sorted((start, self._start)))
            self._number += crossed if start > self._start else -crossed
            self._start, self._line = start, self.text[start : end if end >= 0 else None]
        return Place(self.name, self._number, offset - self._start + 1, length, self._line)


class StopReading(Exception):
    """Reading on would be useless or costly. The mistakes so far are the answer."""


class AlreadyReported(Exception):
    """A statement fails only because of an earlier mistake, so it adds no message."""


class Mistakes:
    """Gathers errors, to raise them as one, and warnings."""

    def __init__(self) -> None:
        self._errors: dict[str, BraidqlError] = {}
        self._cut_short = False
        self._warnings: dict[str, str] = {}

    @property
    def count(self) -> int:
        return len(self._errors)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._warnings.values())

    def warn(self, message: str, place: Place) -> None:
        """Notes a warning once, at the first place that calls for it."""
        self._warnings.setdefault(message, f"{place.name}:{place.line}: {message}")

    def add(self, message: str, place: Place | None) -> None:
        self._keep(BraidqlError(message, place))

    def stop(self, message: str, place: Place | None) -> NoReturn:
        """Adds a mistake after which nothing more is read."""
        self.add(message, place)
        raise StopReading

    def attempt(
        self,
        action: Callable[_Arguments, _Value],
        *arguments: _Arguments.args,
        **keywords: _Arguments.kwargs,
    ) -> _Value | None:
        """The action's result, or None with its error noted."""
        try:
            return action(*arguments, **keywords)
        except BraidqlError as error:
            self._keep(error)
        except AlreadyReported:
            pass
        return None

    def raise_any(self) -> None:
        """Raises one error that lists all in reading order, and has the place of the first."""
        if not self._errors:
            return
        errors = sorted(self._errors.values(), key=_position)
        lines = [str(error) for error in errors]
        if self._cut_short:
            lines.append(f"stopped after {len(errors)} mistakes; there are more")
        listing = BraidqlError("\n".join(lines))
        listing.place = errors[0].place
        raise listing from None

    def _keep(self, error: BraidqlError) -> None:
        if len(self._errors) == LISTED_MISTAKES:
            self._cut_short = True
            raise StopReading
        self._errors.setdefault(str(error), error)


def _position(error: BraidqlError) -> tuple[str, int, int]:
    return (error.place.name, error.place.line, error.place.column) if error.place else ("", 0, 0)


def quoted(word: str) -> str:
    """A piece of the user's text, short and printable enough for a message."""
    return repr(str(word) if len(word) <= 40 else word[:37] + "...")


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def whole_number(digits: str, place: Place) -> int:
    """A count or index written in plain digits."""
    if not (digits.isascii() and digits.isdecimal()):
        raise BraidqlError(f"{quoted(digits)} is not a whole number; write digits only", place)
    try:
        return int(digits)
    except ValueError:
        raise BraidqlError(f"{quoted(digits)} has too many digits", place) from None
