"""Reads a `qiskit.QuantumCircuit`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit import circuit as qc
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import PauliEvolutionGate, PermutationGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from qiskit.synthesis import ProductFormula, synth_permutation_basic

from braidql import limits
from braidql.errors import BraidqlError, Place
from braidql.language import conditions
from braidql.language.classical import operate
from braidql.language.conditions import MIRRORED, Test
from braidql.language.idle_qubits import compacted
from braidql.language.mistakes import DELAY_DROPPED, NOISE_DROPPED, counted, quoted
from braidql.language.objects.reader import ObjectReader, same_up_to_phase
from braidql.language.outline import TOO_DEEP
from braidql.language.qasm.library import library
from braidql.language.sized_types import Number, Refused, Word, cast
from braidql.language.steps import TOO_LONG, Block, Loop, Step
from braidql.program import Barrier, Measure, Program, Reset

_OPERATORS = {
    **{"BIT_NOT": "~", "BIT_AND": "&", "BIT_OR": "|", "BIT_XOR": "^"},
    **{"LOGIC_NOT": "!", "LOGIC_AND": "&&", "LOGIC_OR": "||"},
    **{"EQUAL": "==", "NOT_EQUAL": "!=", "LESS": "<", "GREATER": ">"},
    **{"LESS_EQUAL": "<=", "GREATER_EQUAL": ">=", "SHIFT_LEFT": "<<", "SHIFT_RIGHT": ">>"},
    **{"ADD": "+", "SUB": "-", "MUL": "*", "DIV": "/"},
}
_REFUSED = {
    "while_loop": "a schedule has a fixed length, so use for_loop",
    "switch_case": "write it with if_test",
    "store": "only measure writes a bit, so put the formula in the if_test that needs it",
    **dict.fromkeys(("break_loop", "continue_loop"), "put what follows under an if_test"),
}
_NOISE = ("kraus", "quantum_channel", "superop", "roerror", "pauli_lindblad_error")
_BITS = Mapping[Any, int]
_ROUNDING = 1e-8  # Qiskit's tolerance when it compares matrices


class QiskitReader(ObjectReader):
    name = "<qiskit circuit>"
    _measures = False
    _depth = 0

    def read(self, circuit: QuantumCircuit, given: Mapping[str, float]) -> Program:
        self.check_width(circuit.num_qubits, circuit.num_clbits)
        values = {one: given.get(one.name) for one in circuit.parameters}
        parameters = {one.name: value for one, value in values.items()}
        if None in parameters.values():
            return self.program(Block(), circuit.num_qubits, 0, parameters)
        try:
            bound = circuit.assign_parameters(values) if values else circuit
        except (QiskitError, ArithmeticError) as error:
            raise BraidqlError(f"{self.name}: these parameters do not fit: {error}") from None
        block = self._block(bound, range(circuit.num_qubits), range(circuit.num_clbits), None)
        bits = circuit.num_clbits * self._measures
        program = self.program(block, circuit.num_qubits, bits, parameters)
        # With a layout its qubits are a machine's, which OpenQASM would write as $0, $1, ...
        return program if circuit.layout is None else compacted(program)

    def _block(
        self, circuit: QuantumCircuit, on: Sequence[int], into: Sequence[int], outer: Place | None
    ) -> Block:
        """A circuit whose qubits and bits are those numbered `on` and `into`."""
        qubit_of = dict(zip(circuit.qubits, on, strict=True))
        bit_of = dict(zip(circuit.clbits, into, strict=True))
        self._depth += 1
        if self._depth > limits.NESTING:
            self.mistakes.stop(TOO_DEEP, outer)
        block = Block()
        for position, one in enumerate(circuit.data):
            qubits = [qubit_of[qubit] for qubit in one.qubits]
            place = outer or self.place(position, f"{one.name} {qubits[:8]}")
            for step in self.mistakes.attempt(self._steps, one, qubits, bit_of, place) or ():
                block.add(step, self.mistakes)
        self._depth -= 1
        return block

    def _steps(self, one: Any, qubits: list[int], bit_of: _BITS, place: Place) -> Sequence[Step]:
        if one.is_standard_gate() and one.name in library():
            return [self.gate(one.name, _angles(one.params, place), qubits, place)]
        operation, bits = one.operation, [bit_of[bit] for bit in one.clbits]
        if isinstance(operation, qc.Measure | qc.Reset):
            self.used.take(qubits, place)
            self._measures |= bool(bits)
            return [
                Measure(qubits[0], bits[0], place=place) if bits else Reset(qubits[0], place=place)
            ]
        if isinstance(operation, qc.Barrier):
            return [Barrier(place=place)]
        if isinstance(operation, qc.Delay) or one.name in _NOISE:
            self.mistakes.warn(NOISE_DROPPED if one.name in _NOISE else DELAY_DROPPED, place)
            return []
        if isinstance(operation, qc.IfElseOp):
            test = _test(
                expr.lift_legacy_condition(c) if type(c := operation.condition) is tuple else c,
                bit_of,
                place,
            )
            body, *rest = (self._block(side, qubits, bits, place) for side in operation.blocks)
            return conditions.branches(
                test, body, rest[0] if rest else Block(), place, self.mistakes
            )
        if isinstance(operation, qc.ForLoopOp):
            return self.gather(self._loop(operation, qubits, bits, place)).steps
        if one.name in _REFUSED:
            raise BraidqlError(f"{one.name} is not supported; {_REFUSED[one.name]}", place)
        if one.is_control_flow() and one.name == "box":
            if operation.duration is not None:
                self.mistakes.warn(DELAY_DROPPED, place)
            return self._block(operation.blocks[0], qubits, bits, place).steps
        if not qubits:
            return []  # a global phase
        return self._other(operation, qubits, bits, place)

    def _other(
        self, operation: Any, qubits: list[int], bits: list[int], place: Place
    ) -> Sequence[Step]:
        """By its definition, unless that is missing or contradicts a small gate's own matrix."""
        formulas = list(_product_formulas(operation))
        self.notes.update(dict.fromkeys(map(_trotter_note, formulas)))
        definition = _definition(operation)
        has_matrix = hasattr(operation, "__array__") or isinstance(operation, qc.AnnotatedOperation)
        # A Trotter product is meant to differ from the gate's matrix.
        checked = definition is None or (has_matrix and not formulas)
        if checked and len(qubits) <= limits.MATRIX_QUBITS:
            own = _matrix(operation)
            if own is not None and (definition is None or _contradicts(own, definition)):
                return [self.matrix(own, qubits[::-1], place)]  # Qiskit's first is the lowest bit
        if definition is None:
            message = f"{quoted(operation.name)} has no definition, so it cannot be simulated"
            raise BraidqlError(f"{message}; give it one", place)
        return self._block(definition, qubits, bits, place).steps

    def _loop(self, loop: Any, qubits: list[int], bits: list[int], place: Place) -> Iterator[Step]:
        values, variable, body = loop.params
        if not isinstance(values, range | tuple | list):
            raise BraidqlError("this loop's range is not a constant; give a range", place)
        if values[limits.OPERATIONS :]:
            self.mistakes.stop(TOO_LONG, place)
        if variable is None or variable not in body.parameters:
            if values:
                yield Loop(len(values), self._block(body, qubits, bits, place), place)
            return
        if len(values) * len(body.data) > limits.UNROLLED_STATEMENTS:
            message = f"this loop passes the limit of {limits.UNROLLED_STATEMENTS:,} statements"
            self.mistakes.stop(f"{message}; shorten it", place)
        for value in values:
            bound = body.assign_parameters({variable: value})
            yield from self._block(bound, qubits, bits, place).steps


