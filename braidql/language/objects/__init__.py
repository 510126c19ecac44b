"""Circuits that other libraries hold in memory. None of those libraries is imported unasked."""

import sys
from collections.abc import Mapping
from typing import Any

from braidql.language.mistakes import Mistakes
from braidql.program import Program

_CIRCUIT_CLASSES = {"qiskit": "QuantumCircuit", "stim": "Circuit", "cirq": "AbstractCircuit"}


def library_of(circuit: Any) -> str | None:
    for library, name in _CIRCUIT_CLASSES.items():
        if isinstance(circuit, getattr(sys.modules.get(library), name, ())):
            return library
    return None


def read(
    library: str, circuit: Any, parameters: Mapping[str, float], mistakes: Mistakes
) -> Program:
    if library == "qiskit":
        from braidql.language.objects.from_qiskit import QiskitReader

        return QiskitReader(mistakes).read(circuit, parameters)
    from braidql.language.objects.from_cirq import CirqReader

    return CirqReader(mistakes).read(circuit, parameters)
