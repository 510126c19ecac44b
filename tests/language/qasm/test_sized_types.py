"""OpenQASM 3's sized types, held to the examples and rules of its specification."""

import math
import random
import warnings

import numpy as np
import pytest
from language.judges import lines_blamed, listing, refusal, unitary
from language.qasm.reference import FLOATS, WIDTHS, Expressions, digits, radians

from braidql import BraidqlWarning
from braidql.language import parse
from braidql.program import If

HEAD = 'OPENQASM 3; include "stdgates.inc"; qubit q;\n'
CONSTANTS = {
    "a": "angle[4] a = 7 * (pi / 8)",
    "b": "angle[4] b = pi / 8",
    "t": "angle t = pi / 2",
    "m": "uint[3] m = 6",
    "k": "int[3] k = -3",
    "s": 'bit[8] s = "10001111"',
    "f": "float[32] f = 0.1",
}


def declared(text):
    """The text, after the constants that it may use."""
    return HEAD + "".join(f"const {v}; " for name, v in CONSTANTS.items() if name in text) + text


def read(text):
    with warnings.catch_warnings(action="ignore", category=BraidqlWarning):
        return parse(text)


@pytest.mark.parametrize(
    ("text", "one"),
    [
        (
            "const uint[4] two = 2; const angle[4] a = pi/2; rx(-a/two) q;",
            math.sin(3 * math.pi / 8) ** 2,
        ),
        ('const bit[4] b = "1000"; rx(angle[4](b)) q;', 1),
        ("const uint[3] m = 6; if ((m << 1) == 4) x q;", 1),
        ("for uint[2] i in [0:3] if (~i == 1) x q;", 1),
        ("for angle[2] a in {pi} rx(a * 2 / 2) q;", 0),
        ("const angle[2] a = pi / 2; gate g(t) p { rx(t * (a / 2)) p; } g(2) q;", 0),
        ("const float t = 0; gate g(t) p { rx(t) p; } g(pi) q;", 1),
    ],
)
@pytest.mark.filterwarnings("ignore:.*modulo 2π")
def test_probability_of_one(text, one):
    assert abs(unitary(read(HEAD + text))[1, 0]) ** 2 == pytest.approx(one, abs=1e-12)


@pytest.mark.parametrize(
    "fact",
    [
        "a + b == pi && b - a == 5 * (pi / 4) && a / 2 == 3 * (pi / 8) && a / (2 * b) == 3",
        'bit[8](angle[8](6.283185307179586 * (127. / 512.))) == "01000000"',
        's[{7, 4, 0}] == "101" && s[-1:-2:4] == "01"',
        's << 1 == "00011110" && rotl(s, 2) == "00111110" && rotl(s, -1) == rotr(s, 1)',
        "popcount(k) == 2 && k >> 1 == -2 && k != 5 && k / 2 == -1 && k % 2 == -1",
        "(m | 8) == 14 && (m | -16) == -10 && (k & 7) == 5 && m << 999999 == 0",
        "(m + 1) << 1 == 14 && 2 ** m == 64 && true + true == 2",
        "f != 0.1 && f == float[32](0.1) && float[32](16777216) == 16777217",
        "a * 0.5 == 7 * pi / 16 && a < 2 * pi && 3 * t / 2 == 3 * pi / 4",
    ],
)
@pytest.mark.filterwarnings("ignore:.*modulo 2π")
def test_facts(fact):
    assert listing(declared(f"if ({fact}) x q;")) == "X q0"


@pytest.mark.parametrize(
    ("text", "value"),
    [("for uint[8] i in {3} rz(-i*pi/4) q;", -3 * math.pi / 4), ("rz(a - b) q;", 3 * math.pi / 4)],
)
def test_a_sure_result_does_not_warn(text, value):
    program = parse(declared(text))
    assert program.operations[0].angles == pytest.approx((value,))
    assert not program.warnings


def test_an_input_has_its_type():
    text = HEAD + "input angle[3] a; input uint[2] n; rz(a * (n << 1)) q;"
    assert listing(text, parameters={"a": 0.7, "n": 3}) == "RZ(1.5708) q0"