def _angles(values: Sequence[Any], place: Place) -> list[float]:
    try:
        return [float(value) for value in values]
    except (TypeError, RuntimeError):
        raise BraidqlError("this angle is not a real number; give one", place) from None


def _product_formulas(operation: Any, within: bool = False) -> Iterator[Any]:
    """The Trotter formulas of the operation, and of any gate `within` its controls or powers.

    Qiskit flattens what it controls, so the reader would not meet these in the definition.
    """
    base = getattr(operation, "base_op", None) or getattr(operation, "base_gate", None)
    if isinstance(operation, PauliEvolutionGate):
        if isinstance(operation.synthesis, ProductFormula):
            yield operation.synthesis
    elif base is not None:
        yield from _product_formulas(base, within=True)
    elif within and type(operation) in (qc.Gate, qc.Instruction) and operation.definition:
        for one in operation.definition.data:
            yield from _product_formulas(one.operation, within=True)


def _trotter_note(formula: Any) -> str:
    return (
        f"A PauliEvolutionGate runs as {counted(formula.reps, 'Trotter step')} "
        f"({type(formula).__name__}), which is exp(-iHt) only if the terms of H commute. For more "
        "steps, give the gate a synthesis with higher reps."
    )


def _matrix(operation: Any) -> Any:
    try:
        return Operator(operation).data
    except (QiskitError, TypeError):
        return None


def _contradicts(matrix: Any, definition: QuantumCircuit) -> bool:
    """Whether they differ by more than the rounding that keeps the matrix from being unitary."""
    defined = _matrix(definition)
    rounding = _ROUNDING + float(np.linalg.norm(matrix @ matrix.conj().T - np.eye(len(matrix))))
    return defined is not None and not same_up_to_phase(matrix, defined, rounding)


