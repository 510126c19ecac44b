"""Detectors, observables and coordinates through `export`, judged by Stim and its decoders."""

import runpy
from itertools import product
from pathlib import Path

import numpy as np
import pymatching
import pytest
import stim

import braidql
from braidql.studies.export.independent import independent_errors
from braidql.studies.export.plan import Plan

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
EXAMPLE = Path(__file__).parents[3] / "examples" / "studies" / "repetition_code.py"

ODD = """QUBIT_COORDS(0.5, 2) 9
MPAD 1
X 9
M !9 4
CX rec[-3] 4
HERALDED_ERASE(0.1) 4
MPAD 0 1
M 4
DETECTOR[a\\Cb](1) rec[-1] rec[-2]
DETECTOR rec[-7]
DETECTOR
OBSERVABLE_INCLUDE[kept](1) rec[-6]
MPAD 1"""


def generated(code, distance=3):
    return stim.Circuit.generated(code, distance=distance, rounds=2)


@pytest.mark.parametrize(
    "circuit",
    [
        generated("repetition_code:memory"),
        generated("surface_code:rotated_memory_x"),
        generated("color_code:memory_xyz"),
        stim.Circuit(ODD),
    ],
    ids=["repetition", "surface", "colour", "padded"],
)
def test_the_record_and_its_annotations_are_kept(circuit):
    plan = Plan(braidql.compile(circuit, compact=True, leg=2))
    ours = stim.Circuit("\n".join(line for line in plan.lines if isinstance(line, str)))
    assert ours.get_final_qubit_coordinates() == circuit.get_final_qubit_coordinates()
    assert ours.get_detector_coordinates() == circuit.get_detector_coordinates()
    assert (ours.reference_sample() == circuit.reference_sample()).all()
    flips = np.eye(circuit.num_measurements, dtype=bool)
    mine, theirs = (
        one.compile_m2d_converter().convert(measurements=flips, append_observables=True)
        for one in (ours, circuit)
    )
    assert (mine == theirs).all()
    # Gates on the wrong qubits would make detectors random.
    assert not ours.compile_detector_sampler().sample(50, append_observables=True).any()
    tags = [[one.tag for one in c.flattened() if one.tag] for c in (ours, circuit)]
    assert tags[0] == tags[1]


def composed(chances):
    """The channel of independent errors, one after another. Paulis multiply as indices' xor."""
    channel = np.zeros(chances.size)
    channel[0] = 1
    for pauli, chance in enumerate(chances.flat):
        channel = (1 - chance) * channel + chance * channel[np.arange(chances.size) ^ pauli]
    return channel.reshape(chances.shape)


@pytest.mark.parametrize(("qubits", "size"), list(product((1, 2), (1e-13, 1e-4, 0.05))))
def test_independent_errors_make_the_channel(qubits, size):
    chances = np.random.default_rng(qubits).uniform(0, size, (4,) * qubits)
    chances.flat[0] = 0
    found, distance = independent_errors(composed(chances))
    np.testing.assert_allclose(found, chances, rtol=1e-7, atol=1e-9 * size)
    assert distance < 1e-9 * size


def test_a_channel_of_exclusive_errors_is_missed_by_the_distance_given():
    channel = np.array([0.8, 0.1, 0.0, 0.1])
    found, distance = independent_errors(channel)
    assert distance == pytest.approx(np.abs(composed(found) - channel).sum() / 2)
    assert distance > 0.01
    assert independent_errors(np.array([0.2, 0.8, 0, 0]))[1] == 1


def test_an_export_is_decoded_as_it_is_and_read_back():
    circuit = "X 5\nM 5\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    device = {"compact": True, "leg": 4, "exchange_time": 200, "seed": 1}
    text = braidql.export(circuit, **device)
    noisy = stim.Circuit(text)
    fired, flipped = noisy.compile_detector_sampler(seed=1).sample(5000, separate_observables=True)
    assert flipped.any()
    assert (pymatching.Matching.from_stim_circuit(noisy).decode_batch(fired) == flipped).all()
    assert braidql.parse(text) == braidql.parse(circuit)


@pytest.mark.slow
def test_the_example_shows_longer_codes_losing_and_then_winning():
    example = runpy.run_path(str(EXAMPLE))
    times = min(example["TIMES"]), max(example["TIMES"])
    samples = example["collect"]([example["task"](d, t) for t in times for d in (3, 7)])
    rate = {(s.json_metadata["time"], s.json_metadata["d"]): s.errors / s.shots for s in samples}
    assert rate[times[0], 7] > rate[times[0], 3]
    assert rate[times[1], 7] < rate[times[1], 3] / 2
    assert len(example["draw"](samples).axes[0].get_legend().texts) == 2
