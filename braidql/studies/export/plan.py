"""The circuit with a place held for each channel. Nothing is simulated here."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from braidql import limits
from braidql.backends import ideal_matrix
from braidql.compiler.stages import (
    Stage,
    cell_count,
    cells_used,
    entangles,
    loop_of,
    qubits_of,
    stages_of,
)
from braidql.compiler.statements import inner_parts
from braidql.errors import BraidqlError
from braidql.program import Barrier, Exchange, Gate, If, Measure, Operation, Repeat, Reset, walk
from braidql.schedule.code import Code
from braidql.schedule.content import Part, parts_of
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Branch, Loop, Step
from braidql.studies.export.channel import images
from braidql.studies.export.faults import Faults
from braidql.studies.export.remarks import Remarks, coordinate_lines
from braidql.studies.export.section import Request
from braidql.studies.export.statements import is_unitary, stim_lines, targets

_PREPARATIONS = {"0": (), "1": ("X",), "+": ("H",), "-": ("X", "H")}
_UNTURNED = (0, 1, 2, 3)


@dataclass(frozen=True)
class Noise:
    """A request's channel on these qubits, with each one's Paulis renamed by its `turns`.

    It is not `certain` if an outcome decides whether the device plays its stage.
    """

    request: Request
    label: str
    qubits: tuple[int, ...]
    turns: tuple[tuple[int, ...], ...]
    certain: bool = True

    def through(self, stage: Stage, backwards: bool) -> Noise:
        """The same errors on the other side of a swap or of one cell's braid."""
        left = stage.cells.start
        if stage.kind == "swap":
            seats = {left: left + 1, left + 1: left}
            return replace(self, qubits=tuple(seats.get(qubit, qubit) for qubit in self.qubits))
        if stage.kind == "idle" or left not in self.qubits:
            return self
        matrix = ideal_matrix(stage.operations, Code("sparse", 1))
        image = images(matrix.conj().T if backwards else matrix)
        turns = tuple(
            tuple(image[pauli] for pauli in turn) if qubit == left else turn
            for qubit, turn in zip(self.qubits, self.turns, strict=True)
        )
        return replace(self, turns=turns)


Line = str | Noise


