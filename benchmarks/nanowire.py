"""The default nanowire: gates against SciPy, a finer lattice, imperfections and whole programs.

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


IMPERFECT = {
    "Defaults": {},
    "Rushed, 4 ns": {"exchange_time": 4},
    "Field tilted by 15°": {"field_tilt": 15, "field_azimuth": 30},
    "Disorder of 0.1 meV": {"disorder": 0.1},
    "Quasi-static noise of 10 µeV": {"noise": 0.01, "noise_kind": "quasi-static"},
    "White noise of 1 µeV": {"noise": 0.001, "noise_kind": "white"},
    "1/f noise of 1 µeV": {"noise": 0.001, "noise_kind": "1/f"},
    "`poison_mode` 1": {"poison_mode": 1},
    "`poison_site` 8 at 3 ns": {"poison_site": 8, "poison_time": 3},
}


def imperfect():
    def rows():
        plain = None
        for name, settings in IMPERFECT.items():
            one = measure(run, EXCHANGE[0], EXCHANGE[1] | settings)
            plain = plain or one.seconds
            yield [name, f"{one.seconds:.1f} s", f"{one.seconds / plain:.1f}", *figures_of(one)]

    table("One exchange on a tee.", ["Case", "Time", "Ratio", *FIGURES], rows())


def trace_error(program, settings):
    return (braidql.run(program, **WIRE | settings).trace or {}).get("error_estimate")


def traces():
    cases = {"One exchange on a tee": {}, "The same in 4 ns": {"exchange_time": 4}}

    def rows():
        for name, settings in cases.items():
            plain, one = (
                measure(trace_error, EXCHANGE[0], EXCHANGE[1] | settings | {"trace": count})
                for count in (None, 97)
            )
            times = f"{one.seconds:.0f} s", f"{one.seconds / plain.seconds:.0f}"
            yield [name, *times, f"{one.megabytes:.0f} MB", f"{one.value:.0e}"]

    table("97 points.", ["Case", "Time", "Times the run", "Memory", "Trace's estimate"], rows())


def compared(duration):
    (row,) = braidql.compare("CNOT q0 q1", times=[duration], **WIRE).rows
    return ((1 - row.physical_fidelity, row.leakage, row.error_estimate),)


def durations():
    def rows():
        usual = None
        for duration in (280, 140, 70):
            one = measure(compared, duration)
            usual = usual or one.seconds
            yield [duration, f"{one.seconds:.0f} s", f"{one.seconds / usual:.1f}", *figures_of(one)]

    table("`compare` of a CNOT.", ["Duration, ns", "Time", "Ratio", *FIGURES], rows())


def programs():
    def rows():
        for program in ("H q0; CZ q0 q1; X q1", "H q0; T q0; H q0", "H q0; CNOT q0 q1; CNOT q1 q2"):
            one = measure(run, program, {})
            yield [f"`{program}`", *one.value[:3], f"{one.seconds:.0f} s", *figures_of(one)]

    table("Programs.", ["Program", "Sites", "Exchanges", "Backend", "Time", *FIGURES], rows())


if __name__ == "__main__":
    every = gates, lattice, imperfect, traces, durations, programs
    sections = {work.__name__: work for work in every}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(sections)}; by default all")
    for name in parser.parse_args().sections or sections:
        sections[name]()
