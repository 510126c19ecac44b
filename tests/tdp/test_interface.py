"""Bad input, the caller's arrays, printing, and the example."""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal
from scipy import sparse

from braidql import tdp

NORMAL, PAIRING = np.array([[1.0, 0.5], [0.5, 2.0]]), np.array([[0, 0.3], [-0.3, 0]])
HAMILTONIAN = tdp.Hamiltonian(NORMAL, PAIRING)
GROUND = HAMILTONIAN.ground_state()
LARGER = tdp.Hamiltonian(np.eye(3)).ground_state()

BAD_MATRICES = [
    (np.triu(NORMAL), PAIRING, "normal matrix.* is not Hermitian: entry .0, 1."),
    (1e-20j * NORMAL, PAIRING, "normal matrix.* is not Hermitian"),
    (NORMAL, np.abs(PAIRING), "pairing matrix.* is not antisymmetric"),
    (NORMAL, sparse.eye_array(2), "pairing matrix.* is not antisymmetric"),
    (np.diag([1, np.inf]), PAIRING, "normal matrix.* is not finite: entry .1, 1."),
    (NORMAL, sparse.csr_array(np.nan * PAIRING), "pairing matrix.* is not finite"),
    (np.ones((2, 3)), PAIRING, "normal matrix.* has shape"),
    (np.ones(2), PAIRING, "normal matrix.* has shape"),
    (np.ones((0, 0)), PAIRING, "normal matrix.* has shape"),
    (NORMAL, np.zeros((3, 3)), "pairing matrix.* has shape"),
    ([[1, 2], [3]], PAIRING, "normal matrix.* has no regular shape"),
    (None, PAIRING, "normal matrix.* must hold numbers, not NoneType"),
]


@pytest.mark.parametrize(("normal", "pairing", "message"), BAD_MATRICES)
def test_bad_matrix_is_refused_by_name_whenever_it_appears(normal, pairing, message):
    with pytest.raises(ValueError, match=message):
        tdp.Hamiltonian(normal, pairing)
    late = tdp.Hamiltonian(
        lambda t: normal if t > 0.5 else NORMAL, lambda t: pairing if t > 0.5 else PAIRING
    )
    with pytest.raises(ValueError, match=message.replace(".*", r" at t = 0\.5\d*")):
        tdp.evolve(late, GROUND, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tdp.evolve(HAMILTONIAN, GROUND, []), "times is empty"),
        (lambda: tdp.evolve(HAMILTONIAN, GROUND, [2, 1]), "times must ascend"),
        (lambda: tdp.evolve(HAMILTONIAN, GROUND, -1), "times must ascend"),
        (lambda: tdp.evolve(HAMILTONIAN, GROUND, np.nan), "times is not finite"),
        (lambda: tdp.evolve(HAMILTONIAN, GROUND, 1j), "times must hold real numbers"),
        (lambda: tdp.evolve(HAMILTONIAN, GROUND, [[1]]), "times has shape"),
        (lambda: tdp.evolve(HAMILTONIAN, GROUND, 1, tolerance=0), "tolerance must be above"),
        (lambda: tdp.evolve(HAMILTONIAN, GROUND, 1, max_step=-1), "max_step must be above"),
        (lambda: tdp.evolve(HAMILTONIAN, GROUND, 1, breakpoints=[np.inf]), "breakpoints is not"),
        (lambda: tdp.evolve(HAMILTONIAN, LARGER, 1), "the state has 3 modes"),
        (lambda: tdp.evolve(GROUND, HAMILTONIAN, 1), "a Hamiltonian and then a State"),
        (lambda: HAMILTONIAN.energy(LARGER), "the state has 3 modes"),
        (lambda: HAMILTONIAN.ground_state(np.inf), "time must be a finite"),
        (lambda: HAMILTONIAN.ground_state(parity=0), "parity must be"),
        (lambda: HAMILTONIAN.ldos([0], broadening=0), "broadening must be above"),
        (lambda: GROUND.excite(2), "from 0 to 1, not 2"),
        (lambda: GROUND.d(-1), "from 0 to 1, not -1"),
        (lambda: GROUND.excite(0).excite(1, 0), "excited twice"),
        (lambda: HAMILTONIAN.ground_state(parity=-1).excite(0), r"already holds \[0\]"),
        (lambda: HAMILTONIAN.spectrum(np.array(1j)), "time must be a finite real"),
        (lambda: HAMILTONIAN.spectrum(np.ma.masked), "time must be a finite real"),
        (lambda: HAMILTONIAN.spectrum(np.array(5, "datetime64[ns]")), "time must be a finite real"),
        (lambda: GROUND.d(np.array(True)), "whole number"),
        (lambda: tdp.c(0.5), "whole number"),
        (lambda: tdp.expectation(GROUND, [tdp.c(2)]), "reaches electron mode 2"),
        (lambda: tdp.expectation(GROUND, [0, 1]), "operators must be a list"),
        (lambda: tdp.amplitude(GROUND, LARGER), "the ket has 3"),
        (lambda: tdp.amplitude(GROUND, tdp.c(0), GROUND), "the ket must be a State"),
        (lambda: tdp.State.from_bogoliubov(np.eye(2), np.eye(2)), "not a Bogoliubov"),
        (lambda: tdp.State.from_bogoliubov(np.eye(2), np.eye(3)), "v has shape"),
    ],
)
def test_bad_argument_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_diverging_hamiltonian_is_refused():
    hamiltonian = tdp.Hamiltonian(lambda t: NORMAL * (1 if t < 0.5 else 1e20))
    with pytest.raises(ValueError, match=r"step vanished at t = 0\.5"):
        tdp.evolve(hamiltonian, GROUND, 1)


