"""Writing files whole or not at all."""

import json
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from braidql.errors import BraidqlError

FilePath = str | os.PathLike[str]

_KEYS_ON_ONE_LINE = 8
_compact = json.JSONEncoder(allow_nan=False).encode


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
        probe = _scratch_beside(target)
        probe.touch(exist_ok=False)
        probe.unlink()


def write_whole(path: FilePath, content: str | bytes | Iterable[str]) -> None:
    """Replaces a file in one step, so that a failure or Ctrl-C leaves the old one in place.

    Text is written as UTF-8, and may come in pieces.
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
        scratch = _scratch_beside(target)
        try:
            with scratch.open("xb") as file:
                file.writelines(data)
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                scratch.chmod(target.stat().st_mode)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def _is_stream(name: str) -> bool:
    """Pipes and devices must be written into, not replaced."""
    return os.path.exists(name) and not os.path.isfile(name)


def _scratch_beside(target: Path) -> Path:
    return target.with_name(f".braidql-{secrets.token_hex(6)}.tmp")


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
    return _laid_out(document, "") + "\n"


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
