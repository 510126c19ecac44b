"""A schedule's Hamiltonian and the propagators of its blocks, by Taylor series in time.

With H = (i/4) g·h·g for Majorana operators g, the motion is dg/dt = h g. Orbital m has
c_m = (g_2m + i g_2m+1) / 2.
"""

import json
import math
from functools import cached_property, lru_cache
from itertools import pairwise

import numba
import numpy as np

SHAPES = ("smoothstep", "sin2", "linear")
# Each step turns the fastest mode by this angle, and the last term is then below 1e-17.
_ANGLE, _TERMS, _RAMP_TERMS = 6.0, 42, 20
_WIDTH = 32  # columns carried at once


def generator(normal, pairing):
    """h for H = c†·normal·c + (c†·pairing·c† + h.c.), up to a constant."""
    lowering = np.kron(np.eye(len(normal)), [0.5, 0.5j])
    pairs = lowering.conj().T @ pairing @ lowering.conj()
    form = lowering.conj().T @ normal @ lowering + pairs + pairs.conj().T
    return (-2j * (form - form.T)).real


def _version_1(document):
    count = len(document["sites"])
    normal = np.diag([complex(-site["mu"]) for site in document["sites"]])
    pairing = np.zeros_like(normal)
    for bond in document["bonds"]:
        i, j = bond["from"], bond["to"]
        normal[j, i] = normal[i, j] = -bond["hopping"]
        pairing[j, i] = bond["pairing"] * np.exp(1j * bond["phase"])
    on_site = generator(-np.eye(1), np.zeros((1, 1)))

    def part(ramp):
        row = 2 * ramp["site"]
        return [(row, row + 1, on_site[0, 1]), (row + 1, row, on_site[1, 0])]

    seeds = np.zeros((2 * count, len(document["majoranas"])))
    for k, site in enumerate(document["majoranas"]):
        angle = document["frame"]["angles"][k]
        seeds[2 * site : 2 * site + 2, k] = math.cos(angle), math.sin(angle)
    return generator(normal, pairing), part, seeds


def _version_2(document):
    count = document["orbitals"] * len(document["sites"])

    def generator_of(terms):
        normal, pairing = np.zeros((2, count, count), dtype=complex)
        for i, value in terms.get("onsite", ()):
            normal[i, i] += value
        for i, j, real, imaginary in terms.get("hopping", ()):
            normal[i, j] += complex(real, imaginary)
            normal[j, i] += complex(real, -imaginary)
        for i, j, real, imaginary in terms.get("pairing", ()):
            pairing[i, j] += complex(real, imaginary)
        return generator(normal, pairing) / document["hbar"]

    offsets = np.repeat([site.get("offset", 0) for site in document["sites"]], document["orbitals"])
    rest, parts = generator_of(document["fixed"]) - generator_of({"onsite": enumerate(offsets)}), []
    for control in document["controls"]:
        matrix = generator_of(control["terms"])
        rest += control["rest"] * matrix
        places = np.argwhere(np.abs(matrix) > 1e-15 * np.abs(matrix).max()).tolist()
        parts.append([(row, column, matrix[row, column]) for row, column in places])
    seeds = np.zeros((2 * count, len(document["majoranas"])))
    for k, operator in enumerate(document["frame"]["operators"]):
        for i, real, imaginary in operator:
            seeds[2 * i : 2 * i + 2, k] = real, imaginary
    return rest, lambda ramp: parts[ramp["control"]], seeds / np.linalg.norm(seeds, axis=0)


# A reader gives h at rest in radians per unit of time; a function from a ramp to the entries
# (row, column, value) that a unit of its control adds to h; and the Majoranas' site operators.
READERS = {1: _version_1, 2: _version_2}


@numba.njit(cache=True)
def _ramp_series(shape, q, rate, out):
    """The share made at progress q + rate s, in powers of s. Returns how many terms count."""
    if shape == 2:
        out[0], out[1] = q, rate
        return 2
    if shape == 0:
        out[0], out[1] = q * q * (3 - 2 * q), 6 * q * (1 - q) * rate
        out[2], out[3] = (3 - 6 * q) * rate**2, -2 * rate**3
        return 4
    out[0], size = (1 - math.cos(math.pi * q)) / 2, 0.5
    for n in range(1, len(out)):
        size *= math.pi * rate / n
        if size < 1e-19:
            return n
        out[n] = -size * math.cos(math.pi * (q + n / 2))
    return len(out)


@numba.njit(cache=True, fastmath=True)
def _product(new, values, columns, old, scale):
    """new = scale h old, where row i of h has `values[i]` in `columns[i]`, padded with zeros."""
    for i in range(len(new)):
        for e in range(0, values.shape[1], 3):
            u, v, w = scale * values[i, e], scale * values[i, e + 1], scale * values[i, e + 2]
            a, b, c = columns[i, e], columns[i, e + 1], columns[i, e + 2]
            if e == 0:
                for k in range(_WIDTH):
                    new[i, k] = u * old[a, k] + v * old[b, k] + w * old[c, k]
            elif u != 0 or v != 0 or w != 0:
                for k in range(_WIDTH):
                    new[i, k] += u * old[a, k] + v * old[b, k] + w * old[c, k]


