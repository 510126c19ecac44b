"""Switches for the engine's shortcuts, which no user needs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shortcuts:
    """Which shortcuts may be taken. Tests and benchmarks switch them off one by one."""

    window: bool = True
    mirror: bool = True
    holds: bool = True
    reuse: bool = True
    few_modes: bool = True


PLAIN = Shortcuts(False, False, False, False, False)
