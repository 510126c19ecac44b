"""The kernels for ramps and noise, judged by SciPy and by plain matrix products."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from braidql.schedule.content import Bond, Site
from braidql.schedule.hamiltonian import DeviceHamiltonian
from braidql.tdp.engine.drive import Drive
from braidql.tdp.engine.integrators.gauss_legendre.method import GaussLegendre
from braidql.tdp.engine.integrators.horner.expansion import with_noise
from braidql.tdp.engine.integrators.horner.method import PowerSeries
from braidql.tdp.engine.integrators.splitting.method import SPLITTING
from braidql.tdp.engine.integrators.splitting.steps import evolve
from braidql.tdp.engine.piecewise import Piecewise
from braidql.tdp.engine.system import System


def random_case(seed, sites=6):
    """Any graph, rings and lone sites included, with any phases, and a ramp of each shape."""
    random = np.random.default_rng(seed)
    pairs = np.array([(i, j) for i in range(sites) for j in range(i)])
    ends = pairs[random.random(len(pairs)) < random.uniform(0.1, 0.7)]
    hopping = np.ones(len(ends))
    pairing = hopping if seed % 2 else random.uniform(0.3, 1.5, len(ends))
    phase = random.uniform(0, 7, len(ends)) * (seed % 3 > 0)
    places = [Site(x, y, 0) for x, y in random.random((sites, 2))]
    bonds = [Bond(*pair, *rest) for pair, *rest in zip(ends, hopping, pairing, phase, strict=True)]
    system = DeviceHamiltonian.of_lattice(places, bonds).system
    ramps = np.array([[shape, 0, 3, random.uniform(-4, 4), shape] for shape in range(3)])
    return system, Drive(3.0, random.uniform(-2, 2, sites), ramps)


def by_scipy(system, drive, cuts=()):
    size = system.rows

    def slope(time, flat):
        generator = system.generator(drive.at(np.array([time]))[0])
        return (generator @ flat.reshape(size, size)).ravel()

    state, times = np.eye(size).ravel(), [0, *cuts, drive.duration]
    for span in pairwise(times):
        state = solve_ivp(slope, span, state, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    return state.reshape(size, size)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_it_solves_the_equation_of_motion_on_any_graph(seed):
    system, drive = random_case(seed)
    assert evolve(system, drive, np.eye(12), 0.02) == pytest.approx(
        by_scipy(system, drive), abs=1e-9
    )


def test_halving_the_step_divides_the_error_by_64():
    system, drive = random_case(4)
    exact = by_scipy(system, drive)
    coarse, fine = (abs(evolve(system, drive, np.eye(12), h) - exact).max() for h in (0.1, 0.05))
    assert coarse / fine == pytest.approx(64, rel=0.1)


def test_it_stays_orthogonal_and_runs_backwards_exactly():
    system, drive = random_case(5)
    forward = evolve(system, drive, np.eye(12), 0.2)
    assert forward.T @ forward == pytest.approx(np.eye(12), abs=1e-13)
    assert evolve(system, drive, np.eye(12), 0.2, (3, 0)) == pytest.approx(forward.T, abs=1e-13)


def test_a_sharp_ramp_after_a_wait_is_not_jumped():
    system, drive = random_case(7)
    blip = replace(drive, ramps=np.array([[1, 2.0037, 1e-3, 3, 0], [1, 2.0091, 1e-6, -3, 2]]))
    exact = by_scipy(system, blip, [2.0037, 2.0047, 2.0091, 2.009101])
    assert evolve(system, blip, np.eye(12), 0.03) == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("cut", [0.1, 1.5, 2.2])
def test_noise_is_constant_on_its_intervals_wherever_a_run_is_cut(cut):
    system, drive = random_case(8)
    noise = np.random.default_rng(0).normal(size=(6, 6))
    noisy = Drive(3.0, drive.levels, drive.ramps[:0], Piecewise.held(3.0, noise))
    exact = np.eye(12)
    for offsets in noise:
        exact = expm(0.5 * system.generator(drive.levels + offsets).toarray()) @ exact
    part = evolve(system, noisy, np.eye(12), 0.03, (0, cut))
    assert evolve(system, noisy, part, 0.03, (cut, 3)) == pytest.approx(exact, abs=1e-8)


def test_narrow_and_wide_tiles_give_the_same_columns():
    system, drive = random_case(9, sites=10)
    columns = np.random.default_rng(0).normal(size=(20, 37))
    whole = evolve(system, drive, columns, 0.1)
    assert evolve(system, drive, columns[:, 30:35], 0.1) == pytest.approx(
        whole[:, 30:35], abs=1e-14
    )


def general_case(seed, rows=12):
    """Controls that share entries, within orbitals and between them, under ramps."""
    random = np.random.default_rng(seed)

    def matrix(filled):
        upper = np.triu(
            random.normal(size=(rows, rows)) * (random.random((rows, rows)) < filled), 1
        )
        return upper - upper.T

    system = System.of(matrix(random.uniform(0, 0.5)), [matrix(0.15) for _ in range(5)])
    ramps = np.array([[shape, 0, 3, random.uniform(-1, 1), shape] for shape in range(3)])
    return system, Drive(3.0, random.uniform(-1, 1, 5), ramps)


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_any_matrix_can_be_a_control(seed):
    system, drive = general_case(seed)
    exact = by_scipy(system, drive)
    assert evolve(system, drive, np.eye(12), 0.01) == pytest.approx(exact, abs=1e-9)
    assert evolve(system, drive, exact, 0.01, (3, 0)) == pytest.approx(np.eye(12), abs=1e-9)


def test_bonds_under_control_keep_the_sixth_order():
    system, drive = general_case(1)
    exact = by_scipy(system, drive)
    coarse, fine = (abs(evolve(system, drive, np.eye(12), h) - exact).max() for h in (0.1, 0.05))
    assert coarse / fine == pytest.approx(64, rel=0.1)


@pytest.mark.parametrize("terms", [1, 4])
def test_every_method_takes_noise_that_adds_to_controls_or_multiplies_them(terms):
    system, drive = general_case(2)
    drive = replace(drive, ramps=drive.ramps * [1, 1, 0.7, 1, 1] + [0, 0.2, 0, 0, 0])
    edges, multiplied = np.array([0, 0.5, 1, 1.5, 2.6, 3]), np.isin(range(5), [1, 2, 4])
    powers = np.random.default_rng(0).normal(0, 0.4, (5, 5, terms))

    def slope(time, flat, piece):
        share = (time - edges[piece]) / (edges[piece + 1] - edges[piece])
        levels, noise = drive.at(np.array([time]))[0], powers[piece] @ share ** np.arange(terms)
        levels = np.where(multiplied, levels * (1 + noise), levels + noise)
        return system.generator(levels) @ flat

    exact = start = np.arange(12.0) / 20
    for span in pairwise(sorted([*edges, 0.2, 2.3])):
        piece = np.searchsorted(edges, span[1]) - 1
        solution = solve_ivp(slope, span, exact, "DOP853", args=[piece], rtol=1e-12, atol=1e-13)
        exact = solution.y[:, -1]
    noisy = with_noise(drive, Piecewise(edges, powers), np.flatnonzero(multiplied))
    for method, step in ((SPLITTING, 0.01), (PowerSeries(1e-12), 0.3), (GaussLegendre(1), 0.1)):
        part = method.evolve(system, noisy, start[:, None], step, (0, 1.2))
        forth = method.evolve(system, noisy, part, step, (1.2, 3))
        back = method.evolve(system, noisy, exact[:, None], step, (3, 0))
        assert np.hstack([forth, back]) == pytest.approx(np.column_stack([exact, start]), abs=1e-9)


def by_series(system, drive, columns, times=None, allowed=1e-12):
    series = PowerSeries(allowed)
    return series.evolve(system, drive, columns, series.first_step(system, drive, 0), times)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_power_series_solves_staggered_ramps_on_any_matrices(seed):
    system, drive = general_case(seed)
    random = np.random.default_rng(seed)
    ramps = [[k % 5, *random.uniform(0.01, 1.5, 2), random.uniform(-2, 2), k % 3] for k in range(7)]
    drive = Drive(3.0, drive.levels, np.array(ramps))
    exact = by_scipy(system, drive, np.sort([*drive.ramps[:, 1], *drive.ramp_ends]))
    part = by_series(system, drive, np.eye(12), (0, 1.3))
    assert by_series(system, drive, part, (1.3, 3)) == pytest.approx(exact, abs=1e-10)
    assert by_series(system, drive, exact, (3, 0)) == pytest.approx(np.eye(12), abs=1e-10)


@pytest.mark.parametrize("allowed", [1e-4, 1e-8])
def test_the_power_series_keeps_its_bound_on_a_long_noisy_wire(allowed):
    random = np.random.default_rng(1)
    places = [Site(x, 0, 0) for x in range(70)]
    bonds = [Bond(x, x + 1, 1, 0.6, 0) for x in range(69)] + [Bond(20, 24, 1, 1, 0.4)]
    system = DeviceHamiltonian.of_lattice(places, bonds).system
    ramps = np.array([[k, 0.1 * k, 4, 6, k % 3] for k in range(15, 45)], dtype=float)
    levels, noise = random.uniform(-3, 3, 70), random.normal(size=(8, 70))
    drive = Drive(10.0, levels, ramps, Piecewise.held(10.0, noise))
    exact = evolve(system, drive, np.eye(140), 0.004)
    error = np.linalg.norm(by_series(system, drive, np.eye(140), allowed=allowed) - exact, 2)
    assert error < 10 * allowed
