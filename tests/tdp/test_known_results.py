"""Closed forms and published results for the Kitaev chain and for free pairs."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from tdp import fock

from braidql import tdp


@pytest.mark.parametrize(("sites", "mu"), [(8, 0.2), (10, -0.6), (15, 1.0), (30, 1.2), (50, 1.5)])
def test_majorana_splitting(sites, mu):
    x = mu / 2
    splitting = tdp.Hamiltonian(*fock.kitaev(np.full(sites, mu))).spectrum()[0]
    assert splitting == pytest.approx(2 * (1 - x**2) * abs(x) ** sites, rel=1e-6, abs=0)


def test_exact_zero_mode_joins_the_two_ends():
    hamiltonian = tdp.Hamiltonian(*fock.kitaev(np.zeros(9)))
    ground = hamiltonian.ground_state()
    assert hamiltonian.spectrum() == pytest.approx([0] + [2] * 8, abs=1e-14)
    for weights in (ground.u[:, 0], ground.v[:, 0]):
        assert np.abs(weights) == pytest.approx([0.5] + [0] * 7 + [0.5], abs=1e-14)


@pytest.mark.parametrize(
    "duration", [100, *(pytest.param(tau, marks=pytest.mark.slow) for tau in (200, 304))]
)
def test_piano_key_follows_landau_zener(duration):
    # Truong, Agarwal and Pereg-Barnea's protocol, with the time scale of Bauer et al.
    normal, pairing = fock.kitaev(np.repeat([2.8, 3.2], 30), hopping=1.5, delta=0.3)
    key = np.diag(np.repeat([0, 0.4], 30))
    hamiltonian = tdp.Hamiltonian(
        lambda t: normal + np.sin(np.pi * t / (2 * duration)) ** 2 * key, pairing
    )
    start = hamiltonian.ground_state()
    final = tdp.evolve(hamiltonian, start, duration, tolerance=1e-3)[-1]
    error = 1 - tdp.probability(hamiltonian.ground_state(duration, parity=start.parity), final)
    assert error == pytest.approx(np.exp(-duration / 101.32), rel=0.03)


@pytest.mark.parametrize("pairs", [60, pytest.param(560, marks=pytest.mark.slow)])
def test_overlap_far_below_the_smallest_float(pairs):
    # Each pair oscillates as cos(t), here just past its zero.
    size, time = 2 * pairs + 2, np.pi / 2 + 1e-6
    turn = fock.unitary(np.random.default_rng(6), size)
    pairing = turn @ np.kron(np.eye(pairs + 1), [[0, 1], [-1, 0]]) @ turn.T
    zero = np.zeros((size, size))
    empty = tdp.State.from_bogoliubov(np.eye(size), zero)
    final = tdp.evolve(tdp.Hamiltonian(zero, pairing), empty, time, track_phase=True)[-1]
    phase, log = tdp.log_amplitude(empty, final)
    assert log == pytest.approx((pairs + 1) * np.log(1e-6), abs=1e-6)
    assert phase == pytest.approx(-1, abs=1e-6)
    assert tdp.probability(empty, final, log=True) == 2 * log
    assert tdp.amplitude(empty, final) == 0


def test_vacuum_phase_of_one_level_winds_at_half_its_energy():
    # The propagator repeats after 2 pi, and only the tracked phase knows that the state does not.
    hamiltonian = tdp.Hamiltonian(lambda t: [[1 + t]])
    empty, times = hamiltonian.ground_state(), np.arange(1.0, 8)
    run = tdp.evolve(hamiltonian, empty, times, track_phase=True)
    found = [tdp.amplitude(empty, state) for state in run]
    assert found == pytest.approx(np.exp(0.5j * (times + times**2 / 2)), abs=1e-10)


def test_geometric_phase_of_a_precessing_spin_is_half_the_solid_angle():
    tilt = 0.7
    field = np.array([[np.cos(tilt), np.sin(tilt)], [np.sin(tilt), -np.cos(tilt)]])
    up = tdp.State.from_bogoliubov(np.eye(2), np.zeros((2, 2))).excite(0)
    run = tdp.evolve(tdp.Hamiltonian(lambda t: 2 * t * field), up, np.sqrt(np.pi), track_phase=True)
    assert run.geometric_phase() == pytest.approx([-np.pi * (1 - np.cos(tilt))], abs=1e-10)


def test_sudden_step_leaks_as_goffage_found():
    # From "Leakage in Majorana Qubits": two chains, whose two pairs hold the qubit.
    def chain(mu):
        return fock.kitaev(np.full(40, mu), hopping=0.5, delta=0.5)

    def vacuum(mu):
        ground = tdp.Hamiltonian(*chain(mu)).ground_state()
        return tdp.State.from_bogoliubov(*(block_diag(m, m) for m in (ground.u, ground.v)))

    both = tdp.Hamiltonian(
        lambda t: np.kron(np.eye(2), chain(0.03 * (t > 1))[0]), np.kron(np.eye(2), chain(0)[1])
    )
    before, after = vacuum(0), vacuum(0.03)
    run = tdp.evolve(both, before, 5, track_phase=True)
    plus = [run[-1], run.excite(0, 40)[-1]]
    ground_space = [after.excite(*modes) for modes in [(), (0,), (40,), (0, 40)]]
    kept = sum(abs(sum(tdp.amplitude(g, ket) for ket in plus)) ** 2 / 2 for g in ground_space)
    assert 1 - kept == pytest.approx(5.16307e-3, abs=5e-9)

    four = [x for d in map(after.d, (0, 40)) for x in (d + d.dag, d - d.dag)]
    parity = sum(tdp.amplitude(bra, ket, four) for bra in plus for ket in plus).real / 2
    assert (1 - abs(parity)) / 2 == pytest.approx(8.996e-4, abs=5e-8)
