"""The error rates of exported circuits, against other ways to the same numbers."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from devices import RUSHED
from typer.testing import CliRunner

import braidql
from braidql.backends import operator_of
from braidql.backends.simulator import Simulator
from braidql.cli.app import app

stim = pytest.importorskip("stim")
pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")

ROUGH = {**RUSHED, "tolerance": 1e-3}
PAULIS = [np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])]


def channels(text):
    """Each channel's targets and probabilities, as Stim reads them."""
    return [
        ([target.value for target in one.targets_copy()], np.array(one.gate_args_copy()))
        for one in stim.Circuit(text).flattened()
        if one.name.startswith("PAULI")
    ]


def twirled_by_fidelities(schedule):
    """Pauli probabilities from how far each Pauli survives, with leaked weight fully mixed."""
    simulator = Simulator(schedule, "tdp")
    operators = [operator_of(simulator, sample) for sample in range(schedule.settings.samples)]
    words = [reduce(np.kron, word) for word in product(PAULIS, repeat=schedule.code.qubits)]
    errors = [one.simulated @ one.ideal.conj().T for one in operators]
    size = len(words[0])
    survival = [np.mean([np.trace(p @ e @ p @ e.conj().T).real for e in errors]) for p in words]
    survival = np.array([size, *survival[1:]]) / size
    signs = [[np.trace(p @ q @ p @ q).real / size for p in words] for q in words]
    return signs @ survival / size**2


@pytest.mark.parametrize(
    ("program", "more"),
    [
        ("H q0", {}),
        ("qubits 2; SX q0", {}),
        ("CNOT q1 q0", {"parity": "odd"}),
        ("S q0", {"disorder": 0.5, "noise": 0.1, "noise_kind": "quasi-static", "samples": 3}),
        ("S q0", {"noise": 0.1, "noise_kind": "1/f", "samples": 2}),
    ],
)
def test_stim_samples_the_twirled_errors_of_a_rushed_gate(program, more):
    schedule = braidql.compile(program, **ROUGH, **more)
    text, count = braidql.export(schedule), schedule.code.qubits
    expected = twirled_by_fidelities(schedule)
    assert expected[0] < 0.95
    assert channels(text)[0][1] == pytest.approx(expected[1:], abs=1e-5)

    # With each qubit half of a Bell pair, the measurements spell out which Pauli struck.
    noisy = stim.Circuit(text)[:-1]
    undo = noisy.without_noise().inverse()
    pairs = stim.Circuit("\n".join(f"H {q}\nCX {q} {q + count}" for q in range(count)))
    read = stim.Circuit(f"M {' '.join(map(str, range(2 * count)))}")
    shots = 200_000
    circuit = pairs + undo + noisy + pairs.inverse() + read
    bits = circuit.compile_sampler(seed=1).sample(shots).astype(int)
    letters = np.array([[0, 1], [3, 2]])[bits[:, :count], bits[:, count:]]
    rates = np.bincount(letters @ 4 ** np.arange(count)[::-1], minlength=4**count) / shots
    assert np.all(np.abs(rates - expected) < 5 * np.sqrt(expected / shots))


def splitting(sites, mu):
    """The zero-mode energy of a lone Kitaev wire whose pairing equals its hopping."""
    return np.linalg.svd(mu * np.eye(sites) + 2 * np.eye(sites, k=1), compute_uv=False)[-1]


def test_idling_dephases_as_the_wires_splitting_says():
    # Steep walls make each pair a lone wire of five sites.
    device = {"leg": 2, "mu_topo": 0.4, "mu_triv": 1e4, "encoding": "sparse"}
    text = braidql.export("qubits 3; wait 300; repeat 2 { wait 100 }", **device)
    found = channels(text)
    assert [qubit for qubits, _ in found for qubit in qubits] == [0, 1, 2]
    # Both pairs of a qubit split, and so each adds its energy to the qubit's.
    flip = np.sin(splitting(5, 0.4) * 500) ** 2
    for _, rates in found:
        assert rates == pytest.approx([0, 0, flip], rel=1e-2, abs=1e-7)


def test_after_a_cz_half_of_the_shots_have_splittings_that_cancel():
    device = {"leg": 2, "mu_topo": 0.4, "mu_triv": 1e3, "encoding": "sparse", "tolerance": 0.1}
    device["exchange_time"] = 0.01
    before, after = (
        channels(braidql.export(program, **device))[-1][1]
        for program in ("qubits 2; wait 1000", "CZ q0 q1; wait 1000")
    )
    assert before[2] > 0.1
    assert after[2] == pytest.approx(before[2] / 2, rel=1e-2)


@pytest.mark.parametrize("gate", ["SWAP q0 q1", "CZ q0 q1"])
def test_a_sparse_gate_errs_as_on_the_whole_device(gate):
    settings = {"leg": 5, "mu_triv": 16, "exchange_time": 150, "tolerance": 1e-3, "seed": 1}
    ((qubits, rates),) = channels(braidql.export(gate, encoding="sparse", **settings))
    # Eight samples go through the outcomes of the gate's own measurements.
    whole = braidql.compile(gate, encoding="sparse", samples=8 if "CZ" in gate else 1, **settings)
    assert qubits == [0, 1]
    assert rates == pytest.approx(twirled_by_fidelities(whole)[1:], rel=0.1)


def test_a_cell_in_the_middle_errs_as_on_the_whole_device():
    settings = {**ROUGH, "leg": 4, "mu_triv": 16, "disorder": 0.5}
    schedule = braidql.compile("qubits 3; H q1", **settings)
    whole = twirled_by_fidelities(schedule).reshape(4, 4, 4).sum(axis=(0, 2))
    assert channels(braidql.export(schedule))[0][1] == pytest.approx(whole[1:], abs=1e-3)


def test_the_command(tmp_path):
    out = tmp_path / "s.stim"
    start = ["export", "--leg", "3", "--exchange-time", "30"]
    assert CliRunner().invoke(app, [*start, "-e", "S q0", "-o", str(out)]).exit_code == 0
    text = out.read_text()
    assert text == CliRunner().invoke(app, [*start, "-e", "S q0"]).stdout
    assert "# Leakage:" in text and len(channels(text)) == 1
    out.write_text("S 0")
    for wrong in (["-e", "T q0"], ["-e", "S q0", "--poison-mode", "1"], [str(out)]):
        assert CliRunner().invoke(app, [*start, *wrong, "-o", str(out)]).exit_code == 2
    assert out.read_text() == "S 0"


@pytest.mark.slow
def test_ten_qubits_make_a_ghz_state():
    program = "H q0; " + "; ".join(f"CNOT q{q} q{q + 1}" for q in range(8)) + "; CNOT q0 q9"
    bits = stim.Circuit(braidql.export(program)).compile_sampler(seed=1).sample(10_000)
    assert np.mean(bits.sum(axis=1) % 10 == 0) > 0.99
    assert bits.mean() == pytest.approx(0.5, abs=0.03)
