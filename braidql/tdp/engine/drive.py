"""The values of a system's controls over one stretch of time."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.piecewise import Piecewise

CONTROL, START, LENGTH, CHANGE, SHAPE = range(5)
SHAPES = ("smoothstep", "sin2", "linear")


@dataclass(frozen=True, eq=False)
class Drive:
    """u(t) = `levels` + ramps + noise, for t from 0 to `duration`.

    `ramps` has one row a ramp, with columns CONTROL, START, LENGTH, CHANGE and SHAPE (an index into
    SHAPES). `noise` has one function a control, and may jump at its edges.
    """

    duration: float
    levels: Reals
    ramps: Reals = field(default_factory=lambda: np.zeros((0, 5)))
    noise: Piecewise | None = None

    @property
    def ramp_controls(self) -> Indices:
        return self.ramps[:, CONTROL].astype(np.int64)

    @property
    def ramp_ends(self) -> Reals:
        return self.ramps[:, START] + self.ramps[:, LENGTH]

    @property
    def only_ramps(self) -> bool:
        """Whether nothing changes between the ramps, which most shortcuts rely on."""
        return self.noise is None

    @property
    def constant(self) -> bool:
        return self.only_ramps and not len(self.ramps)

    def extremes(self) -> tuple[Reals, Reals]:
        """About the lowest and the highest value that each control takes."""
        reached, low, high = self.levels.copy(), self.levels.copy(), self.levels.copy()
        for control, _, _, change, _ in self.ramps[np.argsort(self.ramps[:, START])].tolist():
            reached[k := int(control)] += change
            low[k], high[k] = min(low[k], reached[k]), max(high[k], reached[k])
        if self.noise:
            low, high = low + self.noise.extremes[0], high + self.noise.extremes[1]
        return low, high

    @property
    def noisy_controls(self) -> Indices:
        """Those that the noise moves between its edges too."""
        return self.noise.varying if self.noise else np.zeros(0, np.int64)

    def noise_edges(self, start: float, stop: float) -> Reals:
        """The moments between two times that no step may cross."""
        return self.noise.edges_between(start, stop) if self.noise else np.zeros(0)

    def at(self, times: Reals) -> Reals:
        """Shape (times, controls), without the noise."""
        share = np.clip((times[:, None] - self.ramps[:, START]) / self.ramps[:, LENGTH], 0, 1)
        shaped = [share**2 * (3 - 2 * share), np.sin(np.pi * share / 2) ** 2, share]
        changes = np.choose(self.ramps[:, SHAPE].astype(int), shaped) * self.ramps[:, CHANGE]
        levels = np.tile(self.levels, (len(times), 1))
        np.add.at(levels.T, self.ramp_controls, changes.T)
        return levels

    def restricted(self, controls: Indices) -> Drive:
        """The drive of a rising list of controls that includes all with ramps."""
        ramps = self.ramps.copy()
        ramps[:, CONTROL] = np.searchsorted(controls, self.ramp_controls)
        noise = self.noise and self.noise.restricted(controls)
        return Drive(self.duration, self.levels[controls], ramps, noise)

    def between(self, start: float, stop: float) -> Drive:
        """The ramps between two moments at which none is under way, timed from 0."""
        middles = self.ramps[:, START] + self.ramps[:, LENGTH] / 2
        ramps = self.ramps[(middles > start) & (middles < stop)]
        ramps[:, START] -= start
        done = middles <= start
        changes = np.bincount(self.ramp_controls[done], self.ramps[done, CHANGE], len(self.levels))
        return Drive(stop - start, self.levels + changes, ramps)

    def holds(self, shortest: float = 0.0) -> list[tuple[float, float]]:
        """The stretches, longer than `shortest`, in which no ramp is under way."""
        order = np.argsort(self.ramps[:, START])
        starts = np.append(0.0, np.maximum.accumulate(self.ramp_ends[order]))
        stops = np.append(self.ramps[order, START], self.duration)
        return [(a, b) for a, b in zip(starts, stops, strict=True) if b - a > shortest]

    def with_holds_cut(self, longest: float) -> Drive:
        """The same ramps, with no pause between them longer than `longest`."""
        ramps, duration = self.ramps.copy(), self.duration
        middles = self.ramps[:, START] + self.ramps[:, LENGTH] / 2
        for start, stop in self.holds(longest):
            ramps[middles > stop, START] -= stop - start - longest
            duration -= stop - start - longest
        return replace(self, duration=duration, ramps=ramps)

    def fingerprint(self) -> bytes:
        """Equal for drives that differ only by rounding and by the order of their ramps."""
        ramps = self.ramps.round(10) + 0.0
        ramps = ramps[np.lexsort((ramps[:, START], ramps[:, CONTROL]))]
        parts = [
            np.array([self.duration]).round(10),
            self.levels.round(13) + 0.0,
            ramps,
            *((self.noise.edges, self.noise.powers) if self.noise else ()),
        ]
        return b"".join(part.tobytes() for part in parts)
