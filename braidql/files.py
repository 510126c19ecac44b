"""Writing files whole or not at all."""

import errno
import json
import os
import secrets
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

from braidql import limits
from braidql.errors import BraidqlError, warn

FilePath = str | os.PathLike[str]

_KEYS_ON_ONE_LINE = 8
_compact = json.JSONEncoder(allow_nan=False).encode
# Seconds between tries at a file in use: a virus scanner or an indexer soon lets go.
_PAUSES = (0.0, 0.02, 0.1, 0.3)
# What `kill`, a batch system and a closed terminal send. Python lets them skip every `finally`.
_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_temporary_files: list[Path] = []


class FileInUse(BraidqlError):
    """On Windows, a program that has a file open can keep all others from writing it."""


def check_writable(path: FilePath, *suffixes: str) -> None:
    """Refuses a path that `write_whole` could not write, or that ends in none of `suffixes`."""
    name = os.fspath(path)
    if not name:
        raise BraidqlError("the output file has no name; give one")
    with _explained(name):
        target = Path(os.path.realpath(name))
        if target.is_dir() or name.endswith(("/", os.sep)):
            raise BraidqlError(f"cannot write '{name}': it is a folder; name a file in it")
        if suffixes and Path(name).suffix.lower() not in suffixes:
            raise BraidqlError(f"cannot write '{name}': end its name in {' or '.join(suffixes)}")
        if _is_stream(name):
            return
        if not target.parent.is_dir():
            raise BraidqlError(f"cannot write '{name}': there is no folder '{target.parent}'")
        if target.exists() and not os.access(target, os.W_OK):
            raise BraidqlError(f"cannot write '{name}': the file is read-only")
        # Permissions alone miss read-only mounts and quotas, so try it.
        with _scratch_beside(target) as probe:
            probe.touch(exist_ok=False)


def write_whole(
    path: FilePath, content: str | bytes | Iterable[str], spare: FilePath | None = None
) -> None:
    """Replaces a file in one step, so that a failure or Ctrl-C leaves the old one in place.

    Text is written as UTF-8, and may come in pieces. If the file is in use, the content is
    kept as `spare`, by default a free name beside it, and `FileInUse` says so.
    """
    check_writable(path)
    name = os.fspath(path)
    pieces: Iterable[str | bytes] = [content] if isinstance(content, str | bytes) else content
    data = (piece.encode(errors="replace") if isinstance(piece, str) else piece for piece in pieces)
    with _explained(name):
        if _is_stream(name):
            with open(name, "wb") as stream:
                stream.writelines(data)
            return
        target = Path(os.path.realpath(name))
        with _scratch_beside(target) as scratch:
            with scratch.open("xb") as file:
                file.writelines(data)
                _to_disk(file)
            with suppress(OSError):
                scratch.chmod(target.stat().st_mode)
            if not _replaced(target, scratch):
                kept = scratch.replace(spare or free_name_beside(target))
                raise FileInUse(
                    f"cannot replace '{name}': it is open in another program, or protected; "
                    f"the new file is '{kept}'"
                )


def append(path: FilePath, text: str) -> None:
    """Adds text to a file, and returns once it is on the disk."""
    name = os.fspath(path)
    with _explained(name):
        try:
            with open(name, "ab") as file:
                file.write(text.encode())
                _to_disk(file)
        except PermissionError:
            raise FileInUse(f"cannot write '{name}': it is open in another program") from None


def _to_disk(file: BinaryIO) -> None:
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:
        # Some network and virtual file systems cannot be asked.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
            raise


def _replaced(target: Path, scratch: Path) -> bool:
    for pause in _PAUSES:
        time.sleep(pause)
        with suppress(PermissionError):
            scratch.replace(target)
            return True
    return False


def free_name_beside(target: Path) -> Path:
    names = (target.with_stem(f"{target.stem}-{number}") for number in count(2))
    return next(name for name in names if not os.path.lexists(name))


def _is_stream(name: str) -> bool:
    """Pipes and devices must be written into, not replaced."""
    return os.path.exists(name) and not os.path.isfile(name)


@contextmanager
def _scratch_beside(target: Path) -> Iterator[Path]:
    scratch = target.with_name(f".braidql-{secrets.token_hex(6)}.tmp")
    with removed_if_terminated(scratch):
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)


@contextmanager
def removed_if_terminated(path: Path) -> Iterator[None]:
    """Removes a file if SIGTERM or SIGHUP ends the process meanwhile.

    A signal that the caller's program handles or ignores is left to it.
    """
    may_handle = threading.current_thread() is threading.main_thread()
    taken = [
        one for one in _ENDING_SIGNALS if may_handle and signal.getsignal(one) == signal.SIG_DFL
    ]
    _temporary_files.append(path)
    try:
        for number in taken:
            signal.signal(number, _tidy_and_end)
        yield
    finally:
        _temporary_files.remove(path)
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def _tidy_and_end(number: int, frame: Any) -> None:
    for path in list(_temporary_files):
        with suppress(OSError):
            path.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    raise SystemExit(128 + number)  # a container's first process outlives the signal


@contextmanager
def _explained(name: str) -> Iterator[None]:
    if "\0" in name:
        raise BraidqlError(f"cannot write {name!r}: a file name cannot hold a null character")
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BraidqlError(f"cannot write '{name[:200]}': {error.strerror or error}") from None


def json_text(document: dict[str, Any]) -> str:
    """Strict ASCII JSON with one site, ramp or step a line, so that it edits and diffs well."""
    text = _laid_out(document, "") + "\n"
    if len(text) > limits.SCHEDULE_BYTES:
        warn(
            f"this JSON has {len(text):,} bytes, and braidql loads at most "
            f"{limits.SCHEDULE_BYTES:,}; keep the program too, or shorten it or its trace"
        )
    return text


def _laid_out(value: Any, indent: str) -> str:
    if not _needs_lines(value):
        return _compact(value)
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f"{inner}{_compact(key)}: {_laid_out(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in value) + f"\n{indent}]"


def _needs_lines(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and isinstance(value[0], dict | list)
    return isinstance(value, dict) and (
        len(value) > _KEYS_ON_ONE_LINE or any(map(_needs_lines, value.values()))
    )
