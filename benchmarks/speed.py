"""braidql beside SciPy and QuTiP, and where its speed comes from.

    python benchmarks/speed.py [SECTION ...]

Run nothing else meanwhile. QuTiP comes with the `bench` extra.
"""

import argparse
import importlib.util
import os
import tempfile
import time
from dataclasses import replace
from functools import cache

import numpy as np
import rivals
from measuring import measure, run, table

import braidql
from braidql.backends.simulate import simulate
from braidql.schedule.steps import played
from braidql.tdp.engine.integrators.interface import column_tasks
from braidql.tdp.engine.integrators.splitting.method import SPLITTING
from braidql.tdp.engine.integrators.splitting.stages import STAGES
from braidql.tdp.engine.integrators.splitting.steps import first_step, pieces
from braidql.tdp.engine.shortcuts import PLAIN, Shortcuts
from braidql.tdp.engine.spectrum.norms import norm_bound
from braidql.tdp.engine.workers import run_tasks

IMPERFECT = {"pairing": 0.8, "disorder": 0.1}
OVERLAPPING = {"pairing": 0.3, "mu_topo": 0.5, "mu_triv": 3}
X_GATE = {"geometry": "tee", "leg": 20, "time": 15072}
CASES = {
    "X gate": ("X q0", X_GATE),
    "CNOT": ("CNOT q0 q1", {"time": 9217}),
    "X gate, imperfect": ("X q0", X_GATE | IMPERFECT),
    "CNOT, imperfect": ("CNOT q0 q1", {"time": 9217} | IMPERFECT),
}
HARDER = {
    "CNOT, white noise": ("CNOT q0 q1", {"time": 9217, "noise": 0.001}),
    "CNOT, 1/f noise": ("CNOT q0 q1", {"time": 9217, "noise": 0.001, "noise_kind": "1/f"}),
    "CNOT, overlapping bands": ("CNOT q0 q1", {"time": 9217} | OVERLAPPING),
    "X gate, trace of 200": ("X q0", X_GATE | {"trace": 200}),
}
SOLVERS = {"SciPy": rivals.by_scipy, "QuTiP": rivals.by_qutip}
HAS_QUTIP = importlib.util.find_spec("qutip") is not None
FLOPS_A_ROTATION = 6  # three multiply-adds


def schedule_of(case):
    program, settings = (CASES | HARDER)[case]
    return braidql.compile(program, seed=1, **{k: v for k, v in settings.items() if k != "trace"})


def rival_seconds(solver, case):
    return rivals.scaled_seconds(SOLVERS[solver], schedule_of(case))


@cache
def baseline(case):
    """SciPy is given neither the noise nor the trace, so it has the time of the plain case."""
    plain = {
        "CNOT, white noise": "CNOT",
        "CNOT, 1/f noise": "CNOT",
        "X gate, trace of 200": "X gate",
    }
    return baseline(plain[case]) if case in plain else measure(rival_seconds, "SciPy", case)


def headline():
    def row(case):
        scipy = baseline(case)
        ours = measure(run, *(CASES | HARDER)[case], repeats=3 if case in CASES else 1)
        return [
            case,
            f"{scipy.value:.0f} s",
            f"{ours.seconds:.2f} s, {ours.megabytes:.0f} MB",
            f"{scipy.value / ours.seconds:.0f}",
            f"{ours.value['error_estimate']:.0e}",
        ]

    title = f"SciPy is timed over the first {rivals.SLICE:g} time units, and scaled."
    header = ["Case", "SciPy", "braidql.run", "Times SciPy", "Error estimate"]
    table(title, header, map(row, CASES | HARDER))


def qutip():
    def row(case):
        theirs = measure(rival_seconds, "QuTiP", case).value
        return [case, f"{theirs:.0f} s", f"{theirs / baseline(case).value:.1f}"]

    title = "QuTiP, timed as SciPy is." if HAS_QUTIP else "QuTiP is not installed."
    table(
        title, ["Case", "QuTiP", "Times as long as SciPy"], map(row, list(CASES)[: 2 * HAS_QUTIP])
    )


