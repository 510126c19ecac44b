"""Faults that fire many detectors, and the decoder that the manual gives for them."""

import numpy as np
import pymatching
import pytest
import stim
from stimbposd import BPOSD

import braidql

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
DEVICE = {"platform": "dots", "exchange_time": 100, "measurement_error": 1e-3, "compact": True}


def exported(code, rounds, **more):
    circuit = stim.Circuit.generated(code, distance=3, rounds=rounds)
    with pytest.warns(braidql.BraidqlWarning, match="stimbposd"):
        return stim.Circuit(braidql.export(circuit, **DEVICE | more))


def errors_of(circuit):
    """Each error's chance, and the detectors and the observable that it flips, as bits."""
    for error in circuit.detector_error_model().flattened():
        if error.type == "error":
            places = (
                one.val + 1 if one.is_relative_detector_id() else 0 for one in error.targets_copy()
            )
            yield error.args_copy()[0], sum(1 << place for place in places)


def look_up_table(circuit):
    """The chance of every syndrome with the observable kept and flipped, summed over all errors.

    The likelier of the two is the best guess that any decoder can make.
    """
    # Independent errors multiply in the Walsh-Hadamard transform, so their logarithms add.
    logs = np.zeros(2 << circuit.num_detectors)
    for chance, flips in errors_of(circuit):
        logs[flips] += np.log1p(-2 * chance)
    table = hadamard(np.exp((logs.sum() - hadamard(logs)) / 2))
    return table.reshape(-1, 2) / len(table)


def hadamard(values):
    for bit in range(len(values).bit_length() - 1):
        low, high = values.reshape(-1, 2, 1 << bit).transpose(1, 0, 2)
        values = np.stack([low + high, low - high], axis=1).ravel()
    return values


def error_rates(circuit, shots):
    """Undecoded, and under PyMatching, BP+OSD and the look-up table, on the same shots."""
    sampler = circuit.compile_detector_sampler(seed=1)
    fired, flipped = sampler.sample(shots, separate_observables=True)
    numbers = fired @ (1 << np.arange(circuit.num_detectors))
    syndromes, first, which = np.unique(numbers, return_index=True, return_inverse=True)
    guesses = (
        np.zeros(len(first)),
        pymatching.Matching.from_stim_circuit(circuit).decode_batch(fired[first]),
        BPOSD(circuit.detector_error_model()).decode_batch(fired[first]),
        look_up_table(circuit)[syndromes].argmax(axis=1),
    )
    return [np.mean(guess.ravel()[which] != flipped.ravel()) for guess in guesses]


@pytest.mark.slow
def test_a_repetition_code_decodes_nearly_as_well_as_by_a_table():
    rough = {"exchange_time": 30, "tolerance": 1e-3, "measurement_error": 5e-3}
    circuit = exported("repetition_code:memory", 3, **rough)
    assert max((flips >> 1).bit_count() for _, flips in errors_of(circuit)) > 2
    undecoded, _, by_bposd, looked_up = error_rates(circuit, 200_000)
    assert by_bposd < min(undecoded / 5, 2 * looked_up)


@pytest.mark.slow
def test_a_surface_code_decodes_nearly_as_well_as_by_a_table():
    circuit = exported("surface_code:rotated_memory_z", 3)
    undecoded, matched, by_bposd, looked_up = error_rates(circuit, 2_000_000)
    print(f"{undecoded=:.3g}, {matched=:.3g}, {by_bposd=:.3g}, {looked_up=:.3g}")
    assert by_bposd < min(undecoded / 5, 2 * looked_up)
    assert matched > undecoded / 2  # or else the warning is needless
