"""Numba compilation that is cached on disk wherever that is possible."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache


class _ForgivingCache(FunctionCache):
    """A damaged cache or a full disk costs a compilation, never the run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            self._forget()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            # The index is written first, and may now point at the code of an older source.
            self._forget()

    def _forget(self) -> None:
        with suppress(OSError):
            os.unlink(self._cache_file._index_path)


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator for serial code that releases the GIL."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}, **options}

    def decorate(function: Callable[..., Any]) -> Any:
        dispatcher: Any = numba.njit(**options)(function)
        # It fails if neither the install nor the user's cache folder can be written.
        with suppress(RuntimeError, OSError):
            dispatcher._cache = _ForgivingCache(function)
        return dispatcher

    return decorate
