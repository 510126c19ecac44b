"""The error of one exchange on a nanowire, over the length of its legs and its duration.

A quick exchange leaks into the bulk, and a slow one gives short legs time to hybridize. The wire
is cut more coarsely than by default, which keeps the whole map to a few minutes.

    python examples/studies/nanowire_map.py [FOLDER]
"""

import sys
import warnings
from pathlib import Path

import braidql
from braidql import plot

LEGS = [4, 6, 8, 10, 12]  # electrodes of 250 nm
DURATIONS = [1.5, 3, 6, 12, 24]  # ns


def main(folder, legs=LEGS, durations=DURATIONS):
    # Most of the map is poor physics on purpose.
    warnings.simplefilter("ignore", braidql.BraidqlWarning)
    swept = braidql.sweep(
        "S q0",
        {"exchange_time": durations, "leg": legs},
        output=folder / "nanowire_map.csv",
        platform="nanowire",
        geometry="tee",
        encoding="pair",
        initial="+",
        lattice_constant=50,
        tolerance=1e-4,
    )
    ax = plot.sweep_map(swept, "infidelity")
    ax.set_title("Leakage on the left, hybridization below", loc="left", fontsize=10)
    plot.save(ax, folder / "nanowire_map.png")
    return swept


if __name__ == "__main__":
    print(main(Path(sys.argv[1] if len(sys.argv) > 1 else ".")))
