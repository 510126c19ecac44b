"""The gates of qelib1.inc and stdgates.inc in terms of the gate table, up to a global phase."""

import functools
from dataclasses import replace

from braidql.gates import GATES_BY_ANY_NAME, GateKind
from braidql.language.braid.reader import BraidReader
from braidql.language.mistakes import Mistakes, Source
from braidql.language.steps import Definition

LIBRARY_FILES = ("qelib1.inc", "stdgates.inc")

_IN_TABLE = (
    "U CX id x y z h s sdg sx sxdg t tdg rx ry rz p phase u u1 u3 "
    "cx cy cz swap cp cphase cu1 ccx cswap"
)

# A name that starts with an underscore is a helper, hidden from programs.
_COMPOSED = """
gate u0(cycles) a { I a }
gate u2(phi, lambda) a { U(pi/2, phi, lambda) a }

gate ch a b { RY(-pi/4) b; CZ a b; RY(pi/4) b }
gate csx a b { H b; CP(pi/2) a b; H b }
gate crz(theta) a b { CNOT a b; RZ(-theta/2) b; CNOT a b; RZ(theta/2) b }
gate cry(theta) a b { CZ a b; RY(-theta/2) b; CZ a b; RY(theta/2) b }
gate crx(theta) a b { CZ a b; RX(-theta/2) b; CZ a b; RX(theta/2) b }
gate cu(theta, phi, lambda, gamma) a b {
    RZ((lambda - phi)/2) b
    CNOT a b; U(-theta/2, 0, -(phi + lambda)/2) b
    CNOT a b; U(theta/2, phi, 0) b
    RZ(gamma + (phi + lambda)/2) a
}
gate cu3(theta, phi, lambda) a b { cu(theta, phi, lambda, 0) a b }
gate rzz(theta) a b { CNOT a b; RZ(theta) b; CNOT a b }
gate rxx(theta) a b { CNOT a b; RX(theta) a; CNOT a b }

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


@functools.cache
def library() -> dict[str, GateKind | Definition]:
    """The built-in gates under their OpenQASM names."""
    gates: dict[str, GateKind | Definition] = {
        name: GATES_BY_ANY_NAME[name.upper()] for name in _IN_TABLE.split()
    }
    mistakes = Mistakes()
    reader = BraidReader(Source(LIBRARY_FILES[0], _COMPOSED), mistakes)
    reader.read()
    mistakes.raise_any()
    for name, gate in reader.gates.defined().items():
        if not name.startswith("_"):
            # How a built-in is put together must not use up the user's levels of nesting.
            gates[name] = replace(gate, body=replace(gate.body, depth=-1))
    return gates
