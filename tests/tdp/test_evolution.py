"""The integrator: its order, its error estimate, pulses, and what it knows about phases."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import expm
from tdp import fock

from braidql import tdp

X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def rotating_field(t):
    return Z + 0.7 * (np.cos(1.3 * t) * X + np.sin(1.3 * t) * Y)


def rotating_field_error(run):
    t = run.times[-1]
    exact = expm(-0.65j * t * Z) @ expm(-1j * t * (0.35 * Z + 0.7 * X))
    return np.sqrt(2) * np.linalg.norm(run[-1].u - exact)


def empty(size=2):
    return tdp.State.from_bogoliubov(np.eye(size), np.zeros((size, size)))


def test_steps_are_of_sixth_order():
    hamiltonian = tdp.Hamiltonian(rotating_field)
    coarse, fine = (
        rotating_field_error(tdp.evolve(hamiltonian, empty(), 40, tolerance=1, max_step=step))
        for step in (0.5, 0.25)
    )
    assert coarse / fine == pytest.approx(64, rel=0.05)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6, 1e-10])
@pytest.mark.parametrize("max_step", [None, 1e6])
def test_error_is_below_its_estimate_and_that_below_the_tolerance(tolerance, max_step):
    hamiltonian = tdp.Hamiltonian(rotating_field)
    run = tdp.evolve(hamiltonian, empty(), 15, tolerance=tolerance, max_step=max_step)
    assert rotating_field_error(run) < run.error_estimate < tolerance
    assert_allclose(run[-1].u.conj().T @ run[-1].u, np.eye(2), rtol=0, atol=1e-14)


def test_unreachable_tolerance_warns():
    with pytest.warns(RuntimeWarning, match="exceeds the tolerance"):
        tdp.evolve(tdp.Hamiltonian(rotating_field), empty(), 1, tolerance=1e-18)


def flip_probability(envelope, time, **options):
    # A pulse of area pi / 2 moves the electron across, and the offset only sets the norm.
    hamiltonian = tdp.Hamiltonian(lambda t: np.eye(2) + envelope(t) * X)
    final = tdp.evolve(hamiltonian, empty().excite(0), time, **options)[-1]
    return final.density()[1]


@pytest.mark.parametrize("start", [400.0, 400.37, 401.61])
def test_default_step_finds_a_pulse_after_a_long_wait(start):
    assert flip_probability(lambda t: np.pi * (start < t < start + 0.5), 500) == pytest.approx(
        1, abs=1e-12
    )


@pytest.mark.parametrize("options", [{"breakpoints": [2.001, 2.0, 99]}, {"max_step": 0.004}])
def test_breakpoints_or_a_short_step_find_a_very_short_pulse(options):
    found = flip_probability(lambda t: 250 * np.pi * (2 < t < 2.001), 3, **options)
    assert found == pytest.approx(0.5, abs=1e-8)


@pytest.mark.parametrize("moment", [0.0, 0.01, 1.0, 1.2345678, 2.9999])
def test_undeclared_quench_keeps_its_phase(moment):
    rng = np.random.default_rng(5)
    before, after = fock.random_terms(rng, 3), fock.random_terms(rng, 3)
    hamiltonian = tdp.Hamiltonian(
        lambda t: (after if t > moment else before)[0],
        lambda t: (after if t > moment else before)[1],
    )
    ground = hamiltonian.ground_state()
    levels, kets = np.linalg.eigh(fock.quadratic(*before))
    later_levels, later_kets = np.linalg.eigh(fock.quadratic(*after))
    angles = levels[0] * moment + later_levels * (3 - moment)
    exact = np.abs(kets[:, 0].conj() @ later_kets) ** 2 @ np.exp(-1j * angles)
    final = tdp.evolve(hamiltonian, ground, 3, track_phase=True)[-1]
    assert tdp.amplitude(ground, final) == pytest.approx(exact, abs=1e-8)


def test_untracked_phase_is_refused_not_guessed():
    hamiltonian = tdp.Hamiltonian(rotating_field)
    run = tdp.evolve(hamiltonian, hamiltonian.ground_state(), [1, 2])
    resumed = tdp.evolve(hamiltonian, run[0], 2, track_phase=True)[-1]
    for bra, ket in [(run.initial, run[0]), (run[0], run[1]), (run.initial, resumed)]:
        with pytest.raises(ValueError, match="track_phase=True"):
            tdp.amplitude(bra, ket)
    with pytest.raises(ValueError, match="track_phase=True"):
        run.geometric_phase()
    # Tracking that starts late still relates the states it passes through.
    tracked = tdp.evolve(hamiltonian, run.initial, [1, 2], track_phase=True)
    assert tdp.amplitude(run[0], resumed) == pytest.approx(tdp.amplitude(*tracked), abs=1e-8)


def test_evolution_can_be_pickled_and_resumed():
    hamiltonian = tdp.Hamiltonian(rotating_field, 0.3j * Y)
    whole = tdp.evolve(hamiltonian, hamiltonian.ground_state().excite(1), [1, 3], track_phase=True)
    hamiltonian, halfway = pickle.loads(pickle.dumps((hamiltonian, whole[0])))
    resumed = tdp.evolve(hamiltonian, halfway, 3, track_phase=True)
    assert tdp.amplitude(whole[1], resumed[0]) == pytest.approx(1, abs=1e-8)


def test_geometric_phase_is_undefined_between_orthogonal_states():
    run = tdp.evolve(tdp.Hamiltonian(X), empty().excite(0), [1, np.pi / 2, 2], track_phase=True)
    assert_allclose(np.abs(run.geometric_phase()), [0, np.nan, np.pi], atol=1e-12)


def test_sparse_matrices_and_a_reused_buffer_agree_with_dense():
    buffer = np.empty((2, 2), dtype=complex)

    def overwriting(t):
        buffer[:] = rotating_field(t)
        return buffer

    runs = [
        tdp.evolve(tdp.Hamiltonian(normal, pairing), empty(), 1)[-1]
        for normal, pairing in [
            (rotating_field, Y),
            (overwriting, Y.tolist()),
            (lambda t: sparse.csr_array(rotating_field(t)), sparse.coo_matrix(Y)),
        ]
    ]
    for state in runs[1:]:
        assert_allclose([state.u, state.v], [runs[0].u, runs[0].v], rtol=0, atol=1e-14)


def test_memory_does_not_grow_with_the_number_of_steps():
    normal, pairing = fock.kitaev(np.ones(12))
    hamiltonian = tdp.Hamiltonian(lambda t: (1 + t) * normal, pairing)
    start, peaks = hamiltonian.ground_state(), []
    for steps in (10, 10, 80):
        tracemalloc.start()
        tdp.evolve(hamiltonian, start, 0.1, max_step=0.1 / steps, track_phase=True)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_interruption_leaves_the_state_usable():
    def interrupted(t):
        if t > 1:
            raise KeyboardInterrupt
        return rotating_field(t)

    start = empty()
    with pytest.raises(KeyboardInterrupt):
        tdp.evolve(tdp.Hamiltonian(interrupted), start, 2, track_phase=True)
    assert rotating_field_error(tdp.evolve(tdp.Hamiltonian(interrupted), start, 1)) < 1e-8
