"""The gates that OpenQASM files use without defining them, in terms of the gate table.

Each has the matrix that Qiskit, Braket or pytket gives it, global phase included.
"""

import functools
from dataclasses import replace

from braidql.gates import GATES_BY_ANY_NAME, GLOBAL_PHASE, GateKind
from braidql.language.braid.reader import BraidReader
from braidql.language.mistakes import Mistakes, Source
from braidql.language.steps import Definition

LIBRARY_FILES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc", "braket_gates.inc")

_IN_TABLE = (
    "U CX id x y z h s sdg sx sxdg t tdg rx ry rz u u3 cx cy cz swap cp cphase cu1 ccx cswap "
    "i cnot ccnot iswap"
)
_OTHER_NAMES = {
    "phase": "p",
    "u1": "p",
    # Braket
    "si": "sdg",
    "ti": "tdg",
    "v": "sx",
    "vi": "sxdg",
    "cv": "csx",
    "phaseshift": "p",
    "cphaseshift": "cp",
    "xx": "rxx",
    "yy": "ryy",
    "zz": "rzz",
    "prx": "r",
    # pytket
    "Rz": "rz",
    "U1q": "r",
    "RZZ": "rzz",
    "ZZ": "_zz",
    "Rxxyyzz": "_xxyyzz",
}

# A name that starts with an underscore is a helper, hidden from programs. _phase is the global one.
_COMPOSED = """
gate p(theta) a { RZ(theta) a; _phase(theta/2) a }
gate u0(cycles) a { I a }
gate u2(phi, lambda) a { U(pi/2, phi, lambda) a }
gate r(theta, phi) a { U(theta, phi - pi/2, pi/2 - phi) a }
gate gpi(phi) a { X a; RZ(2*phi) a }
gate gpi2(phi) a { r(pi/2, phi) a }

gate cs a b { CP(pi/2) a b }
gate csdg a b { CP(-pi/2) a b }
gate cphaseshift00(theta) a b { X a b; CP(theta) a b; X a b }
gate cphaseshift01(theta) a b { X a; CP(theta) a b; X a }
gate cphaseshift10(theta) a b { X b; CP(theta) a b; X b }
gate ch a b { RY(-pi/4) b; CZ a b; RY(pi/4) b }
gate csx a b { H b; CP(pi/2) a b; H b }
gate crz(theta) a b { CNOT a b; RZ(-theta/2) b; CNOT a b; RZ(theta/2) b }
gate cry(theta) a b { CZ a b; RY(-theta/2) b; CZ a b; RY(theta/2) b }
gate crx(theta) a b { CZ a b; RX(-theta/2) b; CZ a b; RX(theta/2) b }
gate cu(theta, phi, lambda, gamma) a b {
    p((lambda - phi)/2) b
    CNOT a b; U(-theta/2, 0, -(phi + lambda)/2) b
    CNOT a b; U(theta/2, phi, 0) b
    p(gamma + (phi + lambda)/2) a
}
gate cu3(theta, phi, lambda) a b { cu(theta, phi, lambda, 0) a b }
gate rzz(theta) a b { CNOT a b; RZ(theta) b; CNOT a b }
gate rxx(theta) a b { CNOT a b; RX(theta) a; CNOT a b }
gate ryy(theta) a b { CY a b; RY(theta) a; CY a b }
gate rzx(theta) a b { CZ a b; RX(theta) b; CZ a b }
gate _zz a b { CZ a b; S a b; _phase(-pi/4) a }
gate _xxyyzz(alpha, beta, gamma) a b { rxx(alpha) a b; ryy(beta) a b; rzz(gamma) a b }
gate ecr a b { S a; SX b; CNOT a b; X a; _phase(-pi/4) a }
gate xy(theta) a b { SX a b; CNOT a b; RX(-theta/2) a; RZ(-theta/2) b; CNOT a b; SXDG a b }
gate pswap(theta) a b { SWAP a b; CNOT a b; p(theta) b; CNOT a b }
gate ms(first, second, theta) a b {
    RZ(-first) a; RZ(-second) b; rxx(theta) a b; RZ(first) a; RZ(second) b
}
gate ccz a b c { H c; CCX a b c; H c }

# Toffoli gates that are right up to phases on the basis states.
gate _turn a b { T b; CNOT a b; TDG b }
gate rccx a b c { H c; _turn b c; CNOT a c; _turn b c; H c }
gate _flank a b { H b; _turn a b; H b }
gate rc3x a b c d { _flank c d; CNOT a d; _turn b d; CNOT a d; _turn b d; _flank c d }

# A phase on 1...1 takes one more control through 2xy = x + y - (x xor y).
gate _phase3(t) a b c { CP(t/2) a c b c; CNOT a b; CP(-t/2) b c; CNOT a b }
gate _phase4(t) a b c d {
    _phase3(t/2) a b d; CP(t/2) c d; CCX a b c; CP(-t/2) c d; CCX a b c
}
gate c3x a b c d { H d; _phase4(pi) a b c d; H d }
gate c3sqrtx a b c d { H d; _phase4(pi/2) a b c d; H d }
gate c4x a b c d e {
    H e
    _phase4(pi/2) a b c e; CP(pi/2) d e; c3x a b c d; CP(-pi/2) d e; c3x a b c d
    H e
}
"""
_PHASE_ON_A_QUBIT = replace(GLOBAL_PHASE, qubits=1)


@functools.cache
def library() -> dict[str, GateKind | Definition]:
    """The built-in gates under their OpenQASM names."""
    gates: dict[str, GateKind | Definition] = {
        name: GATES_BY_ANY_NAME[name.upper()] for name in _IN_TABLE.split()
    }
    source, mistakes = Source(LIBRARY_FILES[0], _COMPOSED), Mistakes()
    # A .braid gate needs a qubit, which the global phase then ignores.
    reader = BraidReader(source, mistakes, {**GATES_BY_ANY_NAME, "_phase": _PHASE_ON_A_QUBIT})
    reader.read()
    mistakes.raise_any()
    for name, gate in reader.gates.defined().items():
        # How a built-in is put together must not use up the user's levels of nesting.
        gates[name] = replace(gate, body=replace(gate.body, depth=-1))
    gates |= {"gphase": GLOBAL_PHASE} | {name: gates[same] for name, same in _OTHER_NAMES.items()}
    return {name: gate for name, gate in gates.items() if not name.startswith("_")}
