"""The logic of exported circuits, judged by Stim. No device is simulated."""

from collections import Counter

import numpy as np
import pytest
from devices import distance

import braidql
from braidql import BraidqlError
from braidql.backends.simulate import _Averaging
from braidql.backends.simulator import Simulator, seeded
from braidql.compiler.stages import stages_of
from braidql.schedule.code import Code
from braidql.studies.export.channel import instruction
from braidql.studies.export.plan import Noise, Plan
from braidql.studies.export.statements import stim_lines

stim = pytest.importorskip("stim")
pytestmark = pytest.mark.filterwarnings("ignore::braidql.BraidqlWarning")
QASM = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[2];'


def planned(program, **settings):
    return Plan(braidql.compile(program, leg=2, **settings))


def noiseless(lines):
    return stim.Circuit("\n".join(line for line in lines if isinstance(line, str)))


def noises(plan):
    return [line for line in plan.lines if isinstance(line, Noise)]


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize("encoding", ["dense", "sparse"])
@pytest.mark.parametrize(
    "program",
    [
        "set initial = -1; H q0; barrier; ISWAP q0 q1; SXDG q1; CY q1 q0; SX q0",
        "H q0; exchange 1 2; SDG q0; H q0; exchange 3 2; SX q0; exchange 5 6",
        "RY(pi/2) q0; H q1; CP(pi) q0 q1; U(pi/2, 0, pi) q1; RX(pi) q1",
        "H q0; repeat 3 { S q0; repeat 2 { SX q1; wait 5 } }; S q0; H q0",
        "H q0; measure q0 -> c0; if c0 { X q1 }; reset q0; measure q1 -> c1; measure q0 -> c2",
        "H q0; measure q0 -> c0; if c0 == 0 { Y q1 } else { X q0 }; measure q1 -> c1",
        "H q0; repeat 3 { if c0 { X q1 }; measure q0 -> c0; X q0 }; measure q1 -> c1",
        "X q0; repeat 3 { measure q0 -> c0; X q0; measure q1 -> c1 }; if c0 { X q1 }; measure q1",
        "H q0; measure q0; repeat 2 { measure q1 -> c1; X q1 }; if c0 { X q1 }; measure q1",
        f"{QASM} x q[0]; measure q[0] -> c[1]; if(c==2) x q[1]; if(c==1) h q[1]; measure q -> c;",
    ],
)
def test_without_its_noise_the_circuit_is_the_program(program, encoding, optimize):
    plan = planned(program, encoding=encoding, optimize=optimize)
    schedule = seeded(plan.schedule)
    start = schedule.settings.initial or "00"
    ideal = _Averaging(Simulator(schedule, "composed"), start).ideal()
    shots = noiseless(plan.lines).compile_sampler(seed=1).sample(4000).astype(int)
    assert shots.shape[1] == len(plan.record)
    latest = {name: column for column, name in enumerate(plan.record)}
    found = Counter("".join(map(str, shot)) for shot in shots[:, [latest[n] for n in ideal.names]])
    assert found.keys() == ideal.distribution().keys()
    assert distance({key: n / 4000 for key, n in found.items()}, ideal.distribution()) < 0.04


@pytest.mark.parametrize(("parity", "gate"), [("even", "SQRT_ZZ"), ("odd", "SQRT_ZZ_DAG")])
def test_the_middle_exchange_of_the_dense_code_entangles(parity, gate):
    assert planned("qubits 2; exchange 3 4", parity=parity).lines[0] == f"{gate} 0 1"


def test_the_record_keeps_the_programs_order():
    assert planned("measure q0 -> c0; measure q1 -> c1; reset q1").record == ["c0", "c1"]
    assert planned("measure q0 -> c1; measure q1 -> c0").lines == ["M 1", "M 0"]


