"""The tdp backend's amplitudes and read-outs against Fock space, on random small schedules."""

from dataclasses import replace

import numpy as np
import pytest
from backends.ed import cases
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import braidql
from braidql.backends import operator_of
from braidql.backends.simulator import Simulator
from braidql.schedule.code import Code
from braidql.schedule.content import Block
from braidql.schedule.steps import Loop, Play
from braidql.unitaries import basis_states

# Devices this small and this rushed draw the compiler's advice.
pytestmark = pytest.mark.filterwarnings("ignore::braidql.errors.BraidqlWarning")

SEEDS = st.integers(0, 2**32)
MU_TOPO = st.sampled_from([0.0, 0.05, -0.4])
PAIRING = st.sampled_from([1.0, 0.7, 1.4])
DISORDER = st.sampled_from([0.0, 0.15])
CODES = st.sampled_from(
    [Code("pair", 1), Code("sparse", 1)]
    + [Code("dense", qubits, parity) for qubits in (1, 2) for parity in ("even", "odd")]
)


def examples(count):
    return settings(max_examples=count, derandomize=True, deadline=None, database=None)


def random_steps(rng, device):
    blocks = {name: cases.random_block(rng, device, rng.uniform(0.5, 4)) for name in "ab"}
    blocks["wait"] = Block(rng.uniform(0.1, 8))
    loop = Loop(int(rng.integers(1, 5)), (Play("b"), Loop(2, (Play("wait"),))))
    steps = [Play("a"), Play("wait"), loop]
    chosen = [steps[0], *(steps[index] for index in rng.integers(0, 3, 2))]
    return replace(device, blocks=blocks, steps=tuple(chosen))


def check_wire(seed, code, mu_topo, pairing, disorder):
    rng = np.random.default_rng(seed)
    segment = int(rng.integers(2, 8)) if code.encoding == "pair" else 4 - code.qubits
    device = cases.wire(code, segment, 1, mu_topo, pairing, disorder, rng)
    superposed = "".join(rng.choice(list("+-"), code.qubits))
    cases.assert_backends_agree(random_steps(rng, device), [*basis_states(code.qubits), superposed])


@examples(20)
@given(SEEDS, CODES, MU_TOPO, PAIRING, DISORDER)
def test_random_ramps_on_a_wire(seed, code, mu_topo, pairing, disorder):
    check_wire(seed, code, mu_topo, pairing, disorder)


@pytest.mark.slow
@examples(150)
@given(SEEDS, CODES, MU_TOPO, PAIRING, DISORDER)
def test_many_more_random_ramps_on_a_wire(seed, code, mu_topo, pairing, disorder):
    check_wire(seed, code, mu_topo, pairing, disorder)


@examples(8)
@given(SEEDS, st.sampled_from(["pair", "even", "odd"]), MU_TOPO, PAIRING, DISORDER)
def test_random_ramps_on_a_junction(seed, kind, mu_topo, pairing, disorder):
    code = {"encoding": "pair", "leg": 2} if kind == "pair" else {"parity": kind, "leg": 3}
    device = braidql.compile(
        "qubits 1",
        geometry="tee",
        mu_topo=mu_topo,
        mu_triv=5,
        pairing=pairing,
        disorder=disorder,
        seed=seed,
        tolerance=cases.TOLERANCE,
        **code,
    )
    cases.assert_backends_agree(random_steps(np.random.default_rng(seed), device), ["0", "1", "-"])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("S q0; wait 3; SDG q0; S q0", {"geometry": "tee", "leg": 2, "encoding": "pair"}),
        ("repeat 3 { SX q0 }", {"geometry": "tee", "leg": 2, "ramp": "linear", "mu_topo": 0}),
        ("SX q0; SXDG q0", {"geometry": "tee", "leg": 3, "parity": "odd", "disorder": 0.1}),
        ("H q0", {"leg": 1, "ramp": "sin2", "pairing": 0.8, "mu_triv": -5}),
    ],
)
def test_compiled_gates_as_operators(text, options):
    common = {"exchange_time": 6, "mu_triv": 5, "seed": 4, "tolerance": cases.TOLERANCE}
    schedule = braidql.compile(text, **common | options)
    found, exact = (operator_of(Simulator(schedule, backend)) for backend in ("tdp", "ed"))
    assert np.abs(exact.simulated).max() > 0.05
    cases.assert_same_up_to_a_phase(found.simulated, exact.simulated)
    assert_allclose(found.readout, exact.readout, rtol=0, atol=cases.AGREEMENT)
