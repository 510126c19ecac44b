"""The program that a command was given, with its settings flags."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import braidql
from braidql import api, limits
from braidql.errors import BraidqlError
from braidql.program import Program

if TYPE_CHECKING:
    from braidql.results.comparison import Comparison
    from braidql.results.result import Result
    from braidql.schedule.model import Schedule
    from braidql.studies.sweep.result import Sweep


@dataclass(frozen=True)
class Job:
    """`settings` holds only the flags that were given, checked."""

    file: str | None
    inline: str | None
    format: str | None
    optimize: bool
    settings: dict[str, Any]
    parameters: dict[str, str] = field(default_factory=dict)
    compact: bool = False

    @property
    def name(self) -> str:
        return {None: "<inline>", "-": "<stdin>"}.get(self.file) or str(self.file)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that all of braidql's verbs take."""
        return {"optimize": self.optimize, **self.settings}

    def load(self, widest: int = limits.QUBITS) -> Program | Schedule | Result | Comparison | Sweep:
        """Whatever FILE or -e holds. Standard input can be read only once."""
        found = self._read()
        if isinstance(found, Program) or self.parameters or self.compact:
            return api.loaded(found, self.parameters, self.compact, widest)
        return found

    def _read(self) -> Program | Schedule | Result | Comparison | Sweep:
        if self.file is None:
            if self.inline is None:
                raise BraidqlError('give a FILE, - for standard input, or a program: -e "H q0"')
            from braidql.language import parse

            return parse(self.inline, format=self.format, name=self.name)
        if self.inline is not None:
            raise BraidqlError(
                f"give FILE or -e, not both; if '{self.file}' is part of the program, put quotes "
                "around all of it"
            )
        if " " in self.file and "." not in self.file and not os.path.exists(self.file):
            raise BraidqlError(
                f"there is no file '{self.file}'; if that is a program, put -e first"
            )
        return braidql.load(self.file, format=self.format)

    def source(self, widest: int = limits.QUBITS) -> Program | Schedule:
        """The same, for a command that needs something to simulate."""
        loaded = self.load(widest)
        if isinstance(loaded, Program):
            return loaded
        from braidql.schedule.model import Schedule

        if isinstance(loaded, Schedule):
            return loaded
        kind = type(loaded).__name__.lower()
        raise BraidqlError(f"'{self.name}' is a saved {kind}; give a program or a saved schedule")
