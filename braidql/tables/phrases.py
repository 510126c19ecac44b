"""Numbers and phrases that all reports share."""

import math
from collections.abc import Sequence
from typing import TypeVar

from braidql.settings import Settings

Item = TypeVar("Item")

MOST_ROWS = 32
UNDEFINED = "n/a"
FOCK_LEGEND = "A Fock state lists the occupation of each Majorana pair on the device."
ERROR_LEGEND = "+/- is the standard error of the mean. Digits below either error are left out."
_MOST_DECIMALS = 10
_MOST_NAMED = 8


def decimals(error: float) -> int:
    """How many decimals of a figure stand clear of its error; one even if none does."""
    if not error < 1:
        return 1
    return max(1, math.floor(1e-9 - math.log10(max(error, 10.0**-_MOST_DECIMALS))))


def figure(value: float | None, places: int, standard_error: float | None = None) -> str:
    """With a standard error, no more decimals than give that two digits."""
    if value is None or not math.isfinite(value):
        return UNDEFINED
    if standard_error and math.isfinite(standard_error):
        places = min(places, max(1, 1 - math.floor(math.log10(standard_error))))
    spread = "" if standard_error is None else f" +/- {figure(standard_error, places)}"
    return f"{value:z.{places}f}{spread}"


def fock_text(occupations: str | None) -> str:
    return f"|{occupations}>" if occupations else UNDEFINED


def time_text(time: float) -> str:
    return f"{time:.1f}".removesuffix(".0") if 100 <= time < 1e15 else f"{time:.4g}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def shortened(text: str, width: int) -> str:
    return text if len(text) <= width else text[: width - 4].rsplit(" ", 1)[0] + " ..."


def listed(names: Sequence[str]) -> str:
    hidden = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {hidden:,} more" if hidden > 0 else "")


def lines(*sentences: str) -> str:
    return "\n".join(filter(None, sentences))


def first_rows(items: Sequence[Item], noun: str) -> tuple[Sequence[Item], str]:
    """As many items as a table shows, and a sentence on the rest."""
    return items[:MOST_ROWS], left_out(len(items) - MOST_ROWS, noun)


def left_out(number: int, noun: str, detail: str = "") -> str:
    if number <= 0:
        return ""
    return f"Not shown: {counted(number, f'more {noun}')}{detail}. See --json or to_dict()."


def notes_text(notes: Sequence[str]) -> str:
    return lines("Notes:", *(f"- {note}" for note in notes)) if notes else ""


def provenance(backend: str, settings: Settings) -> str:
    seed = "" if settings.seed is None else f", seed {settings.seed}"
    samples = f", mean of {settings.samples:,} samples" if settings.samples > 1 else ""
    platform = f"Platform {settings.platform}. " * (settings.platform != Settings.platform)
    return f"{platform}Backend {backend}{seed}{samples}."


def unprotected_text(gates: Sequence[str]) -> str:
    if not gates:
        return ""
    names = [shortened(gate, 40) for gate in dict.fromkeys(gates)]
    return f"Unprotected, resting on timing and not on topology: {listed(names)}."