class Plan:
    """`lines` is the circuit, and `record` the classical bit of each of its first measurements.

    Text has the circuit's own numbers for its qubits, and a `Noise` those of the device.
    """

    def __init__(self, schedule: Schedule, with_spares: bool = False) -> None:
        self.schedule, self.code = schedule, schedule.code
        self.faults = Faults(schedule, with_spares)
        self.number = schedule.program.number_of
        self.lines: list[Line] = [*coordinate_lines(schedule.program)]
        self.record: list[str] = []
        self._measured = 0
        self._written_at: dict[int, int] = {}
        # Idling is summed until a cell is next used, since its small turns add up coherently.
        self._idle = dict.fromkeys(range(cell_count(self.code)), 0.0)
        self._either_parity: set[int] = set()
        self._padding = sorted(schedule.program.padding.items(), reverse=True)
        self._program()

    def _program(self) -> None:
        schedule = self.schedule
        for qubit, letter in enumerate(schedule.settings.initial or ""):
            self.lines += [f"{gate} {self.number(qubit)}" for gate in _PREPARATIONS[letter]]
        order = {bit: index for index, bit in enumerate(schedule.program.bits)}
        last = sorted(schedule.readout, key=lambda one: order.get(one.bit, -1), reverse=True)
        parts = list(_without_unneeded_flips(schedule))
        busy_until = _last_uses(parts, self.code)
        last_use = {bit: index for (kind, bit), index in busy_until.items() if kind == "bit"}
        last_use |= {one.bit: len(parts) for one in last}
        remarks = Remarks(schedule.program, self._written_at, last_use)
        for index, part in enumerate(parts):
            # The compiler defers what nothing depends on, which must not reorder Stim's record.
            bits = [order.get(one.bit, -1) for one in walk(part[1]) if isinstance(one, Measure)]
            while bits and last and order.get(last[-1].bit, -1) < min(bits):
                uses = ("qubit", last[-1].qubit), ("bit", last[-1].bit)
                if max(busy_until.get(use, -1) for use in uses) >= index:
                    break
                self._read_early(last.pop(), parts[index:])
            self._part(*part)
            if bits:
                self.lines += remarks.detectors(self._measured, index)
        self.lines += self._caught_up(list(self._idle))
        self.lines += self.faults.hits(self._idle, last=True)
        for measure in reversed(last):
            self._measure(measure)
        self._pad(before=limits.CLASSICAL_BITS)
        self.lines += remarks.closing(self._measured)
        if not schedule.program.bits:
            qubits = [self.number(qubit) for qubit in range(self.code.qubits)]
            self.lines.append(f"{self.faults.measure} {targets(qubits)}")
            self.record = [f"q{qubit}" for qubit in qubits]

    def _parts(self, parts: Iterable[Part]) -> None:
        for part in parts:
            self._part(*part)

    def _part(self, steps: tuple[Step, ...], operations: tuple[Operation, ...]) -> None:
        only = operations[0] if len(operations) == 1 else None
        branch = steps[-1] if steps and isinstance(steps[-1], Branch) else None
        if isinstance(only, Barrier) and not steps:
            self.lines.append("TICK")
        elif isinstance(only, Measure) and len(steps) == 1:
            self._measure(only)
            self._wait(self.schedule.settings.measurement_time)
        elif isinstance(only, Reset) and branch:
            self.lines += self._caught_up([self._cell(only.qubit)])
            self.lines += self.faults.hits([self._cell(only.qubit)])
            number = self.number(only.qubit)
            reset = [f"R {number}", *self.faults.after_reset(number)]
            self._gates(branch.steps, (Gate("X", (only.qubit,)),), reset, str(only), certain=False)
            self._wait(self.schedule.settings.measurement_time)
        elif isinstance(only, If) and branch:
            self._condition(only, branch)
        elif isinstance(only, Repeat) and (loop := loop_of(steps, only.count)):
            self._repeat(only, loop)
        elif is_unitary(operations):
            self._gates(steps, operations, list(stim_lines(operations, self.code, self.number)))
        elif steps:
            raise BraidqlError(
                "this schedule does not say which steps belong to which measurement; export the "
                "program that it was made from"
            )

    def _cell(self, qubit: int) -> int:
        return qubit if len(self._idle) > 1 else 0

    def _noise(self, stage: Stage, label: str, wait: float = 0.0) -> Noise:
        request = Request(stage, frozenset(self._either_parity.intersection(stage.cells)), wait)
        qubits = tuple(qubits_of(stage.cells, self.code))
        return Noise(request, label, qubits, (_UNTURNED,) * len(qubits))

    def _caught_up(self, cells: Iterable[int]) -> list[Noise]:
        found = []
        for cell in cells:
            # Rounded, so that sums which differ in their last bit share one simulation.
            wait, self._idle[cell] = float(f"{self._idle[cell]:.13g}"), 0.0
            if wait:
                stage = Stage("idle", range(cell, cell + 1), (), ())
                found.append(self._noise(stage, f"idle for {wait:g}", wait))
        return found

    def _pass(self, duration: float, busy: Iterable[int] = ()) -> None:
        for cell in self._idle.keys() - set(busy):
            self._idle[cell] += duration

    def _wait(self, duration: float) -> None:
        self._pass(duration)
        self.faults.wait(duration)

    def _gates(
        self,
        steps: tuple[Step, ...],
        operations: tuple[Operation, ...],
        lines: Sequence[str],
        label: str = "",
        certain: bool = True,
    ) -> None:
        """`lines` between the errors made on the way to the main stage and all the later ones."""
        stages = stages_of(steps, operations, self.schedule)
        if not stages:
            self._wait(self.schedule.duration_of(steps))
            self.lines += lines
            return
        label = label or (str(operations[0]) if len(operations) == 1 else "merged gates")[:60]
        main = next((index for index, stage in enumerate(stages) if stage.kind == "gate"), 0)
        before: list[Noise] = []
        after: list[Noise] = []
        for index, stage in enumerate(stages):
            idled = self._caught_up(stage.cells)
            own = self._noise(stage, label if len(stages) == 1 else f"{label} ({_name(stage)})")
            own = replace(own, certain=certain)
            if index <= main:
                before += [_pulled_back(noise, stages[:index]) for noise in idled]
            else:
                after = [noise.through(stage, backwards=False) for noise in (*after, *idled)]
            if index < main:
                before.append(_pulled_back(own, stages[: index + 1]))
            else:
                after.append(own)
            self._pass(self.faults.duration_of(stage.steps), stage.cells)
            self._follow_parities(stage)
        self.lines += [*before, *self.faults.around(steps, lines, certain), *after]

    def _follow_parities(self, stage: Stage) -> None:
        cells = set(stage.cells)
        if entangles(stage.steps):
            self._either_parity |= cells
        elif len(cells) == 2 and len(cells & self._either_parity) == 1:
            self._either_parity ^= cells

    def _measure(self, measure: Measure) -> None:
        self.lines += self._caught_up([self._cell(measure.qubit)])
        self.lines += self.faults.hits([self._cell(measure.qubit)])
        self._pad(before=measure.bit)
        target = f"{'!' * measure.invert}{self.number(measure.qubit)}"
        self._record(f"{self.faults.measure} {target}", measure.bit)

    def _read_early(self, measure: Measure, rest: Sequence[Part]) -> None:
        """The device reads it at the end, so it takes the hits of the `rest` too."""
        self.lines += self.faults.until_the_end(measure.qubit, [steps for steps, _ in rest])
        self._measure(measure)

    def _pad(self, before: int) -> None:
        while self._padding and self._padding[-1][0] < before:
            bit, value = self._padding.pop()
            self._record(f"MPAD {value}", bit)

    def _record(self, line: str, bit: int) -> None:
        self.lines.append(line)
        self._written_at[bit] = self._measured
        self._measured += 1
        self.record.append(f"c{bit}")

    def _repeat(self, repeat: Repeat, loop: Loop) -> None:
        parts = inner_parts(self.schedule, loop.steps, repeat.body)
        if any(isinstance(one, If) for one in walk(repeat.body)):
            # How far back a bit lies in Stim's record may differ from round to round.
            for _ in range(loop.count):
                self._parts(parts)
            return
        used = cells_used(loop.steps, self.schedule)
        if entangles(loop.steps) or (len(used) > 1 and used & self._either_parity):
            self._either_parity |= used
        self.lines += self._caught_up(sorted(used))
        self.lines += self.faults.before_loop(loop.steps)
        exposure = dict(self.faults.exposure)
        idle, first, measured = dict(self._idle), len(self.lines), self._measured
        self._parts(parts)
        self.lines += self._caught_up(sorted(used))
        self.lines += self.faults.hits(sorted(used))
        if len(self.lines) > first:
            self.lines.insert(first, f"REPEAT {loop.count} {{")
            self.lines.append("}")
        for cell in idle.keys() - used:
            self._idle[cell] = idle[cell] + self.faults.duration_of([loop])
            self.faults.exposure[cell] = exposure[cell] + self.faults.duration_of([loop])
        skipped = (loop.count - 1) * (self._measured - measured)
        self.record += self.record[measured:] * (loop.count - 1)
        self._measured += skipped
        for bit, position in self._written_at.items():
            self._written_at[bit] = position + skipped * (position >= measured)

    def _condition(self, test: If, branch: Branch) -> None:
        sides = [(branch.steps, test.body), (branch.otherwise, test.otherwise)]
        wanted = {bit: test.value >> place & 1 for place, bit in enumerate(test.bits)}
        written = [bit for bit in wanted if bit in self._written_at]
        never = test.value >> len(test.bits) or any(wanted[b] for b in wanted if b not in written)
        if never or not written:
            self._parts(inner_parts(self.schedule, *sides[bool(never)]))
            return
        if len(written) > 1:
            raise BraidqlError(
                "Stim can test only one measured bit at a time; write an `if` for each", test.place
            )
        result = f"rec[{self._written_at[written[0]] - self._measured}]"
        for (steps, body), value in zip(sides, (1, 0), strict=True):
            for part in inner_parts(self.schedule, steps, body):
                lines = list(_controlled(part[1], result, wanted[written[0]] == value, self.number))
                self._gates(*part, lines, certain=False)


