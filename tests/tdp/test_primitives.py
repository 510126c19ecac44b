"""Pfaffians, normal modes, vacua and the Bloch-Messiah form, at their awkward inputs."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from tdp import fock

from braidql.tdp import State
from braidql.tdp.engine.spectrum.modes import normal_modes
from braidql.tdp.pfaffian import log_pfaffian, pfaffian
from braidql.tdp.vacuum import Vacuum

BLOCK = np.array([[0.0, 1.0], [-1.0, 0.0]])


def expanded(matrix):
    if len(matrix) == 0:
        return 1
    minors = (np.delete(np.delete(matrix, [0, j], 0), [0, j], 1) for j in range(1, len(matrix)))
    return sum((-1) ** j * matrix[0, j + 1] * expanded(minor) for j, minor in enumerate(minors))


@pytest.mark.parametrize("size", range(9))
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("part", [np.real, np.asarray, lambda x: x.real + 0j])
def test_pfaffian_matches_its_expansion_and_spares_its_input(size, order, part):
    entries = part(fock.gaussian(np.random.default_rng(size), size, size))
    matrix = np.array(entries - entries.T, order=order)
    assert pfaffian(matrix) == pytest.approx(expanded(entries - entries.T), abs=1e-11)
    assert_array_equal(matrix, entries - entries.T)


@pytest.mark.parametrize("unit", [1, 1j])
def test_singular_pfaffian_is_zero(unit):
    assert log_pfaffian(unit * np.kron(np.diag([1.0, 0.0, 2.0]), BLOCK)) == (0, -np.inf)


@pytest.mark.parametrize(("entry", "phase"), [(-1e3, -1), (1e-3j, 1j)])
def test_large_pfaffian_neither_overflows_nor_underflows(entry, phase):
    result = log_pfaffian(np.kron(np.eye(1001), entry * BLOCK))
    assert result == pytest.approx((phase, 1001 * np.log(abs(entry))), rel=1e-12)


@pytest.mark.parametrize("matrix", [np.zeros((2, 4)), np.zeros(4), np.nan * BLOCK])
def test_pfaffian_refuses_bad_matrices(matrix):
    with pytest.raises(ValueError, match="a Pfaffian needs"):
        pfaffian(matrix)


@fock.examples(100)
@given(fock.seeds, st.lists(st.tuples(st.integers(0, 2), st.sampled_from(fock.GAPS)), min_size=1))
def test_normal_modes_at_zero_and_degenerate_energies(seed, levels):
    exact = np.sort(np.sum(levels, axis=1))
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(2 * len(exact),) * 2))[0]
    generator = rotation @ np.kron(np.diag(exact), BLOCK) @ rotation.T
    energies, basis = normal_modes(generator)
    assert energies[0] >= 0
    assert (np.diff(energies) >= 0).all()
    assert_allclose(basis.T @ basis, np.eye(len(basis)), rtol=0, atol=1e-13)
    assert_allclose(basis.T @ generator @ basis, np.kron(np.diag(exact), BLOCK), rtol=0, atol=1e-13)
    assert_allclose(energies, exact, rtol=0, atol=1e-13)


@fock.examples(60)
@given(st.integers(1, 6).flatmap(fock.hard_vacua), fock.seeds)
def test_wick_matrix_serves_every_subset_with_one_phase(modes, seed):
    rows = fock.gaussian(np.random.default_rng(seed), 6, 2 * len(modes[0]))
    matrix, phase, log_weight = Vacuum(*modes).wick_matrix(rows)
    ket, operators = fock.vector(*modes), [fock.linear(row) for row in rows]
    found, exact = [], []
    for subset in (s for k in range(7) for s in combinations(range(6), k)):
        kept = [*subset, *range(6, len(matrix))]
        found.append(phase * np.exp(log_weight) * pfaffian(matrix[np.ix_(kept, kept)]))
        exact.append(fock.apply([operators[j] for j in subset], ket)[0])
    gauge = np.exp(1j * np.angle(np.vdot(exact, found)))
    assert_allclose(found, gauge * np.array(exact), rtol=0, atol=1e-10)


def test_wick_matrix_is_small_near_the_empty_state():
    modes = fock.bogoliubov(np.random.default_rng(0), [1.5] + [0.1] * 20, empty=7, occupied=1)
    assert Vacuum(*modes).wick_matrix(np.ones((4, 100)))[0].shape == (7, 7)


def assert_canonical(u, v):
    form = State.from_bogoliubov(u, v).bloch_messiah()
    size, paired = len(u), slice(form.empty, form.empty + form.paired)
    assert form.empty + form.paired + form.occupied == size
    u_k, v_k = np.diag(form.Ubar)[paired][::2], np.diag(form.Vbar[paired, paired], 1)[::2]
    assert (u_k > 0).all()
    assert (v_k > 0).all()
    assert (np.diff(u_k) <= 1e-15).all()
    v_bar = np.diag([0.0] * (size - form.occupied) + [1.0] * form.occupied)
    v_bar[paired, paired] = np.kron(np.diag(v_k), BLOCK)
    u_bar = np.diag([1] * form.empty + list(np.repeat(u_k, 2)) + [0] * form.occupied)
    for found, exact in [
        (form.Ubar, u_bar),
        (form.Vbar, v_bar),
        (u_k**2 + v_k**2, 1),
        (form.C.conj().T @ form.C, np.eye(size)),
        (form.D.conj().T @ form.D, np.eye(size)),
        (form.C @ form.Ubar @ form.D.conj().T, u),
        (form.C.conj() @ form.Vbar @ form.D.conj().T, v),
    ]:
        assert_allclose(found, exact, rtol=0, atol=1e-11)
    return form


@fock.examples(120)
@given(st.integers(1, 14).flatmap(fock.hard_vacua))
def test_bloch_messiah_at_degenerate_singular_values(modes):
    assert_canonical(*modes)


def test_bloch_messiah_counts_its_blocks():
    angles = [0, 1e-9, 0.3, 0.3, np.pi / 2 - 1e-9, np.pi / 2]
    form = assert_canonical(*fock.bogoliubov(np.random.default_rng(1), angles, 3, 1))
    assert repr(form) == "<BlochMessiah: 5 empty, 8 paired, 3 occupied>"
    assert assert_canonical(np.eye(4), np.zeros((4, 4))).empty == 4
    assert assert_canonical(np.zeros((4, 4)), np.eye(4)).occupied == 4


@pytest.mark.parametrize("size", [101, pytest.param(1125, marks=pytest.mark.slow)])
def test_bloch_messiah_with_a_continuum_of_singular_values(size):
    angles = np.linspace(0.01, 1.56, size // 2)
    form = assert_canonical(*fock.bogoliubov(np.random.default_rng(2), angles, occupied=1))
    assert (form.empty, form.occupied) == (0, 1)
