"""The implicit method as the engine's entry sees it: its first step, its cost and its evolution."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from braidql.tdp.engine.arrays import Reals
from braidql.tdp.engine.drive import CHANGE, LENGTH, Drive
from braidql.tdp.engine.integrators.gauss_legendre import steps
from braidql.tdp.engine.integrators.gauss_legendre.elimination import NODE, nodes_of
from braidql.tdp.engine.spectrum.lowest import largest_energy
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import Heartbeat

_PHASE_AT_DEFAULT = 0.15  # radians that a mode at `energy` may be off, at a tolerance of 1e-6
_MOST_TURN = 5.0  # radians a step
_SECONDS_A_PRODUCT = 1.7e-10  # for one multiply-add


@dataclass(frozen=True)
class GaussLegendre:
    """Gauss-Legendre steps that resolve the modes up to about `energy`, of order 2 `stages`.

    Higher modes keep their weight and follow a slow drive, but their phases are wrong, and with
    more than one stage they resonate with the steps and make false pairs. So the method is for
    columns of low energy, and never for a whole propagator.
    """

    energy: float
    stages: int = 6

    @property
    def order(self) -> int:
        return 2 * self.stages

    def step_within(self, phase: float, duration: float) -> float:
        """The step at which a mode at `energy` is off by so many radians after that long.

        phase = energy duration (energy step)^2s s!² / ((2s)! (2s + 1)!)
        """
        s, turned = self.stages, max(self.energy * duration, 1.0)
        constant = math.factorial(s) ** 2 / math.factorial(2 * s) / math.factorial(2 * s + 1)
        turn = (phase / constant / turned) ** (1 / self.order)
        return float(min(turn, _MOST_TURN) * duration / turned)

    def first_step(self, system: System, drive: Drive, tolerance: float) -> float:
        """A step that usually meets the tolerance on a slow drive."""
        s, phase = self.stages, _PHASE_AT_DEFAULT * tolerance / 1e-6
        step = self.step_within(phase, drive.duration)
        # Past this, the highest modes would stand still at any step, and a check would agree.
        highest = max(largest_energy(system.generator(drive.levels)), 1e-300)
        seen = math.sqrt(s * (s + 1) * drive.duration / highest)
        pieces = steps.pieces_of(drive, 0.0, drive.duration)
        return min(step, seen, max(piece.stop - piece.start for piece in pieces))

    def evolve(
        self,
        system: System,
        drive: Drive,
        columns: Reals,
        step: float,
        times: tuple[float, float] | None = None,
        heartbeat: Heartbeat | None = None,
        *,
        refinements: int = 0,
    ) -> Reals:
        return steps.evolve(
            system, drive, columns, step, times, heartbeat, refinements, self.stages
        )

    def load(self) -> None:
        _load_kernel()

    def least_seconds(self, system: System, drive: Drive, columns: int, step: float) -> float:
        """What `seconds` would be on a bare chain, which takes no analysis to tell."""
        products = system.rows * self.stages * (2 * min(8, NODE * self.stages) + 6)
        return _SECONDS_A_PRODUCT * products * max(columns, 6) * drive.duration / step

    def seconds(self, system: System, drive: Drive, columns: int, step: float) -> float:
        """Roughly the time on one core, from the factors of the piece in which most moves."""
        nodes, pieces = nodes_of(system), steps.pieces_of(drive, 0.0, drive.duration)
        moving = nodes.under(max(pieces, key=lambda piece: len(piece.moving)).moving)
        later = np.diff(nodes.eliminated(frozenset(moving))[1].starts)
        rows = NODE * self.stages
        widths = np.where(np.arange(len(later)) < len(later) - len(moving), min(8, rows), rows)
        solving = rows * (widths * (1 + 1.5 * later) + 2).sum() * max(columns, 6)
        factorizing = 1.5 * rows * widths**2 * (1 + later**2.0)
        each_step = solving + factorizing[len(later) - len(moving) :].sum()
        count = sum(steps.steps_in(piece, step) for piece in pieces)
        return float(_SECONDS_A_PRODUCT * (count * each_step + 3 * len(pieces) * factorizing.sum()))


def swing(system: System, drive: Drive) -> Reals:
    """About the most by which each ramp moves an energy."""
    return np.asarray(np.abs(drive.ramps[:, CHANGE]) * np.abs(system.parts.data).max(initial=0))


def weighing_step(system: System, drive: Drive, gap: float, tolerance: float) -> float:
    """A step at which the midpoint rule makes about the right weight of pairs, at every energy.

    It turns no mode by as much as a half turn, so no pair resonates. Very high modes come close,
    and feel each end of a ramp with an amplitude of about step⁴ gap swing / length².
    """
    step = GaussLegendre(gap).first_step(system, drive, tolerance) / 6
    if len(drive.ramps):
        bends = gap * swing(system, drive) / drive.ramps[:, LENGTH] ** 2
        sharpest = max(float(bends.max()), 1e-300)
        step = min(step, 0.055 * (tolerance / 1e-6) ** (1 / 8) * sharpest**-0.25)
    return step


@cache
def _load_kernel() -> None:
    turn = sparse.csr_array([[0.0, 1.0], [-1.0, 0.0]])
    drive = Drive(1.0, np.zeros(1))
    steps.evolve(System.of(turn, [turn]), drive, np.eye(2), 1.0)
