"""Constants, loops, inputs, timing, and logic on measured bits."""

from itertools import product

import pytest
from language.judges import distribution, lines_blamed, listing, refusal

import braidql
from braidql import BraidqlError, BraidqlWarning
from braidql.language import parse

HEAD = "OPENQASM 3.0;\nqubit[5] q; bit[3] c; bit b;\n"


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("const int n = 7 / 2; qubit[n] r; x r[n - 1];", "X q7"),
        ("const float t = pi / 4; gate g(a) p { rz(a * t) p; } g(2) q[0];", "RZ(1.5708) q0"),
        ("const angle t = -pi / 2; rz(t) q[0];", "RZ(4.71239) q0"),
        ("rz(floor(2.7) + mod(7, 4) + ceiling(0.1) + 5 % 3) q[0];", "RZ(8) q0"),
        ("gate g(a) p { rz(floor(a) + mod(a, 2)) p; } g(3.5) q[0];", "RZ(4.5) q0"),
        ("rz(float(1) / 2 + int(2.9) + 2**-1) q[0];", "RZ(3) q0"),
        ("x q[0:2:5]; y q[4:-3:0];", "X q0; X q2; X q4; Y q4; Y q1"),
        ("for int i in [0:1] { cx q[i], q[i + 1]; }", "CNOT q0 q1; CNOT q1 q2"),
        ("for uint i in [4:-2:1] h q[i];", "H q4; H q2"),
        ("for float t in {0.5, 2} { rx(t) q[0]; }", "RX(0.5) q0; RX(2) q0"),
        ("for _ in [1:300000] { s q[0]; }", "repeat 300000 { S q0 }"),
        ("for int i in [1:0] { x q[i]; } y q[0];", "Y q0"),
        ("for int i in [0:1] for int j in [0:i] { x q[2 * i + j]; }", "X q0; X q2; X q3"),
        ("for int i in [3:4] { const int j = i + 1; if (j < 5) x q[j]; }", "X q4"),
        ('const bit[2] s = "10"; for int i in [0:1] { if (s[i]) x q[i]; }', "X q1"),
        ("for int i in [0:1] if (i == 0) x q[i]; else y q[i];", "X q0; Y q1"),
        (
            "for int i in [0:2] if (i == 0) { x q[i]; } else if (i == 1) y q[i]; else { z q[i]; }",
            "X q0; Y q1; Z q2",
        ),
        ("if (b) for int i in [0:0] { x q[i]; } else y q[0];", "if c3 { X q0 } else { Y q0 }"),
        ("const int i = 0; { const int i = 1; { x q[i]; } } { } y q[i];", "X q1; Y q0"),
        ("if (b) x q[0]; { y q[0]; }", "if c3 { X q0 }; Y q0"),
        ("for int i in [0:1] x q[i]; { y q[0]; }", "X q0; X q1; Y q0"),
        ("box { x q[0]; box { y q[1]; } }", "X q0; Y q1"),
        ("#pragma braket verbatim\nbox{\nx q[0];\n}", "X q0"),
        ("output bit o; o = measure q[0];", "measure q0 -> c4"),
    ],
)
def test_meaning(text, meaning):
    program = parse(HEAD + text)
    assert "; ".join(map(str, program.operations)) == meaning
    assert not program.warnings


CONDITIONS = {
    "c[0] && !c[1] || b": lambda c, b: (c & 3 == 1) or b,
    "c[0] ^ c[1] ^ b": lambda c, b: (c & 3).bit_count() + b & 1,
    "(c & 5) == 1": lambda c, b: c & 5 == 1,
    "~c == 2": lambda c, b: c == 5,
    "c << 1 == 2": lambda c, b: c & 3 == 1,
    "(c >> 1)[0] == b": lambda c, b: c >> 1 & 1 == b,
    "c < 3": lambda c, b: c < 3,
    "5 <= uint[3](c)": lambda c, b: c >= 5,
    "c > 0 && c != 6 && c <= 99": lambda c, b: c not in (0, 6),
    "uint[2](c) == 1": lambda c, b: c % 4 == 1,
    "int[3](c) < 0": lambda c, b: c >= 4,
    "int[3](c) == 7 || int[3](c) == -2": lambda c, b: c >= 6,
    "bool(c) != bool(b)": lambda c, b: bool(c) != b,
    "uint[3](b) == c": lambda c, b: c == b,
    "popcount(c) % 2 == 1": lambda c, b: c.bit_count() % 2,
    "int(c[0]) + int(c[1]) + int(b) >= 2": lambda c, b: (c & 3).bit_count() + b >= 2,
    "~(c / 2) == 5": lambda c, b: c // 2 == 2,
    'c[1:2] == "10"': lambda c, b: c >> 1 == 2,
}


@pytest.mark.parametrize("condition", CONDITIONS)
def test_conditions_against_their_truth_tables(condition):
    # The block overwrites a tested bit, which must not send the program down the other side too.
    text = f"""h q[0:3]; c = measure q[0:2]; b = measure q[3]; bit[4] seen = measure q[0:3];
    if ({condition}) {{ x q[4]; c[0] = measure q[4]; }} else {{ z q[4]; }} b = measure q[4];"""
    taken = {key[4:]: int(key[3]) for key in distribution(parse(HEAD + text))}
    assert taken == {
        f"{c:03b}"[::-1] + str(b): bool(CONDITIONS[condition](c, b))
        for c, b in product(range(8), range(2))
    }


