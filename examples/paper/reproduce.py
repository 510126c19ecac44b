"""Redraws the figures of "Many-body Majorana braiding without an exponential Hilbert space"
(Mascot, Hodge, Crawford, Bedow, Morr and Rachel), and prints the numbers behind them.

Simulations are kept in the output folder, so a second call only does what is missing.
"""

from __future__ import annotations

import argparse
import functools
import hashlib
import json
import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import braidql
from braidql import plot

HERE = Path(__file__).parent
BLUE, RED, GREEN, PINK = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
# The X gate's ground states by their pairs' occupations, each with its parity and logical state.
GROUND_STATES = {"00": ("even", "0"), "11": ("even", "1"), "01": ("odd", "0"), "10": ("odd", "1")}
MAP: dict[str, list[float]] = {
    "time": [250, 500, 750, 1000, 1500, 2000, 4000, 8000],
    "alpha": [0, 0.025, 0.05, 0.1, 0.25, 0.5, 1],
}
MAP_TOLERANCE = 1e-3

QUICK_MAP: dict[str, list[float]] = {"time": [300, 900], "alpha": [0.025, 1]}
QUICK_SETTINGS: dict[str, dict[str, Any]] = {
    "z_gate": {"leg": 3, "time": 300, "mu_topo": -0.01},
    "x_gate": {"leg": 12, "time": 900, "tolerance": 1e-2},
    "cnot_hczh": {"leg": 6, "time": 3600, "tolerance": 1e-2},
    "cnot": {"leg": 6, "time": 2800, "tolerance": 1e-2},
}


@dataclass(frozen=True)
class Bench:
    """Where things go, and what the researcher changed."""

    folder: Path
    changes: dict[str, str]
    quick: bool
    workers: int | None

    def settings(self, name: str) -> dict[str, Any]:
        base = dict(QUICK_SETTINGS[name]) if self.quick else {}
        if "exchange_time" in self.changes:
            base.pop("time", None)  # or it would replace the change
        return base | self.changes

    def schedule(self, name: str, **settings: Any) -> braidql.Schedule:
        return braidql.compile(HERE / f"{name}.braid", **self.settings(name) | settings)

    def kept(self, name: str, suffix: str, *inputs: Any) -> Path:
        """A file named after all that went into it, so that a changed parameter runs afresh."""
        text = json.dumps([braidql.__version__, (HERE / f"{name}.braid").read_text(), inputs])
        return (
            self.folder
            / "data"
            / f"{name}-{hashlib.sha256(text.encode()).hexdigest()[:10]}{suffix}"
        )

    def run(self, name: str, points: int, backend: str = "tdp", **settings: Any) -> braidql.Result:
        """A traced run with so many points to an exchange, which puts one at the end of each."""
        points = 6 if self.quick else points
        path = self.kept(name, ".json", self.settings(name), points, backend, settings)
        if not path.exists():
            print(f"simulating {name}.braid, {backend}, {settings}", file=sys.stderr)
            schedule = self.schedule(name, **settings)
            braidql.run(schedule, trace=points * schedule.exchanges + 1, backend=backend).save(path)
        result = braidql.load(path)
        assert isinstance(result, braidql.Result)
        return result

    def save(self, picture: Any, name: str) -> None:
        plot.save(picture, self.folder / name)
        plt.close("all")
        print(f"  wrote {self.folder / name}")


def trace(result: braidql.Result, key: str, state: str | None = None) -> np.ndarray:
    assert result.trace is not None
    return np.array(result.trace[key] if state is None else result.trace[key][state], dtype=float)


