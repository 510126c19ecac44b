"""A language, compiler and many-body simulator for Majorana braiding.

The public interface is the names in `__all__`, with the modules `braidql.plot`, `braidql.tdp` and
`braidql.qiskit`.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from braidql.api import compare, compile, export, load, parse, run, sweep, tune
from braidql.errors import BraidqlError, BraidqlWarning
from braidql.program import Program
from braidql.version import __version__ as __version__

if TYPE_CHECKING:
    from braidql.results.comparison import Comparison
    from braidql.results.result import Result
    from braidql.schedule.model import Schedule
    from braidql.studies.sweep.result import Sweep

__all__ = [
    "BraidqlError",
    "BraidqlWarning",
    "Comparison",
    "Program",
    "Result",
    "Schedule",
    "Sweep",
    "compare",
    "compile",
    "export",
    "load",
    "parse",
    "run",
    "sweep",
    "tune",
]

# These need heavy libraries, so they are imported on first use.
_HOMES = {
    "Comparison": "braidql.results.comparison",
    "Result": "braidql.results.result",
    "Schedule": "braidql.schedule.model",
    "Sweep": "braidql.studies.sweep.result",
}


def __getattr__(name: str) -> Any:
    if name in ("plot", "qiskit", "tdp"):
        return importlib.import_module(f"braidql.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'braidql' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "plot", "tdp"]
