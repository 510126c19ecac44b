"""Timing a piece of work in a process of its own, so that its memory and caches are its own."""

import multiprocessing
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

import braidql
from braidql.tdp.engine.integrators.gauss_legendre.method import GaussLegendre
from braidql.tdp.engine.integrators.horner.method import PowerSeries
from braidql.tdp.engine.integrators.splitting.method import SPLITTING


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    value: Any


def _timed(work, arguments, warm):
    warnings.simplefilter("ignore", braidql.BraidqlWarning)
    if warm:
        # An unrelated schedule loads the libraries and the compiled kernels.
        braidql.run("Z q0", geometry="tee", encoding="pair", leg=2, time=10)
        SPLITTING.load()
        PowerSeries.load()
        GaussLegendre(1.0).load()
    started = time.perf_counter()
    value = work(*arguments)
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Measured(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), value)


def measure(work, *arguments, repeats=1, warm=True):
    """The median of so many runs, each in a new process."""
    runs = []
    for _ in range(repeats):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            runs.append(process.submit(_timed, work, arguments, warm).result())
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def run(program, settings):
    """`braidql.run` from text, keeping only what the tables show."""
    result = braidql.run(program, **{"seed": 1, **settings})
    names = ("backend", "sites", "duration", "exchanges", "physical_fidelity", "error_estimate")
    return {name: getattr(result, name) for name in names} | {
        "likeliest": max(result.probabilities.values())
    }


def table(title, header, rows):
    """Prints a Markdown table, a row at a time."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
