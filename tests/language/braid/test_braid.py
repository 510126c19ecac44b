import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from language.judges import listing
from lark import Lark, UnexpectedInput

from braidql.gates import GATES_BY_ANY_NAME
from braidql.language import parse
from braidql.language.syntax import grammar_text
from braidql.program import Exchange, Gate, If, walk

TOUR = """
set leg = 6  // a comment
qubits 3
gate pair(t) a, b
{
    H a; CNOT a b  # another
    repeat 2 { RZ(t/2) b }
}
pair(1) q2 q[0]
wait 2*25; exchange 4 3; barrier
measure q0 -> c5
if c5 == 0 { X 1 }
else if c5 { Y 1 } else { reset q1 }
"""


def test_every_statement():
    program = parse(TOUR)
    assert listing(TOUR) == (
        "H q2; CNOT q2 q0; repeat 2 { RZ(0.5) q0 }; wait 50; exchange 4 3; barrier; "
        "measure q0 -> c5; if c5 == 0 { X q1 } else { if c5 { Y q1 } else { reset q1 } }"
    )
    assert (program.qubits, program.declared, program.bits) == (3, True, (5,))
    assert (program.settings, program.source) == ({"leg": 6}, TOUR)


def test_the_grammar_describes_whole_programs():
    whole = Lark(grammar_text("braid"), start="program")
    assert len(list(whole.parse(TOUR).find_data("condition"))) == 2
    with pytest.raises(UnexpectedInput):
        whole.parse("repeat 2 { H q0")


def test_operations_are_placed_at_the_call():
    places = [operation.place for operation in walk(parse(TOUR, name="tour").operations)]
    assert [place.line for place in places] == [9, 9, 9, 9, 10, 10, 10, 11, 12, 12, 13, 13, 13]
    assert (places[5].name, places[5].column, places[5].length) == ("tour", 12, 12)


@pytest.mark.parametrize("name", GATES_BY_ANY_NAME)
def test_every_name_of_the_table(name):
    kind = GATES_BY_ANY_NAME[name]
    angles = (0.5, 0.25, 2.0)[: len(kind.angles)]
    qubits = (2, 0, 1)[: kind.qubits]
    text = f"{name.lower()}({', '.join(map(str, angles))}) {' '.join(map(str, qubits))}"
    assert parse(text).operations == (Gate(kind.name, qubits, angles),)


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("H q0, Q[1] 2", "H q0; H q1; H q2"),
        ("CZ 0 1 2 3", "CZ q0 q1; CZ q2 q3"),
        (";;X 0;; X 0;", "X q0; X q0"),
        ("measure q1 q0", "measure q1 -> c1; measure q0 -> c0"),
        ("measure 0 1->c[3], C2", "measure q0 -> c3; measure q1 -> c2"),
        ("gate h a { X a; H a }; H 0", "X q0; H q0"),
        ("H 0; gate H a { Z a }; H 0", "H q0; Z q0"),
        ("gate cx a b { CZ a b }; CX 0 1; CNOT 0 1", "CZ q0 q1; CNOT q0 q1"),
        ("gate flip q1 q0 { CNOT q0 q1 }; flip 0 1 2 3", "CNOT q1 q0; CNOT q3 q2"),
        ("gate idle(t) a { wait t; barrier a }; idle(7) 0", "wait 7; barrier"),
        ("gate settle a { S a }; gate iffy a { settle a }; iffy 0", "S q0"),
        ("repeat 0 { X 0 }", ""),
        ("repeat 1e3 { X 0 } Y 0", "repeat 1000 { X q0 }; Y q0"),
    ],
)
def test_meaning(text, meaning):
    assert listing(text) == meaning


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-PI/4", -math.pi / 4),
        ("2^3^2", 512),
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("8/4/2 - 1 - 2", -2),
        ("(1 + 2)*.5e1", 15),
        ("2*acos(sqrt(1/4))", 2 * math.pi / 3),
        ("ln(exp(3.))", 3),
        pytest.param("+".join(["1"] * 3000), 3000, id="long sum"),
        pytest.param("-" * 3000 + "1", 1, id="many signs"),
    ],
)
def test_angles(formula, value):
    assert parse(f"RZ({formula}) 0").operations[0].angles == pytest.approx((value,))


@pytest.mark.parametrize(
    ("line", "settings"),
    [
        ("noise_kind = 1/f", {"noise_kind": "1/f"}),
        ("noise-kind=Quasi-Static # slow", {"noise_kind": "quasi-static"}),
        ("initial = +-", {"initial": "+-"}),
        ("initial = 01", {"initial": "01"}),
        ('initial = "0+"', {"initial": "0+"}),
        ("MU_TRIV = -4", {"mu_triv": -4}),
        ("tolerance = 1e-6; set leg = 2*(1 + 3)", {"tolerance": 1e-6, "leg": 8}),
        ("pairing = Pi", {"pairing": math.pi}),
        ("seed = 12345678901234567891", {"seed": 12345678901234567891}),
    ],
)
def test_settings(line, settings):
    assert parse(f"set {line}").settings == settings


def test_exchange_direction():
    assert parse("exchange 2 3; exchange 3, 2").operations == (Exchange(2), Exchange(-2))


@pytest.mark.parametrize(
    ("text", "qubits", "bits"),
    [
        ("", 0, ()),
        ("exchange 1 2; wait 1", 0, ()),
        ("gate nothing a {}; nothing q4", 5, ()),
        ("measure q0 q1 -> c9 c2; measure q0 -> c9", 2, (2, 9)),
        ("repeat 0 { measure q1 }", 2, ()),
    ],
)
def test_qubits_and_bits(text, qubits, bits):
    program = parse(text)
    assert (program.qubits, program.bits, program.declared) == (qubits, bits, False)


def test_a_loop_may_test_what_its_last_pass_measured():
    (loop,) = parse("repeat 2 { if c0 { X 0 }; measure 0 }").operations
    assert loop.body[0] == If((0,), 1, (Gate("X", (0,)),))


def test_threads_share_the_parser():
    with ThreadPoolExecutor(4) as pool:
        assert all(program == parse(TOUR) for program in pool.map(parse, [TOUR] * 20))


def test_nothing_heavy_is_imported():
    script = (
        "import sys, braidql.language.source\n"
        "assert 'lark' not in sys.modules\n"
        "braidql.language.parse('H q0')\n"
        "print(*{'numpy', 'numba', 'matplotlib', 'stim', 'openqasm3'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stderr, done.stdout.strip()) == ("", "")
