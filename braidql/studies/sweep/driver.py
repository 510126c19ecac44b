"""`braidql.sweep`: check the request, find what is left to do, and hand it to workers."""

import numbers
import os
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

from braidql.compiler import as_schedule
from braidql.errors import BraidqlError, warn
from braidql.progress import Progress
from braidql.randomness import draw_seed
from braidql.settings.units import Measured
from braidql.studies.sweep.cluster import cluster_rows, connected
from braidql.studies.sweep.columns import Row
from braidql.studies.sweep.grid import Grid, Point, point_of, points_of
from braidql.studies.sweep.journal import Journal, check_output, claimed
from braidql.studies.sweep.local import local_rows
from braidql.studies.sweep.point import RECORDER
from braidql.studies.sweep.result import Sweep, sweep_of
from braidql.studies.sweep.study import Study, bare_grid, refuse_idle_axes, settled

_POINTS_TRIED = 32


def sweep(
    study: Study,
    grid: Grid,
    output: str | os.PathLike[str] | None,
    scheduler: Any,
    workers: int | None,
    progress: Progress | None,
) -> Sweep:
    _check_workers(workers, scheduler)
    path = None if output is None else os.fspath(output)
    if path is not None:
        check_output(path)
    with_units = {(name, v): v for name in grid for v in grid[name] if isinstance(v, Measured)}
    study = replace(study, device=settled(study.device), with_units=with_units)
    refuse_idle_axes(study)
    grid = bare_grid(study, grid)
    points = points_of(grid)
    _refuse_hopeless(study, points)

    with ExitStack() as stack:
        journal = None
        if path is not None:
            stack.enter_context(claimed(path))
            journal = Journal(path, study, grid)
        study = _seeded(study, journal.seed if journal else None)
        saved = journal.rows if journal else {}
        rows: dict[Point, Row] = {p: saved[p] for p in points if _succeeded(saved.get(p))}
        waiting = [point for point in points if point not in rows]

        def tick() -> None:
            if progress:
                progress(len(rows), len(points))

        tick()
        if waiting:
            if scheduler is None:
                coming = local_rows(study, waiting, workers)
            else:
                coming = cluster_rows(study, waiting, stack.enter_context(connected(scheduler)))
            if journal:
                journal.begin(study.settings.get("seed"), waiting)
            for row in stack.enter_context(closing(coming)):
                if journal:
                    journal.add(row)
                rows[point_of(row, grid)] = row
                tick()
        if journal:
            journal.finish()
    if failures := [rows[point]["failure"] for point in points if not _succeeded(rows[point])]:
        message = f"{len(failures):,} of {len(points):,} points failed; the first: {failures[0]}"
        warn(message)
    return sweep_of(grid, rows, study.fixed()["platform"])


def _succeeded(row: Row | None) -> bool:
    return row is not None and not row.get("failure")


def _check_workers(workers: Any, scheduler: Any) -> None:
    if workers is None:
        return
    if isinstance(workers, bool) or not isinstance(workers, numbers.Integral) or int(workers) < 1:
        raise BraidqlError(f"workers cannot be {workers!r}; give a whole number from 1 up")
    if scheduler is not None:
        raise BraidqlError("workers is for this machine, and a scheduler has its own; drop one")


def _seeded(study: Study, saved: int | None) -> Study:
    """All points share a seed, so a curve shows the setting's effect and not that of new draws."""
    if "seed" in study.names:
        return study
    seed = next(seed for seed in (study.fixed()["seed"], saved, draw_seed()) if seed is not None)
    return replace(study, settings={**study.settings, "seed": seed})


def _refuse_hopeless(study: Study, points: Sequence[Point]) -> None:
    """A mistake that stops every point is raised, before it fills a file with failures."""
    from braidql.backends import choose_backend

    last = len(points) - 1
    tried = sorted({last * index // (_POINTS_TRIED - 1) for index in range(_POINTS_TRIED)})
    errors: list[BraidqlError] = []
    for index in tried:
        settings = study.settings_at(points[index])
        try:
            with RECORDER.listening():
                schedule = as_schedule(study.source, settings, study.optimize, study.device)
                choose_backend(schedule, study.backend)
            return
        except BraidqlError as error:
            errors.append(error)
    if len(tried) == len(points) or len(set(map(str, errors))) == 1:
        raise errors[0]