def test_arrays_are_neither_changed_nor_shared():
    arrays = [
        np.asfortranarray(NORMAL + 0j),
        PAIRING + 0j,
        np.array([1.0, 2]),
        np.array([0.7, 0.2]),
    ]
    copies = [array.copy() for array in arrays]
    hamiltonian = tdp.Hamiltonian(*arrays[:2])
    run = tdp.evolve(hamiltonian, GROUND, arrays[2], breakpoints=arrays[3], track_phase=True)
    for array, copy in zip(arrays, copies, strict=True):
        assert_array_equal(array, copy)
        array[:] = 0
    run[0].u[:] = 0
    assert_array_equal(hamiltonian.bdg(), HAMILTONIAN.bdg())
    assert run.times.tolist() == [1, 2]
    assert tdp.probability(GROUND, run[0]) == pytest.approx(1)


def test_operator_algebra():
    majorana = np.exp(0.3j) * tdp.c(1) + tdp.c(1).dag / np.exp(0.3j)
    assert tdp.expectation(GROUND, [majorana, majorana]) == pytest.approx(1)
    assert tdp.expectation(GROUND, majorana) == 0
    assert tdp.amplitude(GROUND.excite(1), GROUND, GROUND.d(1).dag) == pytest.approx(1)
    assert (tdp.c(0) - 2j * tdp.c(1)).dag.coefficients(3).tolist() == [0, 0, 0, 1, 2j, 0]
    with pytest.raises(TypeError, match="as a list"):
        tdp.c(0) * tdp.c(1)


def test_objects_print_what_they_are():
    assert repr(HAMILTONIAN) == "<Hamiltonian of 2 modes: constant, with pairing>"
    assert repr(GROUND.excite(1)) == "<State of 2 modes at t = 0: quasiparticles [1], odd parity>"
    assert repr(tdp.c(0) + tdp.c(3).dag) == "c(0) + c(3).dag"
    assert "from t = 0 to 2: states 2, steps 2" in repr(tdp.evolve(HAMILTONIAN, GROUND, [1, 2]))