def _definition(operation: Any) -> QuantumCircuit | None:
    """The operation in simpler ones. Cliffords and annotated operations need the transpiler."""
    if (definition := getattr(operation, "definition", None)) is not None:
        return definition
    if isinstance(operation, PermutationGate):
        return synth_permutation_basic(operation.pattern)
    if isinstance(operation, qc.Instruction):
        return None
    alone = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    basis = ["h", "s", "sdg", "x", "y", "z", "u", "cx", "cz", "swap"]
    try:
        alone.append(_with_powers_taken(operation), alone.qubits, alone.clbits)
        return transpile(
            alone, basis_gates=basis, optimization_level=0, qubits_initially_zero=False
        )
    except (QiskitError, TypeError):
        return None


def _with_powers_taken(operation: Any) -> Any:
    """The operation with its powers worked out on its matrix, where their order matters.

    The transpiler merges powers and inverses, and inverts first. That takes another root than the
    operation's matrix has: it makes Z^(-1/2) an S, where the matrix is the inverse of S.
    """
    base, modifiers = operation, list[Any]()
    while isinstance(base, qc.AnnotatedOperation):
        base, modifiers = base.base_op, [*base.modifiers, *modifiers]
    controls = [one for one in modifiers if isinstance(one, qc.ControlModifier)]
    powers = [one for one in modifiers if not isinstance(one, qc.ControlModifier)]
    exponents = [getattr(one, "power", -1) for one in powers]
    if all(one % 1 == 0 for one in exponents) or (len(exponents) == 1 and exponents[0] > 0):
        return operation
    taken = UnitaryGate(Operator(qc.AnnotatedOperation(base, powers)))
    return qc.AnnotatedOperation(taken, controls)


def _plain_bits(node: Any, bit_of: _BITS) -> tuple[int, ...] | None:
    """The bits of a register or of one bit, seen through casts that keep its number."""
    if isinstance(node, expr.Cast) and node.type.kind is types.Uint:
        bits = _plain_bits(node.operand, bit_of)
        return bits if bits is not None and len(bits) <= node.type.width else None
    if isinstance(node, expr.Index) and isinstance(node.index, expr.Value):
        bits = _plain_bits(node.target, bit_of)
        return None if bits is None else bits[node.index.value :][:1] or None
    if not isinstance(node, expr.Var) or node.standalone:
        return None
    members = [node.var] if isinstance(node.var, qc.Clbit) else node.var
    return tuple(bit_of[bit] for bit in members)


def _test(node: Any, bit_of: _BITS, place: Place) -> Test:
    name = _OPERATORS.get(node.op.name) if isinstance(node, expr.Unary | expr.Binary) else None
    if name == "!":
        return conditions.negated(_test(node.operand, bit_of, place), place)
    if name in ("&&", "||"):
        first, second = (_test(side, bit_of, place) for side in (node.left, node.right))
        return (conditions.both if name == "&&" else conditions.either)(first, second, place)
    if isinstance(node, expr.Cast) and node.type.kind is types.Bool:
        return _test(node.operand, bit_of, place)
    if (bits := _plain_bits(node, bit_of)) is not None:
        return conditions.compared(bits, "!=", 0, place)
    if name in MIRRORED:
        sides = ((name, node.left, node.right), (MIRRORED[name], node.right, node.left))
        for relation, one, other in sides:
            if isinstance(other, expr.Value) and (bits := _plain_bits(one, bit_of)) is not None:
                return conditions.compared(bits, relation, int(other.value), place)
    read: dict[int, None] = {}
    try:
        formula = _formula(node, bit_of, read)
        return conditions.tabulated(list(read), formula, place)
    except (Refused, ArithmeticError) as error:
        raise BraidqlError(f"this condition cannot be read: {error}", place) from None


def _formula(
    node: Any, bit_of: _BITS, read: dict[int, None]
) -> Callable[[Mapping[int, int]], Number]:
    if (bits := _plain_bits(node, bit_of)) is not None:
        read.update(dict.fromkeys(bits))
        return lambda values: Word(sum(values[b] << k for k, b in enumerate(bits)), len(bits))
    if isinstance(node, expr.Value | expr.Cast) and node.type.kind in (types.Bool, types.Uint):
        kind = ("bool", None) if node.type.kind is types.Bool else ("uint", node.type.width)
        if isinstance(node, expr.Value):
            return lambda values: cast(node.value, *kind)
        inner = _formula(node.operand, bit_of, read)
        return lambda values: cast(inner(values), *kind)
    if isinstance(node, expr.Index):
        name, operands = "[]", [node.target, node.index]
    elif isinstance(node, expr.Unary | expr.Binary) and node.op.name in _OPERATORS:
        name = _OPERATORS[node.op.name]
        operands = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
    else:
        raise Refused("only measured bits and whole numbers may stand in it; test those")
    parts = [_formula(operand, bit_of, read) for operand in operands]
    return lambda values: operate(name, [part(values) for part in parts])
