"""What leaked quasiparticles do to the Majoranas, judged by Fock space and the whole device."""

import numpy as np
import pytest
from devices import RUSHED, distance
from scipy.linalg import expm

import braidql
from braidql.backends.composed import backend
from braidql.backends.composed.monomials import (
    GaussianChannel,
    Process,
    closed_monomials,
    majorana_matrices,
    parity_matrix,
)
from braidql.backends.solved_device import SolvedDevice
from braidql.tdp.engine.spectrum.rest import nearest_orthogonal

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
LEAKY = {"leg": 3, "mu_triv": 16, "exchange_time": 250, "tolerance": 1e-3, "seed": 1}


def random_block(random, majoranas, bulk_modes=2):
    """R, and the Kraus operators that its many-body unitary leaves on the Majoranas."""
    gamma = majorana_matrices(majoranas + 2 * bulk_modes)
    generator = random.normal(size=(len(gamma),) * 2) / 4
    generator -= generator.T
    unitary = expm(np.einsum("ab,aij,bjk->ik", generator, gamma, gamma) / 4)
    split = unitary.reshape(2 ** (majoranas // 2), 2**bulk_modes, -1, 2**bulk_modes)
    return expm(generator), split[..., 0].transpose(1, 0, 2)


@pytest.mark.parametrize("seed", range(3))
def test_blocks_and_measurements_act_as_in_fock_space(seed):
    random, monomials = np.random.default_rng(seed), closed_monomials(8, 4)
    halves = random.normal(size=(2, 2, 2)) @ [1, 1j]
    ket = np.kron([halves[0, 0], 0, 0, halves[0, 1]], [0, *halves[1], 0])
    density = np.outer(ket, ket.conj()) / np.vdot(ket, ket)
    start = np.einsum("mij,ji->m", monomials, density).real
    process = Process.nothing(8, 4)
    for count, measured in [(8, (3, 4)), (4, None), (8, (0, 1, 2, 3))]:
        propagator, kraus = random_block(random, count)
        process = process.then(GaussianChannel.of(propagator, count), 8 - count)
        kraus = [np.kron(np.eye(16 // len(one)), one) for one in kraus]
        density = sum(one @ density @ one.conj().T for one in kraus)
        if measured:
            projector = (np.eye(16) - parity_matrix(8, measured)) / 2
            chance = np.trace(projector @ density).real
            assert process.chance(measured, start) == pytest.approx(chance, abs=1e-12)
            process = process.projected(measured, True, chance)
            density = projector @ density @ projector / chance
        expected = np.einsum("mij,ji->m", monomials, density)
        assert process.closed() @ start == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("program", "more", "judge"),
    [
        ("S q0", {"encoding": "pair", "geometry": "tee", "initial": "+"}, "ed"),
        ("SX q0; measure q0; barrier; wait 0", {"initial": "1"}, "tdp"),
        ("qubits 2; exchange 3 4", {"initial": "+1", "parity": "odd"}, "tdp"),
        (
            "qubits 3; wait 90; SX q1",
            {"initial": "+1-", "mu_triv": 40, "mu_topo": 0.5, "tolerance": 1e-4},
            "tdp",
        ),
    ],
)
def test_after_one_block_nothing_is_neglected(program, more, judge):
    schedule = braidql.compile(program, **{**RUSHED, **more})
    composed, whole = (braidql.run(schedule, backend=name) for name in ("composed", judge))
    assert whole.leakage > 0.05
    assert distance(whole.probabilities, whole.ideal_probabilities) > 1e-3
    assert distance(composed.probabilities, whole.probabilities) < 1e-5
    assert composed.error_estimate < 1e-4


def test_a_block_may_come_on_few_modes(monkeypatch):
    def reduced(device, name):
        full, error = whole_matrix(device, name)
        count = len(device.majoranas)

        def with_excited(leaked):
            modes = np.linalg.svd(leaked[0::2] + 1j * leaked[1::2], full_matrices=False)[0]
            both = np.stack([modes, 1j * modes], axis=2).reshape(len(modes), -1)
            basis = np.eye(len(full), count + both.shape[1])
            basis[count::2, count:], basis[count + 1 :: 2, count:] = both.real, both.imag
            return basis

        after, before = with_excited(full[count:, :count]), with_excited(full[:count, count:].T)
        return nearest_orthogonal(after.T @ full @ before), error

    whole_matrix = SolvedDevice.block_matrix
    expected = braidql.run("H q0; S q0; H q0", backend="composed", **LEAKY)
    monkeypatch.setattr(SolvedDevice, "block_matrix", reduced)
    found = braidql.run("H q0; S q0; H q0", backend="composed", **LEAKY)
    assert distance(found.probabilities, expected.probabilities) < 1e-4
    assert found.leakage == pytest.approx(expected.leakage, rel=0.05)


def test_sampled_histories_give_the_exact_probabilities(monkeypatch):
    program = "H q0; CNOT q0 q1; measure q0; if c0 { X q2 }; SWAP q1 q2; measure q1 q2"
    exact = braidql.run(program, backend="composed", **LEAKY)
    monkeypatch.setattr(backend, "_LARGEST_EXACT", 1)
    sampled = braidql.run(program, backend="composed", **LEAKY)
    monkeypatch.setattr(backend, "_WORTH_MUCH", np.inf)
    dropped = braidql.run(program, backend="composed", **LEAKY)
    assert "1024 histories" in sampled.notes[-1]
    assert "dropped" in dropped.notes[-1]
    assert distance(exact.probabilities, sampled.probabilities) < 0.02
    assert distance(exact.probabilities, dropped.probabilities) > 0.1
    assert sampled.physical_fidelity == pytest.approx(exact.physical_fidelity, abs=0.01)


def test_a_truth_table_is_sampled_input_by_input(monkeypatch):
    def tables():
        found = braidql.compare("X q0; H q1", encoding="sparse", backend="composed", **LEAKY)
        return np.array([list(row.probabilities.values()) for row in found.truth_table])

    exact = tables()
    monkeypatch.setattr(backend, "_LARGEST_EXACT", 1)
    assert 0 < np.abs(tables() - exact).max() < 0.003


def test_eight_qubits_flip_as_often_as_each_alone():
    alone = braidql.run("repeat 6 { S q0 }", encoding="sparse", backend="composed", **LEAKY)
    many = braidql.run("qubits 8; repeat 6 { S q0; S q7 }", backend="composed", shots=1000, **LEAKY)
    assert "histories" in many.notes[-1]
    flipped = sum(p for outcome, p in many.probabilities.items() if outcome[0] == "1")
    assert flipped == pytest.approx(alone.probabilities["1"], rel=0.15)
    assert many.counts["0" * 8] < 990


def test_rushed_entangling_gates_do_not_look_perfect():
    device = {"encoding": "sparse", "leg": 4, "exchange_time": 300, "seed": 1, "tolerance": 1e-3}
    result = braidql.run("qubits 2; repeat 7 { CZ q0 q1 }", shots=1000, **device)
    assert result.backend == "composed"
    assert result.probabilities["00"] == pytest.approx(0.94, abs=0.03)
    assert result.counts["00"] < 970
    assert "use --backend tdp" in result.warnings[-1]