def test_import_loads_no_heavy_library():
    code = "import sys, braidql.tdp; print({'numba', 'scipy', 'pfapack'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_rashba_example(capsys):
    runpy.run_path(
        str(Path(__file__).parents[2] / "examples/rashba_quench.py"), run_name="__main__"
    )
    lines = capsys.readouterr().out.splitlines()
    rows = np.array([line.split() for line in lines if line[:7].strip()[:1].isdigit()], dtype=float)
    times, field, lowest, heat, ends, echo, _, parity = rows.T
    assert lowest[0] < 0.01 < 0.1 < lowest[-1]
    assert (heat[0], echo[0]) == (0, 1)
    assert abs(ends[-1]) < 0.5 * abs(ends[0])
    assert len(set(parity)) == 1
    settled = heat[field == field[-1]]
    assert 1 < len(settled) < len(times)
    assert settled.min() == settled.max() > 0


@pytest.mark.parametrize("parity", [1, -1])
@pytest.mark.parametrize(("sites", "mu"), [(1, 0), (4, 0), (5, 0), (30, 0.3)])
def test_exciting_a_zero_mode_gives_the_other_ground_state(sites, mu, parity):
    bond = np.eye(sites, k=-1)
    wire = tdp.Hamiltonian(-mu * np.eye(sites) - bond - bond.T, bond - bond.T)
    state = wire.ground_state(parity=parity)
    other = state.excite(0)
    assert (state.parity, other.parity) == (parity, -parity)
    assert tdp.probability(wire.ground_state(parity=-parity), other) == pytest.approx(1)
    empty, filled = sorted((state, other), key=lambda one: one.excited)
    assert (empty.excited, filled.excited) == ((), (0,))
    assert tdp.amplitude(empty, filled, state.d(0)) == pytest.approx(1)
    assert tdp.amplitude(wire.ground_state(), filled, filled.d(0)) == pytest.approx(1)
    assert wire.energy(other) == pytest.approx(-wire.spectrum().sum() / 2)


@pytest.mark.parametrize(("held", "added"), [((2, 0), (0,)), ((0,), (0, 1)), ((2, 0), (3, 0, 1))])
def test_emptying_a_zero_mode_keeps_the_sign_now_and_later(held, added):
    bond = np.eye(4, k=-1)
    wire = tdp.Hamiltonian(-bond - bond.T, bond - bond.T)
    run = tdp.evolve(wire, wire.ground_state().excite(*held), 0.3, track_phase=True)
    emptied = run.excite(*added)
    for before, after in ((run.initial, emptied.initial), (run[0], emptied[0])):
        operators = [before.d(mode).dag if mode else before.d(0) for mode in added]
        assert tdp.amplitude(after, before, operators) == pytest.approx(1)


@pytest.mark.parametrize("held", [np.array, xarray.DataArray])
def test_arrays_of_no_dimension_are_numbers(held):
    def figures(n):
        driven = tdp.Hamiltonian.from_bdg(lambda t: (1 + t) * HAMILTONIAN.bdg(), n("blocks"))
        state = driven.ground_state(n(0.5), parity=n(1)).excite(n(0))
        options = {"tolerance": n(1e-6), "max_step": n(0.5), "breakpoints": [n(0.7)]}
        run = tdp.evolve(driven, state, [n(1.0), n(2)], track_phase=n(True), **options)
        operator = tdp.c(n(1)) * n(2j) + state.d(n(0)) / n(2)
        [carried] = tdp.evolve_operators(driven, operator, n(1), start=n(0.5), **options)[n(0)]
        return np.concatenate(
            [
                driven.spectrum(n(1)),
                driven.lowest_modes(n(1), n(1))[0],
                driven.ldos(n(0.1), n(1), broadening=n(0.2))[0],
                [driven.energy(run[n(1)], n(3)), tdp.amplitude(state, run[0])],
                [tdp.State.from_bogoliubov(state.u, state.v, n(2)).time],
                carried.coefficients(n(2)),
            ]
        )

    assert_array_equal(figures(held), figures(lambda value: value))