def kernel_alone(case):
    """(seconds for the whole duration, flop/s) of the kernel on every column of the device."""
    schedule = schedule_of(case)
    device = rivals.device_of(schedule)
    system, drive = device.system, device.drive(next(played(schedule.steps)))
    step = first_step(norm_bound(system, drive), schedule.settings.tolerance)
    size = system.rows
    started = time.perf_counter()
    run_tasks(column_tasks(system, drive, np.eye(size), step, (0, drive.duration), SPLITTING))
    seconds = time.perf_counter() - started
    steps = sum(count for _, _, count in pieces(drive, step, 0, drive.duration))
    rotations = steps * STAGES * (system.sites + system.fixed.nnz // 2) * size
    return seconds * schedule.duration / drive.duration, FLOPS_A_ROTATION * rotations / seconds


def peak_flops():
    """The best rate of a large matrix product on all cores."""
    matrix, best = np.random.default_rng(0).random((2000, 2000)), np.inf
    for _ in range(8):
        started = time.perf_counter()
        matrix @ matrix
        best = min(best, time.perf_counter() - started)
    return 2 * 2000**3 / best


def with_shortcuts(case, shortcuts):
    simulate(schedule_of(case), shortcuts=shortcuts)


def sources():
    peak = measure(peak_flops).value
    reuse = replace(PLAIN, reuse=True)
    ladder = [PLAIN, reuse, replace(reuse, window=True), Shortcuts()]

    def row(case):
        scipy, (seconds, rate) = baseline(case).value, measure(kernel_alone, case, repeats=3).value
        runs = [measure(with_shortcuts, case, shortcuts).seconds for shortcuts in ladder]
        return [case, f"{rate / peak:.0%}", *(f"{scipy / one:.0f}" for one in (seconds, *runs))]

    title = f"Times SciPy, adding one source at a time. The peak is {peak / 1e9:.0f} Gflop/s."
    header = ["Case", "Share of peak", "Kernel alone", "Checked run", "Reuse", "Windows", "Mirror"]
    table(title, header, map(row, list(CASES)[:2]))


def rival_fidelity(solver, time_):
    schedule = braidql.compile("X q0", **X_GATE | {"time": time_})
    return rivals.whole_fidelity(SOLVERS[solver], schedule)


def accuracy():
    solvers = list(SOLVERS)[: 1 + HAS_QUTIP]

    def row(duration):
        settings = X_GATE | {"time": duration}
        exact, ours = (
            measure(run, "X q0", settings | {"tolerance": tolerance}).value["physical_fidelity"]
            for tolerance in (1e-10, 1e-6)
        )
        theirs = (measure(rival_fidelity, solver, duration).value for solver in solvers)
        return [duration, *(f"{abs(found - exact):.0e}" for found in (ours, *theirs))]

    title = "Error of the X gate's fidelity, against braidql at tolerance 1e-10."
    table(title, ["T", "braidql", *solvers], map(row, (2000, 15072)))


def first_run():
    with tempfile.TemporaryDirectory() as cache_folder:
        os.environ["NUMBA_CACHE_DIR"] = cache_folder
        runs = [measure(run, *CASES["X gate"], warm=False) for _ in range(2)]
        del os.environ["NUMBA_CACHE_DIR"]
    rows = zip(
        ("First after install", "Later"), (f"{one.seconds:.1f} s" for one in runs), strict=True
    )
    table("The X gate in a new process, imports included.", ["Run", "Time"], rows)


if __name__ == "__main__":
    sections = {work.__name__: work for work in (headline, qutip, sources, accuracy, first_run)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(sections)}; by default all")
    for name in parser.parse_args().sections or sections:
        sections[name]()
