"""Checks that a picture was given what it can draw."""

import numbers
import os
from collections.abc import Mapping
from typing import Any, TypeVar

from braidql.api import as_schedule, opened
from braidql.errors import BraidqlError
from braidql.language.objects import library_of
from braidql.program import Program
from braidql.schedule.model import Schedule
from braidql.settings.quantities import plain

Source = str | os.PathLike[str] | Program | Schedule | Mapping[str, Any]
Saved = TypeVar("Saved")


def schedule_of(source: Source) -> Schedule:
    source = opened(source)
    if not isinstance(source, str | Program | Schedule) and library_of(source) is None:
        raise BraidqlError(
            f"this picture needs a program or a schedule, not a {type(source).__name__.lower()}"
        )
    return as_schedule(source, {})


def expected(subject: Any, kind: type[Saved], maker: str) -> Saved:
    subject = opened(subject)
    if not isinstance(subject, kind):
        raise BraidqlError(
            f"this picture needs a {kind.__name__.lower()}, not a "
            f"{type(subject).__name__.lower()}; make one with {maker}"
        )
    return subject


def number_between(name: str, value: Any, lowest: float, highest: float) -> float:
    value = plain(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise BraidqlError(f"{name} cannot be {value!r}; give a number")
    if not lowest <= float(value) <= highest:
        raise BraidqlError(
            f"{name} cannot be {value}; give a number from {lowest:g} to {highest:.10g}"
        )
    return float(value)
