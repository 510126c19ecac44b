"""The chemical potentials over one stretch of time."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals

SITE, START, LENGTH, CHANGE, SHAPE = range(5)
SHAPES = ("smoothstep", "sin2", "linear")


@dataclass(frozen=True, eq=False)
class Drive:
    """mu(t) = `mu` + ramps + noise for t from 0 to `duration`.

    `ramps` has one row a ramp, with columns SITE, START, LENGTH, CHANGE and SHAPE (an index into
    SHAPES). `noise` has shape (intervals, sites): equal intervals, each with constant offsets.
    """

    duration: float
    mu: Reals
    ramps: Reals
    noise: Reals = field(default_factory=lambda: np.zeros((0, 0)))

    @property
    def ramp_sites(self) -> Indices:
        return self.ramps[:, SITE].astype(np.int64)

    @property
    def ramp_ends(self) -> Reals:
        return self.ramps[:, START] + self.ramps[:, LENGTH]

    def largest_mu(self) -> float:
        reached = self.mu.copy()
        largest = np.abs(reached).max()
        for site, _, _, change, _ in self.ramps[np.argsort(self.ramps[:, START])].tolist():
            reached[int(site)] += change
            largest = max(largest, abs(reached[int(site)]))
        return float(largest + np.abs(self.noise).max(initial=0))

    def mu_at(self, times: Reals) -> Reals:
        """Shape (times, sites), without the noise."""
        share = np.clip((times[:, None] - self.ramps[:, START]) / self.ramps[:, LENGTH], 0, 1)
        shaped = [share**2 * (3 - 2 * share), np.sin(np.pi * share / 2) ** 2, share]
        changes = np.choose(self.ramps[:, SHAPE].astype(int), shaped) * self.ramps[:, CHANGE]
        mu = np.tile(self.mu, (len(times), 1))
        np.add.at(mu.T, self.ramp_sites, changes.T)
        return mu

    def restricted(self, sites: Indices) -> Drive:
        """The drive on a rising list of sites that includes all that move."""
        ramps = self.ramps.copy()
        ramps[:, SITE] = np.searchsorted(sites, self.ramp_sites)
        return Drive(self.duration, self.mu[sites], ramps)

    def between(self, start: float, stop: float) -> Drive:
        """The stretch between two moments at which no ramp is under way, timed from 0."""
        middles = self.ramps[:, START] + self.ramps[:, LENGTH] / 2
        ramps = self.ramps[(middles > start) & (middles < stop)]
        ramps[:, START] -= start
        earlier = middles <= start
        changes = np.bincount(self.ramp_sites[earlier], self.ramps[earlier, CHANGE], len(self.mu))
        return Drive(stop - start, self.mu + changes, ramps)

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
        ramps = ramps[np.lexsort((ramps[:, START], ramps[:, SITE]))]
        parts = [np.array([self.duration]).round(10), self.mu.round(13) + 0.0, ramps, self.noise]
        return b"".join(part.tobytes() for part in parts)
