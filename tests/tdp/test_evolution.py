"""The integrator: its steps, its error estimate, pulses, and what it knows about phases."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import block_diag, expm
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


def test_no_step_is_longer_than_asked():
    hamiltonian = tdp.Hamiltonian(rotating_field)
    free, held = (tdp.evolve(hamiltonian, empty(), 40, max_step=step) for step in (None, 0.25))
    assert free.steps < 160 <= held.steps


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
    for steps in (20, 20, 160):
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


@pytest.mark.parametrize(("size", "speed", "strength"), [(3, 0.1, 1), (4, 3, 2), (4, 0.7, 6)])
def test_phase_survives_many_changes_of_reference(size, speed, strength):
    rng = np.random.default_rng(size)
    still, moving = 3 * fock.random_terms(rng, size), strength * fock.random_terms(rng, size)
    hamiltonian = tdp.Hamiltonian(
        lambda t: still[0] + np.sin(speed * t) * moving[0],
        lambda t: still[1] + np.sin(speed * t) * moving[1],
    )
    ground, times = hamiltonian.ground_state(), [3.0, 3.1, 7.0, 12.0]
    ket, a, b = fock.vector(ground.u, ground.v), fock.quadratic(*still), fock.quadratic(*moving)
    exact = fock.integrate(lambda t, y: -1j * (a + np.sin(speed * t) * b) @ y, ket, times)
    run = tdp.evolve(hamiltonian, ground, times, track_phase=True)
    found = [tdp.amplitude(ground, state) for state in run]
    assert_allclose(found, np.array(exact) @ ket.conj(), rtol=0, atol=1e-8)


@pytest.mark.parametrize("turns", [0.5, 1, 1.5, 2, 7.5])
@pytest.mark.parametrize("size", [1, 2, 3, 30])
def test_phase_where_every_angle_is_a_multiple_of_pi(turns, size):
    hamiltonian = tdp.Hamiltonian(lambda t: 4 * np.pi * turns * t * np.eye(size))
    final = tdp.evolve(hamiltonian, empty(size), 1, track_phase=True)[-1]
    exact = np.exp(1j * np.pi * turns * size)
    assert tdp.amplitude(empty(size), final) == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("full", [False, True])
def test_both_phases_of_many_modes_are_sums_over_independent_parts(full):
    # A change of basis fills the matrices, and leaves the empty state and its phases alone.
    rng, parts = np.random.default_rng(8), 9
    terms = np.array([[fock.random_terms(rng, 3) for _ in range(2)] for _ in range(parts)])
    turn = fock.unitary(rng, 3 * parts) if full else np.eye(3 * parts)
    normal = [turn @ block_diag(*terms[:, k, 0]) @ turn.conj().T for k in range(2)]
    pairing = [turn @ block_diag(*terms[:, k, 1]) @ turn.T for k in range(2)]
    hamiltonian = tdp.Hamiltonian(
        lambda t: normal[0] + np.cos(t) * normal[1], lambda t: pairing[0] + np.cos(t) * pairing[1]
    )
    run = tdp.evolve(hamiltonian, empty(3 * parts), 5, track_phase=True)
    overlap, action, ket = 1, 0, np.eye(9, dtype=complex)[0]
    for still, moving in terms:
        a, b = fock.quadratic(*still), fock.quadratic(*moving)

        def rate(t, y, a=a, b=b):
            pushed = (a + np.cos(t) * b) @ y[:-1]
            return np.append(-1j * pushed, np.vdot(y[:-1], pushed))

        [end] = fock.integrate(rate, ket, [5])
        overlap, action = overlap * end[0], action + end[-1].real
    assert tdp.amplitude(run.initial, run[0]) == pytest.approx(overlap, rel=1e-7, abs=0)
    geometric = np.exp(1j * (np.angle(overlap) + action))
    assert np.exp(1j * run.geometric_phase()[0]) == pytest.approx(geometric, abs=1e-7)
