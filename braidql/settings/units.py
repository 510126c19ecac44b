"""Units: those of a platform's bare numbers, and those that a number may carry."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

from braidql.errors import BraidqlError, Place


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

# For each dimension, the power of ten from each unit to the first, which numbers are kept in.
POWERS = {
    "energy": {"meV": 0, "neV": -6, "ueV": -3, "eV": 3},
    "time": {"ns": 0, "fs": -6, "ps": -3, "us": 3, "ms": 6, "s": 9},
    "length": {"nm": 0, "pm": -3, "um": 3, "mm": 6},
    "energy length": {"meV nm": 0, "ueV um": 0, "eV nm": 3, "eV A": 2, "meV A": -1},
    "angle": {"deg": 0},
    "frequency": {"GHz": 0, "mHz": -12, "Hz": -9, "kHz": -6, "MHz": -3},
}
_SPELLINGS = str.maketrans({"µ": "u", "μ": "u", "Å": "A", "°": "deg", "*": " ", "·": " "})
_QUANTITY = re.compile(
    r"([+-]?(?:[0-9]{1,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:[eE][+-]?[0-9]{1,3})?)"
    r" *([A-Za-z][A-Za-z ]*)"
)


class Measured(float):
    """A number that came with a unit, now in meV, ns, nm, GHz or degrees.

    The platform may be named later than the number, so whether it has that unit is checked later.
    """


def has_unit(text: str) -> bool:
    """Whether a text is a number followed by a word."""
    return bool(_QUANTITY.fullmatch(text.translate(_SPELLINGS).strip()))


def read_measured(name: str, text: str, dimension: str, place: Place | None = None) -> Measured:
    """A text for which `has_unit` holds. `dimension` is empty for a pure number."""
    found = _QUANTITY.fullmatch(text.translate(_SPELLINGS).strip())
    assert found
    unit, start = " ".join(found[2].split()), f"{name} cannot be '{text.strip()[:60]}'"
    if not dimension:
        raise BraidqlError(f"{start}; it takes no unit, so give the bare number", place)
    if dimension == "energy" and unit in POWERS["frequency"]:
        return Measured(2 * math.pi * HBAR_MEV_NS * read_measured(name, text, "frequency"))
    powers = POWERS[dimension]
    if unit not in powers:
        other = next((kind for kind, known in POWERS.items() if unit in known), None)
        cause = f"{unit} is a unit of {other}" if other else f"there is no unit '{unit[:20]}'"
        raise BraidqlError(
            f"{start}: {cause}; give a unit of {dimension} ({', '.join(powers)})", place
        )
    # In decimal, so that 20 ueV is the same number as 0.02.
    return Measured(Decimal(found[1]).scaleb(powers[unit]))


def unit_of(dimension: str, units: Units) -> str:
    """The unit of a bare number of this dimension; empty for a pure number."""
    frequency = "GHz" if units.time == "ns" else f"{units.energy}/hbar"
    names = {**units.names(), "angle": "deg", "frequency": frequency}
    return " ".join(names[part] for part in dimension.split())


def check_unit(
    name: str, value: object, dimension: str, platform: str, units: Units, place: Place | None
) -> None:
    """Refuses a number with a laboratory's unit where the platform counts in its own."""
    if isinstance(value, Measured) and unit_of(dimension, units) not in POWERS[dimension]:
        raise BraidqlError(
            f"{name} cannot carry a unit on the {platform} platform, whose unit of {dimension} is "
            f"{unit_of(dimension, units)}; give the bare number, or choose another platform",
            place,
        )
