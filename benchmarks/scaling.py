"""How the cost grows with a program's length, duration, device and qubits.

    python benchmarks/scaling.py [SECTION ...]

Each ratio is to the first row of its table. Run nothing else meanwhile.
"""

import argparse
import time

import numpy as np
from measuring import measure, run, table
from rivals import device_of

import braidql
from braidql.settings.platforms import PLATFORMS

HEADER = ["Case", "Sites", "Exchanges", "Time", "Ratio", "Memory", "Fidelity", "Error estimate"]


def runs_table(title, cases, repeats=1):
    def rows():
        first = None
        for name, (program, settings) in cases.items():
            one = measure(run, program, settings, repeats=repeats)
            first, value = first or one.seconds, one.value
            fidelity = value["physical_fidelity"]
            yield [
                name,
                value["sites"],
                value["exchanges"],
                f"{one.seconds:.1f} s",
                f"{one.seconds / first:.1f}",
                f"{one.megabytes:.0f} MB",
                f"flips with {value['likeliest']:.6f}" if fidelity is None else f"{fidelity:.6f}",
                f"{value['error_estimate']:.0e}",
            ]

    table(title, HEADER, rows())


def length():
    body = "H q0; CNOT q0 q1"
    cases = {"One round": (body, {}), "500 rounds": (f"repeat 500 {{ {body} }}", {})}
    runs_table(f"Rounds of `{body}`.", cases, repeats=3)


def duration():
    cases = {f"{time_}": ("CNOT q0 q1", {"exchange_time": time_}) for time_ in (1300, 13000)}
    runs_table("The CNOT, by exchange_time.", cases, repeats=3)


def exchange_seconds(qubits):
    """One exchange's propagator, apart from the one diagonalization of the whole device."""
    device = device_of(braidql.compile(f"qubits {qubits}; SX q1", encoding="sparse"))
    assert device.modes
    started = time.perf_counter()
    device.propagator("s6")
    return time.perf_counter() - started


def junctions():
    def rows():
        first = None
        for qubits in (3, 6, 12):
            seconds = measure(exchange_seconds, qubits, repeats=3).value
            first = first or seconds
            program = f"qubits {qubits}; SX q1"
            whole = (measure(run, program, {"backend": name}) for name in ("tdp", "composed"))
            times = (f"{one.seconds:.1f} s" for one in whole)
            yield [4 * qubits - 1, f"{seconds:.2f} s", f"{seconds / first:.1f}", *times]

    header = ["Junctions", "The exchange", "Ratio", "Run on tdp", "Run on composed"]
    table("One exchange in a comb.", header, rows())


def substrate():
    device = {"geometry": "substrate", "leg": 20}
    cases = {
        "T = 2000": ("X q0", device | {"time": 2000}),
        "T = 15072": ("X q0", device | {"time": 15072}),
        "T = 15072, read-out only": ("X q0", device | {"time": 15072, "readout_only": True}),
    }
    runs_table("The X gate in a substrate.", cases)


def large():
    """Sites go as the square of the leg, and the leg of 67 has 10,008."""
    device = {"geometry": "substrate", "time": 2000, "tolerance": 1e-5}

    def rows():
        for leg in (22, 37, 67):
            one = measure(run, "X q0", device | {"leg": leg})
            sites, fidelity, error = (
                one.value[key] for key in ("sites", "physical_fidelity", "error_estimate")
            )
            cost = (
                f"{one.seconds:.1f} s",
                f"{1e3 * one.seconds / sites:.1f} ms",
                f"{one.megabytes:.0f} MB",
            )
            yield [leg, f"{sites:,}", *cost, f"{fidelity:.6f}", f"{error:.0e}"]

    header = ["Leg", "Sites", "Time", "For each site", "Memory", "Fidelity", "Error estimate"]
    table("The X gate in ever larger substrates, at T = 2000 and tolerance 1e-5.", header, rows())


def platforms():
    def row(name):
        one = measure(run, "CNOT q0 q1", {"platform": name, "initial": "+0"})
        sites, duration = one.value["sites"], one.value["duration"]
        figures = f"{one.value['physical_fidelity']:.6f}", f"{one.value['error_estimate']:.0e}"
        return [
            name,
            sites,
            f"{duration:g}",
            *figures,
            f"{one.seconds:.1f} s",
            f"{one.megabytes:.0f} MB",
        ]

    header = ["Platform", "Sites", "Duration", "Fidelity", "Error estimate", "Time", "Memory"]
    table("CNOT from +0, with each platform's defaults.", header, map(row, PLATFORMS))


def random_circuit(qubits, gates):
    """Equal shares of H, S, T, RZ by any angle, and CNOT and CZ on any two qubits."""
    random, lines = np.random.default_rng(1), [f"qubits {qubits}"]
    for name in random.choice(["H", "S", "T", "RZ", "CNOT", "CZ"], gates):
        operands = random.permutation(qubits)[: 2 if name[0] == "C" else 1]
        angle = f"({random.uniform(-np.pi, np.pi)})" if name == "RZ" else ""
        lines.append(f"{name}{angle} {' '.join(map(str, operands))}")
    return "\n".join(lines)


def circuits():
    def ghz(qubits):
        return "H q0\n" + "\n".join(f"CNOT q{k} q{k + 1}" for k in range(qubits - 1))

    whole = {f"GHZ, {n} qubits": (ghz(n), {"backend": "tdp"}) for n in (3, 5, 7)}
    whole |= {
        f"{count} CZ, 3 qubits": (f"H q0 q1 q2; repeat {count} {{ CZ q0 q1 }}", {"backend": "tdp"})
        for count in (6, 8, 10)
    }
    runs_table("The tdp backend.", whole)
    composed = {
        f"500 gates, {n} qubits": (random_circuit(n, 500), {"backend": "composed"})
        for n in (5, 10, 20)
    }
    runs_table("Random circuits on the composed backend.", composed)


if __name__ == "__main__":
    works = (length, duration, junctions, substrate, large, platforms, circuits)
    sections = {work.__name__: work for work in works}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(sections)}; by default all")
    for name in parser.parse_args().sections or sections:
        sections[name]()
