"""Wrong records and stray quasiparticles, as lines of the circuit.

A fault can leave a cell's Majoranas with the wrong parity, which is no Pauli error and misleads
every later gate on that cell. A spare qubit for each cell holds that parity as a classical bit, and
controls the Pauli errors that it causes. With perfect braids this is exact, except in a braid that
an outcome decides on: that takes its hits in every shot or in none.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from braidql.backends import hit_chance, measurements, spread_of
from braidql.compiler.stages import cell_count, cells_used
from braidql.errors import BraidqlError
from braidql.schedule.model import Schedule
from braidql.schedule.steps import Step

Bits = NDArray[np.bool_]


class Faults:
    """Hits commute with braids inside a cell, so a cell's are written only once they matter.

    `parities_matter` says whether any gate has needed the spare qubits so far.
    """

    def __init__(self, schedule: Schedule, with_spares: bool) -> None:
        self.schedule, self.code, self.settings = schedule, schedule.code, schedule.settings
        self.cells = range(cell_count(self.code))
        self.numbers = [schedule.program.number_of(qubit) for qubit in range(self.code.qubits)]
        self.spares = [max(self.numbers) + 1 + cell for cell in self.cells]
        self.strike = bool(self.settings.poison_rate or self.settings.measurement_error)
        self.parities_matter = False
        self._with_spares = with_spares and self.code.encoding != "pair"
        self._size = self.code.majoranas // len(self.cells)
        self.exposure = dict.fromkeys(self.cells, 0.0)
        self._spoiled: set[int] = set()  # the cells whose parity may be wrong by now
        self._read_early: set[int] = set()
        self._after = cache(self._lines_after)
        wrong = self.settings.measurement_error
        self.measure = f"M({wrong:.6g})" if wrong else "M"

    def duration_of(self, steps: Sequence[Step]) -> float:
        time = self.settings.measurement_time
        return self.schedule.duration_of(steps) + (time and time * measurements(steps))

    def after_reset(self, number: int) -> list[str]:
        wrong = self.settings.measurement_error
        return [f"X_ERROR({wrong:.6g}) {number}  # wrong record"] if wrong else []

    def wait(self, duration: float, cells: Iterable[int] | None = None) -> None:
        for cell in self.cells if cells is None else cells:
            self.exposure[cell] += duration

    def hits(self, cells: Iterable[int], last: bool = False) -> list[str]:
        """Those that the cells have taken since they were last asked. No gate follows `last`."""
        lines = []
        for cell in cells:
            chance, self.exposure[cell] = hit_chance(self.settings, self.exposure[cell]), 0.0
            if chance:
                alone = np.eye(self._size, self.code.majoranas, cell * self._size, dtype=bool)
                spares = self._with_spares and not last
                lines += self._errors(alone, [chance] * self._size, "poisoning", spares)
                self._spoiled.add(cell)
        return lines

    def until_the_end(self, qubit: int, rest: Sequence[Sequence[Step]]) -> list[str]:
        """What the hits of these steps do to a qubit that is only read after them."""
        if not self.settings.poison_rate or qubit in self._read_early:
            return []
        self._read_early.add(qubit)
        # Either Majorana of its pair turns the outcome.
        chance = hit_chance(self.settings, 2 * sum(map(self.duration_of, rest)))
        return [f"X_ERROR({chance:.6g}) {self.numbers[qubit]}  # poisoning until the read-out"]

    def before_loop(self, steps: Sequence[Step]) -> list[str]:
        """Every round must start alike, and may follow a fault of the round before."""
        if self.settings.poison_rate or (self.settings.measurement_error and measurements(steps)):
            self._spoiled.update(cells_used(steps, self.schedule))
        return self.hits(sorted(cells_used(steps, self.schedule)))

    def around(self, steps: tuple[Step, ...], lines: Sequence[str], certain: bool) -> list[str]:
        """A gate's lines with its faults. It is not `certain` if an outcome decides on it."""
        if not self.strike:
            return list(lines)
        used, measures = sorted(cells_used(steps, self.schedule)), measurements(steps) > 0
        before = self.hits(used) if measures or len(used) > 1 else []
        self.wait(self.duration_of(steps), set(self.cells).difference(used))
        spoiled = self._with_spares and not self._spoiled.isdisjoint(used)
        misled, moved, made, exposure = self._after(steps, tuple(used), spoiled)
        if not certain and (misled or moved):
            raise BraidqlError(
                "a braid under a condition moves Majoranas here, so Stim cannot follow faults "
                "through it; use run instead"
            )
        self.wait(exposure, used)
        self.parities_matter |= bool(misled)
        self._spoiled.update(used if spoiled or made else ())
        return [*before, *lines, *misled, *moved, *made]

    def _lines_after(
        self, steps: tuple[Step, ...], used: tuple[int, ...], spoiled: bool
    ) -> tuple[list[str], list[str], list[str], float]:
        """What wrong parities do, where they go, the gate's own faults, and the exposure left."""
        sources = used if spoiled else ()
        # A cell's first three Majoranas change its parity and commute with every X and Z.
        wrong = np.zeros((len(sources), self.code.majoranas), dtype=bool)
        for row, cell in zip(wrong, sources, strict=True):
            row[cell * self._size :][:3] = True
        exposed = [cell * self._size + k for cell in used for k in range(self._size)]
        spread = spread_of(self.schedule, steps, wrong, exposed)
        misled = [
            f"C{letter} {self.spares[cell]} {number}"
            for cell, row in zip(sources, spread.carried, strict=True)
            for letter, number in self._paulis(row)
        ]
        goals = {cell: self._odd(row) for cell, row in zip(sources, spread.carried, strict=True)}
        made = self._errors(spread.made, spread.chances, "faults in the gate", self._with_spares)
        return misled, list(self._moved(goals)), made, spread.exposure

    def _moved(self, goals: dict[int, list[int]]) -> Iterator[str]:
        """A swap takes a parity along, and a CZ adds its left cell's to its right cell's."""
        holders: dict[int, int] = {}
        for cell, goal in sorted(goals.items(), key=lambda item: item[1] != [item[0]]):
            if len(goal) != 1:
                raise BraidqlError(
                    "this schedule's steps spread one fault over several qubits' parities; export "
                    "the program that it was made from"
                )
            if (holder := holders.setdefault(goal[0], cell)) != cell:
                yield f"CX {self.spares[cell]} {self.spares[holder]}"
                yield f"R {self.spares[cell]}"
        while holders:
            target, holder = holders.popitem()
            if holder != target:
                yield f"SWAP {self.spares[holder]} {self.spares[target]}"
                holders = {to: holder if at == target else at for to, at in holders.items()}

    def _paulis(self, mistake: Bits) -> Iterator[tuple[str, int]]:
        for qubit, number in enumerate(self.numbers):
            x, z = (
                int(mistake[first - 1 : second].sum()) % 2
                for first, second in (self.code.z_pair(qubit), self.code.x_pair(qubit))
            )
            if x or z:
                yield "IXZY"[x + 2 * z], number

    def _odd(self, mistake: Bits) -> list[int]:
        return list(np.flatnonzero(mistake.reshape(-1, self._size).sum(axis=1) % 2).tolist())

    def _errors(
        self, mistakes: Bits, chances: Sequence[float], label: str, spares: bool
    ) -> list[str]:
        """Independent errors, those that do the same being joined."""
        joined: dict[str, float] = {}
        for mistake, chance in zip(mistakes, chances, strict=True):
            if not chance:
                continue
            paulis = [f"{letter}{number}" for letter, number in self._paulis(mistake)]
            paulis += [f"X{self.spares[cell]}" for cell in self._odd(mistake) if spares]
            if effect := " ".join(paulis):
                other = joined.get(effect, 0.0)
                joined[effect] = other + chance - 2 * other * chance
        lines = [f"E({chance:.6g}) {effect}" for effect, chance in joined.items()]
        return [f"{lines[0]}  # {label}", *lines[1:]] if lines else []

    @property
    def notes(self) -> Iterator[str]:
        settings = self.settings
        if not (settings.measurement_error or settings.measurement_time):
            yield "Preparation and measurement are ideal."
        else:
            yield (
                "Preparation is ideal, and so is the projection of each measurement. Outcomes are "
                f"recorded wrongly with probability {settings.measurement_error:g}, and the device "
                f"idles for {settings.measurement_time:g} after each measurement on the way."
            )
        if self.parities_matter:
            first, last = self.spares[0], self.spares[-1]
            which = f"Qubit {first} is" if first == last else f"Qubits {first} to {last} are"
            yield (
                f"{which} no part of the program and never measured: a 1 there is a fault that "
                "has left the code with the wrong parity, which misleads later gates."
            )
