"""A user's script for the release 7916260: units, dots, nanowires, faults and the Qiskit backend.

Each study returns figures that every later release must give too. Never adapt it to later code.
"""

from release.observing import figures

import braidql

PAIR = {"encoding": "pair", "geometry": "tee", "initial": "+", "seed": 7}
DOTS = PAIR | {"platform": "dots", "exchange_time": "2000 ps", "pairing": "18ueV", "residual": 0.1}
WIRE = PAIR | {
    "platform": "nanowire",
    "leg": 2,
    "electrode_width": "0.2um",
    "lattice_constant": "100 nm",
    "rashba": "0.5 eV A",
    "zeeman": "500 µeV",
    "field_tilt": "10°",
    "exchange_time": "50ps",
}
MEASURED = """
set platform = dots; set encoding = pair; set geometry = tee
set exchange_time = 0.003 us; set mu_topo = 2ueV
S q0; wait 500ps; measure q0 -> c0; if c0 { S q0 }
"""
SWEEP_AXES = {"exchange_time": "2ns,0.003us", "disorder": "1ueV:3ueV:2"}
SWEEP_SETTINGS = {name: value for name, value in DOTS.items() if name != "exchange_time"}


def imperfect(device, size):
    kinds = {
        "clean": {},
        "disorder": {"disorder": size, "disorder_length": 2, "samples": 2},
        "white": {"noise": size, "noise_length": 2},
        "1/f": {"noise": size, "noise_kind": "1/f", "samples": 2},
        "quasi-static": {"noise": size, "noise_kind": "quasi-static"},
        "poison_site": {"poison_site": 1, "poison_time": "10 ps"},
    }
    return {
        f"{kind} {name}": value
        for kind, settings in kinds.items()
        for name, value in figures(braidql.run("S q0", **device, **settings)).items()
    }


def dots():
    return imperfect(DOTS, "2ueV")


def nanowire():
    return imperfect(WIRE, "0.05 meV")


def faults():
    settings = {"poison_rate": 1e-3, "measurement_error": 0.01, "measurement_time": "1ns"}
    return figures(braidql.run(MEASURED, initial="+", seed=7, **settings))


def comparison():
    settings = {name: DOTS[name] for name in ("platform", "encoding", "geometry")}
    rows = braidql.compare("S q0", times=["2ns", "0.004us"], **settings).to_dict()["rows"]
    return {f"{row['duration']:g}": row["physical_fidelity"] for row in rows}


def qiskit_backend():
    from qiskit import QuantumCircuit, transpile

    from braidql.qiskit import Backend

    circuit = QuantumCircuit(1)
    circuit.sx(0)
    circuit.measure_all()
    backend = Backend(platform="dots", geometry="tee", exchange_time="3ns", disorder="1ueV", seed=7)
    result = backend.run(transpile(circuit, backend), shots=500, memory=True).result()
    ones_first = result.get_memory()[:100].count("1")
    return figures(result.data(0)["braidql"]) | result.get_counts() | {"first": ones_first}


STUDIES = {study.__name__: study for study in (dots, nanowire, faults, comparison, qiskit_backend)}
