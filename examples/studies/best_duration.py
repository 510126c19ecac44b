"""The best duration of an exchange, between diabatic error and hybridization.

A fast exchange excites quasiparticles, which is leakage. A slow one gives the overlapping
Majoranas of a short wire time to turn the qubit, which is an error inside the code space.
"""

import numpy as np

import braidql

TIMES = (100, 200, 400, 600, 800, 1600, 3200, 6400)


def errors(times=TIMES, **settings):
    """The leakage, logical infidelity and physical infidelity of an S gate at each duration."""
    # A mu_topo this far from 0 lets the Majoranas' tails reach across the wire.
    settings = {"leg": 6, "mu_topo": 0.5, "initial": "+", **settings}
    sweep = braidql.sweep("S q0", {"exchange_time": times}, **settings)
    logical, physical = (1 - sweep.values(f"{kind}_fidelity") for kind in ("logical", "physical"))
    return sweep.values("leakage"), logical, physical


def cell(error):
    """Below the default tolerance a figure is numerical error, so only a bound is printed."""
    return "below 1e-06" if error < 1e-6 else f"{error:.1e}"


if __name__ == "__main__":
    leakage, logical, physical = errors()
    print(f"{'duration':>8}  {'leakage':>12}  {'logical error':>14}  {'total error':>12}")
    for time, *row in zip(TIMES, leakage, logical, physical, strict=True):
        print("{:8g}  {:>12}  {:>14}  {:>12}".format(time, *map(cell, row)))
    print(f"The best of these durations is {TIMES[np.argmin(physical)]}.")
