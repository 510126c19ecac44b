import tracemalloc

import pytest
from language.judges import refusal

from braidql import limits
from braidql.language import forecast, outline, parse

QASM2 = "OPENQASM 2.0; qreg q[1]; creg c[1];\n"
QASM3 = "OPENQASM 3.0; qubit[1] q; bit[1] c;\n"
DEEP = 2000
HARDWARE = ", ".join(f"${qubit}" for qubit in range(41))
PAIRS = " && ".join(f"(w[{k}] || w[{k + 1}])" for k in range(0, 60, 2))


def gate_tower(levels, calls, base="x a;"):
    upper = (f"gate g{k} a {{ {f'g{k - 1} a; ' * calls}}}\n" for k in range(1, levels))
    return f"gate g0 a {{ {base} }}\n" + "".join(upper)


def wrapped_tower():
    wrappers = "".join(f"gate w{k + 1} a {{ w{k} a }}\n" for k in range(25))
    return "gate w0 a { X a }\n" + wrappers + gate_tower(20, 2, "w25 a")


TOO_BIG = {
    "repeat": ("braid", "repeat 1000001 { X 0 }", "operations"),
    "empty repeat": ("braid", "repeat 1e300 { }", "operations"),
    "nested empty repeats": ("braid", "repeat 999 { " * 3 + "}" * 3, "operations"),
    "sum of repeats": ("braid", "repeat 600000 { X 0 }\n" * 2, "operations"),
    "doubling gates": ("braid", gate_tower(40, 2), "operations"),
    "doubling empty gates": ("braid", gate_tower(40, 2, ""), "operations"),
    "wrapped gates": ("braid", wrapped_tower(), "inlining"),
    "gate chain": ("braid", gate_tower(200, 1), "levels"),
    "blocks": ("braid", "repeat 1 {" * DEEP, "levels"),
    "else chain": ("braid", "measure 0; " + "if c0 {} else " * DEEP + "{}", "levels"),
    "parentheses": ("braid", f"RZ({'(' * DEEP}1{')' * DEEP}) 0", "levels"),
    "set parentheses": ("braid", f"set leg = {'(' * DEEP}1{')' * DEEP}", "levels"),
    "long statement": ("braid", "H" + " 0" * 500_001, "characters"),
    "qubit": ("braid", "H q64", "64 qubits"),
    "qubits": ("braid", "qubits 1e30", "64"),
    "bit": ("braid", "measure 0 -> c100000", "bits"),
    "qasm2 gates": ("qasm", QASM2 + gate_tower(40, 2), "operations"),
    "qasm2 parentheses": ("qasm", f"{QASM2}rz({'(' * DEEP}1{')' * DEEP}) q;", "levels"),
    "qasm2 qubits": ("qasm", QASM2 + "qreg r[64]; h q; h r;", "qubits"),
    "qasm2 bits": ("qasm", QASM2 + "creg d[99999999999999];", "bits"),
    "qasm3 gates": ("qasm", QASM3 + gate_tower(22, 2), "operations"),
    "qasm3 blocks": ("qasm", QASM3 + "if (c) {" * DEEP, "levels"),
    "qasm3 parentheses": ("qasm", f"{QASM3}rz({'(' * DEEP}1{')' * DEEP}) q;", "levels"),
    "qasm3 qubits": ("qasm", QASM3 + "qubit[2**60] r;", "qubits"),
    "qasm3 loop": ("qasm", QASM3 + "for int i in [0:10**30] { }", "operations"),
    "qasm3 plain loops": ("qasm", QASM3 + "for int i in [0:999] {" * 3 + "x q;}}}", "operations"),
    "qasm3 loops": (
        "qasm",
        QASM3 + "for int i in [0:999] for int j in [0:999] rz(i*j) q;",
        "loops",
    ),
    "qasm3 power": ("qasm", QASM3 + "pow(1e9) @ x q;", "operations"),
    "qasm3 controls": ("qasm", f"OPENQASM 3; ctrl(40) @ x {HARDWARE};", "operations"),
    "qasm3 hardware qubit": ("qasm", "OPENQASM 3; x $99999999999;", "qubits"),
    "qasm3 logic": ("qasm", f"{QASM3}bit[60] w; if ({PAIRS}) x q;", "tests"),
    "stim detectors": ("stim", "M 0\nREPEAT 999999999 {\nDETECTOR rec[-1]\n}", "operations"),
    "stim repeat": ("stim", "REPEAT 999999999999 {\nH 0\n}", "operations"),
    "stim empty repeat": ("stim", "REPEAT 999999999999 {\n}", "operations"),
    "stim record": ("stim", "REPEAT 100001 {\nM 0\n}", "bits"),
    "stim blocks": ("stim", "REPEAT 1 {\n" * DEEP, "levels"),
    "stim qubit": ("stim", "H " + " ".join(map(str, range(0, 6500, 100))), "qubits"),
}


