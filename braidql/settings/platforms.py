"""Each platform's row of settings. Its Hamiltonian is in the file of its name in `platforms/`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from braidql.settings.units import HBAR_MEV_NS, Units


@dataclass(frozen=True)
class PlatformSettings:
    """`defaults` replace those of the table, and bring in the settings that are not common.

    `refusals` say, for a value of a setting, why the platform cannot take it, or return nothing.
    Every report repeats `leaves_out`. `realistic` gives generous bounds on a setting's size in a
    laboratory; a bare number outside them draws a warning that its unit may have been forgotten.
    """

    meaning: str
    units: Units
    node: str
    defaults: Mapping[str, Any] = field(default_factory=dict)
    refusals: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)
    leaves_out: str = ""
    realistic: Mapping[str, tuple[float, float]] = field(default_factory=dict)


def _no_substrate(geometry: str) -> str:
    return "has a meaning only on the kitaev platform; choose comb or tee" * (
        geometry == "substrate"
    )


# In ns and GHz. These catch numbers that were meant in seconds or hertz.
_REALISTIC_TIMES = {
    **dict.fromkeys(("exchange_time", "time", "measurement_time"), (1e-3, math.inf)),
    **dict.fromkeys(("wait", "poison_time", "noise_step"), (1e-4, math.inf)),
    "noise_low": (0, 100),
    "noise_high": (0, 1000),
    "poison_rate": (0, 10),
}

PLATFORMS = {
    "kitaev": PlatformSettings(
        "A spinless p-wave lattice, in units of its hopping t",
        Units("t", "hbar/t", "sites", 1.0),
        "site",
        refusals={
            "mu_topo": lambda mu: (
                "is not topological; choose a value between -2 and 2" * (abs(mu) >= 2)
            ),
            "mu_triv": lambda mu: (
                "is not trivial; choose a value above 2 or below -2" * (abs(mu) <= 2)
            ),
        },
    ),
    "dots": PlatformSettings(
        "Chains of quantum dots, whose couplings are ramped along with their levels",
        Units("meV", "ns", "dots", HBAR_MEV_NS),
        "dot",
        {
            "leg": 2,
            "mu_topo": 0.0,
            "mu_triv": 0.06,
            "pairing": 0.02,
            "alpha": 1.0,
            "exchange_time": 30.0,
            "noise_step": 0.005,
            "hopping": 0.02,
            "residual": 0.0,
            "coupling_noise": 0.0,
        },
        {
            "geometry": _no_substrate,
            "alpha": lambda alpha: (
                "cannot be had on dots, which switch one at a time; leave alpha out" * (alpha != 1)
            ),
        },
        "Each dot is one spinless level, and interactions between dots are left out.",
        {
            **_REALISTIC_TIMES,
            "hopping": (1e-4, 1),
            "pairing": (1e-4, 1),
            "mu_topo": (0, 1),
            "mu_triv": (1e-3, 10),
            "disorder": (0, 0.5),
            "noise": (0, 0.1),
        },
    ),
    "nanowire": PlatformSettings(
        "Spinful Rashba wires under electrodes, in a magnetic field",
        Units("meV", "ns", "nm", HBAR_MEV_NS),
        "electrode",
        {
            "leg": 16,
            "mu_topo": 0.0,
            "mu_triv": -2.0,
            "pairing": 0.25,
            "alpha": 0.2,
            "exchange_time": 40.0,
            "noise_step": 0.05,
            "disorder_length": 50.0,
            "electrode_width": 250.0,
            "lattice_constant": 25.0,
            "mass": 0.015,
            "rashba": 50.0,
            "zeeman": 0.5,
            "field_tilt": 0.0,
            "field_azimuth": 0.0,
        },
        {
            "geometry": _no_substrate,
            "disorder_length": lambda length: (
                "would tie a nanowire's disorder to its lattice constant; give a length above 0"
                * (length == 0)
            ),
        },
        "The wire has one subband and a fixed pairing; interactions and the field's orbital "
        "effect are left out.",
        {
            **_REALISTIC_TIMES,
            "pairing": (5e-3, 10),
            "zeeman": (5e-3, 30),
            "mu_topo": (0, 30),
            "mu_triv": (0.02, 200),
            "disorder": (0, 20),
            "noise": (0, 1),
            "rashba": (2, 5000),
            "electrode_width": (5, math.inf),
            "lattice_constant": (0.2, math.inf),
            "disorder_length": (1, math.inf),
            "noise_length": (1, math.inf),
        },
    ),
}
