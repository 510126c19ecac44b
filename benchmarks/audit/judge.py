"""A schedule's true figures, from its JSON, through every record of every measurement.

All is in the Heisenberg picture. An operator is a list of (weight, rows), each term a product of
the linear operators in its rows, and a figure is <ket† middle ket> by Wick's theorem.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import product

import numba
import numpy as np

from .device import Device
from .ideal import LETTERS, ideal_states, number_in


@numba.njit(cache=True)
def _pfaffian(a, size):
    """By Parlett and Reid's elimination, which destroys `a`."""
    if size % 2:
        return 0j
    value = 1 + 0j
    for k in range(0, size, 2):
        pivot, largest = k + 1, 0.0
        for j in range(k + 1, size):
            weight = abs(a[k, j].real) + abs(a[k, j].imag)
            if weight > largest:
                pivot, largest = j, weight
        if largest < 1e-100:
            return 0j
        if pivot != k + 1:
            value = -value
            for j in range(k, size):
                a[k + 1, j], a[pivot, j] = a[pivot, j], a[k + 1, j]
            for j in range(k, size):
                a[j, k + 1], a[j, pivot] = a[j, pivot], a[j, k + 1]
        value *= a[k, k + 1]
        for i in range(k + 2, size):
            first, second = a[k + 1, i] / a[k, k + 1], a[k, i] / a[k, k + 1]
            for j in range(k + 2, size):
                a[i, j] += first * a[k, j] - second * a[k + 1, j]
    return value


@numba.njit(cache=True)
def _sandwich(wick, bra, bra_weights, middle, ket, ket_weights):
    """Sums over the terms of `bra` and `ket`, which like `middle` are masks of rows."""
    total, work = 0j, np.empty_like(wick)
    for b in range(len(bra)):
        for k in range(len(ket)):
            kept = np.flatnonzero(np.concatenate((bra[b], middle, ket[k])))
            for i in range(len(kept)):
                for j in range(len(kept)):
                    work[i, j] = wick[kept[i], kept[j]]
            total += bra_weights[b] * ket_weights[k] * _pfaffian(work, len(kept))
    return total


@dataclass(frozen=True)
class Record:
    """One history. `factors` act on the input, the latest first; each is (rows, weight with
    them, weight without them).
    """

    propagator: np.ndarray
    factors: tuple = ()
    frame: frozenset = frozenset()
    bits: dict = field(default_factory=dict)
    outcomes: tuple = ()  # of the program's own measurements


@dataclass(frozen=True)
class Truth:
    physical_fidelity: float
    leakage: float
    probabilities: dict
    records: int
    rounding: float  # what the judge's own figures may be off by


def _pair_projector(rows, odd):
    """(1 ± P(a, b)) / 2 as a product of two linear operators."""
    lowering = (rows[0] + (-1j if odd else 1j) * rows[1]) / 2
    return np.array([lowering, lowering.conj()])


