"""Checks the error estimate against an independent judge, on random programs and devices.

    python -m benchmarks.audit [CASE | FIRST:STOP ...] [--seed N] [--log FILE] [--show]

It exits with status 1 if any error exceeds its estimate.
"""

import argparse
import json
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from .cases import ROUND, draw
from .hearing import hear

HEADER = [
    "Family",
    "Backend",
    "Cases",
    "Exceeded",
    "Largest error / estimate",
    "Median estimate / error",
    "Median estimate",
    "Estimates above 0.1",
]


def numbers(text):
    first, _, stop = text.partition(":")
    return range(int(first), int(stop or int(first) + 1))


def summary(name, backend, heard):
    """Ratios leave out the errors that are too small for the judge to resolve."""
    shares = [one["error"] / one["estimate"] for one in heard if one["resolved"]]
    estimates = [one["estimate"] for one in heard]
    return [
        name,
        backend,
        len(heard),
        sum(not one["covered"] for one in heard),
        f"{max(shares):.2g}" if shares else "",
        f"{1 / np.median(shares):.0f}" if shares else "",
        f"{np.median(estimates):.0e}",
        sum(estimate > 0.1 for estimate in estimates),
    ]


def report(heard):
    groups = defaultdict(list)
    for one in heard:
        groups[one["family"], one["backend"]].append(one)
    rows = [summary(*key, group) for key, group in sorted(groups.items())]
    print(f"\n| {' | '.join(HEADER)} |\n{'|---' * len(HEADER)}|")
    for row in [*rows, summary("all", "", heard)]:
        print(f"| {' | '.join(map(str, row))} |")
    print(f"\n{sum(one['seconds'] for one in heard):.0f} CPU-seconds")


def main():
    parser = argparse.ArgumentParser(prog="audit", description=__doc__.splitlines()[0])
    everything = [range(10 * sum(ROUND.values()))]
    parser.add_argument("cases", nargs="*", type=numbers, default=everything, help="7, or 0:32")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--log", type=Path, help="keeps each verdict, and skips those that it has")
    parser.add_argument("--show", action="store_true", help="print the cases and run nothing")
    options = parser.parse_args()
    wanted = [number for span in options.cases for number in span]
    if options.show:
        print(*(draw(number, options.seed) for number in wanted), sep="\n")
        return 0
    logged = options.log.read_text().splitlines() if options.log and options.log.exists() else []
    known = {one["case"]: one for one in map(json.loads, logged) if one["seed"] == options.seed}
    for number in (number for number in wanted if number not in known):
        known[number] = one = hear(number, options.seed)
        if options.log:
            with options.log.open("a") as log:
                print(json.dumps(one), file=log)
        print(
            f"{number:4} {one['family']:20} {one['backend']:9} {one['mode']:8} "
            f"infidelity {one['infidelity']:.1e}  error {one['error']:.1e}  "
            f"estimate {one['estimate']:.1e}  {one['seconds']:.1f} s"
            + "  EXCEEDED"
            * (not one["covered"]),
            flush=True,
        )
    heard = [known[number] for number in wanted]
    report(heard)
    exceeded = [one["case"] for one in heard if not one["covered"]]
    if exceeded:
        print("The error exceeds the estimate in cases", *exceeded)
    return int(bool(exceeded))


with threadpool_limits(1):
    sys.exit(main())
