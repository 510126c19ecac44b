"""A few operators and the lowest modes, also in systems too large for any dense matrix."""

import runpy
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import jv
from tdp import fock

from braidql import tdp

MAGNETS = str(Path(__file__).parents[2] / "examples/magnets.py")
SMALL = tdp.Hamiltonian(*fock.kitaev(np.ones(3)))


@fock.examples(8)
@given(st.integers(1, 4), st.integers(1, 6), fock.seeds)
def test_operators_evolve_as_in_fock_space(size, count, seed):
    rng = np.random.default_rng(seed)
    still, moving = fock.random_terms(rng, size), fock.random_terms(rng, size)
    hamiltonian = tdp.Hamiltonian(
        lambda t: still[0] + np.sin(t + 1) * moving[0], lambda t: still[1] + (t + 1) * moving[1]
    )
    a, b, c = (
        fock.quadratic(*x) for x in (still, moving * [[[1]], [[0]]], moving * [[[0]], [[1]]])
    )
    unitaries = fock.propagators(lambda t: a + np.sin(t) * b + t * c, [0, 1, 2.5])
    rows = fock.gaussian(rng, count, 2 * size)
    operators = [tdp.Operator(row[:size], row[size:]) for row in rows]
    run = tdp.evolve_operators(hamiltonian, operators, [-1, 0, 1.5], start=-1)
    assert run.times.tolist() == [-1, 0, 1.5]
    for unitary, evolved in zip(unitaries, run, strict=True):
        for row, operator in zip(rows, evolved, strict=True):
            exact = unitary @ fock.linear(row) @ unitary.conj().T
            assert_allclose(fock.linear(operator.coefficients(size)), exact, rtol=0, atol=1e-8)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-10])
def test_electron_spreads_as_bessel_functions_in_little_memory(tolerance):
    size, middle = 20_000, 10_000
    bond = sparse.eye_array(size, k=1, format="csr")
    hamiltonian = tdp.Hamiltonian(lambda t: -(bond + bond.T) * t / 10)
    tdp.evolve_operators(hamiltonian, tdp.c(middle), 0.01, max_step=1)
    tracemalloc.start()
    run = tdp.evolve_operators(hamiltonian, tdp.c(middle).dag, 10, tolerance=tolerance, max_step=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    away = np.abs(np.arange(size) - middle)
    exact = np.append(np.zeros(size), 1j ** (away % 4) * jv(away, 10))
    assert np.linalg.norm(run[-1][0].coefficients(size) - exact) < run.error_estimate < tolerance
    assert peak < 10_000 * size


def test_lowest_modes_lower_the_energy_in_fock_space():
    terms = fock.random_terms(np.random.default_rng(1), 4)
    hamiltonian, exact = tdp.Hamiltonian(lambda t: t * terms[0], terms[1]), fock.quadratic(*terms)
    energies, modes = hamiltonian.lowest_modes(3, 1.0)
    assert_allclose(energies, hamiltonian.spectrum(1.0)[:3])
    for energy, mode in zip(energies, modes, strict=True):
        d = fock.linear(mode.coefficients(4))
        assert_allclose(d @ exact - exact @ d, energy * d, atol=1e-12)
        assert_allclose(d @ d.conj().T + d.conj().T @ d, np.eye(16), atol=1e-12)


def test_exact_zero_mode_of_a_long_chain_stays_on_its_ends():
    size = 5000
    bond = sparse.eye_array(size, k=-1)
    hamiltonian = tdp.Hamiltonian(-bond - bond.T, bond - bond.T)
    energies, modes = hamiltonian.lowest_modes(2)
    assert_allclose(energies, [0, 2], atol=1e-10)
    run = tdp.evolve_operators(hamiltonian, modes, 3)
    for energy, before, after in zip(energies, modes, run[-1], strict=True):
        turned = np.exp(3j * energy) * before.coefficients(size)
        assert_allclose(after.coefficients(size), turned, atol=1e-9)
    assert_allclose(np.abs(modes[0].coefficients(size)[[0, size - 1, size, -1]]), 0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tdp.evolve_operators(SMALL, [], 1), "operators is empty"),
        (lambda: tdp.evolve_operators(SMALL, SMALL.lowest_modes(1), 1), "second result of lowest"),
        (lambda: tdp.evolve_operators(SMALL, tdp.c(3), 1), "reaches electron mode 3"),
        (lambda: tdp.evolve_operators(SMALL, tdp.c(0), 1, start=2), "ascend from the start 2"),
        (lambda: tdp.evolve_operators(tdp.c(0), SMALL, 1), "a Hamiltonian first"),
        (lambda: SMALL.lowest_modes(4), "count must be a whole number from 0 to 3"),
    ],
)
def test_bad_argument_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_zero_operator_stays_zero():
    run = tdp.evolve_operators(SMALL, tdp.Operator(), 1)
    assert not run[0][0].coefficients(3).any()
    assert "1 operators to t = 1" in repr(run)


def test_magnets_have_their_gap_and_a_majorana_at_each_end():
    example = runpy.run_path(MAGNETS)
    tee = example["Tee"]()
    (splitting, gap), (lowest, _) = tee.hamiltonian().lowest_modes(2)
    assert gap == pytest.approx(0.474353, abs=5e-7)
    assert splitting == pytest.approx(5.43e-7, abs=5e-10)
    left, right = map(tee.weights, example["majoranas"](tee, lowest))
    assert min(left[:, tee.xs < 0].sum(), right[:, tee.xs > 0].sum()) > 0.9999


@pytest.mark.slow
def test_magnets_turn_the_pair_by_the_known_angles(tmp_path, capsys):
    runpy.run_path(MAGNETS)["main"](str(tmp_path / "magnets.png"))
    lines = [line.split() for line in capsys.readouterr().out.splitlines() if "turns by" in line]
    assert [float(words[5]) for words in lines] == pytest.approx([96.81, 82.50], abs=0.05)
    assert all(0 < float(words[11]) < 1e-4 for words in lines)
    assert (tmp_path / "magnets.png").stat().st_size > 10_000
