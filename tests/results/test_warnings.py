"""Results keep their warnings, and say what gap and splitting the device had."""

import json
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from devices import RUSHED

import braidql
from braidql import BraidqlWarning, language
from braidql.errors import collected_warnings, warn

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
PAIR = {"encoding": "pair", "geometry": "tee", "leg": 3}


def astray(result):
    (message,) = (message for message in result.warnings if "mean little" in message)
    return message


def test_a_result_holds_every_warning_that_was_raised(tmp_path):
    with pytest.warns(BraidqlWarning) as caught:
        result = braidql.run("H q0", leg=5, exchange_time=300, disorder=5, seed=3)
    assert result.warnings == tuple(dict.fromkeys(str(one.message) for one in caught))
    assert astray(result).endswith("lower disorder")
    assert result.to_dict()["warnings"] == list(result.warnings)
    assert "mean little" in " ".join(str(result).split())
    result.save(tmp_path / "result.json")
    assert braidql.load(tmp_path / "result.json") == result


def test_warnings_travel_from_the_parser_through_a_saved_schedule(tmp_path, monkeypatch):
    read = language.FORMATS["braid"]
    monkeypatch.setitem(language.FORMATS, "braid", lambda *a: warn("odd text") or read(*a))
    braidql.compile(braidql.parse("S q0"), exchange_time=40, **PAIR).save(tmp_path / "s.json")
    saved = braidql.load(tmp_path / "s.json")
    assert saved.warnings[0] == "odd text"
    assert "rushed" in saved.warnings[1]
    assert braidql.run(saved).warnings == braidql.compare(saved).warnings == saved.warnings
    assert "rushed" in braidql.sweep(saved, {"initial": ["0"]}, workers=1).rows[0]["warnings"]
    assert not any("rushed" in one for one in braidql.compare(saved, times=[2000]).warnings)


def test_a_comparison_holds_the_warnings_of_all_its_rows():
    found = braidql.compare("S q0", times=[30, 50], **PAIR).warnings
    assert [sum(f"at {time} an exchange" in one for one in found) for time in (30, 50)] == [1, 1]


def test_threads_keep_their_warnings_apart():
    both_listen = threading.Barrier(2)

    def listen(message):
        with collected_warnings(quiet=True) as heard:
            both_listen.wait()
            warn(message)
            both_listen.wait()
        return heard

    with warnings.catch_warnings(), ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("error")
        assert list(pool.map(listen, "ab")) == [["a"], ["b"]]


def test_a_cut_bond_is_named():
    schedule = braidql.compile("wait 1", leg=3, mu_topo=0.5)
    bonds = [b for b in schedule.bonds if {b.source, b.target} != {15, 16}]
    assert len(bonds) == len(schedule.bonds) - 1
    message = astray(braidql.run(replace(schedule, bonds=tuple(bonds))))
    assert "between Majoranas 3 and 4 is cut" in message
    assert "disorder" not in message


def test_a_topological_substrate_is_blamed_on_mu_triv():
    message = astray(braidql.run("wait 1", geometry="substrate", leg=6, mu_triv=3, mu_topo=0.5))
    assert message.endswith("move mu_triv further from mu_topo")


def test_a_coarse_estimate_warns_with_its_cure():
    result = braidql.run("repeat 9 { H q0 }", backend="composed", **RUSHED)
    assert result.error_estimate > 0.01
    assert "error estimate; use --backend tdp" in result.warnings[-1]
    assert not any("estimate" in one for one in braidql.run("repeat 9 { H q0 }", **RUSHED).warnings)


@pytest.mark.parametrize(
    ("backend", "qubits", "leg"), [("tdp", 3, 3), ("composed", 3, 3), ("ed", 1, 1)]
)
def test_gap_and_splitting_are_those_of_the_bdg_matrix(backend, qubits, leg):
    schedule = braidql.compile(f"qubits {qubits}; wait 1", leg=leg, mu_topo=0.6, pairing=0.8)
    normal = np.diag([-site.mu + 0j for site in schedule.sites])
    pairing = np.zeros_like(normal)
    for bond in schedule.bonds:
        normal[bond.source, bond.target] = normal[bond.target, bond.source] = -bond.hopping
        pairing[bond.target, bond.source] = bond.pairing * np.exp(1j * bond.phase)
    pairing -= pairing.T
    energies = np.linalg.eigvalsh(np.block([[normal, pairing], [-pairing.conj(), -normal]]))
    splitting, gap = energies[len(normal) + 2 * qubits - 1 :][:2]
    for found in (braidql.run(schedule, backend=backend), braidql.compare(schedule)):
        assert (found.gap, found.splitting) == pytest.approx((gap, splitting), rel=1e-3)
        assert f"gap is {gap:.3g}" in str(found)


@pytest.mark.parametrize("backend", ["tdp", "composed"])
def test_the_gap_of_dots_is_in_mev(backend):
    """At the sweet spot it is twice the coupling."""
    assert braidql.run("qubits 3", platform="dots", backend=backend).gap == pytest.approx(0.04)


@pytest.mark.parametrize("name", ["result-1.json", "comparison-1.json"])
def test_a_file_without_the_keys_opens(name):
    path = Path(__file__).parent / "saved" / name
    assert "warnings" not in json.loads(path.read_text())
    loaded = braidql.load(path)
    assert (loaded.warnings, loaded.gap, loaded.splitting) == ((), None, None)
