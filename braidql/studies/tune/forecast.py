"""The infidelity that a waveform on a junction would cost, in some draws of its offsets."""

import math
from collections.abc import Sequence

import numpy as np

from braidql.arrays import Reals
from braidql.studies.tune.draws import Draws
from braidql.studies.tune.junction import Junction
from braidql.tdp.engine.integrators.adjoint.stepper import LANES
from braidql.tdp.engine.spectrum.modes import normal_modes
from braidql.tdp.engine.spectrum.rest import quarter_turn

_MOST_PROBES = 46
_LEAST_PROBES_IN_A_DRAW = 4


class Forecast:
    """For each draw, `columns` are its Majoranas, some bulk vectors x, then their J x.

    A large bulk is sampled. Every draw samples it anew, so many draws need few vectors each.
    """

    def __init__(self, junction: Junction, draws: Draws, numbers: Sequence[int]) -> None:
        part, count = junction.part, junction.majoranas
        system, self._ideal = part.system, junction.ideal
        self.offsets = draws.offsets(numbers)[:, part.controls]
        driven = (part.levels + self.offsets) @ system.parts
        generators = system.fixed.toarray() + driven.reshape(-1, system.rows, system.rows)
        self._bases = np.array([normal_modes(generator)[1] for generator in generators])
        modes, most = (system.rows - count) // 2, _MOST_PROBES
        if draws.random:
            most = _LEAST_PROBES_IN_A_DRAW + -(count + 2 * _LEAST_PROBES_IN_A_DRAW) % LANES // 2
        self._probes = min(modes, most)
        columns = []
        for basis, number in zip(self._bases, numbers, strict=True):
            basis[:, :count] = junction.majoranas_in(basis[:, :count])
            probes, bulk = _probes(modes, self._probes, number), basis[:, count:]
            columns.append(
                np.hstack([basis[:, :count], bulk @ probes, bulk @ quarter_turn(probes)])
            )
        self.columns = np.array(columns)

    def infidelities(self, image: Reals) -> tuple[Reals, Reals]:
        """Each draw's, to leading order, from the evolved `columns`; and the mean's derivative.

        It adds up wrong rotation, quasiparticles shed by the Majoranas, and pairs made in the bulk.
        """
        count = len(self._ideal)
        # Rows first, and the draws last.
        found = (self._bases.transpose(0, 2, 1) @ image).transpose(1, 2, 0)
        wrong = found[:count, :count] - self._ideal[:, :, None]
        shed, plain, turned = np.split(found[count:], [count, count + self._probes], axis=1)
        pairs = (plain + quarter_turn(turned)) / 2
        costs = sum((x**2).sum(axis=(0, 1)) / n for x, n in ((wrong, 8), (shed, 4), (pairs, 4)))
        pull = np.zeros_like(found)
        pull[:count, :count] = wrong / 4
        pull[count:] = np.hstack([shed / 2, pairs / 4, -quarter_turn(pairs) / 4])
        by_draw = np.ascontiguousarray(pull.transpose(2, 0, 1))
        return np.asarray(costs), self._bases @ by_draw / len(image)


def _probes(modes: int, count: int, seed: int) -> Reals:
    """Vectors in the bulk's modes that on average weigh each mode once."""
    if count == modes:
        return np.eye(2 * modes)[:, ::2]
    parts = np.random.default_rng(seed).standard_normal((2, modes, count))
    drawn = np.linalg.qr(parts[0] + 1j * parts[1])[0] * math.sqrt(modes / count)
    return np.stack([drawn.real, drawn.imag], axis=1).reshape(2 * modes, -1)
