import json
import pickle

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import PauliEvolutionGate, PermutationGate
from qiskit.primitives import BackendSamplerV2
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.result import Result

import braidql
from braidql.qiskit import Backend

pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")

DEVICE = {"leg": 6, "exchange_time": 600, "seed": 1}
DOTS = {"platform": "dots", "geometry": "tee"}
# The exchange is rushed, so frozen noise moves its probabilities from draw to draw.
DRIFTING = DOTS | {"noise": "2ueV", "noise_kind": "quasi-static", "exchange_time": 1}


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


def one_qubit(gate, *angles):
    circuit = QuantumCircuit(1)
    getattr(circuit, gate)(*angles, 0)
    circuit.measure_all()
    return circuit


def report_of(backend, circuit, **options):
    return backend.run(circuit, **options).result().data(0)["braidql"]


def test_options_of_aer_are_taken_or_refused_by_name():
    backend, circuit = Backend(**DOTS, seed=1, max_parallel_threads=1), one_qubit("sx")
    usual = {"meas_level": 2, "meas_return": "avg", "init_qubits": True, "noise_model": None}
    counts = backend.run(circuit).result().get_counts()
    assert backend.run(circuit, method="automatic", **usual).result().get_counts() == counts
    sampler = BackendSamplerV2(backend=backend, options={"run_options": usual})
    assert sampler.run([circuit]).result()[0].data.meas.get_counts() == counts
    for name, value in {"meas_level": 1, "init_qubits": False, "noise_model": object()}.items():
        with pytest.raises(braidql.BraidqlError, match=f"this {name} is not supported"):
            backend.run(circuit, **{name: value})


def test_parameter_binds_make_experiments_in_aers_order():
    angles, spare = ParameterVector("a", 2), Parameter("spare")
    turned = QuantumCircuit(2)
    turned.rx(angles[0], 0)
    turned.rx(angles[1], 1)
    turned.measure_all()
    table = {angles[0]: [0, np.pi], angles[1]: np.array([np.pi, 0]), spare: [1, 2]}
    binds = [table, table, {angles: [[np.pi, np.pi]]}]
    job = Backend(platform="dots", seed=1).run(
        [turned, one_qubit("x"), turned], parameter_binds=binds
    )
    assert [one.most_frequent() for one in job.result().get_counts()] == ["10", "01", "1", "11"]


@pytest.mark.parametrize(
    ("binds", "words"),
    [
        (None, "no value for 't'; use assign_parameters"),
        ([{"u": [1]}], "no value for 't'"),
        ({"t": [1]}, "list of dictionaries"),
        ([{"t": [1]}, {}], "length 2 for 1 circuit"),
        ([{"t": 1}], "equally long lists"),
        ([{"t": []}], "equally long lists"),
        ([{"t": [1, 2], "u": [1]}], "equally long lists"),
        ([{"t": [1j]}], "'t' cannot be"),
    ],
)
def test_bad_parameter_binds(binds, words):
    with pytest.raises(braidql.BraidqlError, match=words):
        Backend().run(one_qubit("rx", Parameter("t")), parameter_binds=binds)


def test_a_result_goes_through_json_and_pickle_and_keeps_its_report():
    result = Backend(**DOTS).run(one_qubit("sx"), shots=np.int64(20), memory=True).result()
    again = Result.from_dict(json.loads(json.dumps(result.to_dict())))
    assert (again.get_counts(), again.get_memory()) == (result.get_counts(), result.get_memory())
    report = result.data(0)["braidql"]
    assert again.data(0)["braidql"]["leakage"] == report.leakage
    assert pickle.loads(pickle.dumps(result)).data(0)["braidql"] == report


@pytest.mark.slow
def test_a_permutation_with_and_without_the_transpiler():
    circuit = QuantumCircuit(3)
    circuit.x(0)
    circuit.append(PermutationGate([2, 0, 1]), range(3))
    [right] = Statevector(circuit).probabilities_dict()
    circuit.measure_all()
    backend = Backend(platform="dots", backend="composed", seed=1)
    for one in (circuit, transpile(circuit, backend)):
        assert backend.run(one).result().get_counts().most_frequent() == right


