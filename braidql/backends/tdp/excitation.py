"""How far the bulk is excited on the way, which decides what an error of its phases can do."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from braidql.arrays import Reals

_BLOCKS_BETWEEN_LOOKS = 7


def excitation(propagator: Reals, majoranas: int) -> float:
    """The chance of one leaked quasiparticle plus that of a pair, averaged over the code space.

        (|R_majoranas,bulk|^2 + |(B + J B J) / 2|^2) / 4

    `propagator` is R in the rest basis, and B its block among the bulk modes.
    """
    bulk = propagator[majoranas:, majoranas:]
    pairing = bulk[0::2, 0::2] - bulk[1::2, 1::2], bulk[0::2, 1::2] + bulk[1::2, 0::2]
    pairs = sum(float(np.vdot(part, part)) for part in pairing) / 2
    return (float((propagator[:majoranas, majoranas:] ** 2).sum()) + pairs) / 4


def power_and_peak(one_round: Reals, count: int, majoranas: int) -> tuple[Reals, float]:
    """A propagator's power by squaring, and the largest excitation after 1, 2, 4, ... rounds.

    A mode's amplitude goes as sin(rounds x detuning / 2), so some power of two finds it near its
    peak, even if it has died down again by the end.
    """
    power, square, peak = None, one_round, 0.0
    while count:
        peak = max(peak, excitation(square, majoranas))
        if count % 2:
            power = square if power is None else square @ power
        count //= 2
        if count:
            square = square @ square
    return np.eye(len(one_round)) if power is None else power, peak


@dataclass(frozen=True)
class PeakExcitation:
    """The `peak` over so many `blocks`, and the `last` value seen, `unseen` blocks ago."""

    peak: float = 0.0
    last: float = 0.0
    blocks: int = 0
    unseen: int = 0

    def after(
        self, blocks: int, propagator: Reals, majoranas: int, peak_inside: float = 0.0
    ) -> PeakExcitation:
        """After more blocks; `peak_inside` is the most that they would excite by themselves."""
        total, unseen = self.blocks + blocks, self.unseen + blocks
        if unseen < _BLOCKS_BETWEEN_LOOKS and not peak_inside:
            return PeakExcitation(self.peak, self.last, total, unseen)
        now = excitation(propagator, majoranas)
        inside = (math.sqrt(self.last) + math.sqrt(peak_inside)) ** 2
        return PeakExcitation(max(self.peak, now, inside), now, total)
