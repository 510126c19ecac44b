"""Numba compilation that is cached on disk wherever that is possible.

Numba's own cache looks only at a kernel's own file. It also numbers its files through an index,
so two unlike processors that compile at once can leave one pointing at the other's code. Here
each file is named by a hash of all that its code depends on, and there is no index.
"""

import functools
import hashlib
import os
import pickle
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import scipy
from numba.core.caching import FunctionCache
from numba.core.codegen import get_host_cpu_features
from numba.core.serialize import dumps

_UNUSED_SECONDS = 30 * 24 * 3600  # after which a file is removed
# Those of Numba's settings that change the machine code.
_SETTINGS = (
    "OPT",
    "BOUNDSCHECK",
    "LOOP_VECTORIZE",
    "SLP_VECTORIZE",
    "USING_SVML",
    "DEBUGINFO_DEFAULT",
)
# Parsing each file in full would slow every start.
_IMPORT = re.compile(r"\n *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))")


class JitDisabled(RuntimeError):
    """A kernel needs Numba, which the user has turned off."""


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator for serial code that releases the GIL."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}, **options}

    def decorate(function: Callable[..., Any]) -> Any:
        if getattr(numba.config, "DISABLE_JIT", False):
            return _interpreted(function)
        dispatcher: Any = numba.njit(**options)(function)
        # It fails if neither the install nor the user's cache folder can be written.
        with suppress(RuntimeError, OSError):
            dispatcher._cache = _Cache(function)
        return dispatcher

    return decorate


def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except NotImplementedError:  # how Numba's intrinsics answer a call from Python
            raise JitDisabled(
                "NUMBA_DISABLE_JIT is set, but braidql simulates with vector instructions that "
                "exist only as compiled code; unset that variable"
            ) from None

    return call


class _Cache(FunctionCache):
    """A damaged cache or a full disk costs a compilation, never the run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        file = Path(function.__code__.co_filename)
        self._kernel = f"{file.stem}.{function.__name__}-"
        # Hashed on import, as the files may have changed by the time of the first call.
        texts = sorted(sources(function.__module__, file).values())
        self._edition = self._kernel + _digest(repr(texts).encode())

    def _file(self, signature: Any, codegen: Any) -> Path:
        key = (
            signature,
            codegen.magic_tuple(),  # the processor that Numba compiles for
            get_host_cpu_features(),  # the one that kernels ask about
            sys.implementation.cache_tag,
            [library.__version__ for library in (numba, llvmlite, np, scipy)],
            [getattr(numba.config, name, None) for name in _SETTINGS],
        )
        return Path(self.cache_path, f"{self._edition}-{_digest(repr(key).encode())}.nbc")

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        file = self._file(sig, target_context.codegen())
        with suppress(Exception):  # unpickling can raise anything
            checksum, _, code = file.read_bytes().partition(b"\n")
            # This also catches a file that another process is still writing.
            if checksum == _digest(code).encode():
                with suppress(OSError):
                    os.utime(file)
                return self._impl.rebuild(target_context, pickle.loads(code))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if not self._impl.check_cachable(data):
            return
        with suppress(Exception):
            code = dumps(self._impl.reduce(data))
            self._impl.locator.ensure_cache_path()
            self._remove_stale_files()
            self._file(sig, data.codegen).write_bytes(_digest(code).encode() + b"\n" + code)

    def _remove_stale_files(self) -> None:
        """This kernel's from other sources, and any that no process has loaded for long."""
        for file in Path(self.cache_path).glob("*.nb[ci]"):
            outdated = file.name.startswith(self._kernel) and not file.name.startswith(
                self._edition
            )
            with suppress(OSError):
                if outdated or time.time() - file.stat().st_mtime > _UNUSED_SECONDS:
                    file.unlink()


def sources(module: str, file: Path) -> dict[Path, str]:
    """A hash of a module's file, and of each in its package that it imports, however indirectly."""
    package = file.parents[module.count(".") - 1] if "." in module else file
    found: dict[Path, str] = {}
    waiting = [file]
    while waiting:
        if (file := waiting.pop()) not in found:
            status = file.stat()
            found[file], imported = _read(file, package, status.st_mtime_ns, status.st_size)
            waiting += imported
    return found


@functools.cache
def _read(file: Path, package: Path, *stamp: int) -> tuple[str, list[Path]]:
    """A file's hash and imports. An edit changes `stamp`, so a reloaded module is read anew."""
    text = file.read_bytes()
    return _digest(text), list(_imported_files(text.decode(), package))


def _imported_files(text: str, package: Path) -> Iterator[Path]:
    for parent, names, whole in _IMPORT.findall("\n" + text):
        parts = (parent or whole).split(".")
        if parts[0] != package.name:
            continue
        path = package.joinpath(*parts[1:])
        if path.is_dir():
            # A name from a folder is a module in it, or else comes from its __init__.
            for name in re.findall(r"\w+", names) or ["__init__"]:
                choices = (path / f"{name}.py", path / name / "__init__.py", path / "__init__.py")
                yield next(filter(Path.is_file, choices), choices[-1])
        else:
            yield path.with_suffix(".py")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
