"""What lies under a node of the graph. A platform is the file of its name, and its settings."""

import importlib

from braidql.platforms.interface import Platform

__all__ = ["Platform", "platform_named"]


def platform_named(name: str) -> type[Platform]:
    """The class `Name` in the file `name.py`, for a name in the table of settings."""
    return getattr(importlib.import_module(f"{__name__}.{name}"), name.capitalize())
