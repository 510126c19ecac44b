from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from language.judges import lines_blamed, refusal

from braidql.errors import BraidqlError
from braidql.language import parse
from braidql.language.mistakes import LISTED_MISTAKES
from braidql.language.source import decode


def test_a_message_has_place_caret_and_advice():
    assert refusal("H q0\n  CNTO q0 q1", name="pair.braid") == (
        "pair.braid:2:3: there is no gate 'CNTO'; did you mean 'CNOT'?\n"
        "      CNTO q0 q1\n"
        "      ^^^^"
    )


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("H", 1, "takes a qubit"),
        ("CZ 0 1 2", 1, "2 qubits at a time"),
        ("CZ q0 0", 1, "same qubit twice"),
        ("H x", 3, "write q0"),
        ("H 1.5", 3, "not a qubit"),
        ("H 0q1", 3, "does not belong"),
        ("H q0 $", 6, "'$' does not belong"),
        ("H q2; qubits 2", 3, "the last qubit is q1"),
        ("qubits 1; qubits 1", 11, "twice"),
        ("qubits 0", 8, "from 1"),
        ("RZ q0", 1, "RZ(theta)"),
        ("H(1) q0", 1, "0 angles"),
        ("RZ(pi q0", 7, "')'"),
        ("RZ(pie) q0", 4, "did you mean 'pi'"),
        ("RZ(sine(1)) q0", 4, "did you mean 'sin'"),
        ("RZ(1/0) q0", 4, "divides by zero"),
        ("RZ(9^9^9) q0", 4, "too large"),
        ("RZ(1e999) q0", 4, "too large"),
        ("RZ((-1)^0.5) q0", 6, "no real value"),
        ("gate f(t) a { RZ(1/t) a }; f(0) 0", 28, "divides by zero"),
        ("gate f(t) a { wait t }; f(-1) 0", 25, "cannot wait -1"),
        ("gate f(t) a { repeat t { X a } }", 22, "cannot depend"),
        ("gate f a { f a }", 12, "cannot use itself"),
        ("gate f a { X q0 }", 14, "use a"),
        ("gate f a A { }", 1, "named twice"),
        ("gate f(pi) a { }", 1, "constant"),
        ("gate f a { }; gate F a { }", 20, "already defined"),
        ("gate wait a { }", 6, "keyword"),
        ("gate f a { measure a }", 12, "inside a gate"),
        ("gate f a", 9, "needs a block"),
        ("gaet f a { X a }; f 0", 1, "did you mean 'gate'"),
        ("gate f(a { X a }; f 0", 9, "ends too early"),
        ("mesure q0 -> c0; if c0 { X 0 }", 1, "did you mean 'measure'"),
        ("wiat 200", 1, "did you mean 'wait'"),
        ("measure", 1, "takes a qubit"),
        ("measure 0 1 -> c0", 1, "one bit a qubit"),
        ("measure 0 -> q0", 14, "not a bit"),
        ("if c0 { X 0 }; measure 0", 4, "nothing has been measured"),
        ("repeat 1 { if c0 { X 0 }; measure 0 }", 15, "nothing has been measured"),
        ("measure 0; if c0 { measure 1 } else { if c1 {} }", 42, "nothing has been measured"),
        ("measure 0; if c0 == 2 { }", 21, "0 or 1"),
        ("else { X 0 }", 1, "follows no 'if'"),
        ("measure 0; if c0 { } else", 22, "needs a block"),
        ("measure 0; if c0 { } else X 0", 27, "needs a block"),
        ("repeat -1 { }", 9, "not a count"),
        ("repeat 2.5 { }", 8, "not a count"),
        ("repeat 2 { X 0", 10, "never closed"),
        ("repeat 2 { set leg = 3 }", 12, "inside a block"),
        ("X 0 }", 5, "closes nothing"),
        ("{ X 0 }", 1, "follows no statement"),
        ("wait -1", 7, "0 or more"),
        ("wait 1,5", 7, "does not belong"),
        ("exchange 1 3", 1, "neighbours"),
        ("exchange 0 1", 1, "counted from 1"),
        ("set lag = 3", 5, "did you mean 'leg'"),
        ("set leg 3", 9, "'='"),
        ("set leg = many", 11, "whole number"),
        ("set leg = 3; set leg = 4", 18, "set twice"),
        ("set pairing = 3 ns", 15, "ns is a unit of time"),
        ("set ramp = linaer", 12, "did you mean 'linear'"),
    ],
)
def test_one_mistake_gives_one_message(text, column, words):
    message = refusal(text)
    assert message.startswith(f"<program>:1:{column}: ")
    assert words in message
    assert lines_blamed(message) == [1]


def test_every_mistake_is_listed_in_order():
    text = "H q0 )\nX q0\nFOO q1\nrepeat ( {\n  CZ 0\n}\nRZ(1/0) x y\nqubits 0\nwait"
    with pytest.raises(BraidqlError) as caught:
        parse(text)
    assert lines_blamed(str(caught.value)) == [1, 3, 4, 5, 7, 7, 7, 8, 9]
    assert caught.value.place.line == 1


def test_the_listing_is_capped():
    message = refusal("H x\n" * 5000)
    assert lines_blamed(message) == list(range(1, LISTED_MISTAKES + 1))
    assert message.endswith("there are more")


def test_wrong_arguments():
    assert "did you mean 'qasm'" in refusal("", format="qasm2")
    assert "not bytes" in refusal(b"H q0")


WORDS = (
    "gate repeat if else measure reset wait exchange set leg qubits barrier qreg creg qubit bit "
    "include opaque H h cx CX RZ rz f a q c q0 c0 q[0] c[0] 0 1 2 1e999 pi sqrt M MPP X0*Z1 REPEAT "
    'rec[-1] ! ( ) (1) [ ] { } { } ; ; ; , -> == = + - * / ^ : # // /* " @ $ é ² \x00 \ud800'
)
PREAMBLES = {
    "braid": "measure q0\n",
    "qasm2": "OPENQASM 2.0; qreg q[2]; creg c[2];\n",
    "qasm3": "OPENQASM 3; qubit[2] q; bit[2] c;\n",
    "stim": "M 0\n",
}
JUNK = st.lists(st.sampled_from([*WORDS.split(), "\n", "\n"]), max_size=14).map(" ".join)


@pytest.mark.parametrize("language", PREAMBLES)
@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(junk=JUNK | st.text(max_size=20))
def test_junk_is_read_or_refused_with_a_place(language, junk):
    text = PREAMBLES[language] + junk
    try:
        assert parse(text, format=language.rstrip("23")).name == "<program>"
    except BraidqlError as error:
        assert error.place.line <= text.count("\n") + len(text.splitlines())
        assert b"__ANON" not in str(error).encode()
        assert "$END" not in str(error)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.binary(max_size=30))
def test_junk_bytes_are_decoded_or_refused(data):
    with suppress(BraidqlError):
        assert not {"\0", "\r"} & set(decode(data, "junk"))
