"""Whole BdG matrices, judged by writing Psi^dagger M Psi / 2 out in Fock space."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from tdp import fock

from braidql import tdp

# Rows of (c_0 ... c_3, c_0^dagger ... c_3^dagger), counted from 1 so that they can carry a sign.
SPINORS = {
    "blocks": [1, 2, 3, 4, 5, 6, 7, 8],
    "sites": [1, 5, 2, 6, 3, 7, 4, 8],
    "spin sites": [1, 2, 5, 6, 3, 4, 7, 8],
    "time-reversed sites": [1, 2, 6, -5, 3, 4, 8, -7],
    "time-reversed blocks": [1, 2, 3, 4, 6, -5, 8, -7],
    "up, down†, down, -up†": [1, 6, 2, -5, 3, 8, 4, -7],
    "b+ a+ | a b": [6, 5, 8, 7, 1, 2, 3, 4],
}


def rearranged(terms, spinor):
    normal, pairing = terms
    change = np.sign(spinor)[:, None] * np.eye(8)[np.abs(spinor) - 1]
    return change @ np.block([[normal, pairing], [-pairing.conj(), -normal.conj()]]) @ change.T


def in_fock_space(matrix, spinor):
    psi = np.sign(spinor)[:, None, None] * fock.ladder(4)[np.abs(spinor) - 1]
    return np.einsum("iba,ij,jbc->ac", psi, matrix, psi, optimize=True)


def check_against(hamiltonian, exact):
    ground = hamiltonian.ground_state()
    ket = fock.vector(ground.u, ground.v)
    assert_allclose(exact(0) @ ket, np.linalg.eigvalsh(exact(0))[0] * ket, atol=1e-10)
    [final] = fock.integrate(lambda t, y: -1j * exact(t) @ y, ket, [1.5])
    run = tdp.evolve(hamiltonian, ground, 1.5, track_phase=True)
    found = tdp.amplitude(ground, run[0], [tdp.c(0), tdp.c(3)])
    pair = fock.ladder(4)[0] @ fock.ladder(4)[3]
    assert found == pytest.approx(np.vdot(ket, pair @ final), abs=1e-8)


@pytest.mark.filterwarnings("ignore:.*also fits")  # random matrices favour no order of kron
@pytest.mark.parametrize("layout", SPINORS)
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_layout_means_what_it_says(layout, form):
    rng, spinor = np.random.default_rng(1), SPINORS[layout]
    terms = fock.random_terms(rng, 4)
    still, moving = rearranged(terms, spinor), rearranged(fock.random_terms(rng, 4), spinor)
    a, b = (in_fock_space(matrix, spinor) / 2 for matrix in (still, moving))
    constant = tdp.Hamiltonian.from_bdg(form(still), layout=layout)
    assert_allclose(constant.bdg(), tdp.Hamiltonian(*terms).bdg(), atol=1e-15)
    check_against(constant, lambda t: a)
    varying = tdp.Hamiltonian.from_bdg(lambda t: form(still + t * moving), layout)
    check_against(varying, lambda t: a + t * b)


def test_spinor_that_names_each_mode_once_has_no_half():
    rng = np.random.default_rng(2)
    still, moving = (fock.random_terms(rng, 4)[0] for _ in range(2))
    a, b = (in_fock_space(m, [1, 6, 3, 8]) - np.trace(m) / 2 * np.eye(16) for m in (still, moving))
    hamiltonian = tdp.Hamiltonian.from_bdg(lambda t: still + t * moving, "up down+")
    check_against(hamiltonian, lambda t: a + t * b)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_wrong_layout_is_refused_and_the_right_one_named(form):
    matrix = rearranged(fock.random_terms(np.random.default_rng(3), 4), SPINORS["spin sites"])
    with pytest.raises(ValueError, match=r"layout 'blocks': entry .* would fit 'spin sites'$"):
        tdp.Hamiltonian.from_bdg(form(matrix))
    late = tdp.Hamiltonian.from_bdg(lambda t: form(matrix + (t > 0.5) * np.eye(8)), "spin sites")
    with pytest.raises(ValueError, match=r"at t = 0\.5\d* does not fit .* No named layout"):
        tdp.evolve(late, late.ground_state(), 1)


@pytest.mark.parametrize(
    ("matrix", "layout", "message"),
    [
        (np.zeros((3, 3)), "blocks", "3 rows are no multiple of the 2"),
        (np.zeros((6, 6)), "spin sites", "6 rows are no multiple of the 4"),
        (np.eye(2, k=1), "blocks", "BdG matrix is not Hermitian"),
        *(
            (np.zeros((4, 4)), layout, "layout must be one of")
            for layout in ["kwant", "", None, ["c"], "a b", "a a a+", "a b a+", "a | | a+", "a a++"]
        ),
    ],
)
def test_bad_matrix_or_layout_is_refused(matrix, layout, message):
    with pytest.raises(ValueError, match=message):
        tdp.Hamiltonian.from_bdg(matrix, layout)


ONE, X, Y, Z = (
    np.eye(2),
    np.array([[0, 1], [1, 0]]),
    np.array([[0, -1j], [1j, 0]]),
    np.diag([1, -1]),
)


def rashba_wire(product):
    """21 sites, with `product(sigma, tau)` as each 4 x 4 matrix."""
    on_site = 1.9 * product(ONE, Z) + 0.4 * product(Z, ONE) + 0.2 * product(ONE, X)
    hopping = np.kron(np.eye(21, k=-1), -product(ONE, Z) + 0.15j * product(Y, Z))
    return np.kron(np.eye(21), on_site) + hopping + hopping.conj().T


def electrons(matrix, layout):
    return tdp.Hamiltonian.from_bdg(matrix, layout).ground_state().density().sum()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_both_orders_of_kron_are_offered_and_the_wrong_one_warns(form):
    spin_first = form(rashba_wire(np.kron))
    with pytest.raises(ValueError, match="mean different Hamiltonians") as refusal:
        tdp.Hamiltonian.from_bdg(spin_first)
    offered = re.findall("'(.*?)'", str(refusal.value).partition("would fit")[2])
    assert offered == ["time-reversed sites", "up down+ down -up+"]
    assert electrons(spin_first, offered[1]) == pytest.approx(5.0004, abs=5e-5)
    for matrix in (spin_first, lambda t: spin_first):
        with pytest.warns(RuntimeWarning, match=r"also fits 'up down\+ down -up\+'") as heard:
            electrons(matrix, offered[0])
        assert [warning.filename for warning in heard] == [__file__]
    # Neither the right name nor a layout that is spelled out warns.
    tau_first = form(rashba_wire(lambda sigma, tau: np.kron(tau, sigma)))
    assert electrons(tau_first, offered[0]) == pytest.approx(5.0004, abs=5e-5)
    assert electrons(spin_first, "up down down+ -up+") == pytest.approx(16.56, abs=5e-3)


@pytest.mark.filterwarnings("error")
def test_other_layouts_warn_only_where_they_disagree():
    bond = np.eye(3, k=-1)
    metal = np.kron(-bond - bond.T, np.kron(Z, ONE))
    tdp.Hamiltonian.from_bdg(metal, "spin sites")
    # This triplet pairing joins equal spins in one layout, and opposite spins in the other.
    triplet = metal + np.kron(1j * (bond - bond.T), np.kron(Y, Z))
    with pytest.warns(RuntimeWarning, match="also fits 'time-reversed sites'"):
        tdp.Hamiltonian.from_bdg(triplet, "spin sites")


@pytest.mark.parametrize(
    ("layout", "product"), [("spin sites", lambda s, t: np.kron(t, s)), ("sites", np.kron)]
)
def test_a_pairing_tau_y_sigma_y_is_a_singlet_in_either_order(layout, product):
    site = 0.5 * product(ONE, Z) + 0.1 * product(Z, Z) + 0.2 * product(Y, Y)
    expected = tdp.Hamiltonian(0.5 * ONE + 0.1 * Z, -0.2j * Y)
    assert_allclose(tdp.Hamiltonian.from_bdg(site, layout).bdg(), expected.bdg())
