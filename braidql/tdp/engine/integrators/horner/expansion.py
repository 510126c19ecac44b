"""Cutting a drive into steps on which its controls are short power series."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import factorial

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.compiled import compiled
from braidql.tdp.engine.drive import CHANGE, LENGTH, SHAPE, SHAPES, START, Drive
from braidql.tdp.engine.piecewise import Piecewise

_SMOOTHSTEP, _SIN2 = SHAPES.index("smoothstep"), SHAPES.index("sin2")
_STEPS_IN_A_SINE = 8
_MOST_TERMS = 150
_ROUNDING = 1e-16


def cuts_of(drive: Drive, step: float, start: float, stop: float) -> tuple[Reals, Indices]:
    """The moments from `start` to `stop` at which a formula changes, and the steps between them."""
    low, high = sorted((start, stop))
    jumps = drive.noise_edges(low, high)
    sines = drive.ramps[drive.ramps[:, SHAPE] == _SIN2]
    sines = sines[sines[:, LENGTH] < _STEPS_IN_A_SINE * step]
    inside = sines[:, [START]] + sines[:, [LENGTH]] * np.linspace(0, 1, _STEPS_IN_A_SINE + 1)
    cuts = np.concatenate([drive.ramps[:, START], drive.ramp_ends, jumps, inside.ravel()])
    # Ends that differ only by rounding would make steps of no length.
    slack = 8 * np.spacing(max(abs(high), abs(low)))
    cuts = np.unique(cuts[(cuts > low + slack) & (cuts < high - slack)])
    cuts = np.concatenate([[low], cuts[np.diff(cuts, prepend=low) > slack], [high]])
    cuts = cuts if stop > start else cuts[::-1]
    return cuts, np.maximum(1, np.ceil(np.abs(np.diff(cuts)) / step - 1e-9)).astype(np.int64)


def batches(cuts: Reals, counts: Indices, most: int) -> Iterator[Reals]:
    """The edges of all steps, `most` steps at a time."""
    reached = np.append(0, np.cumsum(counts))
    for first in range(0, reached[-1], most):
        yield np.interp(np.arange(first, min(first + most, reached[-1]) + 1), reached, cuts)


def expanded(drive: Drive, moving: Indices, edges: Reals) -> tuple[Reals, Reals]:
    """u(end - s (end - start)) on each step between `edges`, as a power series in s.

    Returns its constant terms, shape (steps, controls), and the higher ones of the `moving`
    controls, shape (steps, len(moving), degree). Those are rising, and include all that change
    within a step. Only a sine's series is cut short, at rounding.
    """
    if edges[-1] > edges[0]:
        starts, ends, order = edges[:-1], edges[1:], slice(None)
    else:
        starts, ends, order = edges[-2::-1], edges[:0:-1], slice(None, None, -1)
    middles, ramps = (starts + ends) / 2, drive.ramps
    first, after = (np.searchsorted(middles, times) for times in (ramps[:, START], drive.ramp_ends))
    owners = np.searchsorted(moving, drive.ramp_controls)
    changes = np.zeros((len(middles) + 1, len(moving)))
    np.add.at(changes, (after, owners), ramps[:, CHANGE])
    changes = np.cumsum(changes[:-1], axis=0)

    ramp = np.repeat(np.arange(len(ramps)), after - first)
    step = np.arange(len(ramp)) + np.repeat(after - np.cumsum(after - first), after - first)
    _, begin, length, change, shape = ramps[ramp].T
    series = _shape_series(shape, (ends[step] - begin) / length, (starts - ends)[step] / length)
    series *= change[:, None]
    noise = drive.noise.series(ends, starts - ends) if drive.noise else None
    width = series.shape[1] if noise is None else max(series.shape[1], noise.shape[2])
    powers = np.zeros((len(middles), len(moving), width))
    for j, terms in enumerate(series.T):
        places = step * len(moving) + owners[ramp]
        powers[:, :, j] = np.bincount(places, terms, changes.size).reshape(changes.shape)

    levels = np.tile(drive.levels, (len(middles), 1))
    levels[:, moving] += changes + powers[:, :, 0]
    if noise is not None:
        levels += noise[:, :, 0]
        powers[:, :, : noise.shape[2]] += noise[:, moving]
    return np.ascontiguousarray(levels[order]), np.ascontiguousarray(powers[order, :, 1:])


def with_noise(drive: Drive, noise: Piecewise, relative: Indices) -> Drive:
    """u + noise, and for the `relative` controls u (1 + noise), u being the clean drive."""
    if not len(relative):
        return replace(drive, noise=noise)
    edges = cuts_of(replace(drive, noise=noise), drive.duration, 0.0, drive.duration)[0]
    shares = noise.series(edges[:-1], np.diff(edges))
    # Going back in time, `expanded` counts s from the earlier end of each piece.
    levels, slopes = expanded(drive, np.arange(len(drive.levels)), edges[::-1])
    clean = np.dstack([levels, slopes])[::-1, relative]
    powers = np.pad(shares, ((0, 0), (0, 0), (0, slopes.shape[2])))
    powers[:, relative] = 0
    for j in range(shares.shape[2]):
        powers[:, relative, j : j + clean.shape[2]] += shares[:, relative, j : j + 1] * clean
    return replace(drive, noise=Piecewise(edges, powers))


def _shape_series(shape: Reals, share: Reals, change: Reals) -> Reals:
    """The coefficients in s of each ramp's shape at `share` + s `change`; shape (ramps, terms)."""
    sine, cubic = shape == _SIN2, shape == _SMOOTHSTEP
    turn, terms = np.pi * np.abs(change[sine]).max(initial=0), 4 if cubic.any() else 2
    while turn**terms / math.factorial(terms) > _ROUNDING:
        terms += 1
    series, power = np.zeros((len(share), terms)), np.arange(terms)
    series[:, 0], series[:, 1] = share, 1
    if cubic.any():
        q = share[cubic]
        series[cubic, :4] = np.stack([q**2 * (3 - 2 * q), 6 * q * (1 - q), 3 - 6 * q, 0 * q - 2], 1)
    if sine.any():
        waves = np.cos(np.pi * (share[sine, None] + power / 2)) * np.pi**power / factorial(power)
        series[sine] = ((power == 0) - waves) / 2
    return np.asarray(series * np.vander(change, terms, increasing=True))


@compiled()
def terms_needed(bounds: Reals, allowed: Reals) -> Indices:
    """For each step, how many terms leave out less than `allowed` of a unit vector.

    `bounds[step, j]` bounds ‖B_j‖, so term k is at most m_k = sum_j bounds_j m_(k-1-j) / k.
    """
    degree, needed = bounds.shape[1], np.full(len(bounds), _MOST_TERMS)
    sizes = np.ones(_MOST_TERMS)
    for step in range(len(bounds)):
        total = 0.0
        for j in range(degree):
            total += bounds[step, j]
        for k in range(1, _MOST_TERMS):
            sizes[k] = 0.0
            for j in range(min(k, degree)):
                sizes[k] += bounds[step, j] * sizes[k - 1 - j] / k
            # Once k is twice the bounds' sum, the rest adds up to less than twice its first term.
            if 2 * sizes[k] < allowed[step] and k > max(2 * total, degree, 2):
                needed[step] = k - 1
                break
    return needed