@pytest.mark.parametrize("case", TOO_BIG)
def test_refused_before_memory_is_taken(case):
    format, text, words = TOO_BIG[case]
    refusal(text, format=format)  # builds the parser outside the measurement
    tracemalloc.start()
    try:
        message = refusal(text, format=format)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "limit" in message and words in message
    assert peak < 10_000_000


def test_too_many_statements(monkeypatch):
    monkeypatch.setattr(limits, "OPERATIONS", 100)
    assert refusal("X 0\n" * 200).startswith("<program>:101:1: the program has more than")


@pytest.mark.parametrize(
    ("format", "head", "line", "place"),
    [
        ("braid", "", "H q0 # a; b\n", "1000001:1"),
        ("braid", "gate g a { X a; Y a }\n", "g q0 q1; ", "2:2250000"),
        ("qasm", "OPENQASM 2.0;\nqreg q[10];\n", "h q;        \n", "100003:1"),
        ("stim", "", "H[a] 0 1 2 3 4\n", "200001:1"),
    ],
)
def test_a_flat_source_is_refused_without_being_read(format, head, line, place, monkeypatch):
    read = []
    clause = outline.Clause
    monkeypatch.setattr(outline, "Clause", lambda *parts: read.append(1) or clause(*parts))
    message = refusal(head + line * (12_100_000 // len(line)), format=format)
    assert message.startswith(f"<program>:{place}: unrolled, the program passes the limit")
    assert len(read) < 1000


def test_the_forecast_never_refuses_a_program_that_fits(monkeypatch):
    monkeypatch.setattr(limits, "OPERATIONS", 3000)
    monkeypatch.setattr(forecast, "_SHORT", 0)
    text = "H q0 q1; X q0\n" * 1000
    assert len(parse(text).operations) == 3000
    assert refusal(text + "X q0").startswith("<program>:1001:1:")


def test_too_long_a_text():
    assert "larger than the limit" in refusal(" " * (limits.SOURCE_BYTES + 1))


def test_numbers_with_thousands_of_digits():
    digits = "9" * 5000
    assert "too many digits" in refusal(f"H q{digits}")
    assert "too many digits" in refusal(f"{QASM2}x q[{digits}];")
    assert "not valid" in refusal(f"{QASM3}x q[{digits}];")


def test_a_chain_of_signs_too_deep_for_the_openqasm3_parser():
    assert "too long or deep" in refusal(f"{QASM3}rz({'-' * DEEP}1) q;")


def test_programs_at_the_limits_are_read():
    assert parse(f"repeat {limits.OPERATIONS} {{ X 0 }}").operations[0].count == limits.OPERATIONS
    assert parse("repeat 1 {" * limits.NESTING + "X 63" + "}" * limits.NESTING).qubits == 64
    tower = gate_tower(limits.NESTING, 1, "u2(0, 1) a;")
    assert len(parse(f"{QASM2}{tower} g{limits.NESTING - 1} q;").operations) == 1
    assert parse(QASM3 + "if (c) {" * limits.NESTING + "x q;" + "}" * limits.NESTING).qubits == 1
