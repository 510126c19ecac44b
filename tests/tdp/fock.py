"""A slow, obvious Fock-space judge that shares no code with the library, and inputs for it."""

from functools import cache, reduce

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag

GAPS = [0.0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-11, 1e-10, 1e-9, 1e-8, 1e-7, 1e-6]
seeds = st.integers(0, 2**32 - 1)


def examples(count):
    return settings(max_examples=count, derandomize=True, deadline=None, database=None)


@cache
def ladder(size):
    """The Jordan-Wigner matrices of c_0 ... c_{N-1}, then of their conjugates."""
    lower, sign = np.array([[0.0, 1.0], [0.0, 0.0]]), np.diag([1.0, -1.0])
    c = [reduce(np.kron, [sign] * i + [lower] + [np.eye(2)] * (size - i - 1)) for i in range(size)]
    return np.array(c + [matrix.T for matrix in c])


def linear(row):
    return np.tensordot(row, ladder(len(row) // 2), 1)


def quadratic(normal, pairing):
    size = len(normal)
    c, dagger = ladder(size)[:size], ladder(size)[size:]
    hopping = (dagger @ np.tensordot(normal, c, 1)).sum(axis=0)
    pairs = (dagger @ np.tensordot(pairing, dagger, 1)).sum(axis=0) / 2
    return hopping + pairs + pairs.conj().T - np.trace(normal) / 2 * np.eye(2**size)


def annihilators(u, v):
    return [linear(column.conj()) for column in np.vstack([u, v]).T]


def vector(u, v, excited=()):
    """The state with the given quasiparticles, on a vacuum of arbitrary but repeatable phase."""
    d = annihilators(u, v)
    vacuum = np.linalg.eigh(sum(x.conj().T @ x for x in d))[1][:, 0]
    return apply([d[mode].conj().T for mode in excited], vacuum)


def apply(matrices, ket):
    for matrix in reversed(matrices):
        ket = matrix @ ket
    return ket


def parity(ket):
    return sum((-1) ** k.bit_count() * abs(x) ** 2 for k, x in enumerate(ket))


def integrate(rate, start, times):
    """Solve dy/dt = rate(t, y) from t = 0, far more accurately than any test asks."""
    values, now = [], 0.0
    for time in times:
        if time > now:
            start = solve_ivp(rate, (now, time), start, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
        values.append(start)
        now = time
    return values


def propagators(hamiltonian, times):
    one = np.eye(len(hamiltonian(0.0)), dtype=complex)
    flat = integrate(
        lambda t, y: (-1j * hamiltonian(t) @ y.reshape(one.shape)).ravel(), one.ravel(), times
    )
    return [y.reshape(one.shape) for y in flat]


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def unitary(rng, size):
    return np.linalg.qr(gaussian(rng, size, size))[0]


def random_terms(rng, size):
    normal, pairing = gaussian(rng, 2, size, size) / np.sqrt(4 * size)
    return np.array([normal + normal.conj().T, pairing - pairing.T])


def bogoliubov(rng, angles, empty=0, occupied=0):
    """Random u and v whose pairs have u_k = cos(angle) and v_k = sin(angle)."""
    u_pairs = [np.cos(angle) * np.eye(2) for angle in angles]
    v_pairs = [np.sin(angle) * np.array([[0, 1], [-1, 0]]) for angle in angles]
    u = block_diag(np.eye(empty), *u_pairs, np.zeros((occupied, occupied)))
    v = block_diag(np.zeros((empty, empty)), *v_pairs, np.eye(occupied))
    left, right = unitary(rng, len(u)), unitary(rng, len(u))
    return left @ u @ right, left.conj() @ v @ right


def terms_with_modes(u, v, energies):
    """The normal and pairing matrices that have the given quasiparticles and energies."""
    modes = np.block([[u, v.conj()], [v, u.conj()]])
    bdg = modes * np.concatenate([energies, -energies]) @ modes.conj().T
    normal, pairing = bdg[: len(u), : len(u)], bdg[: len(u), len(u) :]
    return np.array([normal + normal.conj().T, pairing - pairing.T]) / 2


@st.composite
def hard_vacua(draw, size):
    """u and v with singular values that are equal, nearly equal, zero, one, or nearly so."""
    rng = np.random.default_rng(draw(seeds))
    pairs = draw(st.integers(0, size // 2))
    occupied = draw(st.integers(0, size - 2 * pairs))
    centres = st.sampled_from([0, np.pi / 2, np.pi / 4, np.arccos(0.25), np.arccos(0.85), 1.0])
    shared = draw(centres)
    angles = [draw(st.just(shared) | centres) + draw(st.sampled_from(GAPS)) for _ in range(pairs)]
    return bogoliubov(rng, angles, size - 2 * pairs - occupied, occupied)


def kitaev(mu, hopping=1.0, delta=1.0):
    """The normal and pairing matrices of an open chain with the given chemical potentials."""
    bond = np.eye(len(mu), k=-1)
    return -np.diag(mu) - hopping * (bond + bond.T), delta * (bond - bond.T)
