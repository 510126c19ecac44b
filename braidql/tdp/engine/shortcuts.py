"""Switches for the engine's shortcuts, which no user needs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shortcuts:
    """Which shortcuts may be taken. Tests and benchmarks switch them off one by one.

    The last two make a small device take the path of a large and stiff one, so that an
    independent judge can check that path.
    """

    window: bool = True
    mirror: bool = True
    holds: bool = True
    reuse: bool = True
    few_modes: bool = True
    force_few_modes: bool = False
    force_implicit: bool = False


PLAIN = Shortcuts(False, False, False, False, False)
