"""A Majorana device as a Qiskit backend. This module needs the 'qiskit' extra."""

import math
import uuid
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from braidql import api, limits
from braidql.arrays import Reals
from braidql.errors import BraidqlError, did_you_mean, keeps_warnings, require_extra, warn
from braidql.language.parameters import read_parameters
from braidql.randomness import draw_seed
from braidql.results.result import Result
from braidql.schedule.model import Schedule
from braidql.settings import RULES, read_setting, resolve, setting_name
from braidql.tables.phrases import counted
from braidql.version import __version__

require_extra("circuits for Qiskit", "qiskit", "qiskit")

from qiskit.circuit import BoxOp, ForLoopOp, IfElseOp, QuantumCircuit  # noqa: E402
from qiskit.circuit.library import get_standard_gate_name_mapping  # noqa: E402
from qiskit.providers import BackendV2, JobStatus, JobV1, Options  # noqa: E402
from qiskit.result import Result as QiskitResult  # noqa: E402
from qiskit.result.models import ExperimentResult, ExperimentResultData  # noqa: E402
from qiskit.transpiler import Target  # noqa: E402

__all__ = ["Backend"]

# Clifford gates are listed beside the rotations, so that the transpiler keeps them as they are.
_INSTRUCTIONS = "id x y z h s sdg sx sxdg t tdg rx ry rz cx cy cz swap measure reset delay"
_OF_RUN = {"backend": None, "optimize": False, "compact": False, "device": None}
_OF_JOB = {"shots": 1024, "memory": False, "seed_simulator": None, "noise_draws": None}
# Options of Aer and of IBM's machines that say how to get the counts, and not what they are.
_WITHOUT_EFFECT = (
    "meas_return rep_delay method precision fusion_enable max_memory_mb max_parallel_threads "
    "max_parallel_experiments max_parallel_shots runtime_parameter_bind_enable"
)
# Those that can have only one value here, and why.
_FIXED = {
    "meas_level": (2, "the simulation gives bits and no read-out signal, so use meas_level=2"),
    "init_qubits": (True, "every shot starts from a fresh state, so leave it out"),
    "noise_model": (None, "the device brings its own; use noise, disorder or measurement_error"),
}
_SHOTS_IN_MEMORY = 10_000_000
_MOST_DRAWS = int(RULES["samples"].highest)
_NOISE_DRAWS = 16  # each costs a simulation, so there cannot be one for every shot


