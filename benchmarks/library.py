"""`tdp.evolve` beside SciPy's DOP853 at equal error: python benchmarks/library.py [CASE ...]

DOP853 solves the real equation for the whole propagator, with the matrices built in advance.
Its tolerance is set on a few columns over the whole duration. It is then timed on all columns
for a few steps, with BLAS on one thread or all, whichever is quicker, and scaled by the number
of evaluations.
"""

import sys
import time
import warnings
from dataclasses import dataclass, field, replace

import numpy as np
from measuring import table
from scipy import sparse
from scipy.integrate import DOP853
from threadpoolctl import threadpool_limits

from braidql import tdp

MODES, DURATION, PROBES, TIMED_STEPS = 200, 200.0, 4, 6
ROTATION = np.linalg.qr(np.random.default_rng(2).normal(size=(2 * MODES, 2 * MODES)))[0]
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


def reference(case):
    """The probe columns at the end. DOP853 comes as close to them as it is asked to: a check."""
    weights = ROTATION[:MODES, :PROBES] - 1j * ROTATION[MODES:, :PROBES]
    operators = [tdp.Operator(column, column.conj()) for column in weights.T]
    with warnings.catch_warnings(action="ignore"):
        [found] = tdp.evolve_operators(
            case.hamiltonian(), operators, DURATION, tolerance=1e-14, max_step=1
        )
    weights = np.array([operator.coefficients(MODES)[:MODES] for operator in found]).T
    return np.vstack([weights.real, -weights.imag])


def error_of(columns, exact):
    """The whole propagator's error in the Frobenius norm, as the random probe columns show it."""
    return np.linalg.norm(columns - exact) * (2 * MODES / PROBES) ** 0.5


def evaluations(case, exact, rtol):
    """DOP853's evaluations over the whole duration, and its error."""
    whole = solver(case, ROTATION[:, :PROBES].copy(), rtol)
    while whole.status == "running":
        whole.step()
    return whole.nfev, error_of(whole.y.reshape(exact.shape), exact)


def seconds_an_evaluation(case, threads):
    with threadpool_limits(threads):
        timed = solver(case, ROTATION, 1e-10)
        timed.step()
        started, before = time.perf_counter(), timed.nfev
        for _ in range(TIMED_STEPS):
            timed.step()
        return (time.perf_counter() - started) / (timed.nfev - before)


def timed(case):
    """The library's seconds, estimate and probe columns, and DOP853's seconds an evaluation."""
    empty = tdp.State.from_bogoliubov(np.eye(MODES), np.zeros((MODES, MODES)))
    started = time.perf_counter()
    run = tdp.evolve(case.hamiltonian(), empty, DURATION, **case.options)
    seconds = time.perf_counter() - started
    u, v = run[-1].u, run[-1].v
    columns = real_form(np.block([[u, v.conj()], [v, u.conj()]])) @ ROTATION[:, :PROBES]
    each = min(seconds_an_evaluation(case, threads) for threads in (1, None))
    return seconds, run.error_estimate, columns, each


def row(name, seconds, estimate, columns, each):
    case = CASES[name]
    exact = reference(case)
    error = error_of(columns, exact)
    with threadpool_limits(1):
        # Its error is in proportion to its tolerance, which it will not take below 3e-14.
        rtol = 1e-7 * error / evaluations(case, exact, 1e-7)[1]
        count, rival_error = evaluations(case, exact, max(rtol, 3e-14))
    return (
        *(name, f"{count * each:.0f} s", f"{rival_error:.0e}", f"{seconds:.1f} s", f"{error:.0e}"),
        *(f"{estimate:.0e}", f"{count * each / seconds:.0f}"),
    )


def warm_up():
    """Short runs load the libraries and the compiled kernels."""
    for case in (piano_key(), wire_with_spin()):
        hamiltonian = case.hamiltonian()
        tdp.evolve(hamiltonian, hamiltonian.ground_state(), 1, track_phase=True)


def main(names):
    warm_up()
    header = "Case", "DOP853", "Its error", "tdp.evolve", "Its error", "Estimate", "Times SciPy"
    rows = (row(name, *timed(CASES[name])) for name in names)
    table(f"{MODES} modes over {DURATION:g} time units", header, rows)


if __name__ == "__main__":
    main(sys.argv[1:] or CASES)
