"""What a user of a release can see. Only the public interface is used here."""

import contextlib
import dataclasses
import inspect
import io
import json
import os
import re
import sys
import warnings
from pathlib import Path
from unittest import mock

import numpy as np

import braidql
from braidql import tdp

RELEASES = {commit: Path(__file__).parent / "saved" / commit for commit in ("e28bae5", "7916260")}
SAVED = RELEASES["e28bae5"]
COMMANDS = ["", "check", "compile", "run", "compare", "plot", "sweep", "tune", "export", "gates"]
# Other classes come out of functions, so their constructors are no part of the interface.
CONSTRUCTED = ("Hamiltonian", "Operator", "BraidqlError")

# Short, rushed devices: cheap, and sensitive to every random draw.
PAIR = {"encoding": "pair", "geometry": "tee", "leg": 3, "exchange_time": 40, "initial": "+"}
DENSE = {"encoding": "dense", "geometry": "tee", "leg": 4, "exchange_time": 40}
IMPERFECTIONS = {
    "disorder": {"disorder": 0.3},
    "white": {"noise": 0.1, "noise_kind": "white"},
    "quasi-static": {"noise": 0.2, "noise_kind": "quasi-static"},
    "disorder+white": {"disorder": 0.2, "noise": 0.1, "noise_step": 2},
}
SWEEP_AXES = {"exchange_time": [30, 40], "disorder": [0.1, 0.3]}
SWEEP_SETTINGS = {"encoding": "pair", "geometry": "tee", "leg": 3, "initial": "+"}


def recorded(name, folder=SAVED):
    return json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))


def record(name, document, folder=SAVED):
    (folder / f"{name}.json").write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")


def assert_holds(new, old):
    """All of the old document is in the new one, which may have more keys."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == old


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", braidql.BraidqlWarning)
        return function(*arguments, **keywords)


def command_output(*arguments):
    from braidql.cli import main

    output = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["braidql", *arguments]),
        mock.patch.object(sys, "excepthook", sys.excepthook),
        mock.patch.dict(os.environ, COLUMNS="200"),
        contextlib.redirect_stdout(output),
    ):
        try:
            main()
        except SystemExit as stop:
            assert not stop.code, arguments
    return re.sub(r"\x1b\[[0-9;]*m", "", output.getvalue())


def flags(command):
    """The flags that open a row of the help, leaving out those that its prose mentions."""
    text = command_output(*command.split(), "--help")
    rows = re.findall(r"^[│|]? [ *]{0,20}((?:--?[a-z][\w-]*[ ,]+)+)", text, re.MULTILINE)
    return sorted({flag for row in rows for flag in re.findall(r"--?[a-z][\w-]*", row)})


def parameters(function):
    return [
        {"name": p.name, "kind": p.kind.name}
        | ({} if p.default is p.empty else {"default": repr(p.default)})
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def attributes(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = {*fields, *dir(kind)} - {*dir(Exception)}
    return sorted(name for name in own if not name.startswith("_"))


def public(path):
    found = braidql
    for name in path.split(".")[1:]:
        found = getattr(found, name)
    return found


def key_paths(document, prefix=""):
    """Every key of a JSON document, as in "sites[].mu"."""
    if isinstance(document, list):
        return {path for item in document for path in key_paths(item, prefix + "[]")}
    if not isinstance(document, dict):
        return set()
    return {
        path
        for key, value in document.items()
        for path in (f"{prefix}.{key}", *key_paths(value, f"{prefix}.{key}"))
    }


def printed_keys(command):
    device = [f"--{name.replace('_', '-')}={value}" for name, value in PAIR.items()]
    extra = ["--shots=9", "--samples=2", "--disorder=0.1", "--seed=1"]
    text = command_output(command, "-e", "S q0", "--json", *device, *extra * (command == "run"))
    return sorted(key_paths(json.loads(text)))


def default_settings():
    result = quietly(braidql.run, "qubits 1")
    # An unset seed is drawn afresh for each run.
    return {name: value for name, value in result.to_dict()["settings"].items() if name != "seed"}


def interface(commands=COMMANDS):
    names, classes, functions = {}, {}, {}
    for module in ("braidql", "braidql.plot", "braidql.tdp"):
        names[module] = sorted(public(module).__all__)
        for name in names[module]:
            path = f"{module}.{name}"
            found = public(path)
            if not inspect.isclass(found) or name in CONSTRUCTED:
                functions[path] = parameters(found)
            if inspect.isclass(found):
                classes[path] = attributes(found)
                for member in classes[path]:
                    if callable(method := getattr(found, member, None)):
                        functions[f"{path}.{member}"] = parameters(method)
    return {
        "names": names,
        "attributes": classes,
        "functions": functions,
        "flags": {command: flags(command) for command in commands},
        "settings": default_settings(),
        "keys": {command: printed_keys(command) for command in ("compile", "run", "compare")},
    }


def figures(result):
    names = ("physical_fidelity", "logical_fidelity", "leakage")
    return {name: getattr(result, name) for name in names} | dict(result.probabilities)


def offsets(settings):
    return [site.offset for site in quietly(braidql.compile, "S q0", **settings).sites]


def chain():
    bond = np.eye(4, k=-1)
    return tdp.Hamiltonian(lambda t: -(0.5 + np.sin(t)) * np.eye(4) - bond - bond.T, bond - bond.T)


def state_figures(state, origin, phased):
    """Figures of a state and of its further evolution; `origin` is the state that it came from."""
    later = tdp.evolve(chain(), state, [state.time + 1], track_phase=phased)[-1]
    hop = [tdp.c(0).dag, tdp.c(2)]
    values = [state.time, state.parity, *state.density(), *later.density(), chain().energy(later)]
    values += [tdp.expectation(later, hop), tdp.probability(origin, later)]
    if phased:
        values += [tdp.amplitude(origin, state), tdp.amplitude(origin, later, hop)]
    return [[complex(value).real, complex(value).imag] for value in values]
