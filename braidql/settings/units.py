"""Units: those of a platform's bare numbers, and those that a number may carry."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Self


@dataclass(frozen=True)
class Units:
    """Those of every bare number on a platform. `hbar` is in energy times time."""

    energy: str
    time: str
    length: str
    hbar: float

    def names(self) -> dict[str, str]:
        return {"energy": self.energy, "time": self.time, "length": self.length}


HBAR_MEV_NS = 6.582119569e-4


def _powers(**powers: int) -> dict[str, Decimal]:
    return {unit: Decimal(10) ** power for unit, power in powers.items()}


_TIME = _powers(ns=0, fs=-6, ps=-3, us=3, ms=6, s=9)
_LENGTH = _powers(nm=0, pm=-3, A=-1, um=3, mm=6, m=9)
_FREQUENCY = _powers(GHz=0, mHz=-12, Hz=-9, kHz=-6, MHz=-3)
_ENERGY = _powers(meV=0, neV=-6, ueV=-3, eV=3)
_ENERGY_OR_HF = _ENERGY | {
    unit: Decimal(2 * math.pi * HBAR_MEV_NS) * size for unit, size in _FREQUENCY.items()
}

# For each dimension, every unit's size in the first, which numbers are kept in.
# Sizes are decimal, so that 20 ueV is the same float as 0.02.
SIZES = {
    "energy": _ENERGY_OR_HF,
    "time": _TIME,
    "length": _LENGTH,
    "frequency": _FREQUENCY,
    "rate": {f"1/{time}": 1 / size for time, size in _TIME.items()} | _FREQUENCY,
    "energy length": {
        f"{energy} {length}": _ENERGY[energy] * _LENGTH[length]
        for length in _LENGTH
        for energy in _ENERGY
    },
    "slope": {
        f"{energy} per {time}": _ENERGY_OR_HF[energy] / _TIME[time]
        for time in _TIME
        for energy in _ENERGY_OR_HF
    },
    "angle": {"deg": Decimal(1), "rad": 180 / Decimal(math.pi)},
    "rotation": {"rad": Decimal(1), "deg": Decimal(math.pi) / 180},
}
_IN_SHORT = {
    "energy": f"{', '.join(_ENERGY)}, or a frequency f for h f",
    "rate": "one over a time, as in 5/us, or a frequency",
    "energy length": "an energy times a length, as in meV nm or eV A",
    "slope": "an energy over a time, as in ueV/ns",
}


class Measured(float):
    """A number that came with a unit, and is now in `unit`: the first of `SIZES`, or one like t.

    The platform may be named later than the number, so whether it has that unit is checked later.
    """

    unit: str

    def __new__(cls, value: float | Decimal, unit: str = "") -> Self:
        number = super().__new__(cls, value)
        number.unit = unit
        return number


def units_text(dimension: str) -> str:
    """The units of a dimension, in words."""
    return _IN_SHORT.get(dimension) or ", ".join(SIZES[dimension])


def unit_of(dimension: str, units: Units) -> str:
    """The unit of a bare number of this dimension; empty for a pure number."""
    in_ns = units.time == "ns"
    names = units.names() | {
        "frequency": "GHz" if in_ns else f"cycles per {units.time}",
        "rate": "1/ns" if in_ns else f"{units.energy}/hbar",
        "slope": f"{units.energy} per {units.time}",
        "angle": "deg",
        "rotation": "rad",
    }
    return " ".join(names[part] for part in dimension.split())
