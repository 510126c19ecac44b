"""A sweep's output file while the sweep runs: claimed, resumed, appended to and tidied."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from braidql import limits
from braidql.errors import BraidqlError, warn
from braidql.files import (
    FileInUse,
    append,
    check_writable,
    free_name_beside,
    json_text,
    removed_if_terminated,
    write_whole,
)
from braidql.studies.sweep import table
from braidql.studies.sweep.columns import Row, columns_of
from braidql.studies.sweep.grid import Grid, Point, point_of, points_of, size
from braidql.studies.sweep.study import Study, differences
from braidql.version import __version__

_WAY_OUT = "choose another output file, or delete this one"
RETRY_SECONDS = 10.0


@contextmanager
def claimed(path: str) -> Iterator[None]:
    """Keeps other sweeps off a file. The system lifts the claim if the process is killed."""
    target = Path(os.path.realpath(path))
    # The file itself cannot carry the lock, since it is replaced whole now and then.
    marker = target.with_name(f".{target.name}.lock")
    while True:
        try:
            file = marker.open("ab")
        except OSError as error:
            raise BraidqlError(f"cannot write '{marker}': {error.strerror}") from None
        with file:
            if not _lock(file.fileno()):
                raise BraidqlError(
                    f"another sweep is writing '{path}'; wait for it, or choose another file"
                )
            if not _still_there(file.fileno(), marker):
                continue
            try:
                with removed_if_terminated(marker):
                    yield
            finally:
                try:
                    marker.unlink()
                except OSError:
                    # Windows removes no open file, so it also spares one that another sweep took.
                    file.close()
                    with suppress(OSError):
                        marker.unlink()
            return


def _lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some cluster file systems have no locks, and a sweep must run there all the same.
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True


def _still_there(descriptor: int, marker: Path) -> bool:
    """Its last holder may have removed the marker between our opening and locking it."""
    try:
        return os.path.samestat(os.fstat(descriptor), marker.stat())
    except FileNotFoundError:
        return False


def check_output(path: str) -> None:
    check_writable(path, ".csv")
    if os.path.exists(path) and not os.path.isfile(path):
        raise BraidqlError(f"cannot write '{path}': a sweep needs an ordinary file to resume from")
    check_writable(table.record_path(path))


def pending_path(path: str) -> str:
    """Where the table goes while another program, such as Excel, keeps the file to itself."""
    return os.path.realpath(path) + ".pending"


class Journal:
    """Reads a claimed file, and refuses that of another sweep. Nothing changes before `begin`."""

    def __init__(self, path: str, study: Study, grid: Grid) -> None:
        self.path, self.study, self.grid = path, study, grid
        self.fingerprint = study.fingerprint()
        self.rows: dict[Point, Row] = {}
        self.seed: int | None = None
        self._columns: list[str] = []
        self._pending = pending_path(path)
        self._blocked_at: float | None = None
        self._title = ""
        self._left_as = {path: _state(path)}
        # Whoever deleted the file means to start afresh.
        for name in (path, self._pending) if os.path.exists(path) else ():
            text = table.table_text(name) if os.path.exists(name) else ""
            if text.strip():
                try:
                    saved = table.read_table(text, name, record_of=path)
                except BraidqlError as error:
                    raise BraidqlError(f"{error} (the file is left as it was)") from None
                self._resume(saved, name)
                self._title = self._title or saved.title
        beside = table.record_path(path)
        if os.path.exists(beside) and table.read_record(path) is None:
            raise BraidqlError(f"'{beside}' is in the way of the sweep's provenance; move it")

    def _resume(self, saved: table.Saved, path: str) -> None:
        if saved.fingerprint is None:
            return
        # Without its provenance, a file cannot show that a single seed was a varied one.
        if saved.fingerprint != self.fingerprint or (set(saved.grid) ^ set(self.grid)) - {"seed"}:
            raise BraidqlError(
                f"'{path}' belongs to another sweep ({self._contrast(saved)}); {_WAY_OUT}"
            )
        if saved.addition:
            raise BraidqlError(
                f"resuming '{path}' would lose its {saved.addition}; "
                "keep that in a copy, and remove it here"
            )
        seeds = {row["seed"] for row in (*self.rows.values(), *saved.rows.values())}
        if "seed" not in self.grid:
            asked = self.study.fixed()["seed"]
            self.seed = min(seeds - {None}, default=None)
            if len(seeds) > 1 or asked not in (None, self.seed):
                wanted = "one seed" if asked is None else asked
                found = " and ".join(sorted(map(str, seeds))[:3])
                raise BraidqlError(f"'{path}' has seed {found}, not {wanted}; {_WAY_OUT}")
        self.rows |= {point_of(row, self.grid): row for row in saved.rows.values()}
        old = {"seed": list(seeds - {None}), **saved.grid}
        self.grid = {name: _merged(new, old[name]) for name, new in self.grid.items()}
        if size(self.grid) > limits.SWEEP_POINTS:
            raise BraidqlError(
                f"with the values already in '{path}', the grid passes the limit of "
                f"{limits.SWEEP_POINTS:,} points; {_WAY_OUT}"
            )

    def _contrast(self, saved: table.Saved) -> str:
        unknown = "another program, device or settings"
        try:
            return differences(saved.record["study"], self.study.description()) or unknown
        except (KeyError, TypeError):
            return unknown

    def begin(self, seed: int | None, waiting: list[Point]) -> None:
        """Drops a torn last line and the failures that will be tried again."""
        for point in waiting:
            self.rows.pop(point, None)
        program = self.study.program
        record = {
            "format": table.FORMAT,
            "version": table.VERSION,
            "braidql_version": __version__,
            "fingerprint": self.fingerprint,
            "program": {"name": program.name, "source": program.source},
            "vary": self.grid,
            "settings": self.study.recorded() | ({} if seed is None else {"seed": seed}),
            "study": self.study.description(),
        }
        write_whole(table.record_path(self.path), json_text(record))
        self._rewrite()

    def add(self, row: Row) -> None:
        self.rows[point_of(row, self.grid)] = row
        blocked = self._blocked_at
        due = blocked is not None and time.monotonic() - blocked >= RETRY_SECONDS
        # Which outcomes there are is known only from a finished point.
        if due or not row.keys() <= set(self._columns) or self._edited(self._in_use()):
            self._rewrite()
            return
        try:
            append(self._in_use(), table.row_line(row, self._columns, self.fingerprint))
            self._left_as[self._in_use()] = _state(self._in_use())
        except FileInUse:
            self._rewrite()

    def finish(self) -> None:
        self._rewrite()
        if self._blocked_at is not None:
            warn(
                f"'{self.path}' still lacks the points in '{self._pending}'; close it, and run "
                "the same sweep again to move them over"
            )

    def _in_use(self) -> str:
        return self.path if self._blocked_at is None else self._pending

    def _edited(self, path: str) -> bool:
        """Whether a spreadsheet has saved the file, perhaps with other columns and marks."""
        return _state(path) != self._left_as.get(path)

    def _keep_edits(self) -> None:
        """A title written while the sweep ran stays in the file, and anything else in a copy."""
        with suppress(BraidqlError):
            saved = table.read_table(table.table_text(self.path), self.path)
            self._title = saved.title
            if not saved.addition and saved.fingerprint in (None, self.fingerprint):
                return
        with suppress(OSError):  # it was deleted, or is locked and so cannot be replaced either
            if edited := Path(self.path).read_bytes():
                copy = free_name_beside(Path(self.path))
                write_whole(copy, edited)
                warn(f"'{self.path}' was edited while the sweep ran; that version is now '{copy}'")

    def _rewrite(self) -> None:
        """The whole file in one step, in the grid's order."""
        if self._edited(self.path):
            self._keep_edits()
            self._left_as[self.path] = _state(self.path)
        self._columns = columns_of(list(self.grid), self.rows.values())
        rows = (self.rows[point] for point in points_of(self.grid) if point in self.rows)
        lines = [table.row_line(row, self._columns, self.fingerprint) for row in rows]
        heading = self._title + table.header_line(self._columns)
        try:
            write_whole(self.path, [heading, *lines], self._pending)
        except FileInUse:
            if self._blocked_at is None:
                warn(
                    f"'{self.path}' is open in another program, so points go to "
                    f"'{self._pending}' until it is closed"
                )
            self._blocked_at = time.monotonic()
        else:
            self._blocked_at = None
            with suppress(OSError):
                os.unlink(self._pending)
        self._left_as[self._in_use()] = _state(self._in_use())


def _state(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _merged(new: list[Any], old: list[Any]) -> list[Any]:
    if set(old) <= set(new):
        return new
    if set(new) <= set(old):
        return old
    both = list(dict.fromkeys([*old, *new]))
    return sorted(both) if all(isinstance(value, int | float) for value in both) else both
