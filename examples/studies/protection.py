"""Topological protection at work: a braided S gate against a timed T gate, as disorder grows.

S is an exchange of two Majoranas, and depends only on the path that they take. T brings two
Majoranas close for a calibrated time, so any shift of their splitting is an error in its angle.
"""

import braidql

DISORDERS = (0, 0.01, 0.03, 0.1, 0.3, 1)


def infidelity(gate, disorders=DISORDERS, samples=8, **settings):
    """The mean of 1 - fidelity at each disorder, and its standard error."""
    # Both gates turn about Z, so + is the state that shows an error in the angle.
    settings = {"leg": 8, "initial": "+", "seed": 1, "samples": samples, **settings}
    sweep = braidql.sweep(f"{gate} q0", {"disorder": disorders}, **settings)
    return 1 - sweep.values("physical_fidelity"), sweep.values("physical_fidelity_standard_error")


def cell(mean, error):
    """Below the default tolerance a figure is numerical error, so only a bound is printed."""
    return "below 1e-06" if mean < 1e-6 else f"{mean:.1e} +/- {error:.0e}"


if __name__ == "__main__":
    columns = [map(cell, *infidelity(gate)) for gate in ("S", "T")]
    print("Infidelity, as a mean over 8 devices")
    print(f"{'disorder':>8}  {'braided S':>18}  {'timed T':>18}")
    for disorder, braided, timed in zip(DISORDERS, *columns, strict=True):
        print(f"{disorder:8g}  {braided:>18}  {timed:>18}")
