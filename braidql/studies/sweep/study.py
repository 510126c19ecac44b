"""What all points of a sweep share, and how to tell one sweep from another."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from braidql.errors import BraidqlError
from braidql.program import Program
from braidql.schedule.model import Schedule
from braidql.schedule.operations import program_to_dict
from braidql.settings import OF_PRESETS, RULES, Settings, check_on_platform, resolve
from braidql.settings.units import Measured
from braidql.studies.sweep.grid import Grid, Point


@dataclass(frozen=True)
class Study:
    """`settings` are the checked keywords, and `names` the varied settings in a point's order.

    `with_units` holds the varied values that came with a unit, by their name and bare value.
    """

    source: Program | Schedule
    names: tuple[str, ...]
    settings: Mapping[str, Any]
    backend: str | None = None
    optimize: bool = False
    device: Any = None
    with_units: Mapping[tuple[str, Any], Measured] = field(default_factory=dict)

    def settings_at(self, point: Point) -> dict[str, Any]:
        varied = zip(self.names, point, strict=True)
        return {**self.settings, **{n: self.with_units.get((n, v), v) for n, v in varied}}

    @property
    def program(self) -> Program:
        return self.source if isinstance(self.source, Program) else self.source.program

    def fixed(self) -> dict[str, Any]:
        """Every setting that is not varied, from whichever layer sets it."""
        if isinstance(self.source, Program):
            layers = [self.source.settings, self.settings]
            # Varying exchange_time overrides a `set time` line, as the flag does.
            layers += [{"time": None}] * ("exchange_time" in self.names)
            # A varied setting's `set` line is never used, so it cannot be at fault.
            layers[0] = {k: value for k, value in layers[0].items() if k not in self.names}
            values = resolve(*layers).to_dict()
        else:
            values = {**self.source.settings.to_dict(), **self.settings}
        return {name: value for name, value in values.items() if name not in self.names}

    def recorded(self) -> dict[str, Any]:
        """The fixed settings as a result would give them."""
        return self.fixed() | dict.fromkeys(OF_PRESETS if self.device is not None else ())

    def description(self) -> dict[str, Any]:
        """All that decides the figures but the seed, which has a column of its own.

        Defaults are left out, so that a setting added later does not orphan old files.
        """
        defaults = asdict(Settings())
        program = program_to_dict(self.program)
        schedule = None
        if isinstance(self.source, Schedule):
            document = self.source.to_dict()
            schedule = _digest([document[key] for key in _SCHEDULE_KEYS])
        return {
            "program": _digest([program[key] for key in _PROGRAM_KEYS]),
            "schedule": schedule,
            "device": None if self.device is None else _digest(_graph_data(self.device)),
            "backend": self.backend,
            "optimize": self.optimize,
            "varied": sorted(self.names),
            "settings": {
                name: value
                for name, value in self.fixed().items()
                if name != "seed" and value not in (defaults[name], None)
            },
        }

    def fingerprint(self) -> str:
        # The prefix keeps a spreadsheet from reading it as a number.
        return "sha-" + _digest(self.description())


_PROGRAM_KEYS = ("operations", "qubits", "declared", "bits")
_SCHEDULE_KEYS = ("sites", "bonds", "majoranas", "blocks", "steps", "frame", "readout")


def pickled(study: Study) -> bytes:
    """The study for another process, which cannot import what a script or notebook defined."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(study))
    except Exception as error:
        raise BraidqlError(
            f"the device cannot be sent to another process ({error}); remove that attribute from "
            "the graph, or set workers to 1"
        ) from None


def settled(device: Any) -> Any:
    """A networkx view as a graph of its own: a view may list its nodes in each process's order."""
    return device.copy() if getattr(device, "frozen", False) else device


def refuse_idle_axes(study: Study) -> None:
    """A varied setting that cannot act would give a flat curve that looks like a finding."""
    names: Sequence[str] = study.names
    for name in names:
        if name == "platform":
            raise BraidqlError(
                "platform cannot vary, since each has units and settings of its own; "
                "make one sweep for each"
            )
        if name in study.settings:
            raise BraidqlError(f"{name} is both varied and fixed; leave one out")
        if isinstance(study.source, Schedule) and not RULES[name].at_run:
            raise BraidqlError(
                f"a schedule's device and ramps are fixed, so {name} cannot vary; sweep the program"
            )
        if study.device is not None and name in OF_PRESETS:
            raise BraidqlError(f"{name} shapes only the preset devices; leave it or device out")
    if "exchange_time" in names and ("time" in names or study.settings.get("time") is not None):
        raise BraidqlError("time replaces exchange_time, so varying that does nothing; drop one")


def bare_grid(study: Study, grid: Grid) -> Grid:
    """The values in the platform's units, once it is known to take them all."""
    platform = study.fixed()["platform"]
    return {
        name: [check_on_platform(platform, name, value) for value in values]
        for name, values in grid.items()
    }


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    """In words, how a file's description differs from that of the sweep asked for."""
    found = [f"another {key}" for key in ("program", "schedule", "device") if old[key] != new[key]]
    if old["varied"] != new["varied"]:
        return ", ".join([*found, f"it varies {' and '.join(old['varied'])}"])
    was, now = (
        {**asdict(Settings()), **one["settings"], **{k: one[k] for k in ("backend", "optimize")}}
        for one in (old, new)
    )
    changed = [name for name in was if was[name] != now.get(name)]
    return ", ".join(found + [f"{name} = {was[name]}, not {now.get(name)}" for name in changed])


def _graph_data(graph: Any) -> list[Any]:
    # The order of nodes is kept, as it may decide which site gets which share of the disorder.
    nodes = [[node, _items(data)] for node, data in graph.nodes(data=True)]
    edges = [[one, other, _items(data)] for one, other, data in graph.edges(data=True)]
    return [nodes, edges, _items(graph.graph)]


def _items(data: Mapping[Any, Any]) -> list[Any]:
    return sorted(data.items(), key=lambda item: str(item[0]))


def _plain(value: Any) -> Any:
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    return value.tolist() if hasattr(value, "tolist") else repr(value)


def _digest(value: Any) -> str:
    text = json.dumps(value, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:16]