def test_each_gate_of_a_loop_has_its_channel_and_bystanders_idle_once():
    plan = planned("qubits 3; repeat 1000 { S q0; H q1 }", exchange_time=10)
    assert [
        line if isinstance(line, str) else (line.label, line.qubits) for line in plan.lines
    ] == [
        *("REPEAT 1000 {", "S 0", ("S q0", (0,))),
        *(("idle for 10", (1,)), "H 1", ("H q1", (1,)), ("idle for 30", (0,)), "}"),
        *(("idle for 40000", (2,)), "M 0 1 2"),
    ]


ROUTED = ["CNOT q0 q3", "CY q3 q1", "ISWAP q0 q2", "SWAP q3 q0", "CZ q2 q0"]


@pytest.mark.parametrize("gate", ROUTED)
def test_every_qubit_is_charged_for_the_whole_duration(gate):
    plan = planned(f"qubits 5; H q4; {gate}; wait 7; repeat 1 {{ S q1 }}")
    charged = sum(
        len(one.qubits) * (one.request.wait + plan.schedule.duration_of(one.request.stage.steps))
        for one in noises(plan)
    )
    assert charged == pytest.approx(5 * plan.schedule.duration)


@pytest.mark.parametrize("gate", ROUTED)
def test_errors_on_the_route_reach_the_qubits_that_they_would_reach(gate):
    plan = planned(f"qubits 4; {gate}")
    schedule = plan.schedule
    stages = stages_of(schedule.steps, schedule.program.operations, schedule)
    tableaus = []
    for stage in stages:
        local = noiseless(stim_lines(stage.operations, Code("sparse", len(stage.cells))))
        tableaus.append(stim.Tableau(4))
        tableaus[-1].append(local.to_tableau(), stage.cells)
    rest = [stim.Tableau(4)]
    for tableau in reversed(tableaus):
        rest.insert(0, tableau.then(rest[0]))
    whole = noiseless(["I 3", *plan.lines[:-1]]).to_tableau()
    assert rest[0] == whole

    def on(qubits, letters):
        return stim.PauliString(
            [dict(zip(qubits, letters, strict=True)).get(q, 0) for q in range(4)]
        )

    places = [i for i, line in enumerate(plan.lines) if isinstance(line, Noise)]
    places = [i for i in places if not plan.lines[i].request.wait]
    gate_at = next(i for i, line in enumerate(plan.lines) if isinstance(line, str))
    for stage, later, place in zip(stages, rest[1:], places, strict=True):
        noise, shape = plan.lines[place], (4,) * len(stage.cells)
        for letters in list(np.ndindex(shape))[1:]:
            channel = np.zeros(shape)
            channel[letters] = 0.5
            (read,) = stim.Circuit(instruction(channel, noise.turns))
            moved = np.unravel_index(1 + np.argmax(read.gate_args_copy()), shape)
            found = on(noise.qubits, [int(letter) for letter in moved])
            found = whole(found) if place < gate_at else found
            assert list(found) == list(later(on(stage.cells, letters)))


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("H q0\nrepeat 2 { T q0 }", r":2:12: 'T q0' is not a Clifford gate"),
        ("measure q0\nif c0 { H q0 }", r":2:9: .* only X, Y and Z, not 'H q0'"),
        (f"{QASM} measure q -> c;\nif(c==3) x q[0];", r":2:1: Stim can test only one"),
    ],
)
def test_what_stim_cannot_express_is_refused_with_its_place(program, message):
    with pytest.raises(BraidqlError, match=message):
        braidql.export(program)


def test_a_saved_schedule_exports_like_its_program(tmp_path):
    schedule = braidql.compile("repeat 2 { H q0; CNOT q0 q2; measure q1; reset q1 }", leg=2)
    schedule.save(tmp_path / "saved.json")
    assert Plan(braidql.load(tmp_path / "saved.json")).lines == Plan(schedule).lines


def test_rounding_never_takes_a_channel_past_certainty():
    channel = np.array([0, 0.33333355, 0.33333355, 0.3333329])
    (read,) = stim.Circuit(instruction(channel, [range(4)]))
    assert 0.9999 < sum(read.gate_args_copy()) <= 1
