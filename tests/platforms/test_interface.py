"""What platforms refuse, their uniform wires, and what a new one takes."""

import math
import re
import sys
import types
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from devices import PAIR, wires

import braidql
from braidql.platforms import platform_named
from braidql.settings import PLATFORMS, RULES, resolve

WIRE, DOTS = {"platform": "nanowire"}, {"platform": "dots"}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({**WIRE, "zeeman": 0.2}, "needs a field above zeeman = 0.25 meV"),
        ({**WIRE, "mu_topo": 0.6}, "needs a field above zeeman = 0.65 meV"),
        ({**WIRE, "mu_triv": -0.3}, "not trivial .* below -0.433 meV"),
        ({**WIRE, "lattice_constant": 40}, "no whole multiple .* 41.6666666667"),
        ({**WIRE, "lattice_constant": 250}, "too narrow .* lower lattice_constant"),
        ({**WIRE, "lattice_constant": 0.01}, "sites, past the limit .* larger lattice_constant"),
        ({**WIRE, "geometry": "substrate"}, "substrate has a meaning only on the kitaev"),
        ({**WIRE, "disorder_length": 0}, "disorder_length = 0 would tie"),
        ({**WIRE, "hopping": 1}, "nanowire platform has no setting hopping"),
        ({**DOTS, "alpha": 0.5}, "switch one at a time"),
        ({**DOTS, "mu_topo": "40ueV"}, "not topological; .* -0.04 and 0.04 meV"),
        ({**DOTS, "mu_triv": 0.01, "residual": 0.5}, "does not park a dot.* 0.02 meV"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(braidql.BraidqlError, match=words):
        braidql.compile("S q0", **settings)


def test_segments_of_dots_keep_apart():
    graph = wires([(0, 0), (5, 0)], [(2, 0), (2, -2)])
    graph.graph["majoranas"] = [(0, 0), (1, 0), (4, 0), (5, 0)]
    with pytest.raises(braidql.BraidqlError, match=r"need 3 dots between them.* 2 and 3 have 2"):
        braidql.compile("qubits 1", device=graph, **DOTS)


@pytest.mark.parametrize("mu", [0.0, 0.7, -1.9, 2.5])
@pytest.mark.parametrize("pairing", [0.2, 1.0, 1.5])
def test_the_gap_of_a_chain(mu, pairing):
    k = np.linspace(0, math.pi, 20001)
    lowest = np.hypot(2 * np.cos(k) + mu, 2 * pairing * np.sin(k)).min()
    found = platform_named("kitaev").wire_gap(resolve({"pairing": pairing}), mu)
    assert found == pytest.approx(lowest, abs=1e-6)


def test_the_gap_of_a_nanowire():
    gap, settings = platform_named("nanowire").wire_gap, resolve(WIRE)
    for mu in (-0.35, -0.5, -2):
        assert gap(settings, mu) <= abs(math.hypot(mu, 0.25) - 0.5) + 1e-9
    assert gap(settings, -0.4) == pytest.approx(0.5 - math.hypot(0.4, 0.25))
    assert gap(settings, 0, 1.0) == pytest.approx(gap(settings, 0))
    # It closes once the field's part along the spin-orbit field passes the pairing, at 30 degrees.
    tilted = [gap(replace(settings, field_tilt=tilt), 0, math.pi / 2) for tilt in (29, 31)]
    assert tilted[0] > tilted[1] == 0 < gap(replace(settings, field_tilt=90), 0)


def test_the_manual_adds_a_platform_with_one_file_and_a_row(monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "development.md").read_text("utf-8")
    row, file = re.findall(r"^```py\n(.*?)^```", page, re.M | re.S)
    rows = eval(f"{{{row}}}", vars(sys.modules["braidql.settings.platforms"]))
    ((name, settings),) = rows.items()
    module = types.ModuleType(f"braidql.platforms.{name}")
    exec(file, vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(PLATFORMS, name, settings)
    monkeypatch.setitem(RULES, "platform", replace(RULES["platform"], choices=tuple(PLATFORMS)))
    result = braidql.run("H q0; T q0", platform=name)
    assert result.physical_fidelity > 0.999 and result.units["time"] == "ns"
    small = braidql.compile("S q0", platform=name, leg=2, exchange_time=1, **PAIR)
    fast, exact = (braidql.run(small, backend=backend).leakage for backend in ("tdp", "ed"))
    assert 1e-3 < fast == pytest.approx(exact, abs=1e-6)


def test_an_endless_exchange_is_refused_before_any_work():
    with pytest.raises(braidql.BraidqlError, match=r"1e\+09 ns, past the limit of 5.27e\+04 ns"):
        braidql.run("S q0", exchange_time="1s", leg=2, **PAIR, **WIRE)
    assert braidql.run("wait 1s", **DOTS).physical_fidelity > 0.999