class Backend(BackendV2):
    """A `BackendV2` that compiles each circuit to braids and simulates the superconductor.

    Keywords are braidql's settings, and `backend`, `optimize`, `compact` and `device` as in
    `braidql.run`. `run` takes them too, with `shots`, `memory`, `seed_simulator` and
    `noise_draws`, the number of draws of the noise over which a circuit's shots are spread.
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
        unset = dict.fromkeys([*RULES, *_WITHOUT_EFFECT.split()])
        fixed = {name: value for name, (value, _) in _FIXED.items()}
        return Options(**_OF_JOB, **_OF_RUN, **fixed, **unset)

    @property
    def target(self) -> Target:
        return self._target

    @property
    def max_circuits(self) -> None:
        return None

    def set_options(self, **fields: Any) -> None:
        super().set_options(**self._options_with(fields))

    def run(
        self,
        run_input: QuantumCircuit | Iterable[QuantumCircuit],
        parameter_binds: Iterable[Mapping[Any, Any]] | None = None,
        **options: Any,
    ) -> JobV1:
        """A finished job. Its `result().data(k)["braidql"]` is experiment k's whole report.

        `parameter_binds` has a dictionary for each circuit, with a list of values for each of its
        parameters. The circuit makes one experiment for each position in those lists.
        """
        several = isinstance(run_input, Iterable) and not isinstance(run_input, QuantumCircuit)
        circuits = list(run_input) if several else [run_input]
        if not all(isinstance(circuit, QuantumCircuit) for circuit in circuits):
            raise BraidqlError("this backend runs a QuantumCircuit, or a list of them")
        given = self._options_with(options)
        memory, seed = given["memory"], given["seed_simulator"]
        most = _SHOTS_IN_MEMORY if memory else limits.SHOTS
        shots = api.whole_number("shots", given["shots"], 1, most) or 1024
        seed = read_setting("seed", given["seed"] if seed is None else seed)
        random = np.random.default_rng(seed)
        if given["seed"] is None:
            given["seed"] = seed
        experiments = [
            _experiment(circuit, self._report(circuit, values, given, shots), shots, memory, random)
            for circuit, values in list(_bindings(circuits, parameter_binds))
        ]
        return _FinishedJob(self, experiments)

    @keeps_warnings
    def _report(
        self, circuit: QuantumCircuit, values: api.Parameters, given: Mapping[str, Any], shots: int
    ) -> Result:
        """The circuit's mean over draws of the noise, so that each shot meets a random one."""
        settings = {name: given[name] for name in RULES if given[name] is not None}
        seeded = "seed" in settings
        settings.setdefault("seed", self._seed)
        program = api.loaded(circuit, values, given["compact"], limits.COMPOSED_QUBITS)
        schedule = api.as_schedule(program, settings, given["optimize"], given["device"])
        if not schedule.settings.noisy:
            return api.run(schedule, backend=given["backend"])

        own = schedule.settings
        draws = given["noise_draws"] or settings.get("samples")
        if draws is None and seeded:
            warn("with a seed, all shots share one draw of the noise; set noise_draws to average")
        report = api.run(
            _Devices.of(schedule),
            backend=given["backend"],
            seed=own.seed if seeded else draw_seed(),
            samples=draws or (1 if seeded else min(shots, _NOISE_DRAWS)),
        )
        _warn_of_few_draws(report, shots)
        if own.disorder and report.settings != own:
            note = (
                f"The disorder is the backend's: {counted(own.samples, 'draw')} with seed "
                f"{own.seed}. The report's seed and samples are those of the noise."
            )
            return replace(report, notes=(*report.notes, note))
        return report

    def _options_with(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The backend's options with these changes, checked."""
        options = dict(self.options.items())
        for name, value in changes.items():
            if name not in options:
                advice = did_you_mean(name, options, "see the settings in braidql's manual")
                raise BraidqlError(f"the backend has no option '{name}'; {advice}")
            if name in _FIXED and value not in (None, _FIXED[name][0]):
                raise BraidqlError(f"this {name} is not supported; {_FIXED[name][1]}")
            options[name] = value
        draws = api.whole_number("noise_draws", options["noise_draws"], 1, _MOST_DRAWS)
        if draws and options["samples"] is not None:
            raise BraidqlError(
                "give noise_draws to average over the noise on one device, or samples to average "
                "over the disorder too, but not both"
            )
        resolve({setting_name(k): v for k, v in options.items() if k in RULES and v is not None})
        return options | {"noise_draws": draws}


@dataclass(frozen=True, eq=False, repr=False)
class _Devices(Schedule):
    """A schedule that keeps its draws of the disorder when a run takes another seed and samples."""

    disorder_seed: int = 0
    disorder_draws: int = 1

    @classmethod
    def of(cls, schedule: Schedule) -> Schedule:
        content = {field.name: getattr(schedule, field.name) for field in fields(schedule)}
        settings = schedule.settings
        return cls(**content, disorder_seed=settings.seed or 0, disorder_draws=settings.samples)

    def drawn_disorder(self, seed: int, sample: int = 0) -> Reals:
        return super().drawn_disorder(self.disorder_seed, sample % self.disorder_draws)


def _warn_of_few_draws(report: Result, shots: int) -> None:
    """Counts are taken to err by their shot noise, which is at most 1 / (2 sqrt(shots))."""
    errors = (report.standard_error or {}).get("probabilities") or {}
    if (error := max(errors.values(), default=0.0)) > 0.5 / math.sqrt(shots):
        warn(
            f"{report.settings.samples:,} draws leave a standard error of {error:.2g} in the "
            f"probabilities, which is more than the shot noise of {shots:,} shots; raise "
            "noise_draws, or samples if that is set"
        )


def _bindings(
    circuits: list[QuantumCircuit], binds: Any
) -> Iterator[tuple[QuantumCircuit, dict[str, float]]]:
    """Each experiment's circuit and values. As on Aer, values that a circuit lacks are ignored."""
    tables = (list(binds) if isinstance(binds, Iterable) else binds) or [{}] * len(circuits)
    example = "as in parameter_binds=[{theta: [0.1, 0.2]}]"
    if not isinstance(tables, list) or not all(isinstance(table, Mapping) for table in tables):
        raise BraidqlError(f"parameter_binds is a list of dictionaries, {example}")
    if len(tables) != len(circuits):
        raise BraidqlError(
            f"parameter_binds has length {len(tables)} for {counted(len(circuits), 'circuit')}; "
            "give each circuit one dictionary, which may be empty"
        )
    for number, (circuit, table) in enumerate(zip(circuits, tables, strict=True)):
        if not circuit.parameters:
            yield circuit, {}
            continue
        try:
            lengths = {0 if isinstance(one, str) else len(one) for one in table.values()} or {1}
        except TypeError:
            lengths = {0}
        if len(lengths) > 1 or 0 in lengths:
            raise BraidqlError(
                f"parameter_binds[{number}] needs equally long lists of values, {example}"
            )
        for row in list(zip(*table.values(), strict=True)) or [()]:
            values = read_parameters(dict(zip(table, row, strict=True)))
            names = [one.name for one in circuit.parameters]
            if missing := [name for name in names if name not in values]:
                raise BraidqlError(
                    f"circuit {number} has no value for '{missing[0]}'; use assign_parameters, "
                    f"or give values {example}"
                )
            yield circuit, {name: values[name] for name in names}


class _Experiment(ExperimentResult):
    def to_dict(self) -> dict[str, Any]:
        """With the report as its JSON document, while `data` keeps the object."""
        document: dict[str, Any] = super().to_dict()
        document["data"]["braidql"] = self.data.braidql.to_dict()
        return document


def _experiment(
    circuit: QuantumCircuit, report: Result, shots: int, memory: bool, random: np.random.Generator
) -> _Experiment:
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
        "qreg_sizes": [[register.name, register.size] for register in circuit.qregs],
        "creg_sizes": [[register.name, register.size] for register in circuit.cregs],
    }
    return _Experiment(shots, True, ExperimentResultData(**data), status="DONE", header=header)


class _FinishedJob(JobV1):
    _async = False

    def __init__(self, backend: Backend, experiments: list[_Experiment]) -> None:
        super().__init__(backend, str(uuid.uuid4()))
        self._result = QiskitResult(
            backend_name=backend.name,
            backend_version=backend.backend_version,
            job_id=self.job_id(),
            success=True,
            status="COMPLETED",
            results=experiments,
        )

    def submit(self) -> None:
        """The work was done by `Backend.run`."""

    def status(self) -> JobStatus:
        return JobStatus.DONE

    def result(self, timeout: float | None = None) -> QiskitResult:
        return self._result
