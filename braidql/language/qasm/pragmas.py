"""Braket's pragmas. Any other is refused, since one of these shows that a pragma can be a gate."""

import re

from braidql.errors import BraidqlError, Place
from braidql.language.mistakes import NOISE_DROPPED, whole_number
from braidql.language.outline import Clause
from braidql.language.qasm.registers import Operand
from braidql.language.qasm.statements import QasmReader
from braidql.language.steps import Step, matrix_gate

_BRAKET = re.compile(r"#?pragma +braket +(verbatim|noise|result|unitary)\b *(.*)")
_UNITARY = re.compile(r"\( *\[ *\[([^()]*)\] *\] *\)(.*)")
_OPERAND = re.compile(r" *(\$?\w+) *(?:\[ *(\w+) *\] *)?")
_RESULT_DROPPED = (
    "Braket's result types were dropped; a run reports the probability of each outcome in the Z "
    "basis"
)


def read_pragma(clause: Clause, reader: QasmReader) -> list[Step]:
    place = clause.place()
    clause.check_size()
    found = _BRAKET.fullmatch(clause.text.partition("//")[0].rstrip())
    if not found:
        message = "this 'pragma' is not supported, and only Braket's are; remove it"
        raise BraidqlError(message, place)
    if found[1] == "unitary":
        return _unitary(found[2], reader, place)
    if found[1] != "verbatim":
        reader.mistakes.warn(NOISE_DROPPED if found[1] == "noise" else _RESULT_DROPPED, place)
    return []


def _unitary(text: str, reader: QasmReader, place: Place) -> list[Step]:
    advice = "write it as in: #pragma braket unitary([[0, 1im], [1im, 0]]) q[0]"
    unreadable = BraidqlError(f"this matrix or its qubits cannot be read; {advice}", place)
    found = _UNITARY.fullmatch(text)
    if not found:
        raise unreadable
    operands = []
    for word in found[2].split(","):
        named = _OPERAND.fullmatch(word)
        if not named:
            raise unreadable
        operands.append(
            Operand(named[1], whole_number(named[2], place) if named[2] else None, place)
        )
    rows = found[1].replace(" ", "").replace("im", "j").split("],[")
    try:
        matrix = [[complex(entry) for entry in row.split(",")] for row in rows]
    except ValueError:
        raise unreadable from None
    if any(len(row) != len(matrix) for row in matrix):
        raise unreadable
    return reader.apply("unitary", matrix_gate(matrix, len(operands), place), (), operands, place)
