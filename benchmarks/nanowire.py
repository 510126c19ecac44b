"""The default nanowire: gates against SciPy, a finer lattice, and whole programs.

    python benchmarks/nanowire.py [SECTION ...]

Run nothing else meanwhile.
"""

import argparse
import time

import numpy as np
from measuring import measure, table
from rivals import ATOL, RTOL, device_of, sparse_generator
from scipy.integrate import DOP853

import braidql
from braidql.schedule.steps import played
from braidql.tdp.engine.workers import serial_blas

WIRE = {"platform": "nanowire", "seed": 1}
EXCHANGE = "S q0", {"geometry": "tee", "encoding": "pair", "initial": "+"}
SLICE, COLUMNS = 0.01, 16  # ns, and columns of the propagator
FIGURES = ["Memory", "Infidelity", "Leakage", "Error estimate"]


def run(program, settings):
    result = braidql.run(program, **WIRE | settings)
    figures = 1 - result.physical_fidelity, result.leakage, result.error_estimate
    return result.sites, result.exchanges, result.backend, result.gap, figures


def figures_of(one):
    infidelity, leakage, error = one.value[-1]
    return [f"{one.megabytes:.0f} MB", f"{infidelity:.2e}", f"{leakage:.2e}", f"{error:.0e}"]


def scipy_seconds(program, settings):
    """DOP853 on a few columns over a slice of time, scaled to all columns and the whole schedule.

    The whole propagator and its stages would not fit in memory, and a few columns stay in the
    cache, so this favours SciPy. The second value is for the Majoranas' columns alone.
    """
    schedule = braidql.compile(program, **WIRE | settings)
    device = device_of(schedule)
    system, drive = device.system, device.drive(next(played(schedule.steps)))
    generator = sparse_generator(system, drive)
    start = np.zeros((system.rows, COLUMNS))
    start[np.arange(COLUMNS) * (system.rows // COLUMNS), np.arange(COLUMNS)] = 1

    def slope(moment, flat):
        return (generator(moment) @ flat.reshape(start.shape)).ravel()

    with serial_blas():
        started = time.perf_counter()
        solver = DOP853(slope, 0.0, start.ravel(), SLICE, rtol=RTOL, atol=ATOL)
        while solver.status == "running":
            solver.step()
    a_column = (time.perf_counter() - started) * schedule.duration / SLICE / COLUMNS
    return a_column * system.rows, a_column * len(schedule.majoranas)


def gates():
    cases = {"One exchange on a tee": EXCHANGE, "CNOT from +0": ("CNOT q0 q1", {"initial": "+0"})}

    def rows():
        for name, case in cases.items():
            (whole, majoranas), one = measure(scipy_seconds, *case).value, measure(run, *case)
            times = f"{whole / 3600:.0f} h", f"{one.seconds:.1f} s"
            ratios = (f"{seconds / one.seconds:,.0f}" for seconds in (whole, majoranas))
            yield [name, one.value[0], *times, *ratios, *figures_of(one)]

    header = ["Case", "Sites", "SciPy", "braidql.run", "Times SciPy", "Majoranas only", *FIGURES]
    table(f"SciPy is timed on {COLUMNS} columns over {SLICE} ns, and scaled.", header, rows())


def lattice():
    def rows():
        before = None
        for constant in (50, 25, 12.5):
            one = measure(run, EXCHANGE[0], EXCHANGE[1] | {"lattice_constant": constant})
            ratio, before = f"{one.seconds / before:.1f}" if before else "", one.seconds
            sites, _, _, gap, _ = one.value
            yield [constant, sites, f"{one.seconds:.1f} s", ratio, f"{gap:.5f}", *figures_of(one)]

    header = ["lattice_constant", "Sites", "Time", "Ratio", "Gap, meV", *FIGURES]
    table("One exchange on a tee.", header, rows())


def programs():
    def rows():
        for program in ("H q0; CZ q0 q1; X q1", "H q0; T q0; H q0", "H q0; CNOT q0 q1; CNOT q1 q2"):
            one = measure(run, program, {})
            yield [f"`{program}`", *one.value[:3], f"{one.seconds:.0f} s", *figures_of(one)]

    table("Programs.", ["Program", "Sites", "Exchanges", "Backend", "Time", *FIGURES], rows())


if __name__ == "__main__":
    sections = {work.__name__: work for work in (gates, lattice, programs)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(sections)}; by default all")
    for name in parser.parse_args().sections or sections:
        sections[name]()