@numba.njit(cache=True, fastmath=True)
def _carry(state, held, columns, moving, ramps, start, length, steps):
    """Takes `state` through a stretch, in which h is `held` plus the `ramps`.

    A row of `ramps` is (start, duration, shape, weight), and adds to the entry of `held` that the
    same row of `moving` names.
    """
    step, old, new = length / steps, np.empty_like(state), np.empty_like(state)
    history = np.empty((len(ramps), _TERMS, _WIDTH))
    series, counts = np.zeros((len(ramps), _RAMP_TERMS)), np.zeros(len(ramps), np.int64)
    total = state.ravel()
    for number in range(steps):
        now = held.copy()
        for r in range(len(ramps)):
            begin, duration, shape, weight = ramps[r]
            q = (start + number * step - begin) / duration
            counts[r] = _ramp_series(shape, q, step / duration, series[r])
            series[r] *= weight
            now[moving[r, 0], moving[r, 1]] += series[r, 0]
        old[:] = state
        for n in range(1, _TERMS):
            _product(new, now, columns, old, step / n)
            for r in range(len(ramps)):
                row, column = moving[r, 0], columns[moving[r, 0], moving[r, 1]]
                for k in range(_WIDTH):
                    history[r, n - 1, k] = old[column, k]
                for j in range(1, min(n, counts[r])):
                    value = step / n * series[r, j]
                    for k in range(_WIDTH):
                        new[row, k] += value * history[r, n - 1 - j, k]
            term, size = new.ravel(), 0.0
            for k in range(len(total)):
                total[k] += term[k]
                size += term[k] ** 2
            if size < 1e-30:
                break
            old, new = new, old


@lru_cache(maxsize=128)
def _propagators_on(_device):
    """A place to keep them, since a later case may have the same device."""
    return {}


class Device:
    """`majoranas` has their operators as rows, and `bulk` each bulk mode's annihilator."""

    def __init__(self, document):
        self.blocks = document["blocks"]
        self.rest, self._part, seeds = READERS[document["version"]](document)
        self._energies, self._modes = np.linalg.eigh(1j * self.rest)
        half, pairs = len(self.rest) // 2, seeds.shape[1] // 2
        lowest = self._modes[:, half - pairs : half + pairs]
        projected = (lowest @ (lowest.conj().T @ seeds)).real
        overlaps, axes = np.linalg.eigh(projected.T @ projected)
        self.majoranas = (projected @ (axes / np.sqrt(overlaps)) @ axes.T).T
        self.bulk = self._modes[:, : half - pairs].T / math.sqrt(2)
        self.gap, self.norm = self._energies[[half + pairs, -1]].tolist()
        self._by_content, self._by_name = _propagators_on(self.rest.tobytes()), {}

    @cached_property
    def contractions(self):
        """<g_a g_b> in the state with every pair and bulk mode empty."""
        pairs = (self.majoranas[0::2] + 1j * self.majoranas[1::2]) / 2
        lowering = np.vstack([pairs, self.bulk])
        return 4 * lowering.conj().T @ lowering

    def idle(self, duration):
        return ((self._modes * np.exp(-1j * self._energies * duration)) @ self._modes.conj().T).real

    def propagator(self, name):
        if name not in self._by_name:
            block = self.blocks[name]
            content = json.dumps([block, [self._part(ramp) for ramp in block["ramps"]]])
            if content not in self._by_content:
                self._by_content[content] = self._solved(block)
            self._by_name[name] = self._by_content[content]
        return self._by_name[name]

    def _solved(self, block):
        ramps = block["ramps"]
        if not ramps:
            return self.idle(block["duration"])
        parts = [self._part(ramp) for ramp in ramps]
        used = np.abs(self.rest) > 1e-15 * self.norm
        for row, column, _ in (entry for part in parts for entry in part):
            used[row, column] = True
        # Each row's entries come first, and the padding after them picks zeros.
        columns = np.argsort(~used, axis=1, kind="stable")[
            :, : 3 * math.ceil(used.sum(1).max() / 3)
        ]
        columns, place = columns.astype(np.uint64), np.cumsum(used, axis=1) - 1
        ends = [one["start"] + share * one["duration"] for one in ramps for share in (0, 1)]
        chunks = [np.eye(len(used), _WIDTH, -k) for k in range(0, len(used), _WIDTH)]
        for start, stop in pairwise(sorted({0.0, block["duration"], *ends})):
            held = np.take_along_axis(self.rest * used, columns.astype(int), axis=1)
            moving, active = [], []
            for ramp, part in zip(ramps, parts, strict=True):
                progress = ((start + stop) / 2 - ramp["start"]) / ramp["duration"]
                timing = ramp["start"], ramp["duration"], SHAPES.index(ramp["shape"])
                for row, column, value in part:
                    weight = value * (ramp["to"] - ramp["from"])
                    if progress >= 1:
                        held[row, place[row, column]] += weight
                    elif progress > 0:
                        moving.append((row, place[row, column]))
                        active.append((*timing, weight))
            moving, active = np.reshape(moving, (-1, 2)).astype(int), np.reshape(active, (-1, 4))
            after = held.copy()
            np.add.at(after, tuple(moving.T), active[:, 3])
            norm = np.maximum(np.abs(held), np.abs(after)).sum(axis=1).max()
            steps = math.ceil((stop - start) * norm / _ANGLE) + 1
            for chunk in chunks:
                _carry(chunk, held, columns, moving, active, start, stop - start, steps)
        matrix = np.hstack(chunks)[:, : len(used)]
        assert np.abs(matrix.T @ matrix - np.eye(len(used))).max() < 1e-10, "the series fell short"
        # Rounding drains the fastest modes' norm, which over many blocks would pass for leakage.
        left, _, right = np.linalg.svd(matrix)
        return left @ right
