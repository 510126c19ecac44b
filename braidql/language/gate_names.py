"""Which gate a name means at each point of a program."""

import difflib
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

from braidql import limits
from braidql.errors import BraidqlError, Place, did_you_mean
from braidql.gates import GateKind
from braidql.language.mistakes import AlreadyReported, quoted
from braidql.language.steps import Definition

# What different tools call the same gate, without case or underscores. Stim's RX, RY and RZ are
# resets, so rotations have no row.
_SYNONYMS = [
    row.split()
    for row in (
        "i id identity",
        "x not paulix",
        "y pauliy",
        "z pauliz",
        "h hadamard",
        "s sqrtz",
        "sdg si sdag sdagger sinv sqrtzdag",
        "tdg ti tdag tdagger tinv",
        "sx v sqrtx",
        "sxdg vi vdg sxdag sqrtxdag",
        "cx cnot",
        "ccx ccnot toffoli",
        "cswap fredkin",
        "p phase phaseshift u1",
        "cp cphase cphaseshift cu1",
    )
]
_NEAR_A_KEYWORD = 0.75
_TELLING_LETTER = re.compile("[cxyz0-9]")  # one more or fewer, or two swapped, is another gate


def gate_hint(word: str, names: Collection[str]) -> str:
    """Advice for an unknown gate, or "". It never names a gate that does something else.

    Near spellings are mostly other gates (iswap, swap), so only plain slips of the hand count.
    """
    known = {_plain(name): name for name in reversed(list(names))}
    word = _plain(word[:40])
    meant = [word, *(other for row in _SYNONYMS if word in row for other in row)]
    for at in range(1, len(word)):
        pair = word[at - 1 : at + 1]
        if len(word) > 3 and len(_TELLING_LETTER.findall(pair)) < 2:
            meant.append(word[: at - 1] + pair[::-1] + word[at + 1 :])
        if len(word) > 3 and pair[0] == pair[1] and not _TELLING_LETTER.match(pair):
            meant.append(word[:at] + word[at + 1 :])
        if len(word) > 2:
            meant += [word[:at] + letter + word[at:] for letter in "aefhklnow"]
    return next((f"did you mean '{known[name]}'?" for name in meant if name in known), "")


def _plain(name: str) -> str:
    return name.casefold().replace("_", "")


@dataclass(frozen=True)
class Signature:
    """The head of the gate definition whose body is being read."""

    name: str
    angles: tuple[str, ...]
    qubits: tuple[str, ...]

    def qubit(self, name: str, place: Place) -> int:
        if name not in self.qubits:
            message = f"{quoted(name)} is not a qubit of the gate {quoted(self.name)}"
            raise BraidqlError(f"{message}; use {', '.join(self.qubits)[:80]}", place)
        return self.qubits.index(name)

    def check(self, place: Place) -> None:
        if max(len(self.qubits), len(self.angles)) > limits.QUBITS:
            message = f"a gate is limited to {limits.QUBITS} qubits and as many angles; split it"
            raise BraidqlError(message, place)
        names: Sequence[str] = self.angles + self.qubits
        for position, name in enumerate(names):
            if name in names[:position]:
                raise BraidqlError(f"{quoted(name)} is named twice; rename one", place)
        if "pi" in self.angles:
            raise BraidqlError("'pi' is a constant; give the angle another name", place)


class GateNames:
    """The built-in gates and the user's, which win from their definition on."""

    def __init__(
        self,
        built_in: Mapping[str, GateKind | Definition],
        keywords: Collection[str],
        spelling: Callable[[str], str] = str,
    ) -> None:
        self._spelling = spelling
        self._keywords = keywords
        self._names = list(built_in)
        self._gates: dict[str, GateKind | Definition | None] = {
            spelling(name): gate for name, gate in built_in.items()
        }
        self._defined_at: dict[str, Place] = {}
        self._opaque: set[str] = set()

    def find(self, name: str, place: Place, inside: Signature | None) -> GateKind | Definition:
        key = self._spelling(name)
        if key in self._opaque:
            message = f"{quoted(name)} is opaque, so it cannot be simulated; define it with 'gate'"
            raise BraidqlError(message, place)
        if key in self._gates:
            gate = self._gates[key]
            if gate is None:
                raise AlreadyReported
            return gate
        if inside and key == self._spelling(inside.name):
            raise BraidqlError(f"{quoted(name)} cannot use itself; use earlier gates", place)
        keywords = difflib.get_close_matches(name[:80].lower(), self._keywords, 1, _NEAR_A_KEYWORD)
        advice = gate_hint(name, self._names) or did_you_mean(
            name, keywords, "define it with 'gate' before its first use"
        )
        raise BraidqlError(f"there is no gate {quoted(name)}; {advice}", place)

    def is_own(self, name: str) -> bool:
        """Whether the program has given this name a body."""
        key = self._spelling(name)
        return key in self._defined_at and key not in self._opaque

    def define(self, name: str, gate: Definition, place: Place) -> None:
        self._claim(name, place)
        self._gates[self._spelling(name)] = gate

    def declare_opaque(self, name: str, place: Place) -> None:
        self._claim(name, place)
        self._opaque.add(self._spelling(name))

    def spoil(self, name: str) -> None:
        """Marks a gate whose definition failed, so that its uses add no further messages."""
        self._gates.setdefault(self._spelling(name), None)

    def defined(self) -> dict[str, Definition]:
        """The user's gates."""
        gates = {name: self._gates.get(name) for name in self._defined_at}
        return {name: gate for name, gate in gates.items() if isinstance(gate, Definition)}

    def _claim(self, name: str, place: Place) -> None:
        key = self._spelling(name)
        if key in self._keywords:
            raise BraidqlError(f"{quoted(name)} is a keyword; choose another name", place)
        if key in self._defined_at:
            line = self._defined_at[key].line
            raise BraidqlError(
                f"{quoted(name)} is already defined on line {line}; rename it", place
            )
        self._defined_at[key] = place
        self._names.append(str(name))
