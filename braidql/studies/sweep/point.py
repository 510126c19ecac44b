"""One point's simulation, as a row of the table. This is all that a worker runs."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import product
from typing import TYPE_CHECKING, Any

from braidql.errors import BraidqlError, BraidqlWarning
from braidql.studies.sweep.columns import FIGURES, OUTCOME, OUTCOME_BITS, STANDARD_ERROR, Row
from braidql.studies.sweep.grid import Point
from braidql.studies.sweep.study import Study
from braidql.version import __version__

if TYPE_CHECKING:
    from braidql.results.result import Result

_LONGEST_MESSAGE = 1000


class Recorder:
    """Sorts warnings by thread, since `catch_warnings` is unsafe on a Dask worker's threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._heard: dict[int, list[str]] = {}
        self._undo = ExitStack()

    @contextmanager
    def listening(self) -> Iterator[list[str]]:
        with self._lock:
            if not self._heard:
                self._install()
            heard = self._heard[threading.get_ident()] = []
        try:
            yield heard
        finally:
            with self._lock:
                del self._heard[threading.get_ident()]
                if not self._heard:
                    self._undo.close()

    def _install(self) -> None:
        usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *more: Any, **named: Any) -> None:
            heard = self._heard.get(threading.get_ident())
            if heard is not None and issubclass(category, BraidqlWarning):
                heard.append(str(message))
            else:
                usual(message, category, *more, **named)

        self._undo.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", BraidqlWarning)
        warnings.showwarning = show


RECORDER = Recorder()


def evaluate(study: Study, point: Point) -> Row:
    """The point's row. Whatever goes wrong is written in it and not raised."""
    from braidql.backends.simulate import simulate
    from braidql.compiler import as_schedule
    from braidql.tdp.engine.workers import serial_blas

    # Threaded BLAS rounds differently, and a seed must mean the same on any number of workers.
    with RECORDER.listening() as heard, serial_blas():
        try:
            schedule = as_schedule(
                study.source, study.settings_at(point), study.optimize, study.device
            )
            heard[:0] = schedule.warnings
            result = simulate(schedule, backend=study.backend)
            row = _start(study, point) | _figures(result)
        except BraidqlError as error:
            row = failed(study, point, str(error).partition("\n")[0])
        except Exception as error:
            row = failed(study, point, f"{type(error).__name__}: {error}")
    return row | {"warnings": _one_line(" | ".join(dict.fromkeys(heard)))}


def failed(study: Study, point: Point, message: str) -> Row:
    return _start(study, point) | {"failure": _one_line(message)}


def _start(study: Study, point: Point) -> Row:
    return {
        "seed": study.settings.get("seed"),
        **dict(zip(study.names, point, strict=True)),
        "braidql_version": __version__,
    }


def _figures(result: Result) -> Row:
    errors = result.standard_error or {}
    row: Row = {name: getattr(result, name) for name in (*FIGURES, "error_estimate", "duration")}
    row |= {name + STANDARD_ERROR: errors.get(name) for name in FIGURES}
    if len(result.outcome_bits) <= OUTCOME_BITS:
        for outcome in map("".join, product("01", repeat=len(result.outcome_bits))):
            row[OUTCOME + outcome] = result.probabilities.get(outcome, 0.0)
            if errors:
                row[OUTCOME + outcome + STANDARD_ERROR] = errors["probabilities"].get(outcome, 0.0)
    numbers = {name: None if value is None else float(value) for name, value in row.items()}
    return numbers | {"backend": result.backend}


def _one_line(text: str) -> str:
    """ASCII on one line, so that a write cut short can damage nothing but its own row."""
    words = "".join(letter if letter.isprintable() else " " for letter in text).split()
    return " ".join(words).encode("ascii", "backslashreplace").decode()[:_LONGEST_MESSAGE].strip()