@pytest.mark.parametrize(
    ("text", "value", "words"),
    [
        ("rz(m + m) q;", 12, "overflows 3 bit.*exact result"),
        ("rz(int(-m)) q;", -6, "overflows 3 bit"),
        ("rz(-b / 3) q;", 5 * math.pi / 8, "modulo 2π.*declare a float"),
        ("rz(a * 3) q;", 5 * math.pi / 8, "modulo 2π"),
        ("rz(b / a) q;", 0, "quotient is rounded down"),
        ("rz(b / 4) q;", 0, "quotient is rounded down"),
        ("rz((-m) % 4) q;", -2, "minus an unsigned value"),
        ("rz((-m) >> 1) q;", -3, "minus an unsigned value"),
        ("rz(k << 1) q;", 2, "shift overflows"),
        ("rz(k + m) q;", 3, "negative int meets an unsigned"),
        ("rz(-t / 2) q;", 3 * math.pi / 4, "modulo 2π.*declare a float"),
        ("rz(t / angle(1.0)) q;", 1, "quotient is rounded down"),
        ("rz(uint[4](a)) q;", 2, "no cast from angle to uint"),
        ("rz(angle(m)) q;", 6, "no cast from uint to angle"),
        ("rz(float[16](pi)) q;", 3.140625, "rests on timing"),
        ("rz(angle[32](float[16](pi))) q;", math.pi, "rests on timing"),
        ("rz(float[20](0.1)) q;", 0.1, "no float.20"),
        ("gate g(x) p { rz(float[16](x)) p; } g(0.1) q;", 0.1, "keeps 64 bits"),
    ],
)
def test_a_doubtful_result_warns(text, value, words):
    with pytest.warns(BraidqlWarning, match=f"<program>:2: .*{words}"):
        (gate,) = parse(declared(text)).operations
    assert gate.angles == pytest.approx((value,), abs=1e-15)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("rz(angle[4](s)) q;", "angle[8](...)"),
        ("rz(bit[3](a)) q;", "as many bits as it has"),
        ("rz(a & 1) q;", "cast both to bit[n]"),
        ("rz(t << 1) q;", "give an angle a size"),
        ("rz(rotl(5, 1)) q;", "needs a size"),
        ("rz(popcount(-1)) q;", "needs a size"),
        ("rz(uint(-1)) q;", "depends on the size"),
        ("rz(m >> -1) q;", "cannot be negative"),
        ("rz(m[0:3]) q;", "outside 'm', of size 3"),
        ("rz(angle[m - 6](1.0)) q;", "from 1 to"),
        ("rz(float[16](1e6)) q;", "too large"),
        ("gate g(m) p { rz(m << 1) p; }", "only in real arithmetic"),
    ],
)
def test_refusals(text, words):
    message = refusal(declared(text))
    assert words in message
    assert lines_blamed(message) == [2]


def seeds(quick, slow):
    return [range(quick), pytest.param(range(quick, slow), marks=pytest.mark.slow)]


@pytest.mark.parametrize("seeds", seeds(100, 2500))
def test_random_constants_against_the_reference(seeds):
    for seed in seeds:
        register = digits(random.Random(-seed).getrandbits(3), 3)
        maker = Expressions(seed, register)
        kind = maker.pick(["bit", "uint", "int", "angle", "angle", "float"])
        width, depth = maker.pick(FLOATS if kind == "float" else WIDTHS), maker.pick([1, 2, 3])
        if kind == "float":
            text, value = maker.real(width, depth)
            use, expected = f"const float r = {text}; rz(r) q;", [np.float64(value)]
        else:
            text, value = maker.sized(kind, width, depth)
            use = f'const {kind}[{width}] r = {text}; if (bit[{width}](r) == "{value}") rz(1) q;'
            use += "rz(r) q;" * (kind == "angle")
            expected = [1] + [radians(value)] * (kind == "angle")
        source = f'{HEAD}const bit[3] c = "{register}"; {" ".join(maker.declarations)} {use}'
        program = read(source)
        assert [gate.angles[0] for gate in program.operations] == expected, source
        assert bool(program.warnings) == maker.overflowed, source


def runs_a_gate(operations, register):
    for operation in operations:
        if not isinstance(operation, If):
            return True
        value = sum(int(register[::-1][bit]) << k for k, bit in enumerate(operation.bits))
        return runs_a_gate(
            operation.body if value == operation.value else operation.otherwise, register
        )
    return False


@pytest.mark.parametrize("seeds", seeds(80, 2000))
def test_random_conditions_on_measured_bits_against_the_reference(seeds):
    for seed in seeds:
        makers = [Expressions(seed, digits(value, 3)) for value in range(8)]
        texts, truths = zip(*(maker.truth(1 + seed % 3) for maker in makers), strict=True)
        source = f"{HEAD}bit[3] c; {' '.join(makers[0].declarations)} if ({texts[0]}) x q;"
        operations = read(source).operations
        assert tuple(runs_a_gate(operations, maker.register) for maker in makers) == truths, source
