"""Functions that might defeat the fit. The error must stay below its estimate for each."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import expm
from scipy.special import erf, fresnel
from tdp import fock

from braidql import tdp

X = np.array([[0.0, 1], [1, 0]])
KNOTS = np.linspace(0, 10, 24), np.random.default_rng(0).normal(size=24)


def empty(size, time=0.0):
    return tdp.State.from_bogoliubov(np.eye(size), np.zeros((size, size)), time)


def distance(state, u, v=0):
    return np.sqrt(2) * np.linalg.norm([state.u - u, state.v - v])


def pulse_area(run):
    u = run[-1].u
    return math.atan2(-u[0, 1].imag, u[0, 0].real)


# Each envelope with its integral from 0 to 10.
ENVELOPES = {
    "kink": (lambda t: abs(t - 3.3), (3.3**2 + 6.7**2) / 2),
    "cusp": (lambda t: abs(t - 3.3) ** 0.5, (3.3**1.5 + 6.7**1.5) / 1.5),
    "root at the start": (math.sqrt, 10**1.5 / 1.5),
    "kink in the curvature": (lambda t: max(t - 6.1, 0) ** 2 / 5, 3.9**3 / 15),
    "table": (lambda t: np.interp(t, *KNOTS), np.trapezoid(KNOTS[1], KNOTS[0])),
    "square wave": (lambda t: float(t % 0.7 < 0.3), 14 * 0.3 + 0.2),
    "tiny jump on a wave": (lambda t: math.sin(t) + 1e-7 * (t > 4.4), 1 - math.cos(10) + 5.6e-7),
    "jump just after the start": (lambda t: float(t > 1e-5), 10 - 1e-5),
    "jump just before the end": (lambda t: float(t > 10 - 1e-5), 1e-5),
    "steep step": (lambda t: erf(1e4 * (t - 2)), 6),
    "narrow bump": (lambda t: math.exp(-(((t - 7.123) / 0.01) ** 2)), 0.01 * math.pi**0.5),
    "faint pulse on a wave": (lambda t: math.cos(t) + 1e-5 * (6 < t < 6.06), math.sin(10) + 6e-7),
    "in step with the probes": (lambda t: math.sin(math.pi * t / 0.04995) ** 2, None),
    "zero at the nodes": (lambda t: math.sin(32 * math.acos(t / 5 - 1)) ** 2, 5 + 5 / 4095),
    "faint ripple": (lambda t: 1 + 1e-6 * math.cos(90 * t), 10 + 1e-6 * math.sin(900) / 90),
    "chirp": (lambda t: math.sin(math.pi * t * t / 2), fresnel(10)[0]),
    "one odd instant": (lambda t: 1.0 + (t == 5), 10),
}


@pytest.mark.parametrize("name", ENVELOPES)
@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
def test_awkward_envelope(name, tolerance):
    envelope, area = ENVELOPES[name]
    area = area or 5 - math.sin(20 * math.pi / 0.04995) * 0.04995 / (4 * math.pi)
    run = tdp.evolve(tdp.Hamiltonian(lambda t: envelope(t) * X), empty(2), 10, tolerance=tolerance)
    assert distance(run[-1], expm(-1j * area * X)) < run.error_estimate < tolerance


def test_pulse_that_one_sample_meets_is_resolved():
    asked = []
    tdp.evolve(tdp.Hamiltonian(lambda t: asked.append(t) or 0 * X), empty(2), 10)
    for time in [time for time in asked if 0.1 < time < 9.9][::50]:
        hamiltonian = tdp.Hamiltonian(lambda t, time=time: (abs(t - time) < 1e-5) * X)
        assert pulse_area(tdp.evolve(hamiltonian, empty(2), 10)) == pytest.approx(2e-5, abs=1e-8)


def test_samples_follow_the_norm_as_it_grows():
    asked = []
    tdp.evolve(tdp.Hamiltonian(lambda t: asked.append(t) or 40 * (t > 5) * X), empty(2), 10)
    late = np.sort([time for time in asked if time > 5.2])
    assert np.diff(late).max() <= 2 / 40 / 4


def test_late_start_is_limited_only_by_the_rounding_of_time():
    start = 1e6
    hamiltonian = tdp.Hamiltonian(lambda t: (math.cos(t - start) + (t > start + 1)) * X)
    run = tdp.evolve(hamiltonian, empty(2, start), start + 3, tolerance=1e-7)
    assert distance(run[-1], expm(-1j * (math.sin(3) + 2) * X)) < run.error_estimate < 1e-7


@pytest.mark.parametrize(
    "envelope",
    [
        lambda t: np.float32(math.cos(t)) * X.astype(np.float32),
        lambda t: (math.cos(t) + 1e-6 * math.sin(1e15 * t)) * X,
    ],
)
def test_noisy_function_ends_with_a_warning(envelope):
    with pytest.warns(RuntimeWarning, match="noisy"):
        run = tdp.evolve(tdp.Hamiltonian(envelope), empty(2), 10)
    assert distance(run[-1], expm(-1j * math.sin(10) * X)) < run.error_estimate < 1e-3


def exact_modes(hamiltonian, size, times):
    def rate(t, y):
        return (-1j * hamiltonian.bdg(t) @ y.reshape(2 * size, size)).ravel()

    start = np.eye(2 * size, size, dtype=complex).ravel()
    return fock.integrate(rate, start, times)[-1].reshape(2, size, size)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, sparse.coo_matrix, "by turns"])
def test_entries_that_appear_vanish_and_turn_complex(form):
    normal, pairing = fock.kitaev(np.linspace(0, 1, 5))

    def matrix(t):
        value = normal + np.diag(np.tanh(np.arange(5) - 2 * t))
        if t > 1:
            value[0, 1] = value[1, 0] = 0
        if t > 2:
            value = value + 1j * (t - 2) * (np.eye(5, k=3) - np.eye(5, k=-3))
        if form == "by turns":
            return [value, sparse.csc_array(value), value.tolist()][int(7 * t) % 3]
        return form(value)

    hamiltonian = tdp.Hamiltonian(matrix, lambda t: pairing * np.exp(1j * max(t, 1)))
    run = tdp.evolve(hamiltonian, empty(5), 3, tolerance=1e-6)
    exact = exact_modes(hamiltonian, 5, [1, 2, 3])
    assert distance(run[-1], *exact) < run.error_estimate + 1e-10 < 1e-6


@pytest.mark.parametrize("size", [6, 26])
def test_full_matrix_in_a_turning_frame(size):
    # Every entry has a frequency of its own, so no few controls describe it.
    rng = np.random.default_rng(size)
    normal, rates = fock.random_terms(rng, size)[0], rng.normal(size=size)
    hamiltonian = tdp.Hamiltonian(lambda t: normal * np.exp(-1j * t * (rates[:, None] - rates)))
    run = tdp.evolve(hamiltonian, empty(size), 4)
    exact = np.exp(-4j * rates)[:, None] * expm(-4j * (normal - np.diag(rates)))
    assert distance(run[-1], exact) < run.error_estimate < 1e-8


@fock.examples(12)
@given(st.integers(1, 4), st.integers(1, 5), st.floats(-10, -2), st.floats(-6, 6), fock.seeds)
def test_undeclared_quenches_in_any_units(size, count, digits, scale, seed):
    rng, unit = np.random.default_rng(seed), 10**scale
    terms = [fock.random_terms(rng, size) for _ in range(count)]
    lengths = rng.uniform(0.2, 2, count)
    ends = np.cumsum(lengths) / unit

    def part(k):
        return lambda t: unit * terms[min(np.searchsorted(ends, t), count - 1)][k]

    exact = np.eye(2 * size, size)
    for term, length in zip(terms, lengths, strict=True):
        exact = expm(-1j * length * tdp.Hamiltonian(*term).bdg()) @ exact
    run = tdp.evolve(tdp.Hamiltonian(part(0), part(1)), empty(size), ends[-1], tolerance=10**digits)
    assert distance(run[-1], *np.vsplit(exact, 2)) < run.error_estimate < 10**digits


def test_step_that_time_cannot_resolve_is_refused():
    with pytest.raises(ValueError, match="max_step is too small"):
        tdp.evolve(tdp.Hamiltonian(lambda t: t * X), empty(2), 1, max_step=1e-30)


def test_pole_is_refused():
    with pytest.raises(ValueError, match=r"step vanished at t = 0\.5"):
        tdp.evolve(tdp.Hamiltonian(lambda t: X / (abs(t - 0.5) + 1e-300)), empty(2), 1)
