"""Property tests against Fock space, to 1e-8 with the global phase included."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm
from tdp import fock

from braidql import tdp

KINDS = ["generic", "degenerate", "zero modes", "no pairing", "full", "odd"]


def close(found, exact):
    assert_allclose(found, exact, rtol=0, atol=1e-8)


def initial_terms(rng, kind, size, gap):
    terms = fock.random_terms(rng, size)
    if kind in ("degenerate", "zero modes", "odd"):
        pairs = (size - 1) // 2
        occupied = 1 if kind == "odd" else rng.integers(2)
        modes = fock.bogoliubov(
            rng, rng.uniform(0, 1.5, pairs), size - 2 * pairs - occupied, occupied
        )
        return fock.terms_with_modes(*modes, (kind != "zero modes") + gap * np.arange(size))
    if kind in ("no pairing", "full"):
        terms[1] = 0
    if kind == "full":
        terms[0] -= (np.linalg.norm(terms[0], 2) + 0.1) * np.eye(size)
    return terms


def driven(rng, kind, size, gap):
    """One Hamiltonian in which every entry varies, for the library and for Fock space."""
    terms = np.array(
        [initial_terms(rng, kind, size, gap), *(fock.random_terms(rng, size) for _ in range(2))]
    )
    if kind == "no pairing":
        terms[:, 1] = 0
    matrices = np.array([fock.quadratic(*term) for term in terms])
    frequency = rng.uniform(0.5, 2)

    def mix(parts):
        return lambda t: parts[0] + np.sin(frequency * t) * parts[1] + t / (1 + t) * parts[2]

    return tdp.Hamiltonian(mix(terms[:, 0]), mix(terms[:, 1])), mix(matrices)


def some_modes(rng, size):
    return rng.permutation(size)[: rng.integers(size + 1)].tolist()


def some_product(rng, size, length, quasiparticles=()):
    """Electron, mixed and quasiparticle operators, each with its Fock-space matrix."""
    row = fock.gaussian(rng, 2 * size) / np.sqrt(size)
    pool = [(tdp.c(i), fock.ladder(size)[i]) for i in range(size)]
    pool += [(tdp.Operator(row[:size], row[size:]), fock.linear(row)), *quasiparticles]
    pool += [(operator.dag, matrix.conj().T) for operator, matrix in pool]
    chosen = [pool[k] for k in rng.integers(len(pool), size=length)]
    return [operator for operator, _ in chosen], [matrix for _, matrix in chosen]


def check_evolution(hamiltonian, start, times, unitaries, rng, **options):
    """Compare random amplitudes between all pairs of times, and return the largest error."""
    size, vacuum = start.size, fock.vector(start.u, start.v)
    d = fock.annihilators(start.u, start.v)
    states = [start, *tdp.evolve(hamiltonian, start, times, track_phase=True, **options)]
    unitaries = [np.eye(2**size), *unitaries]
    quasiparticles = [
        (state.d(n), unitary @ d[n] @ unitary.conj().T)
        for state, unitary in zip(states, unitaries, strict=True)
        for n in range(size)
    ]
    errors = []
    for i, j, trial in np.ndindex(len(states), len(states), 4):
        left, right = (some_modes(rng, size) if trial else [] for _ in range(2))
        # An odd total vanishes by parity, and would test nothing else.
        length = 2 * rng.integers(trial + 1) + (len(left) + len(right)) % 2
        operators, matrices = some_product(rng, size, length, quasiparticles)
        bra = unitaries[i] @ fock.apply([d[n].conj().T for n in left], vacuum)
        ket = unitaries[j] @ fock.apply([d[n].conj().T for n in right], vacuum)
        found = tdp.amplitude(states[i].excite(*left), states[j].excite(*right), operators)
        errors.append(abs(found - np.vdot(bra, fock.apply(matrices, ket))))
    return np.max(errors)


def check_driven(kind, size, gap, seed):
    rng = np.random.default_rng(seed)
    hamiltonian, exact = driven(rng, kind, size, gap)
    times = np.sort(rng.uniform(0, 4, 2))
    unitaries = fock.propagators(exact, times)
    return check_evolution(hamiltonian, hamiltonian.ground_state(), times, unitaries, rng)


@pytest.mark.parametrize("kind", KINDS)
@fock.examples(7)
@given(size=st.integers(1, 5), gap=st.sampled_from(fock.GAPS), seed=fock.seeds)
def test_amplitudes_between_any_two_times(kind, size, gap, seed):
    assert check_driven(kind, size, gap, seed) < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@fock.examples(100)
@given(size=st.integers(1, 6), gap=st.sampled_from(fock.GAPS), seed=fock.seeds)
def test_amplitudes_between_any_two_times_at_length(kind, size, gap, seed):
    assert check_driven(kind, size, gap, seed) < 1e-8


@fock.examples(35)
@given(st.integers(1, 6).flatmap(fock.hard_vacua), st.sampled_from(KINDS), fock.seeds)
def test_long_quench_of_a_hard_vacuum(modes, kind, seed):
    rng = np.random.default_rng(seed)
    terms = initial_terms(rng, kind, len(modes[0]), rng.choice(fock.GAPS))
    times = [rng.uniform(0, 1), rng.uniform(1, 500)]
    unitaries = [expm(-1j * t * fock.quadratic(*terms)) for t in times]
    start = tdp.State.from_bogoliubov(*modes)
    assert check_evolution(tdp.Hamiltonian(*terms), start, times, unitaries, rng) < 1e-8


@pytest.mark.parametrize("gap", fock.GAPS)
def test_phase_survives_orthogonal_vacua(gap):
    # Pure pairing takes the empty state to the full one at t = pi / 2, and back at pi.
    rng = np.random.default_rng(3)
    turn = fock.unitary(rng, 4)
    pairing = turn @ np.kron(np.diag([1, 1 + gap]), [[0, 1], [-1, 0]]) @ turn.T
    normal, times = np.zeros((4, 4)), np.pi * np.array([0.5, 1, 1.5])
    unitaries = [expm(-1j * t * fock.quadratic(normal, pairing)) for t in times]
    assert abs(unitaries[0][0, 0]) < 1e-14
    empty = tdp.State.from_bogoliubov(np.eye(4), normal)
    pulsed = tdp.Hamiltonian(normal, lambda t: (1 - np.cos(4 * t)) * pairing)
    for hamiltonian in (tdp.Hamiltonian(normal, pairing), pulsed):
        assert check_evolution(hamiltonian, empty, times, unitaries, rng) < 1e-8


@fock.examples(100)
@given(st.integers(1, 6).flatmap(lambda n: st.tuples(*[fock.hard_vacua(n)] * 3)), fock.seeds)
def test_unrelated_states_have_consistent_phases(vacua, seed):
    # Each state's arbitrary phase cancels around a closed loop of amplitudes.
    rng, size = np.random.default_rng(seed), len(vacua[0][0])
    excited = [some_modes(rng, size) for _ in vacua]
    states = [tdp.State.from_bogoliubov(*m).excite(*e) for m, e in zip(vacua, excited, strict=True)]
    kets = [fock.vector(*m, e) for m, e in zip(vacua, excited, strict=True)]
    found = exact = 1
    for i, j in [(0, 1), (1, 2), (2, 0)]:
        rows = fock.gaussian(rng, 2 + (states[i].parity != states[j].parity), 2 * size)
        operators = [tdp.Operator(row[:size], row[size:]) for row in rows]
        found *= tdp.amplitude(states[i], states[j], operators)
        exact *= np.vdot(kets[i], fock.apply([fock.linear(row) for row in rows], kets[j]))
        close(tdp.probability(states[i], states[j]), abs(np.vdot(kets[i], kets[j])) ** 2)
    close(found, exact)


@fock.examples(100)
@given(st.sampled_from(KINDS), st.integers(1, 5), st.sampled_from(fock.GAPS), fock.seeds)
def test_eigenstates_energies_parities_and_densities(kind, size, gap, seed):
    rng = np.random.default_rng(seed)
    hamiltonian, exact = driven(rng, kind, size, gap)
    ground, modes = hamiltonian.ground_state(), some_modes(rng, size)
    state, ket = ground.excite(*modes), fock.vector(ground.u, ground.v, modes)
    lowest = np.linalg.eigvalsh(exact(0))[0]
    close(hamiltonian.energy(ground), lowest)
    close(exact(0) @ ket, (lowest + hamiltonian.spectrum()[modes].sum()) * ket)
    close(hamiltonian.energy(state, 1.3), np.vdot(ket, exact(1.3) @ ket))
    close(state.parity, fock.parity(ket))
    close(state.density(), np.linalg.norm(fock.ladder(size)[:size] @ ket, axis=1) ** 2)
    close(np.linalg.eigvalsh(hamiltonian.bdg())[size:], hamiltonian.spectrum())
    for parity in (1, -1):
        sector = [k for k in range(2**size) if (-1) ** k.bit_count() == parity]
        best = hamiltonian.ground_state(parity=parity)
        assert best.parity == parity
        close(hamiltonian.energy(best), np.linalg.eigvalsh(exact(0)[np.ix_(sector, sector)])[0])


@fock.examples(7)
@given(st.sampled_from(KINDS), st.integers(2, 4), fock.seeds)
def test_geometric_phase_and_untracked_probabilities(kind, size, seed):
    rng = np.random.default_rng(seed)
    hamiltonian, exact = driven(rng, kind, size, 1e-9)
    ground, modes, times = hamiltonian.ground_state(), some_modes(rng, size), [0.0, 0.7, 2.0]
    ket = fock.vector(ground.u, ground.v, modes)

    def rate(t, y):
        pushed = exact(t) @ y[:-1]
        return np.append(-1j * pushed, np.vdot(y[:-1], pushed))

    path = np.array(fock.integrate(rate, np.append(ket, 0), times))
    overlaps = path[:, :-1] @ ket.conj()
    run = tdp.evolve(hamiltonian, ground, times, track_phase=True).excite(*modes)
    close(np.exp(1j * run.geometric_phase()), np.exp(1j * (np.angle(overlaps) + path[:, -1].real)))

    untracked = tdp.evolve(hamiltonian, run.initial, times)
    close([tdp.probability(run.initial, state) for state in untracked], abs(overlaps) ** 2)
    operators, matrices = some_product(rng, size, 4)
    final = path[-1, :-1]
    close(tdp.expectation(untracked[-1], operators), np.vdot(final, fock.apply(matrices, final)))


def test_density_of_states_is_the_lehmann_sum():
    hamiltonian, exact = driven(np.random.default_rng(4), "generic", 4, 0)
    levels, kets = np.linalg.eigh(exact(0.8))
    weights = np.abs(fock.ladder(4) @ kets[:, 0] @ kets.conj()) ** 2
    probes, gaps = np.linspace(-3, 3, 13)[:, None], levels - levels[0]
    green = 1 / (probes + 0.1j - gaps) @ weights[4:].T + 1 / (probes + 0.1j + gaps) @ weights[:4].T
    close(hamiltonian.ldos(probes[:, 0], 0.8, broadening=0.1), -green.imag / np.pi)
