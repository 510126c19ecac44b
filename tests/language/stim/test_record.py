"""Detectors, coordinates, noise and tags."""

import numpy as np
import pytest
import stim
from language.judges import assert_same_up_to_phase, listing, refusal, unitary
from scipy.linalg import expm

from braidql import BraidqlWarning
from braidql.language import parse
from braidql.program import Parity

CODES = [
    "repetition_code:memory",
    "surface_code:rotated_memory_x",
    "surface_code:rotated_memory_z",
    "surface_code:unrotated_memory_x",
    "surface_code:unrotated_memory_z",
    "color_code:memory_xyz",
]
NOISE = (
    "after_clifford_depolarization",
    "before_round_data_depolarization",
    "before_measure_flip_probability",
    "after_reset_flip_probability",
)


def read(text):
    return parse(str(text), format="stim")


@pytest.mark.parametrize("code", CODES)
def test_generated_codes_keep_stims_detectors(code):
    circuit = stim.Circuit.generated(code, distance=3, rounds=4)
    program = read(circuit)
    assert not program.warnings
    with pytest.warns(BraidqlWarning, match="device brings its own"):
        noise = dict.fromkeys(NOISE, 0.01)
        assert read(stim.Circuit.generated(code, distance=3, rounds=4, **noise)) == program

    # Row k has only measurement k flipped, so it shows the detectors that hold that one.
    flips = np.eye(circuit.num_measurements, dtype=bool)
    converter = circuit.compile_m2d_converter(skip_reference_sample=True)
    events = converter.convert(measurements=flips, append_observables=True)
    ours = [sorted(parity.bits) for parity in program.detectors + program.observables]
    assert ours == [np.flatnonzero(column).tolist() for column in events.T]
    places = {index: list(parity.coordinates) for index, parity in enumerate(program.detectors)}
    assert places == circuit.get_detector_coordinates()
    where = {qubit: list(at) for qubit, at in program.coordinates.items()}
    assert where == circuit.get_final_qubit_coordinates()


def test_padding_and_heralds_keep_their_places_in_the_record():
    text = """MPAD 1 0
    HERALDED_ERASE(0.1) 0
    MPP !Z0*Z0
    M(0.1) 1
    CX rec[-5] 0 rec[-4] 1
    CZ rec[-1] rec[-2] sweep[0] 1
    DETECTOR[flag](1) rec[-1] rec[-2] rec[-1]
    OBSERVABLE_INCLUDE(1) rec[-1]"""
    with pytest.warns(BraidqlWarning) as heard:
        program = read(text)
    assert [str(one.message)[:16] for one in heard] == ["<program>:2: the", "<program>:6: gat"]
    assert "; ".join(map(str, program.operations)) == "measure q1 -> c4; X q0"
    assert program.padding == {0: 1, 1: 0, 2: 0, 3: 1}
    assert program.detectors == (Parity((3,), (1.0,), "flag"),)
    assert program.observables == (Parity(()), Parity((4,)))


def test_every_noise_channel_is_dropped():
    lines = ["E(0.1) X0 Y7", "ELSE_CORRELATED_ERROR(0.1) Z1", "PAULI_CHANNEL_1(0, 0, 0.1) 3"]
    lines += [f"{name}(0.1) 0 9" for name in ("DEPOLARIZE2", "Y_ERROR", "I_ERROR", "II_ERROR")]
    with pytest.warns(BraidqlWarning):
        assert read("\n".join(["H 0", *lines])) == read("H 0")


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("S[T] 0 1\nS_DAG[T] 0\nsqrt_z[T:note] 0", "T q0; T q1; TDG q0; T q0"),
        ("I[R_X(theta=0.25*pi)] 0\nI[R_Z(theta=-1e-1*pi)] 0", "RX(0.785398) q0; RZ(-0.314159) q0"),
        ("I[U3(phi=1*pi, theta=.5*pi, lambda=0*pi)] 0", "U(1.5708, 3.14159, 0) q0"),
    ],
)
def test_tags_that_stand_for_gates(text, meaning):
    assert listing(text, format="stim") == meaning
    assert "Tags such as S[T]" in read(text).notes[0]


@pytest.mark.parametrize(
    ("head", "turns"),
    [("SPP[T]", 0.25), ("SPP_DAG[T]", -0.25), ("SPP[R_PAULI(theta=0.3*pi)]", 0.3)],
)
def test_tags_on_pauli_products(head, turns):
    pauli = stim.PauliString("-XYZ").to_unitary_matrix(endian="big").astype(complex)
    assert_same_up_to_phase(unitary(read(f"{head} X0*!Y1*Z2")), expm(-0.5j * np.pi * turns * pauli))


def test_other_tags_are_labels():
    assert listing("S[Tuesday] 0\nI[LEAK(0.1)] 0", format="stim") == "S q0; I q0"
    assert not read("S[Tuesday] 0").notes
    with pytest.warns(BraidqlWarning, match=r"written S\[T\]"):
        read("I[T] 0")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("I[R_X(theta=0.3)] 0", "I[R_X(theta=0.25*pi)]"),
        ("I[R_X(theta=1e999*pi)] 0", "cannot be read"),
        ("H[R_X(theta=1*pi)] 0", "cannot be read"),
        ("T 0", "write S[T]"),
        ("DETECTOR rec[-2]", "before the first"),
        ("OBSERVABLE_INCLUDE(0) X0", "measure it"),
        ("OBSERVABLE_INCLUDE(99999999) rec[-1]", "limit"),
    ],
)
def test_refusals(line, words):
    message = refusal(f"M 0\n{line}", format="stim")
    assert words in message and message.startswith("<program>:2:")
