"""The error rates of exported circuits, against other ways to the same numbers."""

import re
from functools import reduce
from itertools import product

import numpy as np
import pytest
from devices import RUSHED
from folded_devices import bridged, ring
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
    """Pauli probabilities of the part that stays in the code space, and the weight that leaves."""
    simulator = Simulator(schedule, "tdp")
    operators = [operator_of(simulator, sample) for sample in range(schedule.settings.samples)]
    words = [reduce(np.kron, word) for word in product(PAULIS, repeat=schedule.code.qubits)]
    errors = [one.simulated @ one.ideal.conj().T for one in operators]
    size = len(words[0])
    survival = [np.mean([np.trace(p @ e @ p @ e.conj().T).real for e in errors]) for p in words]
    signs = [[np.trace(p @ q @ p @ q).real / size for p in words] for q in words]
    kept = signs @ np.array(survival) / size**3
    return kept, 1 - kept.sum()


def flip_rates(rates):
    """The chance of each pattern of flipped bits under a channel's probabilities."""
    qubits = len(rates).bit_length() // 2
    flips = reduce(np.kron, [np.array([[1, 0, 0, 1], [0, 1, 1, 0]])] * qubits)
    return flips @ np.append(1 - rates.sum(), rates)


def flip_rates_of(comparison):
    """The same from a truth table, for a gate that takes basis states to basis states."""
    rates = np.zeros(len(comparison.truth_table))
    for row in comparison.truth_table:
        (ideal,) = row.ideal_probabilities
        for outcome, chance in row.probabilities.items():
            rates[int(outcome, 2) ^ int(ideal, 2)] += chance / len(rates)
    return rates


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
    kept, leaked = twirled_by_fidelities(schedule)
    expected = np.append(1 - channels(text)[0][1].sum(), channels(text)[0][1])
    assert kept[0] < 0.95
    assert np.all(expected > kept - 1e-5)
    assert f"leakage {leaked:.3e}" in text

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
    assert np.all(np.abs(rates - expected) <= 5 * np.sqrt(expected / shots))


def test_one_leaked_quasiparticle_flips_the_exchanged_pair():
    ((_, rates),) = channels(braidql.export("S q0", exchange_time=500))
    assert flip_rates(rates)[1] == pytest.approx(5.03e-4, rel=0.003)


@pytest.mark.parametrize(
    ("program", "more", "judge"),
    [
        ("S q0", {"encoding": "pair", "geometry": "tee"}, "ed"),
        ("X q0", {"geometry": "tee", "leg": 4}, "ed"),
        ("CNOT q1 q0", {"parity": "odd"}, "tdp"),
        ("X q0", {"noise": 0.1, "samples": 2}, "tdp"),
    ],
)
def test_bits_flip_as_in_the_truth_table(program, more, judge):
    schedule = braidql.compile(program, **{**ROUGH, **more})
    ((_, rates),) = channels(braidql.export(schedule))
    expected = flip_rates_of(braidql.compare(schedule, backend=judge))
    assert expected[0] < 0.95
    assert flip_rates(rates) == pytest.approx(expected, abs=2e-4)


def test_phases_flip_as_the_majoranas_columns_say():
    """X is P(2, 3), and after two exchanges of 1 and 2 it should have changed sign."""
    schedule = braidql.compile("Z q0", **ROUGH)
    ((_, (_, y, z)),) = channels(braidql.export(schedule))
    simulator, survival = Simulator(schedule, "tdp"), 0
    for letter, sign in (("+", -1), ("-", 1)):
        state = simulator.prepared(0).start([letter], 0)
        for step in schedule.steps:
            state.play(step, frozenset())
        survival += sign * (1 - 2 * state.chance((2, 3), frozenset())) / 2
    assert y + z > 0.02
    assert y + z == pytest.approx((1 - survival) / 2, abs=1e-5)


def test_what_is_left_out_is_said():
    with pytest.warns(braidql.BraidqlWarning, match="leaks on average"):
        text = braidql.export("repeat 50 { S q0 }", leg=6, exchange_time=400, tolerance=1e-3)
    header = " ".join(line[2:] for line in text.splitlines() if line.startswith("# "))
    assert "What outlasts the gate is left out" in header
    assert "Warning: the ramps are rushed" in header and "Warning: a shot has" in header


@pytest.mark.parametrize(
    ("program", "device"),
    [
        ("qubits 3; wait 300", {"device": ring(8, 3, 6)}),
        ("qubits 3; S q0", {"device": bridged(7, 3, 4), "mu_triv": 14, "exchange_time": 800}),
    ],
)
def test_hybridization_on_a_folded_graph_is_bounded(program, device):
    schedule = braidql.compile(program, tolerance=1e-4, **device)
    with pytest.warns(braidql.BraidqlWarning, match="hybridization") as caught:
        braidql.export(schedule)
    said = float(re.search(r"about (\S+);", str(caught[-1].message))[1])
    assert said == pytest.approx(braidql.run(schedule, backend="tdp").leakage, rel=0.05)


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
    whole = braidql.compare(gate, encoding="sparse", **settings)
    assert qubits == [0, 1]
    assert flip_rates(rates) == pytest.approx(flip_rates_of(whole), abs=1e-4)


def test_a_cell_in_the_middle_errs_as_on_the_whole_device():
    settings = {**ROUGH, "leg": 4, "mu_triv": 16, "disorder": 0.5}
    schedule = braidql.compile("qubits 3; X q1", **settings)
    whole = flip_rates_of(braidql.compare(schedule)).reshape(2, 2, 2).sum(axis=(0, 2))
    assert flip_rates(channels(braidql.export(schedule))[0][1]) == pytest.approx(whole, abs=1e-3)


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