def _controlled(
    operations: Sequence[Operation], result: str, if_one: bool, number: Callable[[int], int]
) -> Iterator[str]:
    for one in operations:
        if isinstance(one, Gate) and one.name in ("X", "Y", "Z"):
            yield from [f"{one.name} {number(one.qubits[0])}"] * (not if_one)
            yield f"C{one.name} {result} {number(one.qubits[0])}"
        elif not (isinstance(one, Barrier) or (isinstance(one, Gate) and one.name == "I")):
            raise BraidqlError(
                f"Stim lets a measurement control only X, Y and Z, not '{one}'; use run instead",
                one.place,
            )


def _pulled_back(noise: Noise, stages: Sequence[Stage]) -> Noise:
    for stage in reversed(stages):
        noise = noise.through(stage, backwards=True)
    return noise


def _name(stage: Stage) -> str:
    return {"local": "braid", "swap": "swap", "gate": "CZ"}[stage.kind]


def _without_unneeded_flips(schedule: Schedule) -> Iterator[Part]:
    """The statements, with no braid in the reset of a qubit that is still in 0."""
    letters = schedule.settings.initial or "0" * schedule.code.qubits
    in_zero = {qubit for qubit, letter in enumerate(letters) if letter == "0"}
    for _, (steps, operations) in parts_of(schedule):
        only = operations[0] if len(operations) == 1 else None
        if isinstance(only, Reset) and steps and isinstance(steps[-1], Branch):
            if only.qubit in in_zero:
                steps = (*steps[:-1], replace(steps[-1], steps=()))
            in_zero.add(only.qubit)
        else:
            for one in walk(operations):
                if not isinstance(one, Measure | Reset):
                    in_zero.difference_update(_qubits_in(one, schedule.code))
        yield steps, operations


def _qubits_in(operation: Operation, code: Code) -> Sequence[int]:
    if isinstance(operation, Gate):
        return operation.qubits
    if isinstance(operation, Exchange):
        return code.exchange_axis(operation.index)[2]
    return [operation.qubit] if isinstance(operation, Measure | Reset) else ()


def _last_uses(parts: Sequence[Part], code: Code) -> dict[tuple[str, int], int]:
    """The last statement in which each qubit and each classical bit takes part."""
    last: dict[tuple[str, int], int] = {}
    for index, (_, operations) in enumerate(parts):
        for one in walk(operations):
            bits: Sequence[int] = [one.bit] if isinstance(one, Measure) else ()
            if isinstance(one, If):
                bits = one.bits
            last |= {("qubit", qubit): index for qubit in _qubits_in(one, code)}
            last |= {("bit", bit): index for bit in bits}
    return last