class Judge:
    def __init__(self, document):
        self.document, self.device = document, Device(document)
        frame = document["frame"]
        self.qubits, self.encoding = frame["qubits"], frame["encoding"]
        self.into_sector = [3] if frame["parity"] == "odd" else []

    def _rows(self, numbers, propagator=None):
        rows = self.device.majoranas[[number - 1 for number in numbers]]
        return rows if propagator is None else rows @ propagator

    def _flip(self, qubit):
        """X as (Majoranas, weight)."""
        first = (2 if self.encoding == "dense" else 4) * qubit + 2
        return ([1], 1) if self.encoding == "pair" else ([first, first + 1], -1j)

    def _only_plays(self, steps):
        return all(
            "play" in one or ("repeat" in one and self._only_plays(one["steps"])) for one in steps
        )

    def _played(self, steps):
        """The propagator of plain blocks, and where they take each Majorana, counted from 1."""
        matrix, places = np.eye(len(self.device.rest)), np.arange(len(self.device.majoranas) + 1)
        for step in steps:
            if "repeat" in step:
                inner, moved = self._played(step["steps"])
                matrix = np.linalg.matrix_power(inner, step["repeat"]) @ matrix
                for _ in range(step["repeat"]):
                    places = moved[places]
                continue
            matrix = self.device.propagator(step["play"]) @ matrix
            for k in map(abs, self.document["blocks"][step["play"]]["braid"]):
                places = places + (places == k) - (places == k + 1)
        return matrix, places

    def records(self, steps, record):
        for index, step in enumerate(steps):
            rest = steps[index + 1 :]
            if self._only_plays([step]):
                matrix, places = self._played([step])
                frame = frozenset(int(places[k]) for k in record.frame)
                record = replace(record, propagator=matrix @ record.propagator, frame=frame)
            elif "repeat" in step:
                yield from self.records(step["steps"] * step["repeat"] + rest, record)
                return
            elif "if" in step:
                holds = number_in(record.bits, step["if"]) == step["equals"]
                yield from self.records(
                    (step["steps"] if holds else step.get("else", [])) + rest, record
                )
                return
            elif "flip_frame" in step:
                record = replace(record, frame=record.frame ^ frozenset(step["flip_frame"]))
            elif "read_frame" in step:
                flipped = len(record.frame & {*step["read_frame"]}) % 2
                record = replace(record, bits=record.bits | {step["into"]: flipped})
            else:
                for outcome in (0, 1):
                    yield from self.records(rest, self._measured(record, step, outcome))
                return
        yield record

    def _measured(self, record, step, outcome):
        rows = self._rows(step["measure"], record.propagator)
        odd = (outcome + len(record.frame & {*step["measure"]})) % 2
        factor = (_pair_projector(rows, odd), 1, 0) if len(rows) == 2 else (rows, odd - 0.5, 0.5)
        return replace(
            record,
            factors=(factor, *record.factors),
            bits=record.bits | {step["into"]: outcome ^ step.get("invert", False)},
            outcomes=record.outcomes + (outcome,) * (step["role"] == "program"),
        )

    def _ket(self, record, letters):
        """All its rows, and for each term a mask of them and a weight."""
        factors = list(record.factors)
        for qubit, letter in enumerate(letters):
            (numbers, weight), (zero, one) = self._flip(qubit), LETTERS[letter]
            factors.append((self._rows(numbers), weight * one, zero))
        factors.append((self._rows(self.into_sector), 1, 0))
        options = [
            [([used] * len(rows), w) for used, w in ((True, with_), (False, without)) if w]
            for rows, with_, without in factors
        ]
        terms = list(product(*options))
        masks = np.array([[k for mask, _ in term for k in mask] for term in terms], dtype=bool)
        weights = np.array([math.prod(w for _, w in term) for term in terms], dtype=complex)
        return np.vstack([rows for rows, _, _ in factors]), masks, weights

    def _between(self, bra, middle, ket, empty_bulk=None):
        """A function of a mask of `middle`: <bra† those rows ket>, with the bulk's projector."""
        left = np.vstack([bra[0][::-1].conj(), middle])
        rows = np.vstack([left, ket[0]])
        upper = np.triu(rows @ self.device.contractions @ rows.T, 1)
        wick, scale = upper - upper.T, 1.0
        if empty_bulk is not None:
            before, after, inverse, scale = empty_bulk
            border = np.vstack([left @ before, -ket[0] @ after])
            wick = wick + border @ inverse @ border.T
        bra_masks = np.ascontiguousarray(bra[1][:, ::-1])
        return lambda mask: (
            scale * _sandwich(wick, bra_masks, bra[2].conj(), np.array(mask, dtype=bool), *ket[1:])
        )

    def _empty_bulk(self, propagator):
        """The product of d d† over the bulk, ready to be eliminated from a Wick matrix."""
        lowering = self.device.bulk @ propagator
        rows = np.stack([lowering, lowering.conj()], axis=1).reshape(-1, len(propagator))
        before = self.device.contractions @ rows.T
        upper = np.triu(rows @ before, 1)
        chance = math.sqrt(abs(np.linalg.det(upper - upper.T)))
        inverse = np.linalg.inv(upper - upper.T)
        assert np.abs(inverse).max() < 1e5, "a bulk mode is never empty, which is singular"
        after = (rows @ self.device.contractions).T
        return before, after, inverse, chance

    def _amplitudes(self, record, kets):
        """K[b, input] = <frame b|state>, up to one phase, from the elements of |b><b'|."""
        now, flips = record.propagator, [self._flip(qubit) for qubit in range(self.qubits)]
        numbers = [*record.frame, *(k for ks, _ in flips for k in ks), *self.into_sector]
        raising, all_rows = self._rows(numbers, now), self.device.majoranas @ now
        empty = np.vstack(
            [_pair_projector(pair, False) for pair in all_rows.reshape(-1, 2, len(now))]
        )
        middle, bulk = np.vstack([raising, empty, raising[::-1]]), self._empty_bulk(now)
        states = []
        for bits in product((0, 1), repeat=self.qubits):
            chosen = [bit for bit, (ks, _) in zip(bits, flips, strict=True) for _ in ks]
            mask = [1] * len(record.frame) + chosen + [1] * len(self.into_sector)
            states.append((mask, flips[0][1] ** sum(bits)))

        def element(between, first, second):
            mask = first[0] + [1] * len(empty) + second[0][::-1]
            return first[1] * np.conj(second[1]) * between(mask)

        own = (self._between(ket, middle, ket, bulk) for ket in kets)
        weights = np.array([[element(one, b, b).real for b in states] for one in own])
        column, row = np.unravel_index(weights.argmax(), weights.shape)
        if weights.max() < 1e-14:
            return np.zeros(weights.T.shape)
        crossed = (self._between(kets[column], middle, ket, bulk) for ket in kets)
        elements = [[element(one, states[row], b) for b in states] for one in crossed]
        return np.array(elements).T / math.sqrt(weights.max())

    def _read_out(self, record, ket):
        """Each outcome with its weight."""
        projectors = []
        for qubit, value in product(range(self.qubits), (0, 1)):
            pair = [4 * qubit + 1, 4 * qubit + 2]
            odd = (value + len(record.frame & {*pair})) % 2
            projectors.append(_pair_projector(self._rows(pair, record.propagator), odd))
        between = self._between(ket, np.vstack(projectors), ket)
        for values in product((0, 1), repeat=self.qubits):
            bits = record.bits | {
                f"c{one['into']}": values[one["measure"]] ^ one.get("invert", False)
                for one in self.document["readout"]
            }
            outcome = [bits.get(f"c{bit}", 0) for bit in self.document["program"]["bits"]] or values
            mask = [value == side for value in values for side in (0, 0, 1, 1)]
            yield "".join(str(int(bit)) for bit in outcome), between(mask).real

    def truth(self, whole_gate=False):
        """The figures of `run`, or with `whole_gate` those of `compare`."""
        document, device = self.document, self.device
        inputs = [document["settings"].get("initial") or "0" * self.qubits]
        if whole_gate:
            inputs = ["".join(bits) for bits in product("01", repeat=self.qubits)]
        probabilities, overlaps, ideals = defaultdict(float), defaultdict(float), {}
        inside, count = 0.0, 0
        for record in self.records(document["steps"], Record(np.eye(len(device.rest)))):
            kets, outcomes = [self._ket(record, one) for one in inputs], record.outcomes
            if outcomes not in ideals:
                ideals[outcomes] = ideal_states(document["program"]["operations"], inputs, outcomes)
            amplitudes = self._amplitudes(record, kets)
            inside += np.vdot(amplitudes, amplitudes).real / len(inputs)
            overlaps[outcomes] += abs(np.vdot(ideals[outcomes], amplitudes) / len(inputs)) ** 2
            for outcome, weight in () if whole_gate else self._read_out(record, kets[0]):
                probabilities[outcome] += weight
            count += 1
        rounding = 1e-10 + 1e-15 * device.norm * document["duration"]
        assert whole_gate or abs(sum(probabilities.values()) - 1) < 100 * rounding
        fidelity = sum(map(math.sqrt, overlaps.values())) ** 2
        return Truth(fidelity, 1 - inside, dict(probabilities), count, rounding)
