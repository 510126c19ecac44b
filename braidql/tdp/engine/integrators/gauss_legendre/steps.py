"""Evolving columns by Gauss-Legendre steps: the pieces, their orderings and the kernel's calls."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from braidql.tdp.engine.arrays import Indices, Reals
from braidql.tdp.engine.drive import START, Drive
from braidql.tdp.engine.integrators.gauss_legendre import kernel
from braidql.tdp.engine.integrators.gauss_legendre.elimination import NODE, Nodes, nodes_of
from braidql.tdp.engine.integrators.gauss_legendre.tableau import tableau_of
from braidql.tdp.engine.integrators.interface import refined_count
from braidql.tdp.engine.integrators.tiles import aligned
from braidql.tdp.engine.system import System
from braidql.tdp.engine.workers import Heartbeat

_WORK_A_CALL = 3e8  # multiply-adds: a few hundredths of a second between interrupts
_VALUES_A_CALL = 1e6
_SHARED_ORDERING = 1.25  # pieces share one while it delays at most this many times their nodes


@dataclass(frozen=True, eq=False)
class Piece:
    """A stretch within which every control is smooth, and only those `moving` change."""

    start: float
    stop: float
    moving: Indices


def pieces_of(drive: Drive, low: float, high: float) -> list[Piece]:
    """A step of high order must not cross the end of a ramp or an edge of the noise."""
    starts, ends = drive.ramps[:, START], drive.ramp_ends
    cuts = [starts, ends, drive.noise_edges(low, high)]
    # Ramps that meet do so only to rounding.
    close = 4 * np.spacing(drive.duration)
    inner = np.unique(np.concatenate(cuts))
    inner = inner[(np.diff(inner, prepend=-np.inf) > close) & (inner > low + close)]
    controls, pieces = drive.ramp_controls, []
    for start, stop in pairwise([low, *inner[inner < high - close].tolist(), high]):
        under_way = (starts < (start + stop) / 2) & ((start + stop) / 2 < ends)
        pieces.append(Piece(start, stop, np.union1d(controls[under_way], drive.noisy_controls)))
    return pieces


def steps_in(piece: Piece, step: float, refinements: int = 0) -> int:
    steps = max(1, math.ceil((piece.stop - piece.start) / step * (1 - 1e-12)))
    return refined_count(steps, refinements)


def _runs(nodes: Nodes, pieces: list[Piece]) -> Iterator[tuple[frozenset[int], list[Piece]]]:
    """Runs of pieces that can share an ordering, with the nodes that it must leave to the last."""
    run: list[Piece] = []
    last: set[int] = set()
    most = 0
    for piece in pieces:
        own = nodes.under(piece.moving)
        most = max(most, len(own))
        if len(last | own) > _SHARED_ORDERING * most:
            yield frozenset(last), run
            run, last, most = [], set(), len(own)
        run.append(piece)
        last |= own
    yield frozenset(last), run


class _Stepper:
    """Columns in tiles of so many lanes, with the room that the kernel needs."""

    def __init__(self, nodes: Nodes, drive: Drive, columns: Reals, stages: int) -> None:
        self.nodes, self.drive, self.stages, self.count = nodes, drive, stages, columns.shape[1]
        # Wires take so few operations a byte that a tile too large for the cache holds them up.
        wires = stages > 1 and nodes.graph.nnz < 3 * nodes.count
        widths = (8, 4) if wires else (16, 8, 4)
        lanes = min(widths, key=lambda lanes: math.ceil(self.count / lanes) * (lanes + 4))
        self.tiles = aligned(math.ceil(self.count / lanes), NODE * nodes.count, lanes)
        self.work, self.factors = aligned(nodes.count + 1, NODE * stages, lanes), aligned(0)
        padded = np.pad(columns, ((0, 0), (0, -self.count % lanes)))
        self.places = nodes.places
        self.tiles[:, self.places] = padded.reshape(len(columns), -1, lanes).transpose(1, 0, 2)

    @property
    def columns(self) -> Reals:
        by_row = self.tiles[:, self.places].transpose(1, 0, 2)
        return by_row.reshape(len(self.places), -1)[:, : self.count]

    def reorder(self, last: frozenset[int]) -> None:
        held = self.tiles[:, self.places]
        self.places, self.pattern = self.nodes.eliminated(last)
        self.tiles[:] = 0
        self.tiles[:, self.places] = held

    def cross(self, piece: Piece, steps: int, way: int) -> Iterator[float]:
        """Takes the steps in short calls, and yields the time that each call covered."""
        drive, stages, moving, rule = self.drive, self.stages, piece.moving, tableau_of(self.stages)
        layout = kernel.lay_out(self.pattern, moving, stages)
        if len(self.factors) < layout.size:
            self.factors = aligned(layout.size)
        blocks = self.pattern, layout, self.factors
        middle, step = (piece.start + piece.stop) / 2, way * (piece.stop - piece.start) / steps
        levels = drive.at(np.array([middle]))[0]
        noise = drive.noise.at(np.array([middle]))[0] if drive.noise else 0 * levels
        kernel.factorize_still(*blocks, rule.poles, levels + noise, step)
        work = layout.end * max(8, self.count) + (layout.end - layout.changing) * 8 * stages
        most = max(1, int(min(_WORK_A_CALL / work, _VALUES_A_CALL / stages**2 / (1 + len(moving)))))
        ramps = drive.ramps[np.isin(drive.ramp_controls, moving)]
        own = Drive(drive.duration, drive.levels, ramps).restricted(moving)
        for done in range(0, steps, most):
            count = min(most, steps - done)
            moments = (done + np.arange(count)[:, None] + rule.nodes).ravel() * step
            moments += piece.start if way > 0 else piece.stop
            beyond = own.at(moments) - levels[moving]
            if drive.noise and len(drive.noisy_controls):
                beyond += (drive.noise.at(moments) - noise)[:, moving]
            beyond = beyond.reshape(count, stages, len(moving)).transpose(0, 2, 1)
            changes = np.tensordot(-step * beyond, rule.mixing, 1)
            kernel.advance(
                *blocks, rule.source, rule.weights, moving, changes, self.tiles, self.work
            )
            yield count * step


def sum_of_steps(
    nodes: Nodes, levels: Reals, columns: Reals, terms: Sequence[tuple[float, float]]
) -> Reals:
    """A sum over (length, weight) of one midpoint step from `columns`, at constant levels."""
    if not columns.size:
        return columns.copy()
    stepper, rule = _Stepper(nodes, Drive(1.0, levels), columns, 1), tableau_of(1)
    stepper.reorder(frozenset())
    none, tiles = np.zeros(0, np.int64), stepper.tiles
    layout = kernel.lay_out(stepper.pattern, none, 1)
    blocks, start, total = (stepper.pattern, layout, aligned(layout.size)), tiles.copy(), 0 * tiles
    for length, weight in terms:
        kernel.factorize_still(*blocks, rule.poles, levels, length)
        np.multiply(start, weight, out=tiles)
        unchanged = np.zeros((1, 0, 1, 1))
        kernel.advance(*blocks, rule.source, rule.weights, none, unchanged, tiles, stepper.work)
        total += tiles
    tiles[:] = total
    return stepper.columns


def evolve(
    system: System,
    drive: Drive,
    columns: Reals,
    step: float,
    times: tuple[float, float] | None = None,
    heartbeat: Heartbeat | None = None,
    refinements: int = 0,
    stages: int = 6,
) -> Reals:
    """R(stop, start) times `columns`, on this thread, with steps no longer than `step`.

    `times` is (start, stop), by default the whole drive; going back undoes going forth exactly.
    `heartbeat` is told each share done, and may raise to stop.
    """
    start, stop = times or (0.0, drive.duration)
    if start == stop or not columns.size:
        return columns.copy()
    nodes, way = nodes_of(system), 1 if stop > start else -1
    stepper = _Stepper(nodes, drive, columns, stages)
    for last, run in list(_runs(nodes, pieces_of(drive, *sorted((start, stop)))))[::way]:
        stepper.reorder(last)
        for piece in run[::way]:
            for covered in stepper.cross(piece, steps_in(piece, step, refinements), way):
                if heartbeat:
                    heartbeat(covered / (stop - start))
    return stepper.columns
