"""Blocks of a stiff device, solved on the wires next to them."""

import pytest

import braidql
from braidql import limits
from braidql.backends.notes import NEARBY_WIRES
from braidql.backends.simulate import simulate
from braidql.tdp.engine.shortcuts import Shortcuts
from braidql.tdp.engine.solvers.few_modes import locality

WIRE = {"platform": "nanowire", "leg": 8, "lattice_constant": 62.5, "exchange_time": 8}


@pytest.mark.slow
def test_equal_windows_are_solved_once_and_one_too_narrow_is_caught(monkeypatch):
    schedule = braidql.compile("qubits 4; S q1; S q2", initial="0++0", tolerance=1e-3, **WIRE)
    solved, solve, windows = [], locality._solved, locality._windows
    monkeypatch.setattr(limits, "TDP_SITES", 1)
    monkeypatch.setattr(locality, "_solved", lambda *a: solved.append(solve(*a)) or solved[-1])
    true = simulate(schedule, shortcuts=Shortcuts(window=False))
    near = simulate(schedule)
    assert NEARBY_WIRES in near.notes and NEARBY_WIRES not in true.notes
    assert len(solved) == 1
    assert near.physical_fidelity == pytest.approx(true.physical_fidelity, abs=2e-5)

    def without_margin(whole, wires):
        moving = whole.system.sites_under(whole.passes.drives[0].ramp_controls)
        return moving, windows(whole, wires)[1]

    monkeypatch.setattr(locality, "_windows", without_margin)
    caught = simulate(schedule)
    assert solved[1:] == [None]
    assert caught.physical_fidelity == pytest.approx(true.physical_fidelity, abs=1e-9)