def middle(series: np.ndarray) -> float:
    return float(series[len(series) // 2])


def stacked(heights: Sequence[float], titles: Sequence[str]) -> tuple[Figure, list[Axes]]:
    figure, axes = plt.subplots(
        len(heights),
        sharex=True,
        height_ratios=heights,
        figsize=(7.5, sum(heights) + 1.3),
        layout="constrained",
    )
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(title, loc="left", fontsize=10)
    return figure, list(axes)


def tidy(figure: Figure) -> Figure:
    for ax in figure.axes:
        ax.label_outer()
    figure.align_ylabels()
    return figure


def beside(ax: Axes, title: str | None = None) -> None:
    ax.legend(
        title=title,
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize=8,
        title_fontsize=8,
    )


def z_gate(bench: Bench) -> None:
    """Fig. 1b-c: the Z gate by Pfaffians and by exact diagonalization."""
    tdp, exact = (bench.run("z_gate", 96, backend, initial="1") for backend in ("tdp", "ed"))
    times = trace(tdp, "time")
    stay = [trace(result, "transitions", "1") for result in (exact, tdp)]
    phases = [trace(result, "braiding_phase") for result in (exact, tdp)]
    print(f"  {tdp.sites} sites, T = {tdp.duration:g}")
    print(f"  probability of |1>: {middle(stay[1]):.6f} at T/2, {stay[1][-1]:.6f} at T")
    turns = phases[1] / np.pi
    print(f"  braiding phase / pi: {middle(turns):.6f} at T/2, {turns[-1]:.6f} at T")
    print(f"  TDP against ED, largest difference at {len(times)} times: ", end="")
    print(f"{np.ptp(stay, axis=0).max():.1e} in probability, ", end="")
    print(f"{np.nanmax(np.ptp(phases, axis=0)):.1e} in phase")

    titles = ["(a) World lines", "(b) Overlap with the starting state", "(c) Braiding phase"]
    figure, (lines, above, below) = stacked([0.8, 1.9, 1.9], titles)
    plot.worldlines(bench.schedule("z_gate"), ax=lines)
    above.plot(times, stay[0])
    above.set_ylabel("|⟨1|1(t)⟩|²")
    plot.phase(exact, ax=below)
    for ax, (_, pfaffians) in ((above, stay), (below, phases)):
        ax.lines[0].set(color=BLUE, linewidth=3, label="ED")
        ax.plot(times, pfaffians, "--", color="#E69F00", linewidth=1.5, label="TDP")
        beside(ax)
    bench.save(tidy(figure), "fig1.png")


def x_gate(bench: Bench) -> None:
    """Fig. 2b-c: the X gate from each of the four ground states."""
    titles = ["(a) World lines", "(b) Transition probabilities", "(c) Parities of the two wires"]
    figure, (lines, above, below) = stacked([1.1, 1.9, 1.9], titles)
    plot.worldlines(bench.schedule("x_gate"), ax=lines)
    for order, (fock, (parity, start)) in enumerate(GROUND_STATES.items()):
        result = bench.run("x_gate", 96, parity=parity, initial=start)
        times, parities = trace(result, "time"), trace(result, "parities")
        stay, flip = (trace(result, "transitions", state) for state in (start, "10"[int(start)]))
        if not order:
            print(f"  {result.sites} sites, T = {result.duration:g}")
            above.fill_between(times, stay + flip, color="0.91", linewidth=0, label="sum")
        print(
            f"  from |{fock}>: at T/2 stays {middle(stay):.6f} and flips {middle(flip):.6f}; "
            f"at T flips {flip[-1]:.6f}; parities "
            + " and ".join(f"{pair[0]:+.0f} -> {pair[-1]:+.6f}" for pair in parities)
        )
        # The four states' curves coincide; they are all drawn, so a difference would show.
        above.plot(times, stay, color=GREEN, label=None if order else "same state")
        above.plot(times, flip, "--", color=PINK, label=None if order else "flipped state")
        for wire, series in enumerate(parities):
            colour = RED if fock[wire] == "1" else BLUE
            name = f"{('left', 'right')[wire]}, {('empty', 'occupied')[int(fock[wire])]}"
            look: dict[str, Any] = {"dashes": (3, 2)} if wire else {"linewidth": 3.5, "alpha": 0.2}
            below.plot(times, series, color=colour, label=name if order < 2 else None, **look)
    above.set_ylabel("probability")
    below.set(ylabel="parity", xlabel="time (ħ/t)", yticks=(-1, 0, 1))
    beside(above, "all four states")
    beside(below, "wire, at the start")
    bench.save(tidy(figure), "fig2bc.png")


def x_gate_map(bench: Bench) -> None:
    """Fig. 2d: the X gate's success over its duration and the delay between ramps."""
    vary = QUICK_MAP if bench.quick else MAP
    settings = {
        "tolerance": MAP_TOLERANCE,
        **bench.settings("x_gate"),
        "parity": "odd",
        "initial": "0",
    }
    settings = {name: value for name, value in settings.items() if name not in vary}
    output = bench.kept("x_gate", ".csv", settings, vary)
    swept = braidql.sweep(
        HERE / "x_gate.braid", vary, output=output, workers=bench.workers, **settings
    )
    # The ideal result of this run is |10>, so its physical fidelity is the paper's probability.
    print("  |<10|01(T)>|^2, with T across and alpha down")
    print(" " * 8 + "".join(f"{time:8g}" for time in vary["time"]))
    for alpha, row in zip(vary["alpha"], swept.values("physical_fidelity").T, strict=True):
        print(f"{alpha:8g}" + "".join(f"{value:8.3f}" for value in row))
    ax = plot.sweep_map(swept)
    ax.images[0].set_clim(0, 1)
    ax.set(xlabel="braid time T (ħ/t)", ylabel="delay α")
    ax.set_title("(d) |⟨10|01(T)⟩|², the physical fidelity of X", loc="left", fontsize=10)
    bench.save(ax, "fig2d.png")


def cnot(bench: Bench) -> None:
    """Fig. 3a-c: CNOT with its control off and on, as H CZ H and as the shortest braid."""
    for name, picture in (("cnot_hczh", "fig3.png"), ("cnot", "fig3_shortest.png")):
        titles = ["(a) World lines", "(b) Control off", "(c) Control on"]
        figure, (lines, *panels) = stacked([1.7, 1.6, 1.6], titles)
        schedule = bench.schedule(name)
        size = f"{len(schedule.sites)} sites, T = {schedule.duration:g}"
        print(f"  {name}.braid: {size}, braid word {schedule.braid}")
        plot.worldlines(schedule, ax=lines)
        for ax, (start, end) in zip(panels, (("00", "00"), ("01", "11")), strict=True):
            result = bench.run(name, 48, initial=start)
            plot.transitions(result, ax=ax)
            print(
                f"    |{start}> -> |{end}>: {trace(result, 'transitions', end)[-1]:.7f}, "
                f"leakage {result.leakage:.1e}, error estimate {result.error_estimate:.0e}"
            )
        bench.save(tidy(figure), picture)


def cover(bench: Bench) -> None:
    """Not in the paper: the CNOT in one picture, and the X gate in motion."""
    titles = ["CNOT by braiding six Majoranas", "With the control q1 on, the target q0 flips"]
    figure, (lines, below) = stacked([1.8, 1.8], titles)
    plot.worldlines(bench.schedule("cnot_hczh"), ax=lines)
    plot.transitions(bench.run("cnot_hczh", 48, initial="01"), ax=below)
    bench.save(tidy(figure), "cnot.png")
    bench.save(plot.animation(bench.schedule("x_gate"), 7 if bench.quick else None), "braid.gif")


FIGURES: dict[str, Callable[[Bench], None]] = {
    "1": z_gate,
    "2": x_gate,
    "2d": x_gate_map,
    "3": cnot,
    "cover": cover,
}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figures", nargs="*", help=f"any of {', '.join(FIGURES)}; by default all")
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("paper-figures"), metavar="FOLDER"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a setting, such as alpha=0.1",
    )
    parser.add_argument("--quick", action="store_true", help="small devices and few points")
    parser.add_argument("--workers", type=int, help="processes for the map; by default one a core")
    options = parser.parse_args(arguments)
    for name in set(options.figures) - set(FIGURES):
        parser.error(f"there is no figure '{name}'; choose from {', '.join(FIGURES)}")
    pairs = [change.partition("=") for change in options.set]
    for name in (name for name, equals, _ in pairs if not equals):
        parser.error(f"--set takes NAME=VALUE, not '{name}'")
    changes = {name.strip().replace("-", "_"): value for name, _, value in pairs}
    for name in sorted({"initial", "parity", "encoding"} & changes.keys()):
        parser.error(f"each figure chooses its own {name}; for another, use braidql plot")

    bench = Bench(options.output, changes, options.quick, options.workers)
    try:
        (bench.folder / "data").mkdir(parents=True, exist_ok=True)
        for name in options.figures or FIGURES:
            print(FIGURES[name].__doc__)
            FIGURES[name](bench)
    except (braidql.BraidqlError, OSError) as error:
        parser.exit(2, f"error: {error}\n")


@functools.cache
def warn_once(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


if __name__ == "__main__":
    plt.switch_backend("agg")
    warnings.showwarning = lambda message, *place, **more: warn_once(str(message))
    main()
