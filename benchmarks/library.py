"""`tdp.evolve` beside SciPy's DOP853 at equal error: python benchmarks/library.py [CASE ...]

DOP853 solves the real equation for the whole propagator, with the matrices built in advance.
Its tolerance is set on a few columns over the whole duration. It is then timed on all columns
for a few steps, and scaled by the number of evaluations.
"""

import sys
import time
from dataclasses import dataclass, field, replace

import numpy as np
from measuring import table
from scipy import sparse
from scipy.integrate import DOP853

from braidql import tdp

MODES, DURATION, PROBES, TIMED_STEPS = 200, 200.0, 4, 12
SIGMA_Y, SIGMA_Z = np.array([[0, -1j], [1j, 0]]), np.diag([1.0, -1.0])


def ramp(t):
    return np.sin(np.pi * t / (2 * DURATION)) ** 2


def shaking(t):
    return np.sin(2 * t)


@dataclass(frozen=True)
class Case:
    """h(t) = normal + shape(t) key. The library gets that as a plain function of dense arrays."""

    normal: np.ndarray
    key: np.ndarray
    pairing: np.ndarray
    shape: object = ramp
    options: dict = field(default_factory=dict)

    def hamiltonian(self):
        return tdp.Hamiltonian(lambda t: self.normal + self.shape(t) * self.key, self.pairing)

    def asking(self, **options):
        return replace(self, options=options)


def piano_key():
    bond, right = np.eye(MODES, k=-1), np.arange(MODES) >= MODES // 2
    normal = -np.diag(2.8 + 0.4 * right) - 1.5 * (bond + bond.T)
    return Case(normal, np.diag(0.4 * right), 0.3 * (bond - bond.T))


def wire_with_spin():
    sites = np.eye(MODES // 2)
    hopping = np.kron(np.eye(MODES // 2, k=1), -np.eye(2) - 0.5j * SIGMA_Y)
    zeeman = np.kron(sites, 0.9 * SIGMA_Z)
    normal = 2 * np.eye(MODES) + hopping + hopping.conj().T + zeeman
    return Case(normal, -zeeman, np.kron(sites, 0.4j * SIGMA_Y))


def full_matrices():
    a, b, c = np.random.default_rng(1).normal(size=(3, MODES, MODES, 2)) @ [1, 1j] / MODES**0.5 / 2
    return Case(a + a.conj().T, (b + b.conj().T) / 4, (c - c.T) / 2)


CASES = {
    "Piano key": piano_key(),
    "Wire with spin": wire_with_spin(),
    "Piano key, tolerance 1e-4": piano_key().asking(tolerance=1e-4),
    "Wire, tolerance 1e-10": wire_with_spin().asking(tolerance=1e-10),
    "Wire, track_phase": wire_with_spin().asking(track_phase=True),
    "Wire, fast drive": replace(wire_with_spin(), shape=shaking),
    "Wire, fast drive, track_phase": replace(wire_with_spin(), shape=shaking).asking(
        track_phase=True
    ),
    "Full matrices": full_matrices(),
    "Full matrices, fast drive": replace(full_matrices(), shape=shaking),
}


def to_majoranas():
    """The unitary W of (c, c^dagger) = W gamma / sqrt 2."""
    one = np.eye(MODES)
    return np.block([[one, 1j * one], [one, -1j * one]]) / np.sqrt(2)


def real_form(matrix):
    return (to_majoranas().conj().T @ matrix @ to_majoranas()).real


def solver(case, columns, rtol):
    fixed = real_form(-1j * tdp.Hamiltonian(case.normal, case.pairing).bdg())
    key = real_form(-1j * tdp.Hamiltonian(case.key).bdg())
    if np.count_nonzero(np.abs(fixed) > 1e-14) < fixed.size / 10:
        fixed, key = (sparse.csr_array(m * (np.abs(m) > 1e-14)) for m in (fixed, key))
    if columns.shape[1] == PROBES:

        def rate(t, y):
            y = y.reshape(columns.shape)
            return (fixed @ y + case.shape(t) * (key @ y)).ravel()
    else:

        def rate(t, y):
            return ((fixed + case.shape(t) * key) @ y.reshape(columns.shape)).ravel()

    return DOP853(rate, 0.0, columns.ravel(), DURATION, rtol=rtol, atol=rtol / 100)


def library(case, **options):
    """The run, its seconds and its real propagator."""
    empty = tdp.State.from_bogoliubov(np.eye(MODES), np.zeros((MODES, MODES)))
    started = time.perf_counter()
    run = tdp.evolve(case.hamiltonian(), empty, DURATION, **options)
    seconds = time.perf_counter() - started
    u, v = run[-1].u, run[-1].v
    return run, seconds, real_form(np.block([[u, v.conj()], [v, u.conj()]]))


def scipy_at(case, exact, error):
    """DOP853's seconds and error, at a tolerance that aims for the given error."""
    random = np.linalg.qr(np.random.default_rng(2).normal(size=exact.shape))[0]
    probes, rtol = random[:, :PROBES].copy(), 1e-6
    for _ in range(2):
        whole = solver(case, probes, rtol)
        while whole.status == "running":
            whole.step()
        found = np.linalg.norm(whole.y - (exact @ probes).ravel()) * (len(exact) / PROBES) ** 0.5
        # Its error is in proportion to its tolerance.
        rtol = max(rtol * error / found, 3e-14)
    timed = solver(case, random, rtol)
    started, before = time.perf_counter(), timed.nfev
    for _ in range(TIMED_STEPS):
        timed.step()
    return (time.perf_counter() - started) / (timed.nfev - before) * whole.nfev, found


def row(name):
    case = CASES[name]
    run, seconds, propagator = library(case, **case.options)
    # DOP853 comes as close to this reference as it is asked to, which checks it.
    exact = library(case, tolerance=1e-13)[2]
    error = np.linalg.norm(propagator - exact)
    rival, rival_error = scipy_at(case, exact, error)
    return (
        *(name, f"{rival:.0f} s", f"{rival_error:.0e}", f"{seconds:.2f} s", f"{error:.0e}"),
        *(f"{run.error_estimate:.0e}", f"{rival / seconds:.0f}"),
    )


def main(names):
    import warnings

    warnings.filterwarnings("ignore", "the error estimate .* exceeds the tolerance 1e-13")
    # A short run loads the libraries and the compiled kernel.
    hamiltonian = CASES["Piano key"].hamiltonian()
    tdp.evolve(hamiltonian, hamiltonian.ground_state(), 1, track_phase=True)
    header = "Case", "DOP853", "Its error", "tdp.evolve", "Its error", "Estimate", "Times SciPy"
    table(f"{MODES} modes over {DURATION:g} time units", header, map(row, names))


if __name__ == "__main__":
    main(sys.argv[1:] or CASES)
