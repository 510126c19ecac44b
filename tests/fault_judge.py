"""Faults by brute force: a density matrix of the Majoranas for each state of the controller.

Exchanges are perfect, and hits are dealt after every block. It shares no code with the backends.
"""

from collections import defaultdict
from functools import reduce
from itertools import product

import numpy as np

from braidql.schedule.steps import Branch, FlipFrame, Loop, Play

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])


class FaultJudge:
    """For a schedule of braids and waits that starts in all 0."""

    def __init__(self, schedule):
        self.schedule, self.settings = schedule, schedule.settings
        pairs = schedule.code.majoranas // 2
        self.gamma = {
            2 * pair + 1 + k: reduce(np.kron, [Z] * pair + [own] + [np.eye(2)] * (pairs - pair - 1))
            for pair in range(pairs)
            for k, own in enumerate((X, Y))
        }
        self.one = np.eye(2**pairs)
        start = {(frozenset(), frozenset()): np.outer(self.one[0], self.one[0]).astype(complex)}
        self.states = self.after(schedule.steps, start)

    def times(self, numbers):
        return reduce(np.matmul, [self.gamma[k] for k in numbers], self.one)

    def projector(self, numbers, odd):
        return (self.one + (-1) ** odd * (-1j) ** (len(numbers) // 2) * self.times(numbers)) / 2

    def idled(self, rho, time):
        chance = (1 - np.exp(-2 * self.settings.poison_rate * time)) / 2
        for gamma in self.gamma.values() if chance else ():
            rho = (1 - chance) * rho + chance * gamma @ rho @ gamma
        return rho

    def after(self, steps, states):
        for step in steps:
            later = defaultdict(float)
            for key, rho in states.items():
                for new, part in self.step(step, *key, rho):
                    later[new] = later[new] + part
            states = later
        return states

    def step(self, step, frame, ones, rho):
        if isinstance(step, Play):
            block = self.schedule.blocks[step.block]
            for index in block.braid:
                pair = abs(index), abs(index) + 1
                turn = (self.one - np.sign(index) * self.times(pair)) / 2**0.5
                rho = turn @ rho @ turn.conj().T
                frame ^= set(pair) if len(frame & set(pair)) == 1 else set()
            yield (frame, ones), self.idled(rho, block.duration)
        elif isinstance(step, Loop):
            yield from self.after(step.steps * step.count, {(frame, ones): rho}).items()
        elif isinstance(step, Branch):
            holds = sum((bit in ones) << k for k, bit in enumerate(step.bits)) == step.value
            ones -= {"join", "split"} & set(step.bits)
            body = step.steps if holds else step.otherwise
            yield from self.after(body, {(frame, ones): rho}).items()
        elif isinstance(step, FlipFrame):
            yield (frame ^ set(step.majoranas), ones), rho
        else:
            wrong = self.settings.measurement_error
            for odd in (0, 1):
                keep = self.projector(step.majoranas, odd)
                part = self.idled(keep @ rho @ keep, self.settings.measurement_time)
                for flip, chance in enumerate((1 - wrong, wrong)):
                    bit = (odd + flip + step.invert + len(frame & set(step.majoranas))) % 2
                    yield (frame, ones - {step.into} | {step.into * bit} - {""}), chance * part

    def probabilities(self):
        schedule, found, wrong = self.schedule, defaultdict(float), self.settings.measurement_error
        read = [(one.bit, one.qubit) for one in schedule.readout]
        bits = schedule.program.bits
        if not bits:
            bits = range(schedule.code.qubits)
            read = list(zip(bits, bits, strict=True))
        for (frame, ones), rho in self.states.items():
            for values in product((0, 1), repeat=len(read)):
                weights = rho.diagonal().real
                for (_, qubit), value in zip(read, values, strict=True):
                    pair = schedule.code.z_pair(qubit)
                    right = self.projector(pair, value + len(frame & set(pair))).diagonal().real
                    weights = weights * (wrong + (1 - 2 * wrong) * right)
                last = {bit: value for (bit, _), value in zip(read, values, strict=True)}
                outcome = "".join(str(last.get(bit, int(f"c{bit}" in ones))) for bit in bits)
                found[outcome] += weights.sum()
        return dict(found)

    def fidelity_and_leakage(self, ideal):
        """Against these amplitudes of the logical basis states."""
        code, basis = self.schedule.code, self.one[:, :1].astype(complex)
        for qubit in reversed(range(code.qubits)):
            basis = np.hstack([basis, -1j * self.times(code.x_pair(qubit)) @ basis])
        logical = sum(
            basis.conj().T @ self.times(frame).conj().T @ rho @ self.times(frame) @ basis
            for (frame, _), rho in self.states.items()
        )
        return np.vdot(ideal, logical @ ideal).real, 1 - np.trace(logical).real