@pytest.mark.parametrize("relation", ["==", "!=", "<", "<=", ">", ">="])
def test_version_2_takes_the_comparisons_of_pytket(relation):
    text = f"""OPENQASM 2.0; include "hqslib1.inc"; qreg q[3]; creg c[3]; qreg a[1]; creg d[1];
    h q; measure q -> c; if (c {relation} 5) x a; measure a -> d;"""
    for key in distribution(parse(text)):
        assert int(key[3]) == eval(f"{int(key[2::-1], 2)} {relation} 5")


def test_version_2_as_pennylane_writes_it():
    text = "OPENQASM 2.0; qreg q[2]; creg m[2]; gphase(0.1) ; gphase(1) q[0],q[1];"
    assert listing(text + "if(m[1]==1) x q[0];") == "if c1 { X q0 }"


def test_a_wide_register_is_compared_without_a_table():
    assert listing("OPENQASM 3; qubit q; bit[900] c; if (c >= 2 && c[7]) x q;").count("X q0") == 2


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "delay[20ns] q; stretch s; duration d = 4dt; delay[2 * s + d] q[1]; x q[0];",
        HEAD + "duration d = durationof({ y q[1]; }); delay[d] q; x q[0];",
        HEAD + "box[durationof({\n box { y q; }\n})] { x q[0]; }",
        HEAD + "delay[durationof({ box { box { box { y q; } } } })] q; x q[0];",
        HEAD + "box[1us] { x q[0]; }",
        HEAD + "x[30ns] q[0];",
        "OPENQASM 2.0;\nopaque delay(t) a; qreg q[1];\ndelay(160.0) q[0]; x q[0];",
    ],
)
def test_timing_is_dropped_with_one_warning(text):
    with pytest.warns(BraidqlWarning, match="<program>:3: delays.*'wait'") as heard:
        assert listing(text) == "X q0"
    assert len(heard) == 1


@pytest.mark.parametrize("pragma", ["noise bit_flip(0.1) q[0]", "result expectation z(q[0])"])
def test_a_pragma_ends_with_its_line(pragma):
    with pytest.warns(BraidqlWarning, match="dropped"):
        assert listing(f"{HEAD}#pragma braket {pragma}\nx q[0];") == "X q0"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("while (b) { x q[0]; }", "'while' is not supported"),
        ("switch (c) { case 1 { x q[0]; } }", "'if' and 'else'"),
        ("def f(qubit a) { x a; }", "'def' is not supported"),
        ("for int i in [0:2] { break; }", "'break' is not supported"),
        ("int n; x q[n];", "has no value"),
        ("const int n = 1; const int n = 2;", "already declared"),
        ("const uint n = -1;", "does not fit"),
        ("const int[4] n = 8;", "does not fit"),
        ("const int n = 1.5;", "not a whole number"),
        ("for int i in [0:9] { x q[i]; }", "outside 'q'"),
        ("for int i in [0:0:9] { }", "loop is not supported"),
        ("for bit x in c { }", "loop is not supported"),
        ("for int i in [1:1] { rz(i / 2) q[0]; }", "1.0/2"),
        ("for int i in [0:0] { } x q[i];", "'i' has no value"),
        ("rz(durationof({ x q; }) / 1ns) q[0];", "only in delay and box"),
        ("for int i in [0:1] { if (b) x q[i]; } else y q[0];", "follows no 'if'"),
        ("if (b) for int i in [0:1] if (c[i]) x q[i]; else y q[i];", "outer 'if'"),
        ("rz(c) q[0];", "only in the condition"),
        ("if (c + 1 == 0) x q[0];", "overflows 3 bit"),
        ("bit[13] w; if (popcount(w) == 2) x q[0];", "limit of 12"),
        ("x q[9**9**9];", "too large"),
        ("x q[1 << 999999];", "too large"),
        ("x $1;", "cannot be mixed"),
    ],
)
def test_refusals(text, words):
    message = refusal(HEAD + text)
    assert words in message
    assert lines_blamed(message) == [3]


INPUTS = "OPENQASM 3; input float θ; input int n; qubit[n] q; rz(1 / θ) q[n - 1];"


def test_inputs_are_bound_when_parsing_or_later():
    values = {"θ": "1/pi", "n": 2}
    assert listing(INPUTS, parameters=values) == "RZ(3.14159) q1"
    half = braidql.parse(INPUTS, parameters={"n": 2})
    schedule = braidql.compile(half, parameters={"θ": "1/pi"})
    assert schedule.program == parse(INPUTS, parameters=values)
    assert "n = 2" in schedule.program.notes[0]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (None, "no value for 'θ', 'n'; give --parameter θ=VALUE"),
        ({"θ": 1, "n": 1, "m": 1}, "no parameter 'm'"),
        ({"θ": float("nan"), "n": 1}, "cannot be 'nan'"),
        ({"θ": "x", "n": 1}, "cannot be 'x'"),
        ({"θ": 1, "n": 1.5}, "not a whole number"),
        ({"θ": 0, "n": 1}, "divides by zero"),
        ([1, 2], "maps names to numbers"),
    ],
)
def test_wrong_values_are_refused(values, words):
    with pytest.raises(BraidqlError, match=words):
        braidql.compile(INPUTS, parameters=values)


def test_a_loaded_program_is_bound_with_its_includes(tmp_path):
    (tmp_path / "own.inc").write_text("gate own(t) a { rx(t) a; }")
    (tmp_path / "a.qasm").write_text('OPENQASM 3; include "own.inc"; input float t; own(t) $2;')
    program = braidql.load(tmp_path / "a.qasm")
    bound = braidql.compile(program, parameters={"t": "pi"}).program
    assert (str(bound.operations[0]), bound.qubit_map) == ("RX(3.14159) q0", (2,))
