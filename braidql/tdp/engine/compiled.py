"""Numba compilation that is cached on disk wherever that is possible."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator for serial code that releases the GIL."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}, **options}

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:
            # Neither the install nor the user's cache folder can be written.
            return numba.njit(**options)(function)

    return decorate
