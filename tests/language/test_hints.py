import re

import numpy as np
import pytest
import stim
from language.judges import assert_same_up_to_phase, refusal, unitary

from braidql import BraidqlError
from braidql.gates import GATES_BY_ANY_NAME
from braidql.language import parse
from braidql.language.qasm.library import library

STIM = {name: gate for gate in stim.gate_data().values() for name in gate.aliases}
SHAPES = {
    "qasm": {name: (gate.qubits, len(gate.angles)) for name, gate in library().items()},
    "braid": {name: (gate.qubits, len(gate.angles)) for name, gate in GATES_BY_ANY_NAME.items()},
    "stim": {
        name: (1 + gate.is_two_qubit_gate, 0)
        for name, gate in STIM.items()
        if gate.is_unitary and not gate.takes_pauli_targets
    },
}


def line(format, name, qubits, angles):
    values = f"({', '.join(['0.3', '0.7', '1.1', '0.2'][:angles])})" * bool(angles)
    if format == "qasm":
        on = ", ".join(f"q[{qubit}]" for qubit in range(qubits))
        return f"OPENQASM 2.0; qreg q[{qubits or 1}]; {name}{values} {on};"
    return f"{name}{values} {' '.join(map(str, range(qubits)))}"


@pytest.mark.parametrize("format", SHAPES)
def test_no_hint_for_another_languages_gate_names_a_different_gate(format):
    hints = 0
    for home, gates in SHAPES.items():
        for name, shape in gates.items():
            try:
                parse(line(format, name, *shape), format=format)
            except BraidqlError as error:
                hint = re.search(r"no gate .*did you mean '(\w+)'", str(error))
                if hint and hint[1] in (STIM if format == "stim" else SHAPES[format]):
                    meant = unitary(parse(line(home, name, *shape), format=home))
                    named = unitary(parse(line(format, hint[1], *shape), format=format))
                    assert np.shape(meant) == np.shape(named), name
                    assert_same_up_to_phase(named, meant)
                    hints += 1
    assert hints >= 4


@pytest.mark.parametrize(
    ("word", "hint"),
    [("si", "SDG"), ("hadamard", "H"), ("SWPA", "SWAP"), ("toffolli", "TOFFOLI"), ("CNT", "CNOT")],
)
def test_other_spellings_and_slips_get_a_hint(word, hint):
    assert f"did you mean '{hint}'?" in refusal(f"{word} q0")


@pytest.mark.parametrize("word", ["sy", "ccz", "gphase", "sqrtswap", "crx", "iswapdg", "tt"])
def test_a_near_name_alone_gets_none(word):
    assert "did you mean" not in refusal(f"{word} q0")
