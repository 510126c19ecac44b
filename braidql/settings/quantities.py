"""The one reader of numbers and their units, for flags, keywords, statements and lists."""

import numbers
import re
from decimal import Decimal
from typing import Any

from braidql.errors import BraidqlError, Place
from braidql.settings.platforms import PLATFORMS
from braidql.settings.units import SIZES, Measured, unit_of, units_text

DECIMAL_COMMA = re.compile(r"[0-9],[0-9]")
COMMA_ADVICE = "a comma cannot stand inside a number, so write 0.5 for 0,5 and 1000 for 1,000"

# µ, Å and ħ each have two code points that look alike.
_SIGNS = str.maketrans(
    dict.fromkeys("\u00b5\u03bc", "u")
    | dict.fromkeys("\u00c5\u212b", "A")
    | dict.fromkeys("\u0127\u210f", "hbar")
    | dict.fromkeys("*\u00b7\u22c5", " ")
    | {"°": "deg", "\u2212": "-"}
)
_QUANTITY = re.compile(
    r"(?P<number>[+-]?(?:[0-9]{1,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:[eE][+-]?[0-9]{1,3})?)"
    r" ?(?P<unit>(?:1? ?/ ?)?[A-Za-z][A-Za-z /]{0,40})"
)
_LONG_NAMES = {
    "per": "/",
    "sec": "s",
    "site": "sites",
    "dot": "dots",
    **dict.fromkeys(("degree", "degrees"), "deg"),
    **dict.fromkeys(("radian", "radians"), "rad"),
    **dict.fromkeys(("angstrom", "angstroms"), "a"),
}


def plain(value: Any) -> Any:
    """What an array without axes holds, as .npz files and xarray give one; else the value itself.

    If the array names its unit, the answer is a text with that unit.
    """
    is_scalar = getattr(value, "shape", None) == () and hasattr(value, "item")
    if not is_scalar or getattr(value, "mask", False) or _is_clock_time(value):
        return value
    unit = str(getattr(value, "units", "")).strip()
    return value.item() if unit in ("", "1", "dimensionless") else f"{value.item()} {unit}"


def _is_clock_time(value: Any) -> bool:
    """NumPy's dates and time spans pass for whole numbers, though each has a unit of its own."""
    return getattr(getattr(value, "dtype", None), "kind", None) in ("m", "M")


def number_and_unit(value: Any) -> tuple[str, str] | None:
    """Both parts of a text such as "20 µeV", in ASCII. None for all else, as for "2*pi"."""
    if not isinstance(value, str):
        return None
    found = _QUANTITY.fullmatch(" ".join(value.translate(_SIGNS).split()))
    if not found or re.search(r"\bpi\b", found["unit"], re.IGNORECASE):
        return None
    return found["number"], found["unit"]


def read_number(name: str, value: Any, dimension: str, place: Place | None = None) -> float | None:
    """The number in a text or Python value, `Measured` if it has a unit; None if there is none.

    `dimension` is a key of `SIZES`, or empty for a pure number. Whole numbers stay `int`.
    """
    value = plain(value)
    if not isinstance(value, str):
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        return value if is_number and not _is_clock_time(value) else None
    start = f"{name} cannot be {value.strip()[:60]!r}"
    if DECIMAL_COMMA.search(value):
        raise BraidqlError(f"{start}: {COMMA_ADVICE}", place)
    if not (parts := number_and_unit(value)):
        try:
            return int(value) if value.strip().isdecimal() else float(value.replace("\u2212", "-"))
        except ValueError:
            return None
    if not dimension:
        raise BraidqlError(f"{start}; it takes no unit, so give the bare number", place)
    number, unit = parts
    if found := find_unit(unit, dimension):
        if "mhz" in unit:
            raise BraidqlError(f"{start}: mhz may be mega or milli; write MHz or mHz", place)
        return Measured(Decimal(number) * found[0], found[1])
    # A frequency can stand for an energy, but is better known as what it is.
    other = next((kind for kind in ("frequency", *SIZES) if find_unit(unit, kind)), None)
    cause = f"{unit} is a unit of {other}" if other else f"there is no unit '{unit[:20]}'"
    raise BraidqlError(
        f"{start}: {cause}; give a unit of {dimension} ({units_text(dimension)})", place
    )


def find_unit(unit: str, dimension: str) -> tuple[Decimal, str] | None:
    """A unit's size, and the unit in which that is given; None if the dimension lacks it."""
    if unit == "a":  # more often a lattice constant than an ångström
        return None
    sizes, wanted = SIZES[dimension], _spelling(unit)
    for known, size in sizes.items():
        if _spelling(known) == wanted:
            return size, next(iter(sizes))
    owns = (unit_of(dimension, row.units) for row in PLATFORMS.values())
    return next(((Decimal(1), own) for own in owns if _spelling(own) == wanted), None)


def _spelling(unit: str) -> str:
    """The same for all ways to write one unit. Only the prefixes m and M keep their case."""
    words = re.findall(r"[A-Za-z]+|/", unit)
    folded = ("M" + word[1:].lower() if word[0] == "M" else word.lower() for word in words)
    return "".join(_LONG_NAMES.get(word, word) for word in folded)


def check_unit(
    name: str, value: object, dimension: str, platform: str, place: Place | None = None
) -> None:
    """Refuses a number in a unit that the platform cannot turn into its own."""
    own = unit_of(dimension, PLATFORMS[platform].units)
    if not isinstance(value, Measured) or value.unit == own:
        return
    if own in SIZES[dimension]:
        refusal = f"cannot be in {value.unit} on the {platform} platform"
    else:
        refusal = f"cannot carry a unit on the {platform} platform but its own"
    raise BraidqlError(
        f"{name} {refusal}: the unit of {dimension} is {own}; give the bare number in that unit, "
        "or choose another platform",
        place,
    )


def read_quantity(name: str, value: Any, dimension: str, platform: str) -> float:
    """An argument that is no setting, as a finite number in the platform's unit."""
    number = read_number(name, value, dimension)
    if number is None or not abs(number) < 1e300:
        raise BraidqlError(f"{name} cannot be {repr(value)[:60]}; give a number")
    check_unit(name, number, dimension, platform)
    return float(number)


def whole(number: float) -> int | None:
    """The whole number that a finite one is but for rounding, as 0.3/0.1 is 3; else None."""
    nearest = round(number)
    return nearest if abs(number - nearest) <= 1e-9 * min(1, abs(nearest)) else None
