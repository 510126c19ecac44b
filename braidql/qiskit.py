"""A Majorana device as a Qiskit backend. This module needs the 'qiskit' extra."""

import uuid
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from braidql import api, limits
from braidql.errors import BraidqlError, did_you_mean, require_extra
from braidql.randomness import draw_seed
from braidql.results.result import Result
from braidql.settings import RULES, read_setting, resolve, setting_name
from braidql.version import __version__

require_extra("circuits for Qiskit", "qiskit", "qiskit")

from qiskit.circuit import BoxOp, ForLoopOp, IfElseOp, QuantumCircuit  # noqa: E402
from qiskit.circuit.library import get_standard_gate_name_mapping  # noqa: E402
from qiskit.providers import BackendV2, JobStatus, JobV1, Options  # noqa: E402
from qiskit.result import Result as QiskitResult  # noqa: E402
from qiskit.transpiler import Target  # noqa: E402

__all__ = ["Backend"]

# Clifford gates are listed beside the rotations, so that the transpiler keeps them as they are.
_INSTRUCTIONS = "id x y z h s sdg sx sxdg t tdg rx ry rz cx cy cz swap measure reset delay"
_OF_RUN = {"backend": None, "optimize": False, "compact": False, "device": None}
_SHOTS_IN_MEMORY = 10_000_000


class Backend(BackendV2):
    """A `BackendV2` that compiles each circuit to braids and simulates the superconductor.

    Keywords are braidql's settings, and `backend`, `optimize`, `compact` and `device` as in
    `braidql.run`. `run` takes them too, with `shots`, `memory` and `seed_simulator`.
    """

    def __init__(self, **settings: Any) -> None:
        super().__init__(name="braidql", backend_version=__version__)
        self.set_options(**settings)
        # Without a seed, all circuits must still meet the same disorder.
        self._seed = draw_seed()
        self._target = Target(num_qubits=limits.COMPOSED_QUBITS)
        gates = get_standard_gate_name_mapping()
        for name in _INSTRUCTIONS.split():
            self._target.add_instruction(gates[name])
        for name, kind in (("if_else", IfElseOp), ("for_loop", ForLoopOp), ("box", BoxOp)):
            self._target.add_instruction(kind, name=name)

    @classmethod
    def _default_options(cls) -> Options:
        unset = dict.fromkeys(RULES)
        return Options(shots=1024, memory=False, seed_simulator=None, **_OF_RUN, **unset)

    @property
    def target(self) -> Target:
        return self._target

    @property
    def max_circuits(self) -> None:
        return None

    def set_options(self, **fields: Any) -> None:
        super().set_options(**self._options_with(fields))

    def run(self, run_input: QuantumCircuit | Iterable[QuantumCircuit], **options: Any) -> JobV1:
        """A finished job. Its `result().data(k)["braidql"]` is circuit k's whole report."""
        several = isinstance(run_input, Iterable) and not isinstance(run_input, QuantumCircuit)
        circuits = list(run_input) if several else [run_input]
        if not all(isinstance(circuit, QuantumCircuit) for circuit in circuits):
            raise BraidqlError("this backend runs a QuantumCircuit, or a list of them")
        given = self._options_with(options)
        memory, seed = given.pop("memory"), given.pop("seed_simulator")
        most = _SHOTS_IN_MEMORY if memory else limits.SHOTS
        shots = api.whole_number("shots", given.pop("shots"), 1, most) or 1024
        seed = given["seed"] if seed is None else read_setting("seed", seed)
        random = np.random.default_rng(seed)
        given = {name: value for name, value in given.items() if value is not None}
        given.setdefault("seed", self._seed if seed is None else seed)
        experiments = [
            _experiment(circuit, api.run(circuit, **given), shots, memory, random)
            for circuit in circuits
        ]
        return _FinishedJob(self, experiments)

    def _options_with(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The backend's options with these changes, checked."""
        options = dict(self.options.items())
        for name, value in changes.items():
            if name not in options:
                advice = did_you_mean(name, options, "see the settings in braidql's manual")
                raise BraidqlError(f"the backend has no option '{name}'; {advice}")
            options[name] = value
        resolve({setting_name(k): v for k, v in options.items() if k in RULES and v is not None})
        return options


def _experiment(
    circuit: QuantumCircuit, report: Result, shots: int, memory: bool, random: np.random.Generator
) -> dict[str, Any]:
    """Qiskit writes an outcome as a hexadecimal number whose lowest bit is the first."""
    measures = report.outcome_bits[0].startswith("c")
    found = report.probabilities if measures else {"0": 1.0}
    outcomes, weights = list(found), np.array(list(found.values()))
    drawn = random.multinomial(shots, weights / weights.sum())
    counts = {hex(int(outcomes[k][::-1], 2)): int(drawn[k]) for k in np.flatnonzero(drawn)}
    data: dict[str, Any] = {"counts": counts, "braidql": report}
    if memory:
        data["memory"] = random.permutation(np.repeat(list(counts), list(counts.values()))).tolist()
    header = {
        "name": circuit.name,
        "metadata": circuit.metadata,
        "n_qubits": circuit.num_qubits,
        "memory_slots": circuit.num_clbits,
        "creg_sizes": [[register.name, register.size] for register in circuit.cregs],
    }
    return {"shots": shots, "success": True, "status": "DONE", "data": data, "header": header}


class _FinishedJob(JobV1):
    _async = False

    def __init__(self, backend: Backend, experiments: list[dict[str, Any]]) -> None:
        super().__init__(backend, str(uuid.uuid4()))
        self._result = QiskitResult.from_dict(
            {
                "backend_name": backend.name,
                "backend_version": backend.backend_version,
                "job_id": self.job_id(),
                "success": True,
                "status": "COMPLETED",
                "results": experiments,
            }
        )

    def submit(self) -> None:
        """The work was done by `Backend.run`."""

    def status(self) -> JobStatus:
        return JobStatus.DONE

    def result(self, timeout: float | None = None) -> QiskitResult:
        return self._result
