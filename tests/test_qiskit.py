import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Parameter
from qiskit.primitives import BackendSamplerV2

import braidql
from braidql.qiskit import Backend

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")

DEVICE = {"leg": 6, "exchange_time": 600, "seed": 1}


def flip_first():
    circuit = QuantumCircuit(
        QuantumRegister(2), ClassicalRegister(2, "a"), ClassicalRegister(1, "b")
    )
    circuit.x(0)
    circuit.measure([0, 1], [0, 2])
    return circuit


def test_counts_have_qiskits_order_and_the_devices_errors():
    backend = Backend(**DEVICE)
    result = backend.run(transpile(flip_first(), backend), shots=10**6).result()
    report = result.data(0)["braidql"]
    assert report.probabilities == braidql.run(flip_first(), **DEVICE).probabilities
    right = report.probabilities["100"]
    assert 0.9 < right < 0.9999
    assert result.get_counts()["0 01"] / 10**6 == pytest.approx(right, abs=1e-3)


def test_transpiling_keeps_the_width_and_leaves_cliffords_braided():
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    circuit.ecr(0, 1)
    circuit.measure(0, 0)
    with circuit.if_test((circuit.clbits[0], True)):
        circuit.iswap(0, 1)
    for level in range(4):
        schedule = braidql.compile(transpile(circuit, Backend(), optimization_level=level))
        assert schedule.code.qubits == 2
        assert all(span.protected for span in schedule.spans)


def test_the_sampler_primitive():
    angle = Parameter("angle")
    turned = QuantumCircuit(2)
    turned.rx(angle, 1)
    turned.measure_all()
    sampler = BackendSamplerV2(backend=Backend(**DEVICE))
    plain, swept = sampler.run([flip_first(), (turned, [[0], [np.pi / 2]])], shots=2000).result()
    assert plain.data.a.get_counts()["01"] > 1800 and plain.data.b.get_counts()["0"] > 1800
    assert swept.data.meas.get_counts(0)["00"] > 1990
    assert swept.data.meas.get_counts(1)["10"] == pytest.approx(1000, abs=120)
    # Shots come in a random order.
    assert 30 < swept.data.meas.get_bitstrings(1)[:100].count("10") < 70


def test_seeds_repeat_a_job_but_not_its_circuits():
    circuit = QuantumCircuit(1)
    circuit.sx(0)
    circuit.measure_all()
    backend = Backend(leg=6, exchange_time=600)
    first, again = (
        backend.run([circuit, circuit], memory=True, seed_simulator=3).result() for _ in range(2)
    )
    assert first.get_memory(0) == again.get_memory(0) != first.get_memory(1)


def test_mistakes_are_refused_by_name():
    with pytest.raises(braidql.BraidqlError, match="did you mean 'leg'"):
        Backend(legs=4)
    with pytest.raises(braidql.BraidqlError, match="leg"):
        Backend(leg=-1)
    with pytest.raises(braidql.BraidqlError, match="shots"):
        Backend().run(flip_first(), shots=0)
    with pytest.raises(braidql.BraidqlError, match="QuantumCircuit"):
        Backend().run("H q0")
