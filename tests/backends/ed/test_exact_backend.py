"""The judge itself: the ed backend against dense matrices, and what it refuses."""

import time
from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
from backends.ed import cases
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import braidql
from braidql import limits
from braidql.backends.ed.moments import exact_moments
from braidql.backends.ed.size import refuse_too_large
from braidql.backends.ed.state import EdState
from braidql.errors import BraidqlError
from braidql.schedule.code import Code
from braidql.schedule.content import Block, Bond, Ramp, Site

pytestmark = pytest.mark.filterwarnings("ignore::braidql.errors.BraidqlWarning")

NO_FRAME = frozenset()


class Dense:
    """The Hamiltonian as Kronecker products, with site 0 as the lowest bit."""

    def __init__(self, schedule):
        count, lower, sign = len(schedule.sites), np.array([[0, 1], [0, 0]]), np.diag([1, -1])
        c = [
            reduce(np.kron, [np.eye(2 ** (count - site - 1)), lower, *[sign] * site])
            for site in range(count)
        ]
        half = sum(
            c[bond.target].T
            @ (
                bond.pairing * np.exp(1j * bond.phase) * c[bond.source].T
                - bond.hopping * c[bond.source]
            )
            for bond in schedule.bonds
        )
        self.schedule, self.bonds = schedule, half + half.conj().T
        self.numbers = np.array([np.diag(one.T @ one) for one in c])

    def at(self, block, moment):
        return self.bonds - np.diag(self.schedule.mu_during(block, moment)[0] @ self.numbers)

    def evolve(self, vector):
        """The vector after every block, and the time integral of its energy."""
        state = np.append(vector, 0)
        for block in self.schedule.blocks.values():

            def slope(moment, state, block=block):
                image = self.at(block, moment) @ state[:-1]
                return np.append(-1j * image, np.vdot(state[:-1], image))

            corners = {one.start + end * one.duration for one in block.ramps for end in (0, 1)}
            for span in pairwise(sorted({0, block.duration} | corners)):
                state = solve_ivp(slope, span, state, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
        return state[:-1], state[-1].real


def tangled(sites, seed):
    """A wire with complex pairing and further bonds, both ways round and across other sites."""
    rng = np.random.default_rng(seed)
    device = cases.wire(Code("pair", 1), sites, pairing=0.8, disorder=0.3, rng=rng)
    further = [(sites - 1, 0), (1, sites - 1), (4, 2)] if sites > 4 else []
    bonds = [Bond(*ends, *rng.uniform(0.1, 0.3, 2), rng.uniform(0, 6)) for ends in further]
    device = replace(device, bonds=(*device.bonds, *bonds))
    return cases.playing(device, cases.random_block(rng, device, 3.0, moving=4), Block(2.5))


def finished(schedule, inputs):
    machine = EdState(schedule, inputs)
    start = machine.vectors
    for step in schedule.steps:
        machine.play(step, NO_FRAME)
    return start, machine


@pytest.mark.parametrize("sites", [2, 4, 5, 6])
def test_states_match_a_dense_solve_within_the_stated_error(sites):
    schedule = tangled(sites, seed=sites)
    expected, _ = Dense(schedule).evolve(EdState(schedule, ["-"]).vectors[0])
    for tolerance in (1e-2, 1e-6, 1e-10):
        _, machine = finished(cases.with_settings(schedule, tolerance=tolerance), ["-"])
        assert (
            2 * np.linalg.norm(machine.vectors[0] - expected) <= machine.error(0).total <= tolerance
        )


def test_the_braiding_phase_takes_in_the_many_body_energies():
    schedule = tangled(5, seed=1)
    starts = EdState(schedule, ["0", "1"]).vectors
    (even, even_action), (odd, odd_action) = map(Dense(schedule).evolve, starts)
    *_, last = exact_moments(schedule, "+", np.linspace(0, schedule.duration, 3))
    assert abs(last.action - (odd_action - even_action)) < 1e-9
    assert abs(last.phase_ratio - np.vdot(starts[1], odd) * np.vdot(even, starts[0])) < 1e-9
    assert_allclose(last.state.vectors[0], (even + odd) / np.sqrt(2), rtol=0, atol=1e-9)


@pytest.mark.parametrize("mu_topo", [0.0, 0.3])
@pytest.mark.parametrize("parity", ["even", "odd"])
def test_code_states_are_orthonormal_and_have_the_bulk_empty(parity, mu_topo):
    code = Code("dense", 2, parity)
    schedule = cases.wire(code, mu_topo=mu_topo)
    machine = EdState(schedule, ["00", "01", "10", "11"])
    lowest = np.linalg.eigh(Dense(schedule).at(Block(1.0), 0.0))[1][:, :8]
    inside = machine.vectors @ lowest.conj()
    assert_allclose(inside @ inside.conj().T, np.eye(4), rtol=0, atol=1e-12)
    assert_allclose(machine.readout(NO_FRAME), np.eye(4), rtol=0, atol=1e-12)
    middle = EdState(schedule, ["10"]).chance((3, 4), NO_FRAME)
    assert middle == pytest.approx(int(code.occupations("10")[1]), abs=1e-12)


def test_a_brief_pulse_after_a_long_hold_is_not_missed():
    device = cases.wire(Code("pair", 1), segment=5)
    height, rest, edge = 1e4, device.sites[0].mu, 2.0**-14
    up = Ramp(0, 256.0, edge, rest, height, "sin2")
    down = Ramp(0, 256.0 + edge, edge, height, rest, "smoothstep")
    start, machine = finished(cases.playing(device, Block(300.0, (up, down))), ["+"])
    dense, pulse = Dense(device), (replace(up, start=0.0), replace(down, start=edge))
    held = -1j * dense.at(Block(1.0), 0.0)
    before = expm(256 * held) @ start[0]
    after, _ = Dense(cases.playing(device, Block(2 * edge, pulse))).evolve(before)
    assert abs(np.vdot(before, after)) < 0.99
    assert_allclose(machine.vectors[0], expm((44 - 2 * edge) * held) @ after, rtol=0, atol=1e-10)


def test_a_copy_evolves_apart():
    schedule = cases.shaken_wire("dense", 0, noise=0.1)
    first = EdState(schedule, ["+"])
    second, start = first.copy(), first.vectors.copy()
    first.play(schedule.steps[0], NO_FRAME)
    assert np.array_equal(second.vectors, start)
    second.play(schedule.steps[0], NO_FRAME)
    assert np.array_equal(second.vectors, first.vectors)


def test_progress_rises_to_the_end():
    schedule, seen = tangled(4, seed=0), []
    machine = EdState(schedule, ["0", "+"], 0, lambda done, total: seen.append(done / total))
    for step in schedule.steps:
        machine.play(step, NO_FRAME)
    assert np.diff(seen).min() >= 0
    assert seen[-1] == pytest.approx(1)


def test_a_large_device_is_refused_with_the_memory_it_would_need():
    with pytest.raises(BraidqlError, match=r"22 sites would need about 3\.4 GB.*--backend tdp"):
        braidql.run("Z q0", geometry="tee", encoding="pair", leg=7, backend="ed")
    device = cases.wire(Code("pair", 1), segment=limits.ED_SITES)
    refuse_too_large(device)
    began = time.process_time()
    with pytest.raises(BraidqlError, match=r"20,000 sites would need about 10\^6015 GB"):
        refuse_too_large(replace(device, sites=(Site(0, 0, 0),) * limits.SITES))
    assert time.process_time() - began < 0.5


def test_an_endless_block_is_refused():
    device = cases.wire(Code("pair", 1), segment=4)
    rest = device.sites[0].mu
    ramps = Ramp(0, 0, 5e11, rest, 5, "linear"), Ramp(0, 5e11, 5e11, 5, rest, "linear")
    with pytest.raises(BraidqlError, match="steps in Fock space"):
        finished(cases.playing(device, Block(1e12, ramps)), ["0"])


def test_majoranas_that_no_low_mode_reaches_are_refused():
    device = cases.wire(Code("pair", 1), segment=4, mu_topo=0.0)
    with pytest.raises(BraidqlError, match="no logical states"):
        EdState(replace(device, majoranas=(1, 2)), ["0"])