def test_the_report_names_a_trotter_step():
    evolution = PauliEvolutionGate(SparsePauliOp(["X", "Z"]), np.pi / 4)
    circuit = QuantumCircuit(1)
    circuit.append(evolution, [0])
    assert "1 Trotter step" in str(report_of(Backend(platform="dots"), circuit))


@pytest.mark.parametrize(
    "noise",
    [
        {"noise": "2ueV", "noise_kind": "quasi-static"},
        {"noise": "2ueV", "noise_kind": "white"},
        {"coupling_noise": 0.1, "noise_kind": "quasi-static"},
    ],
)
def test_without_a_seed_every_job_and_circuit_meets_new_noise(noise):
    backend, circuit = Backend(**DOTS, **noise, exchange_time=2, noise_draws=2), one_qubit("sx")
    first, second = backend.run([circuit] * 2).result(), backend.run(circuit).result()
    reports = [one.data.braidql for one in (*first.results, *second.results)]
    assert len({report.leakage for report in reports}) == 3
    assert all(report.standard_error["leakage"] > 0 for report in reports)


def test_shots_are_spread_over_draws():
    backend, circuit = Backend(**DRIFTING), one_qubit("sx")
    assert [report_of(backend, circuit, shots=n).settings.samples for n in (3, 99)] == [3, 16]


@pytest.mark.parametrize("samples", [None, 2])
def test_new_noise_meets_the_same_disorder(samples):
    device = DOTS | {"disorder": "3ueV", "exchange_time": 2, "samples": samples}
    backend, circuit = Backend(**device), one_qubit("sx")
    quiet = report_of(backend, circuit)
    for _ in range(2):
        faint = report_of(backend, circuit, noise=1e-12, noise_kind="quasi-static", shots=3)
        assert faint.settings.seed != quiet.settings.seed
        assert faint.leakage == pytest.approx(quiet.leakage, rel=1e-6)
        assert f"with seed {quiet.settings.seed}." in faint.notes[-1]
    assert report_of(Backend(**device), circuit).leakage != quiet.leakage


def test_a_seed_gives_the_draws_of_run_and_warns_if_that_is_one():
    settings, circuit = DRIFTING, one_qubit("sx")
    for seed in ("seed", "seed_simulator"):
        with pytest.warns(braidql.BraidqlWarning, match="all shots share one draw"):
            report = report_of(Backend(**settings), circuit, **{seed: 4})
        assert report.leakage == braidql.run(circuit, seed=4, **settings).leakage
    mean = report_of(Backend(**settings, seed=4), circuit, noise_draws=3)
    assert mean.leakage == braidql.run(circuit, seed=4, samples=3, **settings).leakage
    with pytest.raises(braidql.BraidqlError, match="not both"):
        Backend(noise_draws=3, samples=3)


def test_too_few_draws_for_the_shots_warn():
    backend = Backend(**DRIFTING, noise_draws=3, seed=1)
    few, many = (report_of(backend, one_qubit("sx"), shots=n).warnings for n in (3, 10**7))
    assert "more than the shot noise" in many[-1] and "shot noise" not in str(few)


@pytest.mark.slow
def test_jobs_scatter_about_the_mean_by_their_standard_error():
    circuit, backend = one_qubit("sx"), Backend(**DRIFTING)
    mean = braidql.run(circuit, **DRIFTING, samples=400, seed=1).probabilities["1"]
    results = [backend.run(circuit, shots=10**8).result() for _ in range(25)]
    found = [one.get_counts()["1"] / 10**8 for one in results]
    errors = [one.data(0)["braidql"].standard_error["probabilities"]["1"] for one in results]
    error = np.sqrt(np.mean(np.square(errors)))
    assert 0.4 < np.std(found, ddof=1) / error < 2
    assert abs(np.mean(found) - mean) < 5 * error * np.sqrt(2 / 25)
