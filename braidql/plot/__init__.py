"""Pictures of devices, schedules and results.

A still picture is drawn on `ax`, or on a new figure, and returns its axes. Where a picture needs a
schedule, a program, its text, a `pathlib.Path` or a `to_dict()` will do.
"""

import braidql.plot.backend  # noqa: F401  (it must come before matplotlib)
from braidql.plot.braids import worldlines
from braidql.plot.budgets import budget
from braidql.plot.comparisons import comparison
from braidql.plot.controls import ramps, spectrum
from braidql.plot.devices import device
from braidql.plot.movies import animation
from braidql.plot.phase_diagram import phasediagram
from braidql.plot.saving import save
from braidql.plot.sweeps import sweep, sweep_map
from braidql.plot.traces import parities, phase, transitions

__all__ = [
    "animation",
    "budget",
    "comparison",
    "device",
    "parities",
    "phase",
    "phasediagram",
    "ramps",
    "save",
    "spectrum",
    "sweep",
    "sweep_map",
    "transitions",
    "worldlines",
]
